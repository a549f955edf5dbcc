package output

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/model/answer"
	"github.com/scrpipe/scrpipe/output/summary"
)

// Answers is what a model of version 2 says of risks, effects, scenarios and totals.
type Answers struct {
	*answer.Answers
	// Rows gives the input row of each row of the answers, or -1 for one that the input lacks.
	Rows []int
	// RiskFields puts the risks in the result layer. The report shows them either way.
	RiskFields bool
	Contrasts  map[string]summary.Contrast // by term
	Scenarios  []Scenario                  // in the order of Changes
	Forecast   []Total                     // of the whole map, for each period after the fitted ones
	Table      Totals
}

// Scenario is what a study supposes, and what that does to the sum of all rows.
type Scenario struct {
	Name     string
	Supposes []string // as "bars = bars * 0.8"
	Beyond   int      // rows in which a term leaves the range of the fitted ones
	Change   answer.Interval
}

// The fields of the risks, and the start of those of scenarios.
const (
	riskField, rawRateField = "risk", "raw_rate"
	changePrefix            = "change_"
)

// byInputRow arranges a column of the answers as the input is, with NaN for a row that has none.
func (r *Results) byInputRow(column []float64) []float64 {
	if isEveryRow(r.Answers.Rows, r.Input.Rows) {
		return column
	}
	values := repeat(math.NaN(), r.Input.Rows)
	for at, row := range r.Answers.Rows {
		if row >= 0 {
			values[row] = column[at]
		}
	}
	return values
}

// riskFields is nil unless the model gives risks.
func (b *fieldBuilder) riskFields() []field {
	a := b.Answers
	if a == nil || !b.family().Counts {
		return nil
	}
	risk, raw := b.byInputRow(a.Risks.Mean), repeat(math.NaN(), b.Input.Rows)
	for _, row := range b.Fitted {
		raw[row] = b.Response.Values[row]
	}
	interval := " of the risk's " + readable.Digits(100*a.Level, 4) + "% interval"
	return []field{
		realField(rawRateField, "Observed rate"+b.perExposure(), b.rate(raw)),
		realField(riskField, "Risk"+b.perExposure(), risk),
		realField("risk_lo", "Low end"+interval, b.byInputRow(a.Risks.Lower)),
		realField("risk_hi", "High end"+interval, b.byInputRow(a.Risks.Upper)),
		realField("risk_p", "Probability that the risk is high", b.byInputRow(a.Risks.Exceeds)),
	}
}

func (b *fieldBuilder) addAnswers() {
	if b.Answers == nil {
		return
	}
	if b.Answers.RiskFields {
		b.fields = append(b.fields, b.riskFields()...)
	}
	for k, s := range b.Answers.Scenarios {
		b.add(changePrefix+s.Name, "Change under "+s.Name, b.byInputRow(b.Answers.Changes[k]))
	}
}

// describeAnswers adds the answers to a summary. fitted is the field of that name.
func (r *Results) describeAnswers(s *summary.Summary, fitted []float64) {
	a := r.Answers
	if a == nil {
		return
	}
	s.HotSpots, s.Forecast = r.describeHotSpots(), r.describeForecast(fitted)
	s.Effects, s.Scenarios = map[string]summary.Effect{}, map[string]summary.Scenario{}
	for _, e := range a.Effects {
		effect := summary.Effect{
			Per: e.Per, Estimate: summary.Number(e.Estimate), Lower: summary.Number(e.Lower),
			Upper: summary.Number(e.Upper), Strength: summary.Number(e.Strength),
			Curve: (*summary.EffectCurve)(e.Curve),
		}
		if contrast, isLevel := a.Contrasts[e.Term]; isLevel {
			effect.Contrast = &contrast
		}
		s.Effects[e.Term] = effect
	}
	for _, scenario := range a.Scenarios {
		c := scenario.Change
		s.Scenarios[scenario.Name] = summary.Scenario{
			Change: summary.Number(c.Estimate), Lower: summary.Number(c.Lower), Upper: summary.Number(c.Upper),
			Level: a.Level, Base: mean(fitted) * summary.Number(s.N+s.Predicted),
			Supposes: scenario.Supposes, Beyond: scenario.Beyond,
		}
	}
}

func (r *Results) describeForecast(fitted []float64) (periods []summary.PeriodTotal) {
	const named = 3
	for _, total := range r.Answers.Forecast {
		period := summary.PeriodTotal{
			Period: r.Panel.Periods[total.Period].Label, Mean: summary.Number(total.Estimate),
			Lower: summary.Number(total.Lower), Upper: summary.Number(total.Upper), Level: r.Answers.Level,
		}
		rows := slices.DeleteFunc(slices.Clone(r.Predicted), func(row int) bool {
			return int(r.Panel.Period[row]) != total.Period
		})
		slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(fitted[b], fitted[a]) })
		for _, row := range rows[:min(len(rows), named)] {
			period.Highest = append(period.Highest, r.placeName(row))
		}
		periods = append(periods, period)
	}
	return periods
}

func (r *Results) describeHotSpots() *summary.HotSpots {
	a := r.Answers
	if a.Examined == 0 {
		return nil
	}
	list := func(h answer.HotSpots) summary.SpotList {
		return summary.SpotList{
			Count: len(h.Rows), Mistaken: summary.Number(h.Mistaken),
			Places: r.describeSpots(h.Places), Runs: r.describeSpots(h.Runs),
		}
	}
	described := &summary.HotSpots{
		Places: a.Examined, MapRate: summary.Number(a.MapRate), Above: summary.Number(a.Above), Level: a.Level,
		FalseDiscoveries: answer.FalseDiscoveries, High: list(a.High), Unexplained: list(a.Unexplained),
	}
	if r.Panel != nil {
		var last int32
		for _, row := range r.Fitted {
			last = max(last, r.Panel.Period[row])
		}
		described.Period = r.Panel.Periods[last].Label
	}
	return described
}

func (r *Results) describeSpots(spots []answer.Spot) []summary.Spot {
	const mostNames = 5
	described := []summary.Spot{}
	for _, spot := range spots {
		d := summary.Spot{
			Row: r.Answers.Rows[spot.Rows[0]] + 1, Size: len(spot.Rows), Observed: summary.Number(spot.Observed),
			Rate: summary.Number(spot.Rate.Estimate), Lower: summary.Number(spot.Rate.Lower),
			Upper: summary.Number(spot.Rate.Upper), Reference: summary.Number(spot.Reference),
			Probability: summary.Number(spot.Probability), Unexplained: spot.Unexplained,
		}
		for _, at := range spot.Rows[:min(len(spot.Rows), mostNames)] {
			d.Names = append(d.Names, r.placeName(r.Answers.Rows[at]))
		}
		described = append(described, d)
	}
	return described
}

// placeName is what a sentence calls a row: its name, else its id, else its number.
func (r *Results) placeName(row int) string {
	for _, column := range r.labels() {
		name := strings.TrimSpace(column.String(row))
		if _, err := strconv.ParseFloat(name, 64); err == nil {
			return column.Name + " " + name // a bare number would pass for a result
		}
		if name != "" {
			return name
		}
	}
	return "row " + strconv.Itoa(row+1)
}
