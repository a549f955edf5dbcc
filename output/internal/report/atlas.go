package report

import (
	"iter"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/output/internal/theme"
)

// What a page can carry and a phone can still draw.
const (
	maxLocations = 50_000
	maxPolygons  = 25_000
	maxValues    = 800_000 // over all details of all locations
)

// Atlas is what the map shows.
type Atlas struct {
	Layer      *gis.Layer
	Dimensions int                     // of most shapes; only polygons (2) are drawn as they are
	Position   func(row int) orb.Point // where to draw a dot instead, or NaN
	Themes     []theme.Theme
	Labels     []*gis.Column // name a location
	Status     *gis.Column
	Note       *gis.Column
	Details    []Detail // must hold each field that a theme reads
}

// Detail is one numeric line of a location's description.
type Detail struct {
	Title  string
	Values *gis.Column
	Errors []float64 // may be nil
	// Essential details are the last that a long panel cuts short. Unlisted ones only serve a theme.
	Essential, Unlisted bool
}

// mapData is the atlas as the page's script reads it. Lists run over the drawn locations.
type mapData struct {
	Thinning string `json:"-"` // what was left out, in words

	Width    int     `json:"width"`
	Height   int     `json:"height"`
	Metres   float64 `json:"metres"` // in one grid unit, or 0 if unknown
	NoResult string  `json:"noResult"`

	Points   []int32        `json:"points"`   // x, y, x, y, ...
	Polygons [][][]int32    `json:"polygons"` // rings of a first vertex and then steps; nil to draw dots
	Rows     []int          `json:"rows"`     // from 1
	Labels   [][]string     `json:"labels"`
	Notes    map[int]string `json:"notes"`
	Details  []detailData   `json:"details"`
	Themes   []theme.Theme  `json:"themes"`
	Opening  string         `json:"opening"` // the field of the theme to show first
	Opacity  float64        `json:"opacity"` // of what is faded
	Time     *timeData      `json:"time"`    // nil without a panel
}

type detailData struct {
	Field    string  `json:"field"`
	Title    string  `json:"title"`
	Unlisted bool    `json:"unlisted,omitempty"`
	Frames   *frames `json:"frames,omitempty"` // in place of Values, for what changes over a panel's periods
	Values   numbers `json:"values,omitempty"`
	Errors   numbers `json:"errors,omitempty"`
}

// numbers encode with the digits that a map needs, and with null for what is not finite.
type numbers []float64

