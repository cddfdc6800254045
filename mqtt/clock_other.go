//go:build !linux

package mqtt

import "time"

func systemBoot() (string, time.Duration, bool) { return "", 0, false }
