package cells

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/shape"
	"github.com/scrpipe/scrpipe/gis/internal/wkt"
	"github.com/scrpipe/scrpipe/internal/fault"
)

// takeGeometry turns the column that the options name, or else the first that holds WKT, into the layer's geometry.
func (t *Table) takeGeometry(ctx context.Context) error {
	at := slices.IndexFunc(t.Columns, func(c *gis.Column) bool {
		first := slices.IndexFunc(c.Texts, func(text string) bool {
			return !t.missing(strings.TrimSpace(text)) && !strings.HasSuffix(text, " EMPTY")
		})
		return first >= 0 && wkt.Resembles(c.Texts[first])
	})
	if t.Options.WKT != "" {
		column, err := t.Find(t.Options.WKT)
		if err != nil {
			return err
		}
		at = slices.Index(t.Columns, column)
	}
	if at < 0 {
		return nil
	}
	column, firstSRID := t.Columns[at], 0
	var parser wkt.Parser
	for row := range t.Rows {
		if err := ctx.Err(); err != nil {
			return err
		}
		text := column.String(row)
		if t.missing(strings.TrimSpace(text)) {
			text = "POINT EMPTY"
		}
		g, heights, srid, err := parser.Parse(text)
		if err == nil && srid > 0 && srid != firstSRID {
			if firstSRID != 0 {
				return fault.Data.Errorf("%s: SRID %d differs from the earlier rows'", t.Where(row), srid)
			}
			firstSRID = srid
			t.CRS, err = gis.ParseCRS(fmt.Sprint("EPSG:", srid))
		}
		if err != nil {
			return fault.Data.Errorf("%s: column %s: %w", t.Where(row), column.Name, err)
		}
		shape.Store(&t.Geometry, &t.Z, g, heights)
	}
	t.Columns = slices.Delete(t.Columns, at, at+1)
	t.Notes = append(t.Notes, fmt.Sprintf("%s: column %s holds the geometry", t.Path, column.Name))
	t.Notes = append(t.Notes, parser.Notes(t.Path)...)
	return nil
}
