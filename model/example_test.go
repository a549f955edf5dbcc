package model_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/paulmach/orb"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/model"
	"github.com/scrpipe/scrpipe/neighbor"
)

// The slope is 2 in the western third of a grid and -1 elsewhere.
func ExampleFit() {
	rng := rand.New(rand.NewPCG(1, 2))
	var points []orb.Point
	var x, y []float64
	for i := range 600 {
		slope := -1.0
		if i%30 < 10 {
			slope = 2
		}
		points = append(points, orb.Point{float64(i % 30), float64(i / 30)})
		x = append(x, rng.NormFloat64())
		y = append(y, slope*x[i]+0.1*rng.NormFloat64())
	}

	ctx := context.Background()
	space := neighbor.NewSpace(points, gis.CRS{})
	graph, _, err := neighbor.Build(ctx, neighbor.Spec{Type: neighbor.KNN, K: 4}, neighbor.Sites{Space: space})
	if err != nil {
		log.Fatal(err)
	}
	data := model.Data{Response: y, Terms: []model.Term{{Name: "x", Values: x}}, Space: space, Graph: graph}
	fit, err := model.Fit(ctx, data, model.Defaults(model.Gaussian))
	if err != nil {
		log.Fatal(err)
	}
	for _, cluster := range fit.Clusters {
		fmt.Printf("cluster %d: slope %.1f\n", cluster.Number, cluster.Coefficients[1])
	}
	// Output:
	// cluster 1: slope -1.0
	// cluster 2: slope 2.0
}
