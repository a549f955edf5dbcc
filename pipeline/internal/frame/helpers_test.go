package frame_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/frame"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
	"github.com/scrpipe/scrpipe/pipeline/internal/source"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
)

// study is a study that has been read as far as its frame.
type study struct {
	*frame.Frame
	t        *testing.T
	err      error
	warnings string
}

// read takes a study's text, in which the model defaults to one of y, and then the names and contents of its files.
func read(t *testing.T, text string, files ...string) study {
	t.Helper()
	dir := t.TempDir()
	for pair := range slices.Chunk(files, 2) {
		if err := os.MkdirAll(filepath.Dir(filepath.Join(dir, pair[0])), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(filepath.Join(dir, pair[0]), []byte(pair[1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if !strings.Contains(text, "model:") {
		text += "\nmodel: {family: auto, response: y}"
	}
	c, _, err := config.Parse("study.yaml", text, nil)
	if err != nil {
		return study{t: t, err: err}
	}
	j, s := journal.New(nil), study{t: t}
	spec := sheet.Spec{Input: c.Input, Version: c.Version, Response: c.Model.Response,
		Resolve: func(path string) string { return filepath.Join(dir, path) }}
	layer, err := source.Read(t.Context(), j, spec)
	var recipe *frame.Recipe
	if err == nil {
		recipe, err = frame.NewRecipe(t.Context(), c, layer.Sheet)
	}
	if err == nil {
		s.Frame, err = recipe.Apply(t.Context(), layer.Sheet)
	}
	s.err, s.warnings = err, strings.Join(j.Warnings(), "\n")
	return s
}

func (s study) sound() study {
	s.t.Helper()
	if s.err != nil {
		s.t.Fatal(s.err)
	}
	return s
}

func (s study) refuses(parts ...string) {
	s.t.Helper()
	for _, part := range parts {
		if s.err == nil || !strings.Contains(s.err.Error(), part) {
			s.t.Errorf("got %v, want %q", s.err, part)
		}
	}
}

// warns with no parts expects no warning.
func (s study) warns(parts ...string) study {
	s.t.Helper()
	if s.sound(); parts == nil && s.warnings != "" {
		s.t.Errorf("warned: %s", s.warnings)
	}
	for _, part := range parts {
		if !strings.Contains(s.warnings, part) {
			s.t.Errorf("warned %q, want %q", s.warnings, part)
		}
	}
	return s
}

func (s study) has(name, want string) study {
	s.t.Helper()
	c, err := s.sound().Column("", name)
	if err != nil {
		s.t.Fatal(err)
	}
	return s.equal(strings.Join(cell.Labels(c), "|"), want)
}

func (s study) equal(got any, want string) study {
	s.t.Helper()
	if fmt.Sprint(got) != want {
		s.t.Errorf("got %v, want %s", got, want)
	}
	return s
}

func (s study) names() (names []string) {
	s.t.Helper()
	for _, term := range s.sound().Terms {
		names = append(names, term.Name)
	}
	return names
}

// table puts rows, which are separated by spaces, at points along a line.
func table(header, rows string) string {
	text := "east,north," + header + "\n"
	for i, row := range strings.Split(rows, " ") {
		text += fmt.Sprintf("%d,%d,%s\n", 100+i, 200+i%3, row)
	}
	return text
}

// squares gives each row a square, side by side from (x, y) on.
func squares(x, y, side float64, header, rows string) string {
	text := header + ",wkt\n"
	for row := range strings.SplitSeq(rows, " ") {
		text += fmt.Sprintf("%s,\"POLYGON((%[2]v %[3]v,%[4]v %[3]v,%[4]v %[5]v,%[2]v %[5]v,%[2]v %[3]v))\"\n",
			row, x, y, x+side, y+side)
		x += side
	}
	return text
}
