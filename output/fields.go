package output

import (
	"cmp"
	"strconv"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/model"
)

// field is a result column with the name that QGIS and the report show for it.
type field struct {
	*gis.Column
	alias string
}

// The values of the status field.
const (
	statusFitted    = "fitted"
	statusPredicted = "predicted"
	statusSkipped   = "skipped"
)

// The fields that bound a panel's periods. A shapefile keeps these names whole.
const startField, endField = "date_start", "date_end"

// The notes of a predicted row whose covariates lie beyond the fitted ones, without a background and with one.
const (
	clampedNote = "clamped: covariates were held to the range of the fitted rows"
	drawnInNote = "clamped: covariates beyond the range of the fitted rows were drawn toward it"
)

func resultFields(r *Results) []field {
	b := &fieldBuilder{Results: r, parts: r.parts()}
	b.aligned = len(b.parts) == 1 && isEveryRow(b.parts[0].rows, r.Input.Rows)
	b.addStatus()
	b.addDates()
	b.addCluster()
	b.addZones()
	b.addCoefficients()
	b.addSigns()
	b.addShared()
	b.addMixing()
	b.addFit()
	b.addAnswers()
	return b.fields
}

func (b *fieldBuilder) addStatus() {
	n := b.Input.Rows
	status := &gis.Column{Name: "status", Kind: gis.Text, Texts: repeat(statusSkipped, n)}
	// Until a row has a note, all are null, and any texts will do. That saves 16 bytes a row.
	note, borrowed := &gis.Column{Name: "note", Kind: gis.Text, Texts: status.Texts, Null: repeat(true, n)}, true
	setNote := func(row int, text string) {
		if borrowed {
			note.Texts, borrowed = make([]string, n), false
		}
		note.Texts[row], note.Null[row] = text, false
	}
	for row, why := range b.Notes {
		setNote(row, why)
	}
	clamped := clampedNote
	if b.Model.Common != nil {
		clamped = drawnInNote
	}
	for _, p := range b.parts {
		for i, row := range p.rows {
			status.Texts[row] = p.status
			if p.estimates.Clamped != nil && p.estimates.Clamped[i] {
				setNote(row, clamped)
			}
		}
	}
	b.fields = append(b.fields, field{status, "Status"}, field{note, "Note"})
}

// addDates bounds each row's period in the way that QGIS's temporal controller reads.
func (b *fieldBuilder) addDates() {
	if !b.Panel.dated() {
		return
	}
	n := b.Input.Rows
	from := &gis.Column{Name: startField, Kind: gis.Date, Texts: make([]string, n), Null: make([]bool, n)}
	until := &gis.Column{Name: endField, Kind: gis.Date, Texts: make([]string, n), Null: from.Null}
	for row, t := range b.Panel.Period {
		from.Null[row] = t < 0
		if t >= 0 {
			from.Texts[row], until.Texts[row] = b.Panel.Periods[t].Start, b.Panel.Periods[t].End
		}
	}
	b.fields = append(b.fields, field{from, "First day of the period"}, field{until, "Day after the period"})
}

func (b *fieldBuilder) addCluster() {
	if len(b.Model.Clusters) > 0 {
		b.addIntegers("cluster", "Cluster", b.parts, func(p *part, i int) int {
			return b.Model.Clusters[p.estimates.Labels[i]].Number
		})
	}
}

// addZones adds each term's own map.
func (b *fieldBuilder) addZones() {
	if !methodOf(b.Model.Settings).Has(catalog.Zones) {
		return
	}
	for k, term := range b.Model.Terms {
		b.addIntegers(zoneGroup.prefix+term, zoneGroup.alias+b.names().Of(term), b.parts, func(p *part, i int) int {
			return int(p.estimates.Zones[k][i])
		})
	}
}

func (b *fieldBuilder) addCoefficients() {
	terms := b.Model.Terms
	b.addTable(coefficientGroup, terms, func(p part) [][]float64 { return p.estimates.Coefficients })
	if b.Uncertainty == nil {
		b.addTable(errorGroup, terms, func(p part) [][]float64 { return p.estimates.Errors })
	} else {
		b.addTable(errorGroup, terms, func(p part) [][]float64 { return p.intervals.Errors })
		b.addTable(lowerGroup, terms, func(p part) [][]float64 { return p.intervals.Lower })
		b.addTable(upperGroup, terms, func(p part) [][]float64 { return p.intervals.Upper })
		if len(b.Model.Clusters) > 0 {
			b.add("stability", "Stability", b.gather(func(p part) []float64 { return p.intervals.Stability }))
		}
	}
	if methodOf(b.Model.Settings).Has(catalog.Blended) {
		b.addTable(spreadGroup, terms, func(p part) [][]float64 { return p.estimates.Spread })
	}
	b.addTable(smoothGroup, b.Model.SmoothTerms, func(p part) [][]float64 { return p.estimates.Smooth })
}

