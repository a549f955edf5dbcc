package output

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/output/internal/theme"
	"github.com/scrpipe/scrpipe/output/summary"
)

const (
	shapefileExtension  = ".shp"
	geoPackageExtension = ".gpkg"
	styleExtension      = ".qml"
)

// Target is a file to write.
type Target struct {
	Path string // where to write it, usually a staging folder; the extension picks the format
	Name string // what the summary calls it once published; the base name is that of Path
}

// Writer writes the files of one study. It is not safe for concurrent use.
type Writer struct {
	ctx     context.Context
	results *Results
	fields  []field
	layer   *gis.Layer
	// unasked holds the fields that the report shows, though the layer lacks them.
	unasked []field

	// Built on first use, since a plain table needs neither.
	withShapes *gis.Layer
	allThemes  []theme.Theme

	written         []Target
	shapefileFields map[string]string
	warnings        []string
}

// NewWriter builds the result layer, which shares memory with r.
func NewWriter(r *Results) *Writer { return NewWriterContext(context.Background(), r) }

// NewWriterContext is [NewWriter] for a writer whose methods give up, with the context's error, once it ends.
func NewWriterContext(ctx context.Context, r *Results) *Writer {
	w := &Writer{ctx: ctx, results: r, fields: resultFields(r), shapefileFields: map[string]string{}}
	w.layer, w.warnings = resultLayer(r.Input, w.fields)
	if r.Answers != nil && !r.Answers.RiskFields {
		w.unasked = (&fieldBuilder{Results: r}).riskFields()
	}
	return w
}

// Layer returns every input row with its results.
func (w *Writer) Layer() *gis.Layer { return w.layer }

// Warnings returns what writing has added so far to [Results.Warnings].
func (w *Writer) Warnings() []string { return w.warnings }

// Parts lists every file that writing a layer to path creates or makes stale.
// Layers that differ only in extension share one style file, with the same content.
func Parts(path string) []string {
	parts := formats.Parts(path)
	if hasSidecarStyle(path) {
		parts = append(parts, stylePath(path))
	}
	return parts
}

// WriteLayer writes the result layer with its QGIS styles. With rfc7946,
// GeoJSON is reprojected to WGS 84.
func (w *Writer) WriteLayer(t Target, rfc7946 bool) error {
	layer := w.layer
	if extension(t.Path) != ".csv" { // a table stays a table
		layer = w.mapped()
	}
	return w.write(t, stem(t.Path), layer, w.fields, rfc7946)
}

// Record adds a file that was written elsewhere to the summary's outputs.
func (w *Writer) Record(t Target) {
	if !w.hasWritten(t) {
		w.written = append(w.written, t)
	}
}

func (w *Writer) hasWritten(t Target) bool {
	name := filepath.Clean(t.Name)
	return slices.ContainsFunc(w.written, func(other Target) bool { return filepath.Clean(other.Name) == name })
}

// WriteSummary writes the summary with the hash of every file written or recorded before it.
func (w *Writer) WriteSummary(path string) error {
	s := w.Summary()
	for _, t := range w.written {
		if err := w.ctx.Err(); err != nil {
			return err
		}
		hash, err := summary.Hash(t.Path)
		if err != nil {
			return fmt.Errorf("hashing %s: %w", t.Name, err)
		}
		s.Outputs = append(s.Outputs, summary.File{Path: filepath.ToSlash(t.Name), SHA256: hash})
	}
	return w.writeFile(path, s.Encode)
}

func (w *Writer) write(t Target, name string, layer *gis.Layer, fields []field, rfc7946 bool) (err error) {
	layer = new(*layer)
	layer.Name = name
	options := gis.WriteOptions{RFC7946: rfc7946}
	if extension(t.Path) == geoPackageExtension && layer.Geometry != nil {
		options.Styles, err = styles(w.themes(), layer, fields, formats.FieldNames(t.Path, layer.Names()))
		if err != nil {
			return err
		}
	}
	if err := w.ctx.Err(); err != nil {
		return err
	}
	written, err := formats.Write(t.Path, layer, options)
	if err != nil {
		return err
	}
	w.noteLimits(t, layer, written)
	if hasSidecarStyle(t.Path) && layer.Geometry != nil {
		if err := w.writeSidecarStyle(t, layer, fields); err != nil {
			return err
		}
	}
	for _, part := range Parts(t.Path) {
		if _, err := os.Stat(part); err == nil {
			w.Record(Target{part, filepath.Join(filepath.Dir(t.Name), filepath.Base(part))})
		}
	}
	return nil
}

// noteLimits keeps what a format's limits did to a layer.
func (w *Writer) noteLimits(t Target, layer *gis.Layer, written gis.Written) {
	for _, warning := range written.Warnings {
		if !slices.Contains(w.warnings, warning) {
			w.warnings = append(w.warnings, warning)
		}
	}
	if extension(t.Path) != shapefileExtension {
		return
	}
	for i, stored := range written.Fields {
		// The first file to shorten a name settles the map: layers come before regions.
		name := layer.Columns[i].Name
		if stored != name && w.shapefileFields[name] == "" {
			w.shapefileFields[name] = stored
		}
	}
}

func (w *Writer) writeSidecarStyle(t Target, layer *gis.Layer, fields []field) error {
	style, err := sidecarStyle(w.themes(), layer, fields)
	if err != nil || style == nil {
		return err
	}
	return os.WriteFile(stylePath(t.Path), []byte(style[0].QML), 0o666)
}

func (w *Writer) writeFile(path string, write func(io.Writer) error) error {
	if err := w.ctx.Err(); err != nil {
		return err
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	buffer := bufio.NewWriter(file)
	err = write(buffer)
	if err == nil {
		err = buffer.Flush()
	}
	return errors.Join(err, file.Close())
}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

func stem(path string) string { return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) }

func stylePath(path string) string {
	return strings.TrimSuffix(path, filepath.Ext(path)) + styleExtension
}

func hasSidecarStyle(path string) bool { return extension(path) != geoPackageExtension }
