package main

import (
	"context"
	"fmt"
	"time"

	"github.com/panda-gateway/panda/agent"
	"github.com/panda-gateway/panda/internal/cli"
	"github.com/panda-gateway/panda/internal/service"
)

type runCommand struct{ configFlag }

func (cmd runCommand) Run(ctx context.Context, env *cli.Env) error {
	c, err := cmd.load()
	if err != nil {
		return service.Refuse(err)
	}
	a := agent.New(c, agent.Options{Log: env.Log})
	return service.Supervise(ctx, service.Service{
		Run: a.Run, Ready: a.Ready(), Log: env.Log,
		Alive: func() time.Time { return a.Snapshot().Alive },
		Status: func() string {
			s := a.Snapshot()
			return fmt.Sprintf("%d tags, radio %s, broker %s", s.Neighbors, s.Status.Radio.State, s.Status.Link.State)
		},
		Reload: func() { env.Log.Warn("a changed configuration needs a restart") },
	})
}
