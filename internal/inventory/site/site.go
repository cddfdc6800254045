// Package site has the compact names, times and reports that the inventory's
// rules share. A large site holds a million of each, so they are plain numbers.
package site

import (
	"time"

	"github.com/panda-gateway/panda/mqtt"
)

// Gateway numbers a site's gateways from 0.
type Gateway int32

// Zone numbers a site's zones from 1.
type Zone int32

// Nowhere is the Zone of a tag that has none.
const Nowhere Zone = 0

// Time is nanoseconds since 1970. Zero means never.
type Time int64

// At converts a time between the years 1970 and 2262.
func At(t time.Time) Time { return Time(t.UnixNano()) }

// UTC is the inverse of At. Never gives the zero time.
func (t Time) UTC() time.Time {
	if t == 0 {
		return time.Time{}
	}
	return time.Unix(0, int64(t)).UTC()
}

// Sub returns t - earlier.
func (t Time) Sub(earlier Time) time.Duration { return time.Duration(t - earlier) }

// Add returns t + d.
func (t Time) Add(d time.Duration) Time { return t + Time(d) }

// Report is a gateway's neighbors message, placed on the site's clock.
type Report struct {
	Gateway Gateway
	// End is when the interval ended, and Listened how much of it the receiver was on.
	End                Time
	Interval, Listened time.Duration
	Neighbors          []mqtt.Neighbor
}

// Slack is how far apart two gateways' reports of one moment may end.
func (r *Report) Slack() time.Duration { return 2*r.Interval + 10*time.Second }

// Grow returns the element at an index, after lengthening the slice if need be.
func Grow[T any, I ~int32](s *[]T, i I) *T {
	if missing := int(i) + 1 - len(*s); missing > 0 {
		*s = append(*s, make([]T, missing)...)
	}
	return &(*s)[i]
}
