package alerts

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/panda-gateway/panda/mqtt"
)

// subject is what can have one open alert at a time.
type subject struct {
	kind    Kind
	tag     mqtt.Tag
	gateway string
}

func (e *Engine) raise(a Alert) {
	// The time makes an id unique even if the state is lost.
	e.lastID = max(e.lastID+1, e.now.UnixMilli())
	a.ID = fmt.Sprintf("%s-%s-%s", a.Kind, cmp.Or(a.Gateway, fmt.Sprint(a.Tag)), strconv.FormatInt(e.lastID, 36))
	a.State, a.Time, a.RaisedAt = Raised, e.now, e.now
	e.open[subject{a.Kind, a.Tag, a.Gateway}] = &a
	e.changes.Alerts = append(e.changes.Alerts, a)
}

func (e *Engine) clear(a *Alert, why string) {
	delete(e.open, subject{a.Kind, a.Tag, a.Gateway})
	e.changes.Revised = slices.DeleteFunc(e.changes.Revised, func(r Alert) bool { return r.ID == a.ID })
	a.State, a.Time, a.Resolution = Cleared, e.now, why
	e.changes.Alerts = append(e.changes.Alerts, *a)
}

// clearOrphans clears the alerts whose subject the manifest or the site no longer has.
func (e *Engine) clearOrphans() {
	type orphan struct {
		alert *Alert
		why   string
	}
	var orphans []orphan
	for s, a := range e.open {
		switch listed := e.items[s.tag] != nil; {
		case s.kind == GatewayOffline:
			if g := e.gateways[s.gateway]; g == nil || g.Retired {
				orphans = append(orphans, orphan{a, "The gateway was removed."})
			}
		case s.kind != UnknownTag && !listed:
			orphans = append(orphans, orphan{a, "It was removed from the manifest."})
		case s.kind == UnknownTag && listed:
			orphans = append(orphans, orphan{a, "It was added to the manifest."})
		case s.kind == UnknownTag && e.Strangers[s.tag] == nil:
			orphans = append(orphans, orphan{a, "It is no longer heard, or is a gateway's own id."})
		}
	}
	slices.SortFunc(orphans, func(a, b orphan) int { return cmp.Compare(a.alert.ID, b.alert.ID) })
	for _, o := range orphans {
		e.clear(o.alert, o.why)
	}
}

// Acknowledge notes that someone has seen an open alert. It stays open until its cause ends.
func (e *Engine) Acknowledge(id string, clock time.Time) (Alert, bool) {
	for _, a := range e.open {
		if a.ID != id {
			continue
		}
		if a.Acknowledged.IsZero() {
			a.Acknowledged = e.siteTime(clock).Truncate(time.Millisecond)
			e.changes.Revised = append(e.changes.Revised, *a)
		}
		return *a, true
	}
	return Alert{}, false
}

// Open returns up to limit open alerts, and how many there are: those that
// nobody has acknowledged first, then the most urgent kind, then the newest.
func (e *Engine) Open(limit int) ([]Alert, int) {
	type ranked struct {
		rank  int
		alert *Alert
	}
	all := make([]ranked, 0, len(e.open))
	for _, a := range e.open {
		rank := slices.Index(Kinds, a.Kind)
		if !a.Acknowledged.IsZero() {
			rank += len(Kinds)
		}
		all = append(all, ranked{rank, a})
	}
	slices.SortFunc(all, func(a, b ranked) int {
		if a.rank != b.rank {
			return a.rank - b.rank
		}
		if c := b.alert.RaisedAt.Compare(a.alert.RaisedAt); c != 0 {
			return c
		}
		return cmp.Compare(a.alert.ID, b.alert.ID)
	})
	open := make([]Alert, min(limit, len(all)))
	for i := range open {
		open[i] = *all[i].alert
	}
	return open, len(all)
}
