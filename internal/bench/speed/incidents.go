package main

import (
	"bufio"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/shapefile"
)

//go:embed count.py
var countScript []byte

// A study must fit something, so scrpipe's time includes the simplest model.
const incidentStudy = `input:
  path: %q
  count: [{path: incidents.csv, coordinates: [lon, lat], crs: "EPSG:4612", as: incidents}]
model: {family: poisson, response: incidents, groups: 1}
`

func (b *bench) incidents(ctx context.Context) ([]result, error) {
	const ourCounts, theirCounts = "counts.csv", "counts-geopandas.csv"
	rows, polygons := b.scaled(1_000_000), b.inShared("data/tokyo/chome.shp")
	err := errors.Join(
		scatterIncidents(b.inWork("incidents.csv"), polygons, rows), os.WriteFile(b.inWork("count.py"), countScript, 0o644))
	if err != nil {
		return nil, err
	}
	ours, err := b.study(ctx, ourCounts, fmt.Sprintf(incidentStudy, polygons))
	if err != nil {
		return nil, err
	}
	theirs, err := b.measure(ctx, theirCounts, b.python, "count.py", polygons, "incidents.csv", theirCounts)
	if err != nil {
		return nil, err
	}
	differing, err := differingCounts(b.inWork(ourCounts), b.inWork(theirCounts))
	if err != nil {
		return nil, err
	}
	job := grouped(rows) + " incidents counted into Tokyo's polygons"
	return []result{
		compare(job, ours, reference{"GeoPandas", theirs}).fasterBy(5).
			with(differing == 0, "%d counts differ (none)", differing),
	}, nil
}

// scatterIncidents puts each point in the bounding box of a random polygon, so
// that points crowd where polygons are small and some fall outside them all.
func scatterIncidents(path, polygons string, rows int) error {
	layer, err := shapefile.Read(polygons, gis.ReadOptions{})
	if err != nil {
		return err
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	w, rng := bufio.NewWriter(file), rand.New(rand.NewPCG(1, 1))
	fmt.Fprintln(w, "id,lon,lat")
	for row := range rows {
		box := layer.Geometry[rng.IntN(layer.Rows)].Bound()
		fmt.Fprintf(w, "%d,%.7f,%.7f\n", row+1,
			box.Left()+rng.Float64()*(box.Right()-box.Left()), box.Bottom()+rng.Float64()*(box.Top()-box.Bottom()))
	}
	return errors.Join(w.Flush(), file.Close())
}

func differingCounts(ours, theirs string) (differing int, err error) {
	var counts [2][]float64
	for k, path := range []string{ours, theirs} {
		keep := func(values []float64) { counts[k] = append(counts[k], values[0]) }
		if err := scan(path, []string{"incidents"}, keep); err != nil {
			return 0, err
		}
	}
	if len(counts[0]) != len(counts[1]) {
		return 0, fmt.Errorf("%s has %d rows, but %s has %d", ours, len(counts[0]), theirs, len(counts[1]))
	}
	for row, count := range counts[0] {
		if count != counts[1][row] {
			differing++
		}
	}
	return differing, nil
}
