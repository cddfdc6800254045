package mqtt

import "time"

// Header is what every report carries.
type Header struct {
	Gateway string    `json:"gateway"`
	Time    time.Time `json:"time"`
	// Stream is the outbox's identity, and Seq counts its reports from 1 with no gaps.
	Stream string `json:"stream"`
	Seq    uint64 `json:"seq"`
	// ClockSynced says whether Time comes from a synchronised clock.
	ClockSynced bool `json:"clock_synced"`
}

func (h *Header) header() *Header { return h }

// Report is a *Discovery, a *Neighbors or an *Energy.
type Report interface {
	header() *Header
}

// Status is the payload of the retained status topic, and of the will.
type Status struct {
	Online  bool     `json:"online"`
	Zones   []string `json:"zones"`
	NodeID  Tag      `json:"node_id"`
	Mode    string   `json:"mode"`
	Version string   `json:"version"`
	// Simulated means that the radio is a model.
	Simulated      bool        `json:"simulated"`
	ReportInterval Seconds     `json:"report_interval_s"`
	Stream         string      `json:"stream"`
	LastSeq        uint64      `json:"last_seq"`
	Radio          RadioHealth `json:"radio"`
	ADC            ADCHealth   `json:"adc"`
}
