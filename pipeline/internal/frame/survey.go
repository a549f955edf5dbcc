package frame

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/paulmach/orb/planar"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
)

// Survey is what a layer suggests about a study of it.
type Survey struct {
	ID, Time    string
	Coordinates []string // of a table
	// Counts, Measures and Texts sort the other columns.
	Counts, Measures, Texts []string
	Suspicions              []Suspicion

	source *Source
}

var (
	idName         = regexp.MustCompile(`(?i)(id|key|code|fips|no)$|^(id|key|code|station|town)`)
	timeName       = regexp.MustCompile(`(?i)^(year|yr|quarter|month|week|date|day|period|time|wave|年度?|年月日?)$`)
	populationName = regexp.MustCompile(`(?i)^((tot(al)?|res(ident)?|night|day)_?)?` +
		`(pop(ulation|n)?|residents|inhabitants|persons?(_?years)?|` +
		`einwohner|ewz|poblaci[oó]n|habitants|inwoners|jinko|expected)(_?(tot(al)?|est|\d{2,4}))?$|` +
		`^(総|夜間)?人口(総数)?$`)
)

// NewSurvey looks a layer over.
func NewSurvey(ctx context.Context, l *gis.Layer) *Survey {
	copied := *l // locating may settle its system
	s := newSource(journal.New(nil), &copied, "input", Spec{})
	v := &Survey{source: s}
	if l.Geometry == nil {
		v.Coordinates = guessCoordinates(l)
	}
	if l.Rows == 0 {
		return v
	}
	if s.locate(ctx, "", nil) == nil && s.describeStrays() != "" {
		v.Suspicions = append(v.Suspicions, Suspicion{Text: s.describeStrays()})
	}
	v.findID()
	all := s.rowsWhere(s.kept)
	for _, c := range l.Columns {
		if !slices.Contains(v.Coordinates, c.Name) && c.Name != v.ID && c.Name != v.Time {
			v.sortColumn(c, all)
		}
	}
	return v
}

func (v *Survey) suspect(doubt *Suspicion) bool {
	if doubt != nil {
		doubt.Text = v.source.brief(doubt.Text)
		v.Suspicions = append(v.Suspicions, *doubt)
	}
	return doubt != nil
}

func (v *Survey) sortColumn(c *gis.Column, all []int) {
	s := v.source
	if v.suspect(s.suspectWords(c)) {
		v.Measures = append(v.Measures, c.Name)
		return
	}
	values, err := c.Numbers()
	if err != nil || isCategorical(c) {
		v.Texts = append(v.Texts, c.Name)
		labels := categories(c, nil)
		if distinct := DistinctLabels(labels, all); len(distinct) <= min(mostLevels, len(all)/2) {
			v.suspect(s.suspectSpellings(c.Name, labels, gatherCategories(labels, all)))
		}
		return
	}
	if dashes := s.suspectDashes(c); dashes != nil && dashes.Grave {
		v.suspect(dashes)
	}
	if !idName.MatchString(c.Name) {
		v.suspect(s.suspectCodes(c, values, all))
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
	if id, _, _ := s.findParts(); id != nil {
		v.ID = id.Name
		v.suspect(s.suspectRepeats(id))
		return
	}
	for _, c := range s.Columns {
		if !idName.MatchString(c.Name) || slices.Contains(v.Coordinates, c.Name) {
			continue
		}
		if count, _, _ := s.repeats(c); count == 0 {
			v.ID = c.Name
			return
		}
	}
}

// twins reports whether two rows agree in at least two thirds of their columns.
func (s *Source) twins(a, b int) bool {
	differing := 0
	for _, c := range s.Columns {
		if c.String(a) != c.String(b) {
			differing++
		}
	}
	return 3*differing <= len(s.Columns)
}

// findPanel looks for periods, and for a column whose values recur across them, each at one position.
func (v *Survey) findPanel() bool {
	s := v.source
	for _, when := range s.Columns {
		if !timeName.MatchString(when.Name) || s.readClock(config.Timing{Time: when.Name}) != nil {
			continue
		}
		for _, c := range s.Columns {
			if c != when && c.Kind != gis.Real && s.namesPlaces(c) {
				v.ID, v.Time, s.clock = c.Name, when.Name, nil
				return true
			}
		}
	}
	s.clock = nil
	return false
}

func (s *Source) namesPlaces(c *gis.Column) bool {
	keys, groups := groupByKey(c)
	if len(keys) < 2 || 3*len(keys) > 2*s.Rows {
		return false
	}
	for _, rows := range groups {
		periods := slices.Compact(slices.Sorted(slices.Values(PickOr(s.clock.ordinals, rows, noTime))))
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
func (v *Survey) Harms(doubt Suspicion, columns []string) bool {
	codes := newMarks(doubt.Marks)
	return slices.ContainsFunc(columns, func(name string) bool {
		c, _ := v.source.find(name)
		values, _ := c.Numbers()
		suspected := slices.ContainsFunc(v.Suspicions, func(other Suspicion) bool { return other.Column == name })
		return !suspected && slices.ContainsFunc(values, codes.holdsNumber)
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
	c, _ := v.source.find(name)
	var codes marks
	for _, doubt := range v.Suspicions {
		if doubt.Column == c.Name && doubt.Key == "na" {
			codes = newMarks(doubt.Marks)
		}
	}
	var values []float64
	for row := range c.Len() {
		if x, err := c.Number(row); err == nil && !codes.holdsNumber(x) {
			values = append(values, x)
		}
	}
	return guessFamily(values)
}

// Reads checks the value of a flag, and lists the columns that it reads by their own names.
func (v *Survey) Reads(flag, text string) (names []string, err error) {
	s := v.source
	parts := s.interaction(text)
	if parts == nil {
		parts = []string{text}
	}
	for _, part := range parts {
		e, err := s.parseAny(flag, part)
		if err != nil {
			return nil, err
		}
		for _, name := range slices.DeleteFunc(e.Columns(), isArea) {
			c, err := s.Column(flag, name)
			if err != nil {
				return nil, err
			}
			names = append(names, c.Name)
		}
	}
	return names, nil
}
