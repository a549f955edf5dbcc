package geopackage

import (
	"database/sql"
	"errors"
	"math"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/internal/shape"
	"github.com/scrpipe/scrpipe/gis/internal/source"
	"github.com/scrpipe/scrpipe/gis/internal/wkb"
)

// bytesPerValue is about what a value takes in a column, beside any text.
const bytesPerValue = 32

type geometryTarget struct {
	wkb.Decoder
	layer *gis.Layer
	room  *source.Budget
}

func (t *geometryTarget) Scan(value any) error {
	const headerLength = 8
	blob, _ := value.([]byte)
	if err := t.room.Spend(int64(bytesPerValue + len(blob))); err != nil {
		return err
	}
	if value == nil {
		shape.Store(&t.layer.Geometry, &t.layer.Z, nil, nil)
		return nil
	}
	if len(blob) < headerLength || string(blob[:2]) != "GP" {
		return errors.New("the value is not a GeoPackage geometry")
	}
	envelope := [8]int{0, 32, 48, 48, 64}[blob[3]>>1&7]
	g, heights, err := t.Decode(blob[min(headerLength+envelope, len(blob)):])
	shape.Store(&t.layer.Geometry, &t.layer.Z, g, heights)
	return err
}

// columnTarget appends values. SQLite lets any value into any column, so a
// column widens when a value does not fit its declared type.
type columnTarget struct {
	*gis.Column
	room *source.Budget
}

func (c columnTarget) Scan(value any) error {
	text, _ := value.(string)
	blob, _ := value.([]byte)
	if err := c.room.Spend(int64(bytesPerValue + len(text) + len(blob))); err != nil {
		return err
	}
	whole, isWhole := value.(int64)
	number, isReal := value.(float64)
	if isReal && (c.Kind == gis.Integer || c.Kind == gis.Boolean) {
		reals, _ := c.Numbers()
		*c.Column = gis.Column{Name: c.Name, Kind: gis.Real, Reals: reals}
	}
	numeric := c.Kind == gis.Integer || c.Kind == gis.Boolean || c.Kind == gis.Real
	if numeric && value != nil && !isWhole && !isReal {
		text := gis.Column{Name: c.Name}
		for row := range c.Len() {
			text.Texts, text.Null = append(text.Texts, c.String(row)), append(text.Null, c.IsNull(row))
		}
		*c.Column = text
	}
	switch {
	case c.Kind == gis.Real && value == nil:
		c.Reals = append(c.Reals, math.NaN())
	case c.Kind == gis.Real:
		c.Reals = append(c.Reals, number+float64(whole))
	case c.Kind == gis.Integer || c.Kind == gis.Boolean:
		c.Ints, c.Null = append(c.Ints, whole), append(c.Null, value == nil)
	default:
		var text sql.NullString
		if err := text.Scan(value); err != nil {
			return err
		}
		if seconds, padded := strings.CutSuffix(text.String, ".000Z"); padded && c.Kind == gis.DateTime {
			text.String = seconds + "Z"
		}
		c.Texts, c.Null = append(c.Texts, text.String), append(c.Null, value == nil)
	}
	return nil
}
