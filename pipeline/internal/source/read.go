package source

import (
	"context"
	"math"
	"slices"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/suspect"
)

// readFile reads a layer. keys are the columns that must keep their text.
func readFile(
	ctx context.Context, path string, s config.Source, zero []string, keys ...string,
) (*gis.Layer, error) {
	isNumber := func(mark string) bool { return !math.IsNaN(cell.MarkValue(mark)) }
	return formats.ReadContext(ctx, path, gis.ReadOptions{
		Layer: s.Layer, Encoding: s.Encoding, Delimiter: s.Delimiter, Decimal: s.Decimal, HeaderRow: s.HeaderRow,
		WKT: s.WKT,
		Cells: &gis.CellRules{
			Keys:  slices.DeleteFunc(keys, func(name string) bool { return name == "" }),
			Marks: slices.DeleteFunc(slices.Concat(s.NA, zero), isNumber),
		},
	})
}

// tell logs what a layer's reader had to say.
func tell(j *journal.Journal, l *gis.Layer) {
	for _, note := range l.Notes {
		j.Note("%s", note)
	}
	j.Warn(l.Warnings...)
}

// applyMarks empties the cells that na names, and writes 0 in those that zero names. Keys keep their values.
func applyMarks(s *sheet.Sheet, naTexts, zeroTexts []string, keys ...string) {
	na, zero := cell.NewMarks(naTexts), cell.NewMarks(zeroTexts)
	var spared []*gis.Column
	for _, key := range keys {
		if c, err := s.Find(key); err == nil && key != "" {
			spared = append(spared, c)
		}
	}
	for _, c := range s.Columns {
		if slices.Contains(spared, c) || c.Kind == gis.Boolean || c.Kind == gis.Binary {
			continue
		}
		if len(naTexts)+len(zeroTexts) > 0 {
			cell.MarkColumn(c, na, zero)
		}
		if dashes := suspect.Dashes(s, c); dashes != nil {
			s.Edit(c).Dashes = dashes
		}
	}
}
