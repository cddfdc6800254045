package mqtt

import (
	"os"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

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
