package mqtt

import "time"

// Discovery is the payload of the discovery topic: a tag that is new, or back after a long silence.
type Discovery struct {
	Header
	Tag  Tag   `json:"tag"`
	RSSI DBm   `json:"rssi_dbm"`
	Vcap Volts `json:"vcap_v,omitzero"` // absent if the tag sends none
	// Back is true for a tag that this gateway has heard before.
	Back bool `json:"back,omitzero"`
}

// Neighbors is the payload of the neighbors topic: every tag heard in one interval.
type Neighbors struct {
	Header
	Interval Seconds `json:"interval_s"`
	// Listened is how long the receiver was on in the interval.
	Listened  Seconds    `json:"listened_s"`
	Neighbors []Neighbor `json:"neighbors"`
}

// Neighbor is what a gateway heard of one tag in one interval.
type Neighbor struct {
	Tag    Tag `json:"tag"`
	Frames int `json:"frames"`
	// RSSI is the mean over the frames.
	RSSI     DBm       `json:"rssi_dbm"`
	LastSeen time.Time `json:"last_seen"`
	Vcap     Volts     `json:"vcap_v,omitzero"` // absent if the tag sends none
	// Heard lists whom the tag has found since this gateway last heard it.
	Heard []Heard `json:"heard"`
	// Kind is the tag's frame format, "wide" or "stock". It is absent for the paper's.
	Kind string `json:"kind,omitzero"`
	// Missed is how many frames the tag sent that this gateway did not hear, where its counter can tell.
	Missed int `json:"missed,omitzero"`
	// Clash means that more than one node seems to use this id.
	Clash bool `json:"clash,omitzero"`
	// Temperature and Supply come from stock eZ430 nodes.
	Temperature *Celsius `json:"temperature_c,omitzero"`
	Supply      Volts    `json:"supply_v,omitzero"`
}

// Heard is a tag-to-tag discovery.
type Heard struct {
	Tag   Tag `json:"tag"`
	Count int `json:"count"`
}

// Energy is the payload of the energy topic.
type Energy struct {
	Header
	// Vcap is absent without an ADC, or while it cannot be trusted.
	Vcap Volts `json:"vcap_v,omitzero"`
	// Spent counts from the agent's start. States and Switches add up to it.
	Spent    Millijoules  `json:"spent_mj"`
	States   StateEnergy  `json:"states"`
	Switches SwitchEnergy `json:"switches"`
	// Power is the mean over the interval.
	Power Milliwatts `json:"power_mw"`
	// Harvest and its standard uncertainty are absent until there are enough voltage readings.
	Harvest            *Milliwatts `json:"harvest_mw,omitzero"`
	HarvestUncertainty *Milliwatts `json:"harvest_uncertainty_mw,omitzero"`
	// CutoffIn is the time to the cutoff voltage at the present drain. It is absent unless the capacitor is draining.
	CutoffIn *Seconds `json:"cutoff_in_s,omitzero"`
	// Sleep is the mean sleep now in force. It is absent below the cutoff and in listen mode.
	Sleep  Milliseconds `json:"sleep_ms,omitzero"`
	Window *Window      `json:"window,omitzero"`
}

// StateEnergy is the energy spent in each state.
type StateEnergy struct {
	// Standing is drawn all the time: sleep current, divider and regulator.
	Standing Millijoules `json:"standing_mj"`
	Idle     Millijoules `json:"idle_mj"`
	Receive  Millijoules `json:"receive_mj"`
	Transmit Millijoules `json:"transmit_mj"`
}

// SwitchEnergy is the energy spent on each kind of switch.
type SwitchEnergy struct {
	Wake            Millijoules `json:"wake_mj"`
	ReceiveToSleep  Millijoules `json:"receive_to_sleep_mj"`
	TransmitToSleep Millijoules `json:"transmit_to_sleep_mj"`
	BusyWake        Millijoules `json:"busy_wake_mj"`
	Calibration     Millijoules `json:"calibration_mj"`
}

// Window says how well the host has kept the listen window, over recent cycles in which nothing was heard.
type Window struct {
	Target Milliseconds `json:"target_ms"`
	// MedianError and P99Error are of the absolute difference from the target.
	MedianError Milliseconds `json:"median_error_ms"`
	P99Error    Milliseconds `json:"p99_error_ms"`
}
