package main

import (
	"context"
	"fmt"
	"math"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/simulate"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/neighbor"
)

// study is a simulated data set with the columns and the graph of its model.
// It is fitted through package model, with no files, as these experiments fit many thousand times.
type study struct {
	points   []orb.Point
	shapes   []orb.Geometry
	crs      gis.CRS
	graph    neighbor.Spec
	response []float64
	offset   []float64
	terms    []model.Term
	truth    [][]float64 // by coefficient, where known
	heldOut  func(row int) bool
}

func (c *columns) terms(names ...string) (terms []model.Term) {
	for _, name := range names {
		terms = append(terms, model.Term{Name: name, Values: c.numbers(name)})
	}
	return terms
}

func (c *columns) points(x, y string) (points []orb.Point) {
	ys := c.numbers(y)
	for row, x := range c.numbers(x) {
		points = append(points, orb.Point{x, ys[row]})
	}
	return points
}

func (c *columns) truth(coefficients int) (truth [][]float64) {
	for k := range coefficients {
		truth = append(truth, c.numbers(fmt.Sprint("true_b", k)))
	}
	return truth
}

func fiveNearest() neighbor.Spec { return neighbor.Spec{Type: neighbor.KNN, K: 5} }

// scenarioStudy models a table of the paper's simulation.
func scenarioStudy(c *columns) (study, error) {
	y := c.numbers("y")
	s := study{
		points: c.points("sx", "sy"), graph: fiveNearest(), response: y, terms: c.terms("x1", "x2"), truth: c.truth(3),
		heldOut: func(row int) bool { return math.IsNaN(y[row]) },
	}
	return s, c.err
}

// etas are the paper's ranges of correlation in the covariates.
var etas = []float64{0.2, 0.6, 1}

// drawScenario makes a fresh data set like the paper's. Trials take the values of η in turn.
func drawScenario(ctx context.Context, pattern simulate.Pattern, trial int) (study, error) {
	scenario := simulate.Scenario{
		Pattern: pattern, Rows: 1000, Unobserved: 100, Eta: etas[trial%len(etas)], Seed: uint64(trial + 1),
	}
	layer, err := scenario.Draw(ctx)
	if err != nil {
		return study{}, err
	}
	return scenarioStudy(&columns{Layer: layer})
}

const cityRows = 1500

var crimeCovariates = []string{"density", "poverty", "bars"}

// drawCity makes a fresh city and models one of its responses on queen contiguity.
// Crimes have the area as their exposure, and known coefficients.
func drawCity(ctx context.Context, trial int, response string, covariates ...string) (study, error) {
	layer, err := simulate.City{Rows: cityRows, Seed: uint64(trial + 1)}.Draw(ctx)
	if err != nil {
		return study{}, err
	}
	area, err := gis.NewAreaMeasure(layer.CRS)
	if err != nil {
		return study{}, err
	}
	c := &columns{Layer: layer}
	s := study{
		shapes: layer.Geometry, crs: layer.CRS, graph: neighbor.Spec{Type: neighbor.Queen},
		response: c.numbers(response), terms: c.terms(covariates...), heldOut: func(int) bool { return false },
	}
	for _, shape := range layer.Geometry {
		centroid, _ := gis.Centroid(shape, layer.CRS)
		s.points = append(s.points, centroid)
	}
	if response == "crimes" {
		s.truth = c.truth(1 + len(crimeCovariates))
		for _, shape := range layer.Geometry {
			s.offset = append(s.offset, math.Log(area(shape)/1e6))
		}
	}
	return s, c.err
}

// part is the fitted or the held-out rows of a study, with the model's results for them.
type part struct {
	model.Data
	*model.Estimates
	sites neighbor.Sites
	truth [][]float64
}

func (s study) part(heldOut bool) (p part) {
	var rows []int
	for row := range s.points {
		if s.heldOut(row) == heldOut {
			rows = append(rows, row)
		}
	}
	p.Data = model.Data{Response: pick(s.response, rows), Offset: pick(s.offset, rows)}
	p.Space = neighbor.NewSpace(pick(s.points, rows), s.crs)
	p.sites = neighbor.Sites{Space: p.Space, Shapes: pick(s.shapes, rows)}
	for _, term := range s.terms {
		term.Values = pick(term.Values, rows)
		p.Terms, p.sites.Covariates = append(p.Terms, term), append(p.sites.Covariates, term.Values)
	}
	for _, values := range s.truth {
		p.truth = append(p.truth, pick(values, rows))
	}
	return p
}

func pick[T any](values []T, rows []int) (picked []T) {
	if values != nil {
		for _, row := range rows {
			picked = append(picked, values[row])
		}
	}
	return picked
}

// outcome is a fitted study.
type outcome struct {
	*model.Model
	fitted, heldOut part
}

// run fits a study and predicts its held-out rows, which have no part in the fit or its graph.
func (s study) run(ctx context.Context, settings model.Settings) (o outcome, err error) {
	o.fitted, o.heldOut = s.part(false), s.part(true)
	if o.fitted.Graph, _, err = neighbor.Build(ctx, s.graph, o.fitted.sites); err != nil {
		return o, err
	}
	if o.Model, err = model.Fit(ctx, o.fitted.Data, settings); err != nil {
		return o, err
	}
	if o.fitted.Estimates, err = o.Estimate(ctx, o.fitted.Data); err != nil || o.heldOut.Space.Len() == 0 {
		return o, err
	}
	if o.heldOut.Graph, err = neighbor.Link(ctx, s.graph, o.fitted.sites, o.heldOut.sites); err != nil {
		return o, err
	}
	o.heldOut.Estimates, err = o.Predict(ctx, o.fitted.Data, o.heldOut.Data)
	return o, err
}

func (o outcome) heldOutScores() model.Scores {
	return o.Score(o.heldOut.Data, o.heldOut.Estimates)
}

// average is the mean of a measure of the true coefficients, over locations and terms.
func (p part) average(measure func(term, row int, truth float64) float64) float64 {
	sum := 0.0
	for term, values := range p.truth {
		for row, truth := range values {
			sum += measure(term, row, truth)
		}
	}
	return sum / float64(len(p.truth)*p.Space.Len())
}
