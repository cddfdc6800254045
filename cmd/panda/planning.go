package main

type planningCommands struct {
	Manifest manifestCommand `cmd:"" help:"Check a manifest, and show how it was read."`
}
