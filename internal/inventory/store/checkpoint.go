package store

import (
	"bufio"
	"database/sql"
	"errors"
	"io"
	"time"

	"github.com/panda-gateway/panda/internal/inventory/intake"
)

// partSize keeps a large site's checkpoint from being in memory all at once.
const partSize = 1 << 20

// Checkpoint replaces the last checkpoint and the journal with what save writes, and returns its size.
func (s *Store) Checkpoint(save func(io.Writer) error) (size int, err error) {
	err = s.write(func(tx *sql.Tx) error {
		parts := partWriter{batch: newBatch(tx)}
		parts.exec("DELETE FROM checkpoint")
		parts.exec("DELETE FROM journal")
		w := bufio.NewWriterSize(&parts, partSize)
		err := errors.Join(save(w), w.Flush())
		size = parts.size
		return err
	})
	return size, err
}

type partWriter struct {
	*batch
	size int
}

func (w *partWriter) Write(p []byte) (int, error) {
	if w.exec("INSERT INTO checkpoint (data) VALUES (?)", p); w.err != nil {
		return 0, w.err
	}
	w.size += len(p)
	return len(p), nil
}

// Restore gives load the last checkpoint, if there is one.
func (s *Store) Restore(load func(io.Reader) error) error {
	r := bufio.NewReader(&partReader{db: s.reader})
	if _, err := r.Peek(1); errors.Is(err, io.EOF) {
		return nil
	} else if err != nil {
		return explain(err)
	}
	return load(r)
}

type partReader struct {
	db   *sql.DB
	part int64
	rest []byte
}

func (r *partReader) Read(p []byte) (int, error) {
	if len(r.rest) == 0 {
		err := r.db.QueryRow("SELECT part, data FROM checkpoint WHERE part > ? ORDER BY part LIMIT 1", r.part).Scan(&r.part, &r.rest)
		if errors.Is(err, sql.ErrNoRows) {
			return 0, io.EOF
		} else if err != nil {
			return 0, err
		}
	}
	n := copy(p, r.rest)
	r.rest = r.rest[n:]
	return n, nil
}

// Journal calls apply with each message since the last checkpoint, in order.
func (s *Store) Journal(apply func(intake.Raw)) error {
	return s.each(func(rows *sql.Rows) error {
		var m intake.Raw
		var arrived int64
		if err := rows.Scan(&m.Topic, &m.Retained, &arrived, &m.Payload); err != nil {
			return err
		}
		m.Arrived = time.UnixMilli(arrived)
		apply(m)
		return nil
	}, "SELECT topic, retained, arrived, payload FROM journal ORDER BY id")
}
