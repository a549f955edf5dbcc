package main

import (
	"context"
	"errors"
	"math"

	"github.com/scrpipe/scrpipe/internal/bench/markdown"
	"github.com/scrpipe/scrpipe/model"
)

// The figures of one draw's evidence.
const (
	firstVaries = iota
	secondVaries
	verdictRight
	falseMarks
	sureRows
	sureRowsRight
)

// sure is the agreement from which a location's cluster should be believed.
const sure = 0.9

func (b bench) evidence(ctx context.Context) (*markdown.Table, error) {
	table := markdown.NewTable("draw", "slopes that vary", "x1 called varying", "x2 called varying",
		"verdict right", "false marks in `sig_x1`", "sure locations in their true cluster")
	for _, c := range []struct {
		kind, varying string
		verdict       model.Verdict
	}{
		{"level", "none", model.ConstantSlopes}, {"rough+level", "none", model.ConstantSlopes},
		{"level+outliers", "none", model.ConstantSlopes},
		{"drift+level", "x1", model.SmoothSlopes}, {"regimes+level", "both", model.RegionalSlopes},
	} {
		var pooled figures
		for _, family := range drawFamilies {
			f, err := b.overDraws(ctx, c.kind, family, scr2.with("", "evidence.alpha=0.05"), func(fit result) []float64 {
				return weighEvidence(fit, c.verdict)
			})
			if err != nil {
				return nil, err
			}
			pooled = append(pooled, f...)
		}
		placed := ""
		if c.verdict == model.RegionalSlopes {
			placed = percent(pooled.sum(sureRowsRight)/pooled.sum(sureRows)) + " of " + percent(pooled.mean(sureRows))
		}
		table.Add("`"+c.kind+"`", c.varying, pooled.tally(firstVaries), pooled.tally(secondVaries),
			pooled.tally(verdictRight), number(pooled.mean(falseMarks), 3), placed)
	}
	return table, nil
}

// shapeDraws scores the map, the errors and the verdict on regions that are not convex.
func (b bench) shapeDraws(ctx context.Context) (*markdown.Table, error) {
	table := markdown.NewTable("draw", "family", "adjusted Rand index", "coverage", "one cluster", "verdict `constant`")
	for _, family := range drawFamilies {
		for _, kind := range []string{"roads+level", "patches+level", "belt+level"} {
			f, err := b.overDraws(ctx, kind, family, scr2.with("", "evidence.alpha=0.05"), func(fit result) []float64 {
				_, coverage := fit.slopeScores()
				_, adjusted := randIndex(fit.numbers("cluster"), fit.numbers("true_cluster"))
				constant := fit.summary.Evidence.Verdict == model.ConstantSlopes
				return []float64{adjusted, coverage, indicator(fit.summary.Groups == 1), indicator(constant)}
			})
			if err != nil {
				return nil, err
			}
			table.Add("`"+kind+"`", family, number(f.mean(0), 2), percent(f.mean(1)), f.tally(2), f.tally(3))
		}
	}
	return table, nil
}

func weighEvidence(fit result, verdict model.Verdict) []float64 {
	e, row := fit.summary.Evidence, make([]float64, sureRowsRight+1)
	if e == nil {
		fit.err = errors.New("the summary has no evidence")
		return row
	}
	row[firstVaries], row[secondVaries] = indicator(e.Terms["x1"].Varies), indicator(e.Terms["x2"].Varies)
	row[verdictRight] = indicator(e.Verdict == verdict)

	marks, slopes := 0.0, fit.numbers("true_b1")
	for i, sign := range fit.numbers("sig_x1") {
		marks += math.Abs(sign)
		row[falseMarks] += indicator(sign != 0 && sign*slopes[i] <= 0)
	}
	row[falseMarks] /= max(marks, 1)

	found, truth := fit.numbers("cluster"), fit.numbers("true_cluster")
	match := matchClusters(found, truth)
	for i, agreement := range fit.numbers("agreement") {
		if agreement >= sure {
			row[sureRows] += 1 / float64(fit.Rows)
			row[sureRowsRight] += indicator(match[found[i]] == truth[i]) / float64(fit.Rows)
		}
	}
	return row
}
