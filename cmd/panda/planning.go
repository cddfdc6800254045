package main

type planningCommands struct {
	Manifest manifestCommand `cmd:"" help:"Check a manifest, and show how it was read."`
	Plan     planCommand     `cmd:"" help:"Work out schedules, waits and capacitor sizes for a power budget."`
	Simulate simulateCommand `cmd:"" help:"Simulate a network, from flags or a scenario file."`
	Paper    paperCommand    `cmd:"" help:"Rerun the Panda paper's experiments, beside its own numbers."`
}
