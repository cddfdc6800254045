//go:build e2e && linux && amd64

package main

import (
	"errors"
	"fmt"
	"math/bits"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/panda-gateway/panda/test/deploy/vm"
)

// iioAddress is a chip on bus 0, the kernel's i2c-stub, whose registers hold what was last written.
const iioAddress = 0x48

// From linux/i2c-dev.h and linux/i2c.h.
const i2cSlave, i2cSMBus, smbusWordData = 0x0703, 0x0720, 3

// AddIIO makes a real IIO device.
func (*Board) AddIIO(bool, *bool) error {
	bus, err := os.OpenFile("/dev/i2c-0", os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer bus.Close() //nolint:errcheck // nothing is buffered
	err = unix.IoctlSetInt(int(bus.Fd()), i2cSlave, iioAddress)
	// Register 0 is the result: a millivolt a step, in the top 12 bits, high byte first.
	request := struct {
		read, register uint8
		size           uint32
		data           *[17]uint16
	}{size: smbusWordData, data: &[17]uint16{bits.ReverseBytes16(vm.IIOMillivolts << 4)}}
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, bus.Fd(), i2cSMBus, uintptr(unsafe.Pointer(&request))); errno != 0 {
		return errno
	}
	return errors.Join(err, os.WriteFile("/sys/bus/i2c/devices/i2c-0/new_device", fmt.Append(nil, "ads1015 ", iioAddress), 0))
}
