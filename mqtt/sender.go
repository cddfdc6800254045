package mqtt

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/panda-gateway/panda/internal/link"
	"github.com/panda-gateway/panda/internal/outbox"
)

const (
	// The window bounds what is sent and not yet acknowledged. Its size in bytes is
	// small, since a status or a reply has to wait behind it on a slow link.
	windowMessages = 512
	windowBytes    = 128 << 10

	// After suspectAfter hang-ups on one report it is sent alone, and after rejectAfter it is passed over.
	suspectAfter = 2
	rejectAfter  = 6
	// suspectPause shows that a connection is sound before a suspect is sent on it.
	suspectPause = 250 * time.Millisecond
	maxRejected  = 1000
)

// window is the records that are on their way, oldest first.
type window struct {
	records  []outbox.Record
	receipts []link.Receipt
	bytes    int
}

func (w *window) hasRoom(r outbox.Record) bool {
	return len(w.records) == 0 || len(w.records) < windowMessages && w.bytes+len(r.Body) <= windowBytes
}

func (w *window) send(conn *link.Conn, r outbox.Record) {
	// A record goes to its owner's topic, which differs from the gateway's if that was renamed since.
	receipt := conn.Send(link.Message{Topic: r.Owner + r.Kind, Payload: payload(r)})
	w.records, w.receipts, w.bytes = append(w.records, r), append(w.receipts, receipt), w.bytes+len(r.Body)
}

// settle waits for the older half of the window, and removes all that the broker has acknowledged.
func (w *window) settle(ctx context.Context) (acked []outbox.Record, err error) {
	n := 0
	for ; n < len(w.receipts) && (n <= len(w.receipts)/2 || w.receipts[n].Settled()); n++ {
		if err = w.receipts[n].Wait(ctx); err != nil {
			break
		}
		w.bytes -= len(w.records[n].Body)
	}
	acked = slices.Clone(w.records[:n])
	w.records, w.receipts = slices.Delete(w.records, 0, n), slices.Delete(w.receipts, 0, n)
	return acked, err
}

// send delivers the outbox in order, until the connection ends.
func (s *session) send(ctx context.Context) error {
	s.outbox.Rewind()
	var w window
	var next []outbox.Record
	for ctx.Err() == nil {
		if len(next) == 0 {
			next = s.outbox.Take()
		}
		switch {
		case len(next) > 0 && w.hasRoom(next[0]):
			r := next[0]
			if next = next[1:]; !s.sendOne(ctx, &w, r) {
				continue
			}
		case len(w.records) == 0:
			select {
			case <-s.unsent:
			case <-ctx.Done():
			}
			continue
		}
		acked, err := w.settle(ctx)
		if s.outbox.Ack(acked); err != nil {
			if errors.Is(s.conn.Err(), link.ErrHungUp) {
				s.stuck.strike(w.records[0])
			}
			return err
		}
	}
	return nil
}

// sendOne reports whether the record must be acknowledged before another is sent.
func (s *session) sendOne(ctx context.Context, w *window, r outbox.Record) (alone bool) {
	strikes := s.stuck.strikesOf(r)
	if strikes >= rejectAfter && len(w.records) == 0 {
		s.log.Error("the broker hangs up on one report every time, so it was passed over: check the broker's limit on message size, and its ACL",
			"topic", r.Owner+r.Kind, "seq", r.Seq, "bytes", len(payload(r)))
		s.stuck.reject(r)
		s.outbox.Ack([]outbox.Record{r})
		s.changed.raise()
		return false
	}
	if strikes >= suspectAfter {
		select {
		case <-time.After(suspectPause):
		case <-ctx.Done():
			return false
		}
	}
	if r.Owner == s.prefix {
		s.audit.sent(Kind(r.Kind))
	}
	w.send(s.conn, r)
	return strikes >= suspectAfter
}

type recordID struct {
	stream string
	seq    uint64
}

// stuck keeps one report that the broker will not take from blocking all those behind it.
type stuck struct {
	count atomic.Uint64

	mu       sync.Mutex
	suspect  recordID
	strikes  int
	rejected []recordID
}

func (s *stuck) strike(r outbox.Record) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if id := (recordID{r.Stream, r.Seq}); id != s.suspect {
		s.suspect, s.strikes = id, 0
	}
	s.strikes++
}

func (s *stuck) strikesOf(r outbox.Record) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.suspect != (recordID{r.Stream, r.Seq}) {
		return 0
	}
	return s.strikes
}

func (s *stuck) reject(r outbox.Record) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.count.Add(1)
	s.rejected = append(s.rejected[max(0, len(s.rejected)+1-maxRejected):], recordID{r.Stream, r.Seq})
}

func (s *stuck) isRejected(r outbox.Record) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Contains(s.rejected, recordID{r.Stream, r.Seq})
}
