package main

import (
	"context"

	"github.com/panda-gateway/panda/agent"
	"github.com/panda-gateway/panda/internal/cli"
)

type runCommand struct{ configFlag }

func (cmd runCommand) Run(ctx context.Context, env *cli.Env) error {
	c, err := cmd.load()
	if err != nil {
		return err
	}
	return agent.New(c, agent.Options{Log: env.Log}).Run(ctx)
}