func (b *fieldBuilder) addSigns() {
	if b.Evidence == nil {
		return
	}
	for k, signs := range b.Evidence.Signs {
		term := b.Evidence.Terms[k].Term
		b.addIntegers(signGroup.prefix+term, signGroup.alias+b.names().Of(term), []part{{rows: b.Fitted}},
			func(_ *part, i int) int { return int(signs[i]) })
	}
}

// addShared adds the parts of the linear predictor that belong to no cluster.
func (b *fieldBuilder) addShared() {
	b.addTable(curveGroup, b.curvedTerms(), func(p part) [][]float64 { return p.estimates.Curves })
	b.addOptional("background", "Background", func(e *model.Estimates) []float64 { return e.Background })
	b.addOptional("place_effect", "Place effect", func(e *model.Estimates) []float64 { return e.PlaceEffect })
}

// curvedTerms names the terms that have a curve which all clusters share.
func (r *Results) curvedTerms() (terms []string) {
	if r.Model.Common != nil {
		for _, curve := range r.Model.Common.Curves {
			terms = append(terms, curve.Term)
		}
	}
	return terms
}

func (b *fieldBuilder) addMixing() {
	if len(b.Model.Clusters) == 0 {
		return
	}
	first := len(b.fields)
	for g, cluster := range b.Model.Clusters {
		number := strconv.Itoa(cluster.Number)
		weights := b.gatherColumn(g, func(p part) [][]float64 { return p.estimates.Mixing })
		b.add(mixingGroup.prefix+number, mixingGroup.alias+number, weights)
	}
	largest := make([]float64, b.Input.Rows)
	for _, weights := range b.fields[first:] {
		for row, weight := range weights.Reals {
			largest[row] = max(largest[row], weight) // keeps a skipped row's NaN
		}
	}
	b.add("pi_max", "Certainty", largest)
	if b.Evidence != nil && b.Evidence.Agreement != nil {
		b.add("agreement", "Agreement", b.gather(func(p part) []float64 { return p.evidence.Agreement }))
	}
}

func (b *fieldBuilder) addFit() {
	mean := b.gather(func(p part) []float64 { return p.estimates.Mean })
	b.add("dispersion", "Dispersion", b.gather(func(p part) []float64 {
		if b.family().Dispersion == "" {
			return nil
		}
		return p.estimates.Dispersion
	}))
	b.add("fitted", "Fitted mean"+b.ofResponse(), mean)
	interval := " of the " + readable.Digits(100*b.Model.Settings.Interval, 4) + "% prediction interval"
	b.addOptional("pred_lo", "Low end"+interval, func(e *model.Estimates) []float64 { return e.Lower })
	b.addOptional("pred_hi", "High end"+interval, func(e *model.Estimates) []float64 { return e.Upper })
	if b.HeldOut != nil && b.Model.Settings.Version >= 2 {
		b.add("held_out", "Held-out prediction", b.HeldOut)
	}
	b.add("residual", "Deviance residual", b.gather(func(p part) []float64 { return p.estimates.Residual }))
	b.add("rate", "Fitted rate"+b.perExposure(), b.rate(mean))
	b.addOptional("outlier", "Outlier", func(e *model.Estimates) []float64 { return e.Outlier })
}

// ofResponse names the response where a reader could mistake its unit or scale.
func (r *Results) ofResponse() string {
	if _, labelled := r.Labels[r.Response.Name]; labelled || r.Scale != "" {
		return ": " + r.names().WithUnit(r.Response.Name)
	}
	return ""
}

func (r *Results) perExposure() string {
	if label, labelled := r.Labels[r.Exposure.Name]; labelled {
		return " per " + cmp.Or(label.Unit, label.Label, r.Exposure.Name)
	}
	return ""
}

// rate divides the mean by the exposure, which is 1 for a count that has none.
func (b *fieldBuilder) rate(mean []float64) []float64 {
	if b.family().Link == catalog.Identity {
		return b.allNull()
	}
	if b.Exposure.Values == nil {
		return mean
	}
	rate := make([]float64, len(mean))
	for row, exposure := range b.Exposure.Values {
		rate[row] = mean[row] / exposure
	}
	return rate
}

// group is a run of fields, one for each term or cluster.
type group struct{ prefix, alias string }

var (
	coefficientGroup = group{"b_", "Coefficient: "}
	errorGroup       = group{"se_", "Standard error: "}
	lowerGroup       = group{"lo_", "Lower bound: "}
	upperGroup       = group{"hi_", "Upper bound: "}
	spreadGroup      = group{"sd_", "Ensemble spread: "}
	smoothGroup      = group{"s_", "Smooth term: "}
	curveGroup       = group{"s_", "Shared curve: "}
	zoneGroup        = group{"zone_", "Zone: "}
	signGroup        = group{"sig_", "Significant sign: "}
	mixingGroup      = group{"pi_", "Weight of cluster "}
)
