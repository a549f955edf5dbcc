// Package modelfile reads and writes saved models, and relates new rows to the saved ones.
//
// The file is JSON: a format number, a checksum, and the content. Columns of
// numbers are packed as base64 of little-endian bytes, which is exact and
// several times smaller and faster than decimal text.
package modelfile

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/scrpipe/scrpipe/internal/fault"
)

const kind = "scrpipe model"

type envelope struct {
	Kind    string          `json:"kind"`
	Format  int             `json:"format"`
	SHA256  string          `json:"sha256"` // of Content without white space
	Content json.RawMessage `json:"content"`
}

// Write saves f at path.
func Write(path string, f *File) error {
	content, err := json.Marshal(f)
	if err != nil {
		return err
	}
	out, err := os.Create(path)
	if err != nil {
		return err
	}
	const head = "{\n\"kind\": %q,\n\"format\": %d,\n\"sha256\": \"%x\",\n\"content\": "
	_, headErr := fmt.Fprintf(out, head, kind, f.format(), sha256.Sum256(content))
	_, bodyErr := out.Write(content)
	_, tailErr := out.WriteString("\n}\n")
	return errors.Join(cmp.Or(headErr, bodyErr, tailErr), out.Close())
}

// Read opens a saved model. It refuses other files, damaged ones and newer formats.
func Read(path string) (*File, error) {
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fault.Data.Errorf("the model file %s does not exist", path)
	}
	if err != nil {
		return nil, fmt.Errorf("reading the model: %w", err)
	}
	var e envelope
	err = json.Unmarshal(text, &e)
	switch {
	case e.Kind == kind && e.Format > Format:
		return nil, fault.Data.Errorf(
			"%s has model format %d, and this scrpipe reads up to format %d; use a newer scrpipe",
			path, e.Format, Format)
	case err != nil:
		return nil, fault.Data.Errorf("%s is damaged, or is not a scrpipe model: %w", path, err)
	case e.Kind != kind || e.Format < 1:
		return nil, fault.Data.Errorf("%s is not a scrpipe model; a study saves one with output.model", path)
	}
	f, err := e.open()
	if err != nil {
		return nil, fault.Data.Errorf("%s is a damaged model: %w; run its study again", path, err)
	}
	return f, nil
}

func (e envelope) open() (*File, error) {
	var content bytes.Buffer
	if json.Compact(&content, e.Content) != nil || fmt.Sprintf("%x", sha256.Sum256(content.Bytes())) != e.SHA256 {
		return nil, errors.New("its content does not match its checksum")
	}
	f := new(File)
	if err := json.Unmarshal(content.Bytes(), f); err != nil {
		return nil, err
	}
	return f, f.check()
}
