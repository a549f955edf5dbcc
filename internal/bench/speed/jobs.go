package main

import (
	"context"
	"fmt"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

// grouped writes a count with thousands separators.
func grouped(n int) string { return message.NewPrinter(language.English).Sprint(n) }

const scenarioStudy = `input: {path: %q, coordinates: [sx, sy], crs: planar}
neighbors: {type: knn, k: 5}
model:
  family: gaussian
  response: y
  covariates: [x1, x2]
  groups: [5, 10, 15, 20, 25, 30]
  search: %s
`

// scoredFit is one timed fit to simulated data.
type scoredFit struct {
	usage
	data string
	mse  float64
}

func (b *bench) fitScenario(ctx context.Context, rows int, search string) (fit scoredFit, err error) {
	fit.data = fmt.Sprintf("scenario-%d.csv", rows)
	if err := b.simulate(ctx, fit.data, rows, "scenario1", "--eta", "0"); err != nil {
		return fit, err
	}
	output := fmt.Sprintf("scenario-%d-%s.csv", rows, search)
	if fit.usage, err = b.study(ctx, output, fmt.Sprintf(scenarioStudy, fit.data, search)); err != nil {
		return fit, err
	}
	fit.mse, err = layerMSE(b.inWork(output), []string{"b_intercept", "b_x1", "b_x2"}, trueColumns)
	return fit, err
}

func (b *bench) scenario(ctx context.Context) ([]result, error) {
	rows := b.scaled(100_000)
	paper, err := b.fitScenario(ctx, rows, "paper")
	if err != nil {
		return nil, err
	}
	thorough, err := b.fitScenario(ctx, rows, "thorough")
	if err != nil {
		return nil, err
	}
	const output = "scenario-r.json"
	r := reference{name: "R"}
	r.usage, err = b.baseline(ctx, output, "data="+paper.data, "family=gaussian", "response=y",
		"covariates=x1,x2", "coordinates=sx,sy", "groups=5,10,15,20,25,30")
	if err != nil {
		return nil, err
	}
	rival, err := baselineMSE(b.inWork(output), b.inWork(paper.data))
	if err != nil {
		return nil, err
	}
	job := fmt.Sprintf("scenario 1, η = 0, %s rows, ", grouped(rows))
	return []result{
		compare(job+"Gaussian, G 5, 10, ... 30, `search: paper`", paper.usage, r).fasterBy(30),
		compare(job+"default search", thorough.usage, r).fasterBy(8).
			with(thorough.mse < min(rival, paper.mse),
				"MSE %.4f (below R's %.4f and `search: paper`'s %.4f)", thorough.mse, rival, paper.mse),
	}, nil
}

func (b *bench) million(ctx context.Context) ([]result, error) {
	rows := b.scaled(100_000)
	small, err := b.fitScenario(ctx, rows, "thorough")
	if err != nil {
		return nil, err
	}
	large, err := b.fitScenario(ctx, 10*rows, "thorough")
	if err != nil {
		return nil, err
	}
	job := fmt.Sprintf("scenario 1, %s rows, default search (MSE %.4f)", grouped(10*rows), large.mse)
	tenth := reference{grouped(rows) + " rows", small.usage}
	return []result{compare(job, large.usage, tenth).slowerBy(13).within(1.5)}, nil
}

func (b *bench) tenMillion(ctx context.Context) ([]result, error) {
	rows := b.scaled(10_000_000)
	fit, err := b.fitScenario(ctx, rows, "thorough")
	if err != nil {
		return nil, err
	}
	job := fmt.Sprintf("scenario 1, %s rows, default search (MSE %.4f)", grouped(rows), fit.mse)
	return []result{compare(job, fit.usage, reference{}).within(4)}, nil
}

const cityStudy = `input: {path: city.shp}
neighbors: {type: queen}
model:
  family: negbin
  response: crimes
  covariates: [density, poverty, bars]
  exposure: $area_km2
  groups: 10
`

func (b *bench) polygons(ctx context.Context) ([]result, error) {
	rows := b.scaled(250_000)
	if err := b.simulate(ctx, "city.shp", rows, "city"); err != nil {
		return nil, err
	}
	ours, err := b.study(ctx, "city-fit.gpkg", cityStudy)
	if err != nil {
		return nil, err
	}
	gdal, err := b.measure(ctx, "city-gdal.gpkg", "ogr2ogr", "-f", "GPKG", "city-gdal.gpkg", "city.shp")
	if err != nil {
		return nil, err
	}
	job := grouped(rows) + " polygons, negbin, queen, G = 10, shapefile to GeoPackage"
	return []result{compare(job, ours, reference{"ogr2ogr, converting only", gdal}).slowerBy(1.5).within(0.45)}, nil
}
