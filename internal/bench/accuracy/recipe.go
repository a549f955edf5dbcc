package main

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/table"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline"
)

// recipe is a study as a user would write it, so that it has a user's defaults.
type recipe struct {
	file     string
	response string
	keys     []string // each as key.path=value
	// edit, if set, changes the records of a CSV file first. The header is record 0.
	edit func(records [][]string) [][]string
}

// pointRecipe models a table of points on their 5 nearest neighbours.
func pointRecipe(file, coordinates, crs, family, response string, covariates ...string) recipe {
	return recipe{file: file, response: response}.with(
		"input.coordinates=["+coordinates+"]", "input.crs="+crs, "neighbors.type=knn", "neighbors.k=5",
		"model.family="+family, "model.covariates=["+strings.Join(covariates, ", ")+"]")
}

// simulated models a table of sx, sy, y, x1 and x2.
func simulated(file, family string) recipe {
	return pointRecipe(file, "sx, sy", "planar", family, "y", "x1", "x2")
}

func (r recipe) with(keys ...string) recipe {
	r.keys = slices.Concat(r.keys, keys)
	return r
}

// variant is a way to fit any recipe.
type variant struct {
	name string
	keys []string
}

func (v variant) with(suffix string, keys ...string) variant {
	return variant{v.name + suffix, slices.Concat(v.keys, keys)}
}

func newVariant(version int, method string) variant {
	return variant{
		fmt.Sprintf("`%s`, version %d", method, version),
		[]string{fmt.Sprint("version=", version), "model.method=" + method},
	}
}

func localVariant(method string) variant {
	return variant{"`" + method + "`", newVariant(1, method).keys}
}

var (
	plain     = variant{"one regression", []string{"version=1", "model.groups=1"}}
	scr2      = newVariant(2, "scr")
	ensemble2 = newVariant(2, "ensemble")
	gwr       = localVariant("gwr")
	scalable  = gwr.with(", scalable kernel", "model.gwr.kernel=scalable")
	mgwr      = localVariant("mgwr")
	shp       = localVariant("shp")
)

func published(method string) variant {
	return localVariant(method).with(", `search: paper`", "model.search=paper")
}

func (b bench) wanted(variants ...variant) []variant {
	return slices.DeleteFunc(variants, func(v variant) bool { return !b.wants(v.name) })
}

// result is a study's layer and summary.
type result struct {
	*columns
	summary *summary.Summary
}

// fit runs a study in a folder of its own, on one worker, since trials run side by side.
func (b bench) fit(ctx context.Context, r recipe, v variant) (_ result, err error) {
	folder, err := os.MkdirTemp("", "scrpipe-accuracy-")
	if err != nil {
		return result{}, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(folder)) }()
	input, err := r.input(folder)
	if err != nil {
		return result{}, err
	}
	path := filepath.Join(folder, "study.yaml")
	text := fmt.Sprintf("input: {path: %q}\nmodel: {response: %s}\noutput: {layers: [out.csv]}\n", input, r.response)
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		return result{}, err
	}
	s, err := pipeline.Load(path, slices.Concat(r.keys, v.keys)...)
	if err != nil {
		return result{}, err
	}
	outcome, err := pipeline.Run(ctx, s, pipeline.Options{Workers: 1})
	if err != nil {
		return result{}, fmt.Errorf("%s: %w", filepath.Base(r.file), err)
	}
	if !outcome.Summary.Converged {
		fmt.Fprintf(b.log, "%s did not converge on %s: %s\n", v.name, filepath.Base(r.file), outcome.Summary.Stop)
	}
	layer, err := table.Read(filepath.Join(folder, "out.csv"), gis.ReadOptions{})
	return result{&columns{Layer: layer}, outcome.Summary}, err
}

// input returns the absolute path of the data, which it edits into the folder if need be.
func (r recipe) input(folder string) (string, error) {
	if r.edit == nil {
		return filepath.Abs(r.file)
	}
	text, err := os.ReadFile(r.file)
	if err != nil {
		return "", err
	}
	records, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil {
		return "", fmt.Errorf("%s: %w", r.file, err)
	}
	var edited strings.Builder
	if err := csv.NewWriter(&edited).WriteAll(r.edit(records)); err != nil {
		return "", err
	}
	path := filepath.Join(folder, "data.csv")
	return path, os.WriteFile(path, []byte(edited.String()), 0o644)
}

// prediction is a held-out response beside what was predicted for it. The bounds are NaN if there are none.
type prediction struct{ y, mean, lower, upper float64 }

// holdOut empties the response of the rows that have the given value in a column, and has the study predict them.
func (b bench) holdOut(ctx context.Context, r recipe, v variant, column string, value float64) ([]prediction, error) {
	data, err := open(r.file)
	if err != nil {
		return nil, err
	}
	y, values := data.numbers(r.response), data.numbers(column)
	if data.err != nil {
		return nil, data.err
	}
	r.edit = func(records [][]string) [][]string {
		response := slices.Index(records[0], r.response)
		for row, record := range records[1:] {
			if values[row] == value {
				record[response] = ""
			}
		}
		return records
	}
	fit, err := b.fit(ctx, r, v)
	if err != nil {
		return nil, err
	}
	if !slices.Equal(fit.numbers(column), values) {
		return nil, fmt.Errorf("%s: the result's rows are not the input's", r.file)
	}
	var held []prediction
	mean, lower, upper := fit.numbers("fitted"), fit.optional("pred_lo", math.NaN()), fit.optional("pred_hi", math.NaN())
	for row := range y {
		if values[row] == value {
			held = append(held, prediction{y[row], mean[row], lower[row], upper[row]})
		}
	}
	return held, fit.err
}
