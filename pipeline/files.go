package pipeline

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/gis/geopackage"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/version"
	"github.com/scrpipe/scrpipe/output"
	"github.com/scrpipe/scrpipe/output/publish"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
)

// dataFiles lists every file of data that the study reads, sidecars too.
func (s *Study) dataFiles() []string {
	c := s.config
	files := formats.Files(s.resolve(c.Input.Path))
	for _, join := range c.Input.Join {
		files = append(files, formats.Files(s.resolve(join.Path))...)
	}
	for _, count := range c.Input.Count {
		files = append(files, formats.Files(s.resolve(count.Path))...)
	}
	if c.Neighbors.Type == "file" {
		files = append(files, s.resolve(c.Neighbors.Path))
	}
	if c.Model.AlignWith != "" && !s.alignsWithItself() {
		files = append(files, s.resolve(c.Model.AlignWith))
	}
	return files
}

// inputFiles lists what no output may overwrite.
func (s *Study) inputFiles() []string { return append(s.dataFiles(), s.path) }

func (s *Study) outputFiles() (files []string) {
	for _, path := range s.config.Output.Files() {
		files = append(files, s.resolve(path))
	}
	return files
}

func hasExtension(path, extension string) bool {
	return strings.EqualFold(filepath.Ext(path), extension)
}

func stem(path string) string { return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) }

func layerOutput(path string) publish.Output {
	parts := output.Parts(path)
	// A table must not take away the .prj of a shapefile that shares its name.
	if _, err := os.Stat(filepath.Join(filepath.Dir(path), stem(path)+".shp")); err == nil && hasExtension(path, ".csv") {
		parts = slices.DeleteFunc(parts, func(part string) bool { return hasExtension(part, ".prj") })
	}
	return publish.Output{Path: path, Parts: parts, Update: hasExtension(path, ".gpkg")}
}

func (s *Study) outputs() (outputs []publish.Output) {
	o := s.config.Output
	for _, path := range o.Files() {
		if slices.Contains(o.Layers, path) || path == o.Regions {
			outputs = append(outputs, layerOutput(s.resolve(path)))
		} else {
			outputs = append(outputs, publish.Output{Path: s.resolve(path)})
		}
	}
	return outputs
}

// checkOutputs finds, before any fitting, a layer that its format cannot hold.
func (p *prepared) checkOutputs() error {
	o := p.config.Output
	for _, path := range append(slices.Clone(o.Layers), o.Regions) {
		if err := formats.CheckLayer(path, p.Layer, gis.WriteOptions{RFC7946: o.RFC7946}); path != "" && err != nil {
			return err
		}
	}
	return nil
}

// fromSummary rewrites a path to start from the summary's folder, so that a study can be moved whole.
func (s *Study) fromSummary(path string) string {
	return relativeTo(s.resolve(cmp.Or(s.config.Output.Summary, "summary.json")), path)
}

// relativeTo rewrites a path to start from the folder of a file.
func relativeTo(file, path string) string {
	folder, errFolder := filepath.Abs(filepath.Dir(file))
	absolute, errPath := filepath.Abs(path)
	if relative, err := filepath.Rel(folder, absolute); errors.Join(errFolder, errPath, err) == nil {
		return filepath.ToSlash(relative)
	}
	return filepath.ToSlash(absolute)
}

func (s *Study) provenance() (p summary.Provenance, err error) {
	p = summary.Provenance{Version: version.String(), Architecture: runtime.GOARCH, Study: s.fromSummary(s.path)}
	if p.Config, err = json.Marshal(s.config); err != nil {
		return p, err
	}
	for _, path := range s.dataFiles() {
		hash, err := summary.Hash(path)
		if errors.Is(err, fs.ErrNotExist) {
			return p, fault.Data.Errorf("%s does not exist", path)
		} else if err != nil {
			return p, err
		}
		if file := (summary.File{Path: s.fromSummary(path), SHA256: hash}); !slices.Contains(p.Inputs, file) {
			p.Inputs = append(p.Inputs, file)
		}
	}
	return p, nil
}

// stageLayer stages a layer. A GeoPackage that holds nothing but this study's
// last results starts afresh, so that a rerun gives the same bytes.
func stageLayer(path string, stage func(string) (string, error), tables ...string) (string, error) {
	staged, err := stage(path)
	if err == nil && hasExtension(path, ".gpkg") && geopackage.HoldsOnly(staged, tables...) {
		err = os.Remove(staged)
	}
	return staged, err
}

// write writes every output where stage says, the summary last.
func (s *Study) write(ctx context.Context, j *journal.Journal, p *prepared, results *output.Results, stage func(string) (string, error)) (*summary.Summary, error) {
	o := s.config.Output
	results.Warnings = j.Warnings()
	w := output.NewWriter(results)
	var err error
	put := func(path string, stage func(string) (string, error), write func(output.Target) error) {
		if err = cmp.Or(err, context.Cause(ctx)); err != nil || path == "" {
			return
		}
		target := output.Target{Name: s.fromSummary(s.resolve(path))}
		if target.Path, err = stage(s.resolve(path)); err == nil {
			if err = write(target); err != nil && fault.KindOf(err) == fault.IO {
				err = fmt.Errorf("cannot write %s: %w", s.resolve(path), err)
			}
		}
	}
	staged := map[string]bool{}
	asLayer := func(path string) (string, error) {
		if staged[path] {
			return stage(path)
		}
		staged[path] = true
		tables := []string{stem(path)}
		if path == s.resolve(o.Regions) {
			tables = append(tables, stem(path)+"_regions")
		}
		return stageLayer(path, stage, tables...)
	}
	for _, path := range o.Layers {
		put(path, asLayer, func(t output.Target) error { return w.WriteLayer(t, o.RFC7946) })
	}
	put(o.Regions, asLayer, func(t output.Target) error { return w.WriteRegions(t, o.RFC7946) })
	put(o.Weights, stage, func(t output.Target) error {
		w.Record(t)
		return p.writeWeights(j, t.Path)
	})
	put(o.Model, stage, func(t output.Target) error {
		w.Record(t)
		return s.writeModel(t.Path, p, results.Model)
	})
	put(o.Report, stage, w.WriteReport)
	put(o.Summary, stage, func(t output.Target) error { return w.WriteSummary(t.Path) })
	j.Warn(w.Warnings()...)
	return w.Summary(), cmp.Or(err, context.Cause(ctx))
}
