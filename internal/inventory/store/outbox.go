package store

import (
	"crypto/sha256"
	"database/sql"
	"fmt"
	"strings"

	"github.com/panda-gateway/panda/mqtt"
)

// The inventory's topics, after the site's prefix.
const (
	AlertTopic = "alert"
	ItemPrefix = "item/"
	OpenPrefix = "open/"
)

// ItemTopic is where an item's state is retained.
func ItemTopic(tag mqtt.Tag) string { return fmt.Sprint(ItemPrefix, uint32(tag)) }

// OpenTopic is where an alert is retained while it is open.
func OpenTopic(id string) string { return OpenPrefix + id }

// Publication is a message that the broker has yet to acknowledge. An empty payload erases a retained topic.
type Publication struct {
	id       int64
	Topic    string
	Retained bool
	Payload  []byte
}

func (b *batch) queue(topic string, retained bool, payload string) {
	b.exec("REPLACE INTO outbox (bulk, topic, retained, payload) VALUES (?, ?, ?, ?)", strings.HasPrefix(topic, ItemPrefix), topic, retained, payload)
}

// Unpublished returns the next publications, in order. Alerts go before items, of which there may be many.
func (s *Store) Unpublished(limit int) (next []Publication, err error) {
	err = s.each(func(rows *sql.Rows) error {
		var p Publication
		err := rows.Scan(&p.id, &p.Topic, &p.Retained, &p.Payload)
		next = append(next, p)
		return err
	}, "SELECT id, topic, retained, payload FROM outbox ORDER BY bulk, id LIMIT ?", limit)
	return next, err
}

// Published forgets publications that the broker has acknowledged.
func (s *Store) Published(done []Publication) error {
	return s.write(func(tx *sql.Tx) error {
		b := newBatch(tx)
		for _, p := range done {
			b.exec("DELETE FROM outbox WHERE id = ?", p.id)
		}
		return b.err
	})
}

// Digest stands for a payload.
type Digest [sha256.Size]byte

// DigestOf returns a payload's.
func DigestOf(payload []byte) Digest { return sha256.Sum256(payload) }

// Reconcile queues whatever would make the broker's retained topics, given by their digests, true. It empties the map.
func (s *Store) Reconcile(retained map[string]Digest) error {
	defer clear(retained)
	return s.write(func(tx *sql.Tx) error {
		rows, err := tx.Query(`SELECT ?1 || tag, payload FROM items UNION ALL SELECT ?2 || id, payload FROM alerts WHERE cleared IS NULL`, ItemPrefix, OpenPrefix)
		if err != nil {
			return err
		}
		defer rows.Close() //nolint:errcheck // Err reports it
		b := newBatch(tx)
		for rows.Next() {
			var topic, payload string
			if err := rows.Scan(&topic, &payload); err != nil {
				return err
			}
			if retained[topic] != DigestOf([]byte(payload)) {
				b.queue(topic, true, payload)
			}
			delete(retained, topic)
		}
		if err := rows.Err(); err != nil {
			return err
		}
		for topic := range retained {
			b.queue(topic, true, "")
		}
		return b.err
	})
}
