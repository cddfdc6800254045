package agent_test

import (
	"reflect"
	"testing"

	"github.com/panda-gateway/panda/agent"
)

// A field that Reload does not know would be neither applied nor reported.
func TestReloadAccountsForEveryField(t *testing.T) {
	c, err := agent.Parse("agent.toml", `site = "leeds"
gateway = "aisle-4"
zones = ["tables"]
radio.spi = "simulated"
mqtt.broker = "tcp://127.0.0.1:1883"
metrics.listen = 9821`)
	if err != nil {
		t.Fatal(err)
	}
	for i := range reflect.TypeOf(c).NumField() {
		next := c
		reflect.ValueOf(&next).Elem().Field(i).SetZero()
		if applied, needRestart := agent.New(c, agent.Options{}).Reload(next); len(applied)+len(needRestart) == 0 {
			t.Errorf("a change of %s goes unnoticed", reflect.TypeOf(c).Field(i).Name)
		}
	}
}
