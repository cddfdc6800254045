package agent

import (
	"reflect"
	"time"
)

// Reload takes from next what can change while the agent runs. It returns the
// keys and tables that it changed, and those that differ but need a restart.
// The caller acts on Service. Calls must not overlap.
func (a *Agent) Reload(next Config) (applied, needRestart []string) {
	c := *a.config.Load()
	wait := func(name string, old, now any) {
		if !reflect.DeepEqual(old, now) {
			needRestart = append(needRestart, name)
		}
	}
	wait("site", c.Site, next.Site)
	wait("gateway", c.Gateway, next.Gateway)
	wait("node_id", c.NodeID, next.NodeID)
	wait("state_dir", c.StateDir, next.StateDir)
	wait("[protocol]", c.Protocol, next.Protocol)
	wait("[radio]", c.Radio, next.Radio)
	wait("[supercap]", c.Supercap, next.Supercap)
	wait("[mqtt]", c.MQTT, next.MQTT)
	if c.Radio.Simulated() {
		wait("[simulation]", c.Simulation, next.Simulation)
	}

	apply(&applied, "zones", &c.Zones, next.Zones)
	// The radio loop's tick, of a second at most, was fixed at the start.
	if next.ReportInterval < time.Second {
		wait("report_interval", c.ReportInterval, next.ReportInterval)
	} else {
		apply(&applied, "report_interval", &c.ReportInterval, next.ReportInterval)
	}
	// Its default follows the mode, so it changes when the mode does.
	if c.Protocol.Mode != next.Protocol.Mode {
		wait("back_after", c.BackAfter, next.BackAfter)
	} else {
		apply(&applied, "back_after", &c.BackAfter, next.BackAfter)
	}
	apply(&applied, "log_level", &c.Service.LogLevel, next.Service.LogLevel)
	apply(&applied, "[metrics]", &c.Service.Metrics, next.Service.Metrics)
	a.config.Store(&c)
	return applied, needRestart
}

func apply[T any](applied *[]string, name string, current *T, next T) {
	if !reflect.DeepEqual(*current, next) {
		*current, *applied = next, append(*applied, name)
	}
}
