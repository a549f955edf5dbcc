package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/output/internal/theme"
)

// HasSharedParts reports whether the fit was allowed a background.
func (s study) HasSharedParts() bool {
	return s.Common != nil && (s.Model.Background.Surface || s.Model.Background.Fine || s.Model.Background.Curves)
}

// HasOutliers reports whether the fit set any row aside.
func (s study) HasOutliers() bool { return s.Common != nil && s.Common.Outliers > 0 }

// BackgroundNote explains what all clusters share.
func (s study) BackgroundNote() string {
	var notes []string
	switch {
	case s.HasSurface():
		notes = append(notes, fmt.Sprintf("The background is a smooth surface that takes up differences in level, "+
			"so that they do not pass for differences in slope. Here it has %s effective degrees of freedom, "+
			"and a standard deviation of %s on the scale of the linear predictor.",
			readable.Number(s.Common.SurfaceEDF), readable.Number(s.Common.SurfaceSD)))
	case s.Model.Background.Surface:
		notes = append(notes, "The data needed no background surface: the covariates leave no smooth pattern in "+
			"the level.")
	}
	if s.Common.FineEDF > 0 {
		notes = append(notes, "Near neighbours are more alike than a smooth surface explains, "+
			"so the background also has a short-range part.")
	}
	switch {
	case len(s.Common.Curves) > 0:
		notes = append(notes, "Some effects bend, in the same way everywhere. Effects draws each one whole.")
	case s.Model.Background.Curves && len(s.Model.Terms) > 1:
		notes = append(notes, "No covariate's effect needed a curve.")
	}
	return strings.Join(notes, " ")
}

func (s study) backgroundFinding() string {
	if !s.HasSurface() {
		return ""
	}
	size := "by about " + readable.Digits(s.Common.SurfaceSD, 2)
	if s.Family().Link != catalog.Identity || s.Model.Scale == "log" {
		size = "by a factor of about " + readable.Digits(math.Exp(s.Common.SurfaceSD), 3)
	}
	usual := "the covariates suggest"
	if len(s.Model.Terms)+len(s.Model.Smooth) == 1 {
		usual = "the average"
	}
	return fmt.Sprintf("Some parts of the area run higher or lower than %s, typically %s. "+
		"The Background map shows where; it points to causes that the study lacks.", usual, size)
}

func (s study) curveFinding() string {
	if s.Common == nil || len(s.Common.Curves) == 0 {
		return ""
	}
	var terms []string
	for _, curve := range s.Common.Curves {
		terms = append(terms, curve.Term)
	}
	return "For " + s.List(terms) + " the relation is not a straight line, so read the curve " +
		"in the Effects section."
}

func (s study) outlierFinding() string {
	if s.Common == nil {
		return ""
	}
	var findings []string
	if s.HasOutliers() {
		findings = append(findings, "The fit set aside "+readable.Plural(s.Common.Outliers, "outlier")+
			", which could have bent its slopes: see Outliers.")
	}
	if s.Common.HotSpots > 0 {
		findings = append(findings, "In "+readable.Plural(s.Common.HotSpots, "place")+
			" several neighbours stand out together, so they were fitted as part of the background and not set aside.")
	}
	return strings.Join(findings, " ")
}

// listedOutliers is as many as a reader will look through.
const listedOutliers = 15

// OutlierTable lists the rows that were set aside farthest.
func (s study) OutlierTable() *table {
	r := s.rows
	var odd []int
	for row, v := range r.Outlier {
		if v > theme.SetAside {
			odd = append(odd, row)
		}
	}
	if odd == nil || r.Observed == nil {
		return nil
	}
	slices.SortStableFunc(odd, func(a, b int) int { return cmp.Compare(r.Outlier[b], r.Outlier[a]) })
	t := &table{Title: "Rows set aside", Header: []string{"Location", "Row", "Observed", "Expected", "Set aside by"}}
	if len(odd) > listedOutliers {
		t.Title = fmt.Sprintf("The oddest %d of the %s", listedOutliers, readable.Plural(len(odd), "row"))
		odd = odd[:listedOutliers]
	}
	for _, row := range odd {
		t.Rows = append(t.Rows, cells(s.rowName(row), strconv.Itoa(row+1),
			readable.Digits(r.Observed[row], 6), readable.Number(r.Fitted[row]), readable.Percent(r.Outlier[row])))
	}
	return t
}

func (s study) rowName(row int) string {
	names := []string{s.placeName(row)}
	if s.Panel != nil {
		names = append(names, s.Panel.Periods[s.rows.Period[row]].Label)
	}
	return cmp.Or(strings.Join(sentences(names...), " · "), readable.Missing)
}

// placeName is empty for a row with neither a name nor an id.
func (s study) placeName(row int) string {
	var names []string
	for _, column := range s.labels {
		names = append(names, column.String(row))
	}
	return strings.Join(sentences(names...), " · ")
}
