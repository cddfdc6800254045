package cc2500

import "fmt"

// Fault is a kind of trouble. It is also an error, so errors.Is finds it in what the driver returns.
type Fault uint8

// The faults.
const (
	FaultSPI         Fault = iota // the bus returned an error
	FaultMISOLow                  // every byte reads 0x00: no power, or no connection
	FaultMISOHigh                 // every byte reads 0xFF, or the chip never becomes ready
	FaultWrongChip                // another part answers
	FaultReadBack                 // registers do not keep what was written
	FaultReset                    // the chip lost its registers, as after a brown-out, and was set up again
	FaultPLLUnlocked              // a calibration did not lock
	FaultState                    // the chip left a state without cause, or never reached one
	FaultOverflow                 // the RX FIFO overflowed
	FaultUnderflow                // the TX FIFO ran dry
	FaultStuckInRX                // a frame began and never ended
	FaultFraming                  // the RX FIFO did not hold whole frames
	FaultJammed                   // the channel stayed busy without a frame
	FaultGDO0                     // frames arrived without an edge, so the driver polls instead
	FaultUnchecked                // the host stalled just before STX, and a frame may have begun with no check of the channel
	faultCount
)

// Faults counts each Fault. One that lasts counts once.
type Faults [faultCount]uint64

// Error returns the fault's name, in snake case.
func (f Fault) Error() string {
	return [faultCount]string{
		"spi_error", "miso_low", "miso_high", "wrong_chip", "read_back", "reset", "pll_unlocked", "unexpected_state",
		"rx_overflow", "tx_underflow", "stuck_in_rx", "framing", "jammed", "gdo0_silent", "unchecked_transmit",
	}[f]
}

type faultError struct {
	fault Fault
	error
}

func (e faultError) Unwrap() []error { return []error{e.fault, e.error} }

// fail records a fault after which the chip's state is unknown, so the next Wake sets it up from scratch.
func (d *Dev) fail(f Fault, format string, args ...any) error {
	if !d.lasting[f] {
		d.faults[f]++
	}
	d.lasting[f], d.configured = true, false
	return faultError{f, fmt.Errorf("cc2500 on %s: %w", d.name, fmt.Errorf(format, args...))}
}
