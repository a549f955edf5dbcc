// Package survey looks a layer over, for inspect and init.
package survey

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/paulmach/orb/planar"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/frame"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
	"github.com/scrpipe/scrpipe/pipeline/internal/source"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/formula"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/position"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/sheet"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/suspect"
	"github.com/scrpipe/scrpipe/pipeline/internal/terms"
	"github.com/scrpipe/scrpipe/pipeline/internal/timeline"
)

// Survey is what a layer suggests about a study of it.
type Survey struct {
	ID, Time    string
	Coordinates []string // of a table
	// Counts, Measures and Texts sort the other columns.
	Counts, Measures, Texts []string
	Suspicions              []sheet.Suspicion

	source *sheet.Sheet
}

var (
	timeName       = regexp.MustCompile(`(?i)^(year|yr|quarter|month|week|date|day|period|time|wave|年度?|年月日?)$`)
	populationName = regexp.MustCompile(`(?i)^((tot(al)?|res(ident)?|night|day)_?)?` +
		`(pop(ulation|n)?|residents|inhabitants|persons?(_?years)?|` +
		`einwohner|ewz|poblaci[oó]n|habitants|inwoners|jinko|expected)(_?(tot(al)?|est|\d{2,4}))?$|` +
		`^(総|夜間)?人口(総数)?$`)
)

// New looks a layer over.
func New(ctx context.Context, l *gis.Layer) *Survey {
	copied := *l // locating may settle its system
	s := sheet.New(journal.New(nil), &copied, "input", sheet.Spec{})
	v := &Survey{source: s}
	if l.Geometry == nil {
		v.Coordinates = position.GuessCoordinates(l)
	}
	if l.Rows == 0 {
		return v
	}
	if position.Locate(ctx, s, "", nil) == nil && position.DescribeStrays(s) != "" {
		v.Suspicions = append(v.Suspicions, sheet.Suspicion{Text: position.DescribeStrays(s)})
	}
	v.findID()
	all := s.RowsWhere(s.Kept)
	for _, c := range l.Columns {
		if !slices.Contains(v.Coordinates, c.Name) && c.Name != v.ID && c.Name != v.Time {
			v.sortColumn(c, all)
		}
	}
	return v
}

func (v *Survey) suspect(doubt *sheet.Suspicion) bool {
	if doubt != nil {
		doubt.Text = v.source.Brief(doubt.Text)
		v.Suspicions = append(v.Suspicions, *doubt)
	}
	return doubt != nil
}

func (v *Survey) sortColumn(c *gis.Column, all []int) {
	s := v.source
	if v.suspect(suspect.Words(s, c)) {
		v.Measures = append(v.Measures, c.Name)
		return
	}
	values, err := c.Numbers()
	if err != nil || cell.IsCategorical(c) {
		v.Texts = append(v.Texts, c.Name)
		labels := cell.Categories(c, nil)
		if distinct := cell.DistinctLabels(labels, all); len(distinct) <= min(cell.MostLevels, len(all)/2) {
			v.suspect(suspect.Spellings(s, c.Name, labels, suspect.GatherCategories(labels, all)))
		}
		return
	}
	if dashes := suspect.Dashes(s, c); dashes != nil && dashes.Grave {
		v.suspect(dashes)
	}
	if !suspect.IDName.MatchString(c.Name) {
		v.suspect(suspect.Codes(s, c, values, all))
	}
	if v.FamilyOf(c.Name) == model.Gaussian {
		v.Measures = append(v.Measures, c.Name)
	} else {
		v.Counts = append(v.Counts, c.Name)
	}
}

// findID finds the column that names the places: alone, with the periods of a panel, or apart from areas in parts.
func (v *Survey) findID() {
	s := v.source
	if v.findPanel() {
		return
	}
	if id, _, _ := suspect.FindParts(s); id != nil {
		v.ID = id.Name
		v.suspect(suspect.RepeatedID(s, id))
		return
	}
	for _, c := range s.Columns {
		if !suspect.IDName.MatchString(c.Name) || slices.Contains(v.Coordinates, c.Name) {
			continue
		}
		if count, _, _ := suspect.Repeats(s, c); count == 0 {
			v.ID = c.Name
			return
		}
	}
}

// findPanel looks for periods, and for a column whose values recur across them, each at one position.
func (v *Survey) findPanel() bool {
	s := v.source
	for _, when := range s.Columns {
		if !timeName.MatchString(when.Name) || source.ReadClock(s, config.Timing{Time: when.Name}, false) != nil {
			continue
		}
		for _, c := range s.Columns {
			if c != when && c.Kind != gis.Real && namesPlaces(s, c) {
				v.ID, v.Time, s.Clock = c.Name, when.Name, nil
				return true
			}
		}
	}
	s.Clock = nil
	return false
}

func namesPlaces(s *sheet.Sheet, c *gis.Column) bool {
	keys, groups := cell.GroupByKey(c)
	if len(keys) < 2 || 3*len(keys) > 2*s.Rows {
		return false
	}
	for _, rows := range groups {
		periods := slices.Compact(slices.Sorted(slices.Values(cell.PickOr(s.Clock.Ordinals, rows, timeline.None))))
		moves := s.Positions != nil && slices.ContainsFunc(rows, func(row int) bool {
			return planar.Distance(s.Positions[row], s.Positions[rows[0]]) > 0
		})
		if moves || len(periods) < len(rows) {
			return false
		}
	}
	return true
}

// Harms reports whether a suspected code, if na listed it, would also empty cells of some columns that look sound.
func (v *Survey) Harms(doubt sheet.Suspicion, columns []string) bool {
	codes := cell.NewMarks(doubt.Marks)
	return slices.ContainsFunc(columns, func(name string) bool {
		c, _ := v.source.Lookup(name)
		values, _ := c.Numbers()
		suspected := slices.ContainsFunc(v.Suspicions, func(other sheet.Suspicion) bool { return other.Column == name })
		return !suspected && slices.ContainsFunc(values, codes.HoldsNumber)
	})
}

// Population returns the column of residents that counts are rates of, or "".
func (v *Survey) Population(response string) string {
	for _, name := range slices.Concat(v.Counts, v.Measures) {
		if populationName.MatchString(name) && !strings.EqualFold(name, response) {
			return name
		}
	}
	return ""
}

// FamilyOf judges a numeric column by its values, apart from suspected codes.
func (v *Survey) FamilyOf(name string) model.Family {
	c, _ := v.source.Lookup(name)
	var codes cell.Marks
	for _, doubt := range v.Suspicions {
		if doubt.Column == c.Name && doubt.Key == "na" {
			codes = cell.NewMarks(doubt.Marks)
		}
	}
	var values []float64
	for row := range c.Len() {
		if x, err := c.Number(row); err == nil && !codes.HoldsNumber(x) {
			values = append(values, x)
		}
	}
	return frame.GuessFamily(values)
}

// Reads checks the value of a flag, and lists the columns that it reads by their own names.
func (v *Survey) Reads(flag, text string) (names []string, err error) {
	s := v.source
	parts := terms.Interaction(s, text)
	if parts == nil {
		parts = []string{text}
	}
	for _, part := range parts {
		e, err := formula.ParseAny(s, flag, part)
		if err != nil {
			return nil, err
		}
		for _, name := range slices.DeleteFunc(e.Columns(), sheet.IsArea) {
			c, err := s.Column(flag, name)
			if err != nil {
				return nil, err
			}
			names = append(names, c.Name)
		}
	}
	return names, nil
}
