package main

type inventoryCommands struct{}
