package chip

// Places in faults.lastRead for the status byte, beside the status registers' addresses.
const (
	writeStatusSlot = 0x3E
	readStatusSlot  = 0x3F
)

// faults outlast resets and losses of power.
type faults struct {
	partNumber, version        byte
	failedLocks                int
	stick, overflow, underflow bool
	corruptRate                float64
	lastRead                   [16]byte
}

// FailLock makes the next n calibrations end with FSCAL1 = 0x3F, which leaves the radio deaf and mute.
func (c *Chip) FailLock(n int) { c.faults.failedLocks = n }

// StickInRX makes the receiver hang, now or when it next starts: deaf, with
// the sync flag set and no timeout, until SIDLE.
func (c *Chip) StickInRX() {
	c.faults.stick = true
	c.injectReceiveFaults()
	c.driveGDO0()
}

// OverflowRX fills the RX FIFO with noise and overflows it, now or when the receiver next starts.
func (c *Chip) OverflowRX() {
	c.faults.overflow = true
	c.injectReceiveFaults()
	c.driveGDO0()
}

// UnderflowTX makes the TX FIFO run dry half-way through the next frame.
func (c *Chip) UnderflowTX() { c.faults.underflow = true }

// SetIdentity changes PARTNUM and VERSION. A CC1101 has 0x00 and 0x14.
func (c *Chip) SetIdentity(partNumber, version byte) {
	c.faults.partNumber, c.faults.version = partNumber, version
}

// CorruptReads sets the share of reads that mix old and new bits (§10.3). It
// applies while the radio is active, to the status byte, MARCSTATE, PKTSTATUS,
// RSSI, RXBYTES and TXBYTES, each when it has changed since it was last read.
func (c *Chip) CorruptReads(rate float64) { c.faults.corruptRate = rate }

func (c *Chip) injectReceiveFaults() {
	switch f := &c.faults; {
	case c.state != receiving:
	case f.overflow:
		f.overflow = false
		for !c.rx.fifo.full() {
			c.rx.fifo.push(byte(c.rand.Uint32()))
		}
		c.rx.filled = true
		c.overflow()
	case f.stick:
		f.stick = false
		c.stick()
	}
}

// racy returns what the host reads of a value that the radio updates by itself.
func (c *Chip) racy(slot, value byte) byte {
	last := &c.faults.lastRead[slot-partnum]
	changed := *last ^ value
	*last = value
	if c.faults.corruptRate == 0 || changed == 0 || c.Activity() < Settling || c.rand.Float64() >= c.faults.corruptRate {
		return value
	}
	for {
		if stale := changed & byte(c.rand.Uint32()); stale != 0 {
			return value ^ stale
		}
	}
}