func (n numbers) MarshalJSON() ([]byte, error) {
	text := []byte{'['}
	for i, v := range n {
		if i > 0 {
			text = append(text, ',')
		}
		switch size := math.Abs(v); {
		case !finite(v):
			text = append(text, "null"...)
		case size >= 1e4 && size < 1e15: // whole parts are shown in full
			text = strconv.AppendFloat(text, math.Round(v*100)/100, 'f', -1, 64)
		default:
			text = strconv.AppendFloat(text, v, 'g', 6, 64)
		}
	}
	return append(text, ']'), nil
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

// encode returns nil when there is nothing to draw.
func (a Atlas) encode(s study) *mapData {
	if len(a.Themes) == 0 {
		return nil
	}
	candidates := a.locatedRows()
	if s.Panel != nil {
		candidates = slices.Values(a.placeRows(s.rows))
	}
	values := len(a.Details)
	for _, detail := range a.Details {
		if detail.Errors != nil {
			values++
		}
	}
	rows, located := thin(candidates, min(maxLocations, maxValues/values))
	if located == 0 {
		return nil
	}
	data := &mapData{
		NoResult: theme.NoResult, Opacity: theme.FadedOpacity, Themes: a.Themes, Opening: s.opening(a.Themes),
		Labels: [][]string{}, Notes: map[int]string{},
	}
	outlined := a.Dimensions == 2 && len(rows) == located && located <= maxPolygons
	if len(rows) < located {
		data.Thinning = "This map is thinned: it draws a random sample of " + readable.Count(len(rows)) + " of the " +
			readable.Count(located) + " locations as dots. The result layers, and every figure below, use them all."
	} else if a.Dimensions == 2 && !outlined {
		data.Thinning = "This map is thinned: it draws each of the " + readable.Count(located) +
			" polygons as a dot. The result layers keep the outlines."
	}
	a.addShapes(data, rows, outlined, maxVertices)
	a.addAttributes(data, rows)
	if s.Panel != nil {
		a.addPeriods(data, rows, s)
	}
	return data
}

// locatedRows yields the rows that have a position.
func (a Atlas) locatedRows() iter.Seq[int] {
	return func(yield func(int) bool) {
		for row := range a.Layer.Rows {
			p := a.Position(row)
			if finite(p[0]+p[1]) && !yield(row) {
				return
			}
		}
	}
}

// thin keeps a uniform sample of rows, in order and the same on every run (Knuth's algorithm S).
func thin(rows iter.Seq[int], limit int) (kept []int, all int) {
	for range rows {
		all++
	}
	random, left := rand.New(rand.NewPCG(1, 1)), all
	for row := range rows {
		if random.IntN(left) < limit-len(kept) {
			kept = append(kept, row)
		}
		left--
	}
	return kept, all
}

func (a Atlas) addAttributes(data *mapData, rows []int) {
	for i, row := range rows {
		data.Rows = append(data.Rows, row+1)
		status := a.Status.String(row)
		if !a.Note.IsNull(row) {
			data.Notes[i] = status + " · " + a.Note.String(row)
		} else if status != "fitted" {
			data.Notes[i] = status
		}
	}
	for _, column := range a.Labels {
		data.Labels = append(data.Labels, pick(rows, column.String))
	}
	for _, detail := range a.Details {
		encoded := detailData{
			Field: detail.Values.Name, Title: detail.Title, Unlisted: detail.Unlisted, Values: pick(rows, detail.at),
		}
		if detail.Errors != nil {
			encoded.Errors = pick(rows, func(row int) float64 { return detail.Errors[row] })
		}
		data.Details = append(data.Details, encoded)
	}
}

// at returns a row's value, or NaN.
func (d Detail) at(row int) float64 {
	switch {
	case d.Values.IsNull(row):
		return math.NaN()
	case d.Values.Kind == gis.Integer:
		return float64(d.Values.Ints[row])
	}
	return d.Values.Reals[row]
}

// opening picks the map to show first: a forecast, or one that bears the verdict out.
// That is not the clusters' if they mean nothing.
func (s study) opening(themes []theme.Theme) string {
	var wanted []string
	varying, _ := s.Tested()
	switch {
	case s.Panel != nil && firstForecast(s.Panel) >= 0:
		wanted = []string{"rate", "fitted"}
	case s.Evidence != nil && s.Evidence.Verdict == model.ConstantSlopes,
		s.Partitioned() && (s.Groups == 1 || s.Evidence != nil && s.Evidence.Verdict == model.SmoothSlopes):
		wanted = []string{"rate", "fitted"}
		if s.HasSurface() {
			wanted = slices.Insert(wanted, 0, "background")
		}
		if s.HotSpots != nil { // the lead has said where the response is high
			wanted = []string{"risk", "fitted"}
		}
	case s.Evidence != nil && s.Evidence.Verdict == model.SmoothSlopes && varying != nil:
		wanted = []string{"b_" + varying[0]}
	case s.Representative() && s.mostVariedSlope() > 0:
		wanted = []string{"b_" + s.Model.Terms[s.mostVariedSlope()]}
	}
	for _, field := range wanted {
		if slices.ContainsFunc(themes, func(t theme.Theme) bool { return t.Field == field }) {
			return field
		}
	}
	return themes[0].Field
}

func pick[T any](rows []int, value func(row int) T) []T {
	values := make([]T, len(rows))
	for i, row := range rows {
		values[i] = value(row)
	}
	return values
}
