package pipeline

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/scrpipe/scrpipe/internal/catalog"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/readable"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/model/answer"
	"github.com/scrpipe/scrpipe/output"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline/internal/config"
	"github.com/scrpipe/scrpipe/pipeline/internal/frame"
	"github.com/scrpipe/scrpipe/pipeline/internal/journal"
	"github.com/scrpipe/scrpipe/pipeline/internal/source/cell"
)

// inquiry is what a study asks of its fit, read off the layer.
type inquiry struct {
	frame     *frame.Frame
	recipe    *frame.Recipe
	study     *config.Study
	supposed  []answer.Scenario // by scenario, with a value for each row of the layer
	districts []string          // by row of the layer; nil without output.totals.by
}

// newInquiry finds every fault of the study's risk, scenarios and totals.
func newInquiry(
	ctx context.Context, j *journal.Journal, c *config.Study, recipe *frame.Recipe, f *frame.Frame,
) (*inquiry, error) {
	in := &inquiry{frame: f, recipe: recipe, study: c}
	family := catalog.FamilyNamed(string(recipe.Family))
	if c.Risk != nil && (!family.Counts || family.Trials && c.Risk.Above >= 1 && !f.Spec.Saved) {
		return nil, fault.Config.Errorf("risk does not suit family %s, which auto chose: it is for counts, "+
			"and risk.above for a share is below 1", family.Name)
	}
	if in.asks() && !f.Spec.Saved && f.Clock == nil && isPublished(c.Settings()) {
		return nil, fault.Config.Errorf("with no background, outliers kept, no shrinkage and a given phi this is the " +
			"published model, which gives no risk, scenarios or totals; phi: auto is enough to get them")
	}
	for _, scenario := range c.Scenarios {
		supposed, err := recipe.Suppose(ctx, f, scenario)
		if err != nil {
			return nil, err
		}
		in.supposed = append(in.supposed, supposed)
	}
	totals := c.Output.Totals
	if totals != nil && totals.By != "" {
		column, err := f.Column("output.totals.by", totals.By)
		if err != nil {
			return nil, err
		}
		in.districts = cell.Categories(column, nil)
	}
	if totals != nil && recipe.Scale() != "" {
		j.Warn("output.totals adds up " + recipe.Response + " as it is fitted; nothing is transformed back")
	}
	return in, nil
}

// asks reports whether the study has a key that needs answers.
func (in *inquiry) asks() bool {
	return in.study.Risk != nil || len(in.study.Scenarios) > 0 || in.study.Output.Totals != nil
}

func isPublished(s model.Settings) bool {
	return s.Background == model.Background{} && !s.Downweight && !s.Shrink && !s.AutoPhi
}

func (p *prepared) answer(ctx context.Context, j *journal.Journal, r *output.Results) error {
	if r.Model.Common == nil {
		return nil
	}
	j.Begin("finding risks and effects")
	var fresh *model.Estimated
	if p.fresh != nil {
		fresh = &model.Estimated{Data: p.fresh.Data, Estimates: r.Predictions}
	}
	fitted := model.Estimated{Data: p.fit.Data, Estimates: r.Estimates}
	if err := p.inquiry.answer(ctx, j, r, fitted, fresh, slices.Concat(p.Fitted, p.Predicted)); err != nil {
		return err
	}
	j.Done("answer", "found the effects of %s, and the hot spots", readable.Plural(len(p.Terms), "term"))
	return nil
}

