// Package intake turns what arrives from the broker into reports that can be
// trusted: well formed, seen once, and placed on the site's clock.
package intake

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/panda-gateway/panda/mqtt"
)

// The limits of a message.
const (
	MaxBytes     = 1 << 20
	MaxNeighbors = 20_000
	MaxZones     = 1000
	maxText      = 800 // bytes in a zone, a stream or a boot
	maxInterval  = 24 * 60 * 60
)

// ErrTooLarge refuses a message unread.
var ErrTooLarge = fmt.Errorf("larger than the limit of %d bytes", MaxBytes)

// Raw is a message as the broker delivered it.
type Raw struct {
	Topic    string
	Payload  []byte
	Retained bool
	// Arrived is by the service's clock.
	Arrived time.Time
}

// Message is a decoded Raw. At most one of its payloads is set, and none for a status that was erased.
type Message struct {
	mqtt.Topic
	Retained  bool
	Arrived   time.Time
	Status    *mqtt.Status
	Neighbors *mqtt.Neighbors
	Energy    *mqtt.Energy
	Reply     *mqtt.Reply
	// Header is set for the three kinds of report.
	Header *mqtt.Header
}

// Kinds are the topics that Decode reads.
var Kinds = []mqtt.Kind{mqtt.KindStatus, mqtt.KindDiscovery, mqtt.KindNeighbors, mqtt.KindEnergy, mqtt.KindReply}

// Decode checks a message's size before it parses it, and its values after.
func Decode(raw Raw) (*Message, error) {
	topic, ok := mqtt.ParseTopic(raw.Topic)
	if !ok || !slices.Contains(Kinds, topic.Kind) {
		return nil, errors.New("not a topic that a gateway publishes")
	}
	if len(raw.Payload) > MaxBytes {
		return nil, ErrTooLarge
	}
	m := &Message{Topic: topic, Retained: raw.Retained, Arrived: raw.Arrived}
	if topic.Kind == mqtt.KindStatus && len(raw.Payload) == 0 {
		return m, nil
	}
	if !isObject(raw.Payload) {
		return nil, errors.New("not a JSON object")
	}
	if err := json.Unmarshal(raw.Payload, m.target()); err != nil {
		return nil, err
	}
	return m, m.check()
}

func isObject(payload []byte) bool {
	i := slices.IndexFunc(payload, func(c byte) bool { return !strings.ContainsRune(" \t\r\n", rune(c)) })
	return i >= 0 && payload[i] == '{'
}

func (m *Message) target() any {
	switch m.Kind {
	case mqtt.KindStatus:
		m.Status = &mqtt.Status{}
		return m.Status
	case mqtt.KindNeighbors:
		m.Neighbors = &mqtt.Neighbors{}
		m.Header = &m.Neighbors.Header
		return m.Neighbors
	case mqtt.KindEnergy:
		m.Energy = &mqtt.Energy{}
		m.Header = &m.Energy.Header
		return m.Energy
	case mqtt.KindReply:
		m.Reply = &mqtt.Reply{}
		return m.Reply
	}
	// A discovery's frame is counted again in the next neighbors report, so only its seq matters.
	m.Header = &mqtt.Header{}
	return m.Header
}

// Plausible reports whether a time can be a report's.
func Plausible(t time.Time) bool { return t.Year() >= 1970 && t.Year() < 2200 }

func (m *Message) check() error {
	if h := m.Header; h != nil {
		switch {
		case h.Gateway != "" && h.Gateway != m.Gateway:
			return errors.New("its gateway is not the one in its topic")
		case !Plausible(h.Time):
			return errors.New("its time is absent, or not between the years 1970 and 2200")
		case len(h.Stream) > maxText || len(h.Boot) > maxText || h.Uptime < 0 || h.Uptime > 1e9 || h.Seq > 1<<62:
			return errors.New("its stream, seq, boot or uptime_s is out of range")
		}
	}
	switch {
	case m.Status != nil:
		return checkStatus(m.Status)
	case m.Neighbors != nil:
		return m.checkNeighbors()
	}
	return nil
}

func checkStatus(s *mqtt.Status) error {
	if len(s.Zones) > MaxZones || slices.ContainsFunc(s.Zones, func(z string) bool { return len(z) > maxText }) {
		return fmt.Errorf("it has more than %d zones, or one of more than %d bytes", MaxZones, maxText)
	}
	if s.ReportInterval < 0 || s.ReportInterval > maxInterval || s.Uptime < 0 || s.Uptime > 1e9 || len(s.Stream) > maxText || len(s.Boot) > maxText {
		return errors.New("its report_interval_s, uptime_s, stream or boot is out of range")
	}
	return nil
}

func (m *Message) checkNeighbors() error {
	r := m.Neighbors
	switch {
	case len(r.Neighbors) > MaxNeighbors:
		return fmt.Errorf("it has more than %d neighbors", MaxNeighbors)
	case r.Interval < 0 || r.Listened < 0:
		return errors.New("its interval_s or listened_s is negative")
	}
	// A gateway whose host was suspended reports one very long interval.
	r.Interval = min(r.Interval, maxInterval)
	r.Listened = min(r.Listened, r.Interval)
	r.Neighbors = slices.DeleteFunc(r.Neighbors, func(n mqtt.Neighbor) bool { return !Sensible(&n) })
	return nil
}

// Sensible reports whether a radio could have made a reading.
func Sensible(n *mqtt.Neighbor) bool {
	return n.Tag != 0 && n.Frames > 0 && n.RSSI >= -150 && n.RSSI <= 30 && n.RSSI != 0 && n.Vcap >= 0 && n.Vcap <= 100
}
