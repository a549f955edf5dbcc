// Package rows streams a layer's rows to a file, formatted on all cores and written in order.
package rows

import (
	"context"
	"errors"
	"io"
	"math"
	"os"
	"sync"

	"github.com/scrpipe/scrpipe/internal/numeral"
	"github.com/scrpipe/scrpipe/internal/task"
)

const chunk = 1024

// Format appends rows from..to.
type Format func(out []byte, from, to int) []byte

// Stream writes count rows.
func Stream(w io.Writer, count int, format Format) error {
	buffers := sync.Pool{New: func() any { return new([]byte) }}
	chunks := (count + chunk - 1) / chunk
	return task.Map(context.Background(), "rows", chunks, func(_ context.Context, i int) (*[]byte, error) {
		buffer, _ := buffers.Get().(*[]byte)
		*buffer = format((*buffer)[:0], i*chunk, min((i+1)*chunk, count))
		return buffer, nil
	}, func(_ int, buffer *[]byte) error {
		defer buffers.Put(buffer)
		_, err := w.Write(*buffer)
		return err
	})
}

// WriteFile writes a file of a head, count rows and a tail.
func WriteFile(path string, head []byte, count int, format Format, tail string) (err error) {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	if _, err = file.Write(head); err == nil {
		err = Stream(file, count, format)
	}
	if err == nil {
		_, err = file.WriteString(tail)
	}
	return err
}

// Numbers formats floats, and remembers recent ones: a cluster's coefficients repeat on all its rows.
type Numbers [256]struct {
	bits   uint64
	length int
	text   [32]byte
}

// Append writes the shortest text that reads back as x.
func (n *Numbers) Append(out []byte, x float64) []byte {
	bits := math.Float64bits(x)
	slot := &n[bits*0x9e3779b97f4a7c15>>56]
	if slot.bits != bits || slot.length == 0 {
		slot.bits, slot.length = bits, len(numeral.Append(slot.text[:0], x))
	}
	return append(out, slot.text[:slot.length]...)
}
