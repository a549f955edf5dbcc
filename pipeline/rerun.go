package pipeline

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/internal/abandon"
	"github.com/scrpipe/scrpipe/internal/version"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
)

// rerun is a recorded study carried out again in a scratch folder.
type rerun struct {
	*summary.Summary
	dir   string
	paths map[string]string // where each output was written, by its path in the study
}

func (again *rerun) stage(path string) (string, error) {
	if again.paths[path] == "" {
		again.paths[path] = filepath.Join(again.dir, strconv.Itoa(len(again.paths)), filepath.Base(path))
	}
	return again.paths[path], os.MkdirAll(filepath.Dir(again.paths[path]), 0o777)
}

func (again *rerun) run(ctx context.Context, j *journal.Journal, s *Study) error {
	p, err := s.prepare(ctx, j)
	if err != nil {
		return err
	}
	results, err := p.compute(ctx, j)
	if err != nil {
		return err
	}
	if _, err := s.write(ctx, j, p, results, again.stage); err != nil {
		return err
	}
	again.Summary, err = summary.Read(again.paths[s.resolve(s.config.Output.Summary)])
	return err
}

func (r *record) checkResults(ctx context.Context, j *journal.Journal) error {
	dir, err := os.MkdirTemp("", "scrpipe-verify")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()

	// The report quotes paths as they were typed, so its hash must do.
	o := &r.study.config.Output
	o.Summary, o.Report = cmp.Or(o.Summary, r.path), ""
	again := &rerun{dir: dir, paths: map[string]string{}}
	if err := abandon.Promptly(ctx, func() error { return again.run(ctx, j, r.study) }); err != nil {
		return err
	}
	// A model file names the build that wrote it, and drawings improve from build to build. Their hashes must do.
	if !version.Is(r.Provenance.Version) {
		saved := r.study.fromSummary(r.study.resolve(o.Model))
		again.Outputs = slices.DeleteFunc(again.Outputs, func(f summary.File) bool {
			drawn := hasExtension(f.Path, ".qml") || hasExtension(f.Path, ".svg")
			return o.Model != "" && f.Path == saved || drawn
		})
	}
	for _, file := range r.Outputs {
		if err := r.checkOutput(file, again); err != nil {
			return err
		}
	}
	return r.checkFindings(again.Summary)
}

func (r *record) checkOutput(file summary.File, again *rerun) error {
	path := r.beside(file.Path)
	change, err := changeOf(path, file.SHA256)
	if err != nil {
		return err
	}
	differs := slices.ContainsFunc(again.Outputs, func(f summary.File) bool { return f.Path == file.Path && f != file })
	switch {
	case change == "" && !differs:
	case hasExtension(path, ".gpkg") && r.sameTables(file.Path, again):
	case change != "":
		r.differ("the output %s %s", path, change)
	default:
		r.rerunDiffers = true
		r.differ("the rerun gives another %s", path)
	}
	return nil
}

// sameTables compares the study's own tables of a GeoPackage, which may hold other layers too.
func (r *record) sameTables(name string, again *rerun) bool {
	for path, rewritten := range again.paths {
		if r.study.fromSummary(path) != name {
			continue
		}
		compared := 0
		for _, table := range []string{stem(path), stem(path) + "_regions"} {
			want, err := formats.Read(rewritten, gis.ReadOptions{Layer: table})
			if err != nil {
				continue // the study does not write this one
			}
			got, err := formats.Read(r.beside(name), gis.ReadOptions{Layer: table})
			if compared++; err != nil || !sameLayer(got, want) {
				return false
			}
		}
		return compared > 0
	}
	return false
}

func sameLayer(a, b *gis.Layer) bool {
	sameColumn := func(x, y *gis.Column) bool {
		return x.Name == y.Name && slices.Equal(cell.Labels(x), cell.Labels(y))
	}
	return a.CRS.String() == b.CRS.String() && reflect.DeepEqual(a.Geometry, b.Geometry) &&
		slices.EqualFunc(a.Columns, b.Columns, sameColumn)
}

func (r *record) checkFindings(again *summary.Summary) error {
	recorded, err := findings(*r.Summary)
	if err != nil {
		return err
	}
	found, err := findings(*again)
	if err != nil {
		return err
	}
	agrees := func(key string) bool { return holds(found[key], recorded[key]) }
	keys := slices.DeleteFunc(slices.Sorted(maps.Keys(recorded)), agrees)
	if len(keys) > 0 {
		r.rerunDiffers = true
		r.differ("the rerun differs from %s in %s", r.path, strings.Join(keys, ", "))
	}
	return nil
}

// holds reports whether a JSON value says all that a recorded one does. Later builds add keys.
func holds(found, recorded json.RawMessage) bool {
	if bytes.Equal(found, recorded) {
		return true
	}
	var foundItems, recordedItems []json.RawMessage
	if json.Unmarshal(found, &foundItems) == nil && json.Unmarshal(recorded, &recordedItems) == nil {
		return slices.EqualFunc(foundItems, recordedItems, holds)
	}
	var foundKeys, recordedKeys map[string]json.RawMessage
	if json.Unmarshal(found, &foundKeys) != nil || json.Unmarshal(recorded, &recordedKeys) != nil ||
		recordedKeys == nil {
		return false
	}
	for key, value := range recordedKeys {
		if !holds(foundKeys[key], value) {
			return false
		}
	}
	return true
}

// findings returns the parts of a summary that depend on neither paths nor the build.
func findings(s summary.Summary) (parts map[string]json.RawMessage, err error) {
	s.Provenance, s.Outputs, s.Warnings, s.Joins, s.Counts = summary.Provenance{}, nil, nil, nil, nil
	text, err := json.Marshal(s)
	if err != nil {
		return nil, err
	}
	err = json.Unmarshal(text, &parts)
	return parts, err
}
