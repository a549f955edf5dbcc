package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"

	"gonum.org/v1/gonum/stat/distuv"
)

const panelStudy = `version: 2
input: {path: %q, coordinates: [sx, sy], crs: planar, id: place%s}
model: {family: negbin, response: y, covariates: [x1, x2]}
`

func (b *bench) panel(ctx context.Context) ([]result, error) {
	const months = 120
	places := b.scaled(3000)
	err := errors.Join(writePanel(b.inWork("panel.csv"), places, months), writePanel(b.inWork("month.csv"), places, 1))
	if err != nil {
		return nil, err
	}
	one, err := b.study(ctx, "month-fit.csv", fmt.Sprintf(panelStudy, "month.csv", ""))
	if err != nil {
		return nil, err
	}
	all, err := b.study(ctx, "panel-fit.csv", fmt.Sprintf(panelStudy, "panel.csv", ", time: month"))
	if err != nil {
		return nil, err
	}
	job := fmt.Sprintf("%s places by %d months, negbin, version 2", grouped(places), months)
	return []result{compare(job, all, reference{"the first month alone", one}).slowerBy(30).within(1)}, nil
}

// writePanel draws counts with two regimes of slopes, a smooth level, a lasting effect of each place and a season.
// x1 changes from month to month, and x2 does not.
func writePanel(path string, places, months int) error {
	const nu = 5
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	w := bufio.NewWriter(file)
	fmt.Fprintln(w, "place,month,sx,sy,y,x1,x2")
	for place := range places {
		rng := rand.New(rand.NewPCG(1, uint64(place)))
		sx, sy, x2 := rng.Float64(), rng.Float64(), rng.NormFloat64()
		level, slope := 1.5+0.5*math.Sin(5*sx)*math.Cos(4*sy)+0.3*rng.NormFloat64()-0.3*x2, 0.5
		if sx+0.2*math.Sin(6*sy) > 0.5 {
			slope = 0
		}
		for month := range months {
			x1 := rng.NormFloat64()
			mean := math.Exp(level + slope*x1 + 0.2*math.Sin(2*math.Pi*float64(month)/12))
			y := distuv.Poisson{Lambda: mean * distuv.Gamma{Alpha: nu, Beta: nu, Src: rng}.Rand(), Src: rng}.Rand()
			fmt.Fprintf(w, "%d,%d-%02d,%.5f,%.5f,%.0f,%.4f,%.4f\n", place+1, 2015+month/12, 1+month%12, sx, sy, y, x1, x2)
		}
	}
	return errors.Join(w.Flush(), file.Close())
}
