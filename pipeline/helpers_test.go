package pipeline_test

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline"
)

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// desk is a folder that holds study.yaml.
type desk struct {
	*testing.T
	dir string
}

// newDesk takes the study, then the names and contents of other files.
func newDesk(t *testing.T, study string, files ...string) desk {
	t.Helper()
	d := desk{t, t.TempDir()}
	files = append(files, "study.yaml", study)
	for i := 0; i < len(files); i += 2 {
		if err := os.WriteFile(d.path(files[i]), []byte(files[i+1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return d
}

func (d desk) path(name string) string { return filepath.Join(d.dir, name) }

func (d desk) try(workers int, overrides ...string) (*pipeline.Outcome, error) {
	study, err := pipeline.Load(d.path("study.yaml"), overrides...)
	if err != nil {
		return nil, err
	}
	return pipeline.Run(d.Context(), study, pipeline.Options{Workers: workers})
}

func (d desk) run(overrides ...string) *summary.Summary {
	d.Helper()
	return must(d.try(0, overrides...))(d.T).Summary
}

func (d desk) refuses(want string, overrides ...string) {
	d.Helper()
	if _, err := d.try(0, overrides...); err == nil || !strings.Contains(err.Error(), want) {
		d.Errorf("with %q: got %v, want %q", overrides, err, want)
	}
}

// column returns a written layer's values as text.
func (d desk) column(layer, name string) (values []string) {
	d.Helper()
	c := must(must(formats.Read(d.path(layer), gis.ReadOptions{}))(d.T).Find(name))(d.T)
	for row := range c.Len() {
		values = append(values, c.String(row))
	}
	return values
}

func (d desk) expect(layer, name, want string) {
	d.Helper()
	if got := strings.Join(d.column(layer, name), "|"); got != want {
		d.Errorf("%s is %s, want %s", name, got, want)
	}
}

func warned(s *summary.Summary, part string) bool {
	return strings.Contains(strings.Join(s.Warnings, "\n"), part)
}

func near(t *testing.T, what string, got summary.Number, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(float64(got)-want) <= tolerance) {
		t.Errorf("%s = %.10g, want %.10g ± %.1g", what, got, want, tolerance)
	}
}

func (d desk) read(name string) string {
	d.Helper()
	return string(must(os.ReadFile(d.path(name)))(d.T))
}
