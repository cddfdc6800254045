package agent

import "github.com/panda-gateway/panda/internal/conf"

// ServiceConfig is how the agent is watched.
type ServiceConfig struct{}

func readService(*conf.Table) ServiceConfig { return ServiceConfig{} }
