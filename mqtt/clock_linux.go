package mqtt

import (
	"os"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// maxClockError is the bound, in microseconds, at which the kernel and timedatectl call a clock unsynchronised.
const maxClockError = 16_000_000

// systemBoot names the kernel's boot, so that a later run of the agent can place an earlier one's reports.
func systemBoot() (id string, uptime time.Duration, ok bool) {
	text, err := os.ReadFile("/proc/sys/kernel/random/boot_id")
	id = strings.ReplaceAll(string(text), "-", "")
	var now unix.Timespec
	if err != nil || len(id) < 12 || unix.ClockGettime(unix.CLOCK_MONOTONIC, &now) != nil {
		return "", 0, false
	}
	return id[:12], time.Duration(now.Nano()), true
}

func clockSynced() bool {
	var state unix.Timex
	if _, err := unix.Adjtimex(&state); err == nil {
		return state.Maxerror < maxClockError
	}
	// A sandbox may forbid even reading the clock's state.
	_, err := os.Stat("/run/systemd/timesync/synchronized")
	return err == nil
}