// answer fills in r.Answers. rows gives the layer's row for each fitted row and then each fresh one,
// or -1 for a row of a saved model that the layer lacks.
func (in *inquiry) answer(
	ctx context.Context, j *journal.Journal, r *output.Results, fitted model.Estimated, fresh *model.Estimated,
	rows []int,
) (err error) {
	a := &output.Answers{Rows: rows, RiskFields: in.study.Risk != nil, Contrasts: in.contrasts(r.Labels)}
	q := answer.Questions{Steps: map[string]float64{}, RowsOnly: in.frame.Spec.Saved}
	if risk := in.study.Risk; risk != nil {
		q.Level, q.Above = risk.Level, risk.Above
	}
	q.Exposure = cell.PickOr(in.frame.Exposure.Values, rows, 1)
	for name, label := range r.Labels {
		if label.Per > 0 {
			q.Steps[name] = label.Per
		}
	}
	for k, scenario := range in.study.Scenarios {
		q.Scenarios = append(q.Scenarios, arrange(in.supposed[k], fitted.Data, rows))
		a.Scenarios = append(a.Scenarios, in.describe(j, scenario, in.supposed[k], fitted.Data))
	}
	whole, periods, table := in.groupings(r, rows)
	q.Groupings = []answer.Grouping{whole.Grouping, periods.Grouping, table.Grouping}
	if a.Answers, err = r.Model.Answer(ctx, fitted, fresh, q); err != nil {
		return err
	}
	for k := range a.Scenarios {
		a.Scenarios[k].Change = a.Totals[0][0].Changes[k]
	}
	a.Forecast = periods.filled(a.Totals[1])
	if totals := in.study.Output.Totals; totals != nil {
		a.Table = output.Totals{By: totals.By, Lines: table.filled(a.Totals[2])}
	}
	r.Answers = a
	return nil
}

// arrange puts a scenario in the order of the model's rows. One that the layer lacks stays as it was fitted.
func arrange(s answer.Scenario, fitted model.Data, rows []int) (arranged answer.Scenario) {
	pick := func(column, asFitted []float64) []float64 {
		picked := cell.PickOr(column, rows, 0)
		for at := 0; picked != nil && at < len(asFitted); at++ {
			if rows[at] < 0 {
				picked[at] = asFitted[at]
			}
		}
		return picked
	}
	arranged.Offset, arranged.Trials = pick(s.Offset, fitted.Offset), pick(s.Trials, fitted.Trials)
	for k, column := range s.Terms {
		arranged.Terms = append(arranged.Terms, pick(column, fitted.Terms[k].Values))
	}
	return arranged
}

// describe words a scenario, and warns if it takes terms beyond the values that were fitted.
func (in *inquiry) describe(
	j *journal.Journal, scenario config.Scenario, supposed answer.Scenario, fitted model.Data,
) output.Scenario {
	described, beyond := output.Scenario{Name: scenario.Name}, make([]bool, in.frame.Rows)
	for _, change := range scenario.Columns {
		described.Supposes = append(described.Supposes, change.Name+" = "+change.Expression)
	}
	var ranges []string
	for k, term := range fitted.Terms {
		low, high, leaves := floats.Min(term.Values), floats.Max(term.Values), false
		for _, row := range slices.Concat(in.frame.Fitted, in.frame.Predicted) {
			value, own := supposed.Terms[k][row], in.frame.Terms[k].Values[row]
			if value >= math.Min(low, own) && value <= math.Max(high, own) {
				continue
			}
			if !beyond[row] {
				described.Beyond++
			}
			beyond[row], leaves = true, true
		}
		if leaves {
			ranges = append(ranges,
				fmt.Sprintf("%s (%s to %s)", term.Name, readable.Number(low), readable.Number(high)))
		}
	}
	if ranges != nil {
		j.Warn(fmt.Sprintf("scenarios.%s leaves the fitted range of %s in %s, where the change is an extrapolation",
			scenario.Name, readable.List(ranges), readable.Plural(described.Beyond, "row")))
	}
	return described
}

// contrasts tells, for each term that is a level of a factor, what it is measured against.
func (in *inquiry) contrasts(labels map[string]summary.Label) map[string]summary.Contrast {
	contrasts := map[string]summary.Contrast{}
	for _, t := range in.recipe.Terms {
		if !t.IsFactor() {
			continue
		}
		for _, level := range t.Levels[1:] {
			name := t.Column + "_" + level
			contrast := summary.Contrast{Factor: t.Column, Level: level, Reference: t.Levels[0]}
			if label, ofFactor := strings.CutSuffix(labels[name].Label, ": "+level); ofFactor {
				contrast.Factor = label
			}
			contrasts[name] = contrast
		}
	}
	return contrasts
}
