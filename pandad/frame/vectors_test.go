package frame_test

import (
	"bytes"
	"encoding/hex"
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"periph.io/x/conn/v3/physic"

	"github.com/panda-gateway/panda/pandad/frame"
)

type vector struct {
	dialect frame.Dialect
	frame   frame.Frame
	raw     []byte
}

var documentedDialects = map[string]frame.Dialect{
	"default":       {},
	"length 18":     {Length: frame.Length18},
	"fixed, type 0": {Length: frame.Fixed, Type: frame.TypeOf(0)},
	"big-endian":    {BigEndian: true},
	"5mV a count":   {Step: 5 * physic.MilliVolt},
}

// documented returns the examples of docs/frames.md: the rows of each table that has a Bytes column.
func documented(t testing.TB) []vector {
	page, err := os.ReadFile("../../docs/frames.md")
	if err != nil {
		t.Fatal(err)
	}
	var vectors []vector
	var columns []string
	for line := range strings.Lines(string(page)) {
		cells := strings.Split(strings.Trim(line, "|\r\n"), "|")
		switch last := strings.TrimSpace(cells[len(cells)-1]); {
		case last == "Bytes":
			columns = cells
		case len(cells) != len(columns):
			columns = nil
		case last != "---":
			var v vector
			for i, cell := range cells {
				if err := v.set(strings.TrimSpace(columns[i]), strings.Trim(cell, " `")); err != nil {
					t.Fatalf("%s in %s: %v", columns[i], line, err)
				}
			}
			vectors = append(vectors, v)
		}
	}
	return vectors
}

func (v *vector) set(column, cell string) (err error) {
	f := &v.frame
	if into, ok := map[string]flag.Value{"Voltage": &f.Voltage, "Supply": &f.Supply, "Temperature": &f.Temperature}[column]; ok {
		if cell == "" {
			return nil
		}
		return into.Set(cell)
	}
	switch column {
	case "Bytes":
		v.raw, err = hex.DecodeString(strings.ReplaceAll(cell, " ", ""))
	case "Dialect":
		v.dialect = documentedDialects[cell]
	case "Message":
		f.Kind = frame.Stock
	case "Recent":
		f.Kind = frame.Wide
		_, err = fmt.Sscan(cell, &f.Recent[0], &f.Recent[1], &f.Recent[2])
	case "Table":
		var counts []any
		for i := range f.Table {
			counts = append(counts, &f.Table[i])
		}
		_, err = fmt.Sscan(cell, counts...)
	default:
		_, err = fmt.Sscan(cell, map[string]any{"Id": &f.ID, "Counter": &f.Counter, "Debug": &f.Debug, "Boot": &f.Boot, "Found": &f.Found}[column])
	}
	return err
}

func TestDocumentedVectors(t *testing.T) {
	kinds := map[frame.Kind]int{}
	for _, v := range documented(t) {
		kinds[v.frame.Kind]++
		if got, err := v.dialect.Decode(v.raw); err != nil || got != v.frame {
			t.Errorf("Decode(% X) = %+v, %v; want %+v", v.raw, got, err, v.frame)
		}
		if got := v.dialect.Append(nil, &v.frame); v.frame.Kind != frame.Stock && !bytes.Equal(got, v.raw) {
			t.Errorf("Append(%+v) = % X, want % X", v.frame, got, v.raw)
		}
	}
	if kinds[frame.Paper] < 6 || kinds[frame.Wide] < 3 || kinds[frame.Stock] < 4 {
		t.Errorf("found only these examples: %v", kinds)
	}
}

func TestCodecDoesNotAllocate(t *testing.T) {
	vectors, buffer := documented(t), make([]byte, 0, 32)
	if n := testing.AllocsPerRun(10, func() {
		for _, v := range vectors {
			f, _ := v.dialect.Decode(v.raw)
			_, _ = v.dialect.Decode(v.dialect.Append(buffer, &f))
		}
	}); n != 0 {
		t.Errorf("%v allocations, want none", n)
	}
}
