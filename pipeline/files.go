package pipeline

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/output"
	"github.com/scrpipe/scrpipe/output/publish"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/source"
)

// dataFiles lists every file of data that the study reads, sidecars too.
func (s *Study) dataFiles() []string {
	c := s.config
	files := formats.Files(s.resolve(c.Input.Path))
	var added config.Paths
	for _, path := range new(c.Input).AddedPaths() {
		added = append(added, *path)
	}
	for _, path := range source.Files(s.inputSpec(), added) {
		files = append(files, formats.Files(path)...)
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

// shownFiles names the outputs to a user, who knows the figures by their folder.
func (s *Study) shownFiles() []string {
	files, o := s.outputFiles(), s.config.Output
	if at := slices.Index(o.Files(), o.FirstFigure()); at >= 0 {
		files[at] = s.resolve(o.Figures)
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
	_, noShapefile := os.Stat(filepath.Join(filepath.Dir(path), stem(path)+".shp"))
	if noShapefile == nil && hasExtension(path, ".csv") {
		parts = slices.DeleteFunc(parts, func(part string) bool { return hasExtension(part, ".prj") })
	}
	return publish.Output{Path: path, Parts: parts, Update: hasExtension(path, ".gpkg")}
}

func (s *Study) outputs() (outputs []publish.Output) {
	o := s.config.Output
	for _, path := range o.Files() {
		switch {
		case slices.Contains(o.Layers, path) || path == o.Regions:
			outputs = append(outputs, layerOutput(s.resolve(path)))
		case path == o.FirstFigure():
			parts := output.FigureParts(s.resolve(o.Figures))
			outputs = append(outputs, publish.Output{Path: s.resolve(path), Parts: parts})
		default:
			outputs = append(outputs, publish.Output{Path: s.resolve(path)})
		}
	}
	return outputs
}

// fromSummary rewrites a path to start from the summary's folder, so that a study can be moved whole.
func (s *Study) fromSummary(path string) string {
	return relativeTo(s.resolve(cmp.Or(s.config.Output.Summary, "summary.json")), path)
}

// relativeTo rewrites a path to start from the folder of a file.
func relativeTo(file, path string) string {
	folder, errFolder := filepath.Abs(filepath.Dir(file))
	absolute, errPath := filepath.Abs(path)
	relative, err := filepath.Rel(folder, absolute)
	if errors.Join(errFolder, errPath, err) == nil {
		return filepath.ToSlash(relative)
	}
	return filepath.ToSlash(absolute)
}
