package source

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
)

// stack puts the rows of several files one after another, and matches their columns by name.
// chosen says that the study picked the files by their names, and did not take all of a folder or zip.
func stack(s *sheet.Sheet, block, name string, layers []*gis.Layer, keys []string, chosen bool) (*sheet.Sheet, error) {
	widest := slices.MaxFunc(layers, func(a, b *gis.Layer) int { return len(a.Columns) - len(b.Columns) })
	whole := &gis.Layer{Name: layers[0].Name, Path: name, Format: widest.Format, CRS: widest.CRS}
	var parts []sheet.Part
	for i, l := range layers {
		if l.Rows > 0 && l.CRS.String() != whole.CRS.String() {
			return nil, fault.Data.Errorf("%s is in %s and %s in %s, so they cannot be read as one",
				l.Path, l.CRS.Name(), widest.Path, whole.CRS.Name())
		}
		if err := checkColumns(s.Log, block, l, widest, keys, chosen); err != nil {
			return nil, err
		}
		for _, c := range l.Columns {
			if _, err := whole.Find(c.Name); err != nil {
				whole.Columns = append(whole.Columns, c)
			}
		}
		if at := slices.IndexFunc(layers[:i], func(other *gis.Layer) bool { return isCopy(l, other) }); at >= 0 {
			s.Log.Warn(fmt.Sprintf("%s has the same rows as %s, and both are read", filepath.Base(l.Path),
				filepath.Base(layers[at].Path)))
		}
		parts = append(parts, sheet.Part{File: &gis.Layer{Path: l.Path, Format: l.Format, Lines: l.Lines},
			First: whole.Rows})
		whole.Rows += l.Rows
	}
	if err := gis.CheckSize(whole.Rows, len(whole.Columns)); err != nil {
		return nil, fault.Data.Errorf("%s: %w", name, err)
	}
	lengths := make([]int, len(layers))
	for i, l := range layers {
		lengths[i] = l.Rows
		if l.Geometry != nil && whole.Geometry == nil {
			whole.Geometry = make([]orb.Geometry, whole.Rows)
		}
		if l.Geometry != nil {
			copy(whole.Geometry[parts[i].First:], l.Geometry)
		}
	}
	for k, c := range whole.Columns {
		pieces := make([]*gis.Column, len(layers))
		for i, l := range layers {
			pieces[i], _ = l.Find(c.Name)
		}
		whole.Columns[k] = cell.Concat(c.Name, pieces, lengths)
	}
	s.Log.Note("%s is %s with %d rows, from %s to %s", name, readable.Plural(len(layers), "file"), whole.Rows,
		filepath.Base(layers[0].Path), filepath.Base(layers[len(layers)-1].Path))
	stacked := sheet.New(s.Log, whole, block, s.Spec)
	stacked.Home.Parts = parts
	return stacked, nil
}

// checkColumns lets a file lack columns that were added later, but not be another kind of table.
func checkColumns(j *journal.Journal, block string, l, widest *gis.Layer, keys []string, chosen bool) error {
	lacking := func(l *gis.Layer, names []string) []string {
		return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
			_, err := l.Find(name)
			return err == nil || name == ""
		})
	}
	advice := fmt.Sprintf(`a pattern such as "*-street.csv" picks files, in %s.path or for a zip in layer`, block)
	own, missing := lacking(widest, l.Names()), lacking(l, widest.Names())
	switch needed := lacking(l, keys); {
	case len(needed) > len(lacking(widest, keys)):
		return fault.Data.Errorf("%s lacks %s, which %s has; %s", l.Path, readable.List(missing), widest.Path, advice)
	case len(own) > 0 && !chosen:
		return fault.Data.Errorf("%s has %s, which %s has not, so they may hold different things; %s",
			l.Path, readable.List(own), widest.Path, advice)
	case len(missing) > 0:
		j.Warn(fmt.Sprintf("not every file that is read with %s has its %s, which is then missing; %s",
			filepath.Base(widest.Path), readable.List(missing), advice))
	}
	return nil
}

// isCopy reports a file that was downloaded twice.
func isCopy(a, b *gis.Layer) bool {
	const fewest = 5
	return a.Rows == b.Rows && a.Rows >= fewest &&
		slices.EqualFunc(a.Geometry, b.Geometry, func(x, y orb.Geometry) bool {
			return x == nil && y == nil || x != nil && y != nil && orb.Equal(x, y)
		}) && slices.EqualFunc(a.Columns, b.Columns, func(x, y *gis.Column) bool {
		row := 0
		for row < a.Rows && x.String(row) == y.String(row) {
			row++
		}
		return row == a.Rows
	})
}
