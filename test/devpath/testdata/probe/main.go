// Command probe is an ordinary periph program that knows nothing of the models.
// It runs one command for each line of its input, and answers with one line.
package main

import (
	"bufio"
	"encoding/hex"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"periph.io/x/conn/v3/gpio"
	"periph.io/x/conn/v3/gpio/gpioreg"
	"periph.io/x/conn/v3/i2c/i2creg"
	"periph.io/x/conn/v3/physic"
	"periph.io/x/conn/v3/spi"
	"periph.io/x/conn/v3/spi/spireg"
	"periph.io/x/host/v3"
)

type probe struct{ conn spi.Conn }

func main() {
	state, err := host.Init()
	if err != nil {
		log.Fatal(err)
	}
	for _, f := range state.Failed {
		if name := f.D.String(); name == "sysfs-spi" || name == "sysfs-i2c" || name == "ioctl-gpio" {
			log.Fatal(f)
		}
	}
	var p probe
	for in := bufio.NewScanner(os.Stdin); in.Scan(); {
		words := strings.Fields(in.Text())
		answer, err := p.run(words[0], words[1:])
		if err != nil {
			answer = "error: " + err.Error()
		}
		fmt.Println(answer)
	}
}

func (p *probe) run(command string, args []string) (string, error) {
	switch command {
	case "ls":
		names, err := filepath.Glob("/dev/*[0-9]")
		return strings.Join(names, " "), err
	case "open": // path, kHz, mode
		port, err := spireg.Open(args[0])
		if err == nil {
			p.conn, err = port.Connect(physic.Frequency(number(args[1]))*physic.KiloHertz, spi.Mode(number(args[2])), 8)
		}
		return "ok", err
	case "spi": // packets in hex; a trailing + keeps chip select low
		return p.spi(args)
	case "repeat": // count, packet; answers with the median and 99th percentile in ns
		return p.repeat(number(args[0]), unhex(args[1]))
	case "i2c": // address, bytes to write, how many to read
		b, err := i2creg.Open("1")
		if err != nil {
			return "", err
		}
		r := make([]byte, number(args[2]))
		err = errors.Join(b.Tx(uint16(number(args[0])), unhex(args[1]), r), b.Close())
		return fmt.Sprintf("%X", r), err
	case "watch":
		edge := map[string]gpio.Edge{"falling": gpio.FallingEdge, "both": gpio.BothEdges}[args[0]]
		return "ok", gpioreg.ByName("GPIO25").In(gpio.PullDown, edge)
	case "edge": // timeout in ms
		return fmt.Sprint(gpioreg.ByName("GPIO25").WaitForEdge(time.Duration(number(args[0])) * time.Millisecond)), nil
	case "level":
		return gpioreg.ByName("GPIO25").Read().String(), nil
	default:
		return "", errors.New("unknown command")
	}
}

func (p *probe) spi(args []string) (string, error) {
	var packets []spi.Packet
	for _, arg := range args {
		text, keep := strings.CutSuffix(arg, "+")
		packets = append(packets, spi.Packet{W: unhex(text), R: make([]byte, len(text)/2), KeepCS: keep})
	}
	err := p.conn.TxPackets(packets)
	var answers []string
	for _, packet := range packets {
		answers = append(answers, fmt.Sprintf("%X", packet.R))
	}
	return strings.Join(answers, " "), err
}

func (p *probe) repeat(count int, w []byte) (string, error) {
	r, took := make([]byte, len(w)), make([]time.Duration, count)
	for i := range took {
		start := time.Now()
		if err := p.conn.Tx(w, r); err != nil {
			return "", err
		}
		took[i] = time.Since(start)
	}
	slices.Sort(took)
	return fmt.Sprintf("%d %d", took[count/2], took[count*99/100]), nil
}

func number(s string) int { return int(must(strconv.ParseInt(s, 0, 0))) }

func unhex(s string) []byte { return must(hex.DecodeString(s)) }

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}
