// Package cc2500 drives a Texas Instruments CC2500 transceiver over SPI, for
// hosts that keep it asleep between short spells of listening.
//
// Sections and tables are those of the datasheet, SWRS040C. The driver has run
// against a model written from that datasheet, and not on a physical chip.
//
// # Errata
//
// TI's errata sheet was not available. These faults are known from the
// datasheet and from sibling chips, and are worked around:
//
//   - Emptying the RX FIFO while a byte arrives duplicates a byte (section 20), so one is left while a frame is on the air.
//   - A register that changes while it is read may read wrong (section 10.3), so such registers are read twice.
//   - The lock detector is unreliable (section 22.1), so lock is judged by FSCAL1.
//   - A nearly full RX FIFO can leave the chip deaf in RX, so frames are limited to 61 bytes and one that stops arriving is flushed.
//   - CRC_OK is only valid in the appended status byte (section 15.4).
//
// # Departures from the datasheet
//
// Linux's spidev can neither watch MISO nor pulse chip select without a clock.
// So the chip is woken with an SNOP, which it may ignore, and polled with more
// after its start-up time.
package cc2500
