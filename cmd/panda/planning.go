package main

type planningCommands struct{}
