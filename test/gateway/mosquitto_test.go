//go:build e2e

package gateway_test

import (
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/panda-gateway/panda/mqtt"
)

func TestPublishesEveryTopicAndStopsCleanly(t *testing.T) {
	r := newRig(t, "report_interval = '10s'; radio.spi = 'simulated'; simulation = {speed = 50, seed = 1}")
	agent := r.command("run")
	r.must(agent.Start())
	t.Cleanup(func() { _ = agent.Process.Kill() })

	s := await(r, mqtt.KindStatus, func(s mqtt.Status) bool { return s.Online })
	if !s.Simulated || s.Mode != "panda-d" || s.NodeID != 250 || !slices.Equal(s.Zones, []string{"tables"}) || s.Radio.State != mqtt.OK || s.ADC.State != mqtt.OK {
		t.Errorf("status %+v", s)
	}
	d := await(r, mqtt.KindDiscovery, func(mqtt.Discovery) bool { return true })
	if d.Gateway != "aisle-4" || d.Tag < 1 || d.Tag > 8 || d.RSSI > -50 || d.RSSI < -89 || d.Vcap < 3.6 || d.Vcap > 4 {
		t.Errorf("discovery %+v", d)
	}
	await(r, mqtt.KindNeighbors, func(n mqtt.Neighbors) bool {
		return n.Listened > 0 && slices.ContainsFunc(n.Neighbors, func(n mqtt.Neighbor) bool { return len(n.Heard) > 0 })
	})
	await(r, mqtt.KindEnergy, func(e mqtt.Energy) bool {
		return e.Vcap > 3.7 && e.Spent > 0 && e.Harvest != nil && *e.Harvest > 0.14 && *e.Harvest < 0.16 && *e.HarvestUncertainty < 0.005
	})

	r.must(agent.Process.Signal(syscall.SIGTERM))
	r.must(agent.Wait())
	last := r.lastStatus()
	var seqs []uint64
	for _, kind := range []mqtt.Kind{mqtt.KindDiscovery, mqtt.KindNeighbors, mqtt.KindEnergy} {
		for _, h := range all[mqtt.Header](r, kind) {
			seqs = append(seqs, h.Seq)
		}
	}
	slices.Sort(seqs)
	frames := 0
	for _, report := range all[mqtt.Neighbors](r, mqtt.KindNeighbors) {
		for _, n := range report.Neighbors {
			frames += n.Frames
		}
	}
	if seqs = slices.Compact(seqs); last.Will || uint64(len(seqs)) != last.LastSeq || uint64(frames) != last.Radio.Received {
		t.Errorf("got %d frames in %v, but the last status is %+v", frames, seqs, last)
	}
}

func TestExitCodes(t *testing.T) {
	r := newRig(t, "radio.spi = '/dev/spidev99.0'")
	try := func(verb string, code int, says string) {
		t.Helper()
		cmd := exec.Command(r.program, verb, "--config", r.file)
		if out, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != code || !strings.Contains(string(out), says) {
			t.Errorf("%s: exit %d, want %d and %q:\n%s", verb, cmd.ProcessState.ExitCode(), code, says, out)
		}
	}
	try("check", 0, "0.54 s at 3.8 V")
	try("run", 1, "dtparam=spi=on")
	try("fly", 2, "--help")
	r.must(os.WriteFile(r.file, []byte("site = 'a'\n[protocol]\nbudget = 1"), 0o600))
	try("check", 2, "agent.toml:3: protocol.budget: ")
	try("run", 2, "gateway: is missing")
	r.must(os.Remove(r.file))
	try("run", 2, "no such file")
	if statuses := all[mqtt.Status](r, mqtt.KindStatus); len(statuses) > 0 {
		t.Errorf("an agent that never started published %+v", statuses)
	}
}
