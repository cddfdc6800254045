package main

import (
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/panda-gateway/panda/internal/cli"
)

// progress shows a bar on a terminal, and a log line now and then elsewhere. A short run shows neither.
type progress struct {
	env      *cli.Env
	terminal bool
	next     time.Time
	bar      *progressbar.ProgressBar
}

const (
	barAfter = 500 * time.Millisecond
	logEvery = 10 * time.Second
	barSteps = 1000
)

func newProgress(env *cli.Env) *progress {
	if file, ok := env.Stderr.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		return &progress{env: env, terminal: true, next: time.Now().Add(barAfter)}
	}
	return &progress{env: env, next: time.Now().Add(logEvery)}
}

func (p *progress) show(done float64) {
	switch now := time.Now(); {
	case now.Before(p.next):
	case !p.terminal:
		p.env.Log.Info("simulating", "percent", int(100*done))
		p.next = now.Add(logEvery)
	default:
		if p.bar == nil {
			p.bar = progressbar.NewOptions(barSteps, progressbar.OptionSetWriter(p.env.Stderr), progressbar.OptionSetDescription("simulating"),
				progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(true), progressbar.OptionClearOnFinish())
		}
		_ = p.bar.Set(int(done * barSteps)) // a bar that cannot be drawn is no reason to stop
		p.next = now.Add(100 * time.Millisecond)
	}
}

func (p *progress) clear() {
	if p.bar != nil {
		_ = p.bar.Finish()
	}
}
