package main

import (
	"context"

	"github.com/panda-gateway/panda/internal/cli"
	"github.com/panda-gateway/panda/internal/service"
	"github.com/panda-gateway/panda/internal/service/agentsvc"
)

type runCommand struct{ configFlag }

func (cmd runCommand) Run(ctx context.Context, env *cli.Env) error {
	c, err := cmd.load()
	if err != nil {
		return service.Refuse(err)
	}
	return agentsvc.Run(ctx, env, cmd.Config, c)
}
