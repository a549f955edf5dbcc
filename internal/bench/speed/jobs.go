package main

import (
	"context"
	"fmt"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

// grouped writes a count with thousands separators.
func grouped(n int) string { return message.NewPrinter(language.English).Sprint(n) }

const tokyoStudy = `input: {path: %q, coordinates: [lon, lat], crs: planar}
neighbors: {type: knn, k: 5}
model:
  family: negbin
  response: crimes
  covariates: [PD, DPD, FD, SH, AYL]
  exposure: area_km2
  groups: {from: 1, to: 15}
  search: %s
`

func (b *bench) tokyo(ctx context.Context) ([]result, error) {
	data := b.inShared("data/tokyo/towns2015.csv")
	paper, err := b.study(ctx, "tokyo-paper.csv", fmt.Sprintf(tokyoStudy, data, "paper"))
	if err != nil {
		return nil, err
	}
	thorough, err := b.study(ctx, "tokyo-thorough.csv", fmt.Sprintf(tokyoStudy, data, "thorough"))
	if err != nil {
		return nil, err
	}
	r := reference{name: "R"}
	r.usage, err = b.baseline(ctx, "tokyo-r.json", "data="+data, "family=negbin", "response=crimes",
		"covariates=PD,DPD,FD,SH,AYL", "coordinates=lon,lat", "exposure=area_km2", "groups=1,2,3,4,5,6,7,8,9,10,11,12,13,14,15")
	if err != nil {
		return nil, err
	}
	return []result{
		compare("Tokyo towns, negbin, G 1..15, `search: paper`", paper, r).fasterBy(60),
		compare("Tokyo towns, default search", thorough, r).fasterBy(8),
	}, nil
}

const scenarioStudy = `input: {path: %q, coordinates: [sx, sy], crs: planar}
neighbors: {type: knn, k: 5}
model:
  family: gaussian
  response: y
  covariates: [x1, x2]
  groups: [5, 10, 15, 20, 25, 30]
  search: %s
`

// scenarioFit is one timed fit to scenario 1.
type scenarioFit struct {
	usage
	data string
	mse  float64
}

func (b *bench) fitScenario(ctx context.Context, rows int, search string) (fit scenarioFit, err error) {
	fit.data = fmt.Sprintf("scenario-%d.csv", rows)
	if err := b.simulate(ctx, fit.data, rows, "scenario1", "--eta", "0"); err != nil {
		return fit, err
	}
	output := fmt.Sprintf("scenario-%d-%s.csv", rows, search)
	if fit.usage, err = b.study(ctx, output, fmt.Sprintf(scenarioStudy, fit.data, search)); err != nil {
		return fit, err
	}
	fit.mse, err = layerMSE(b.inWork(output))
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
			with(thorough.mse < min(rival, paper.mse), "MSE %.4f (below R's %.4f and `search: paper`'s %.4f)", thorough.mse, rival, paper.mse),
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
	return []result{compare(job, large.usage, reference{grouped(rows) + " rows", small.usage}).slowerBy(13).within(1.5)}, nil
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
	return []result{compare(job, ours, reference{"ogr2ogr, converting only", gdal}).slowerBy(5).within(1)}, nil
}
