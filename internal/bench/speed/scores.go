package main

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
)

// scan streams the named numeric columns of a CSV file. It holds one row at a
// time, because this process's memory would count towards its children's.
func scan(path string, names []string, visit func(values []float64)) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	reader := csv.NewReader(file)
	reader.ReuseRecord = true
	header, err := reader.Read()
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	header[0] = strings.TrimPrefix(header[0], "\ufeff")
	places, values := make([]int, len(names)), make([]float64, len(names))
	for k, name := range names {
		places[k] = slices.Index(header, name)
		if places[k] < 0 {
			return fmt.Errorf("%s has no column %s", path, name)
		}
	}
	for {
		record, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return nil
		}
		for k := 0; k < len(places) && err == nil; k++ {
			values[k], err = strconv.ParseFloat(record[places[k]], 64)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		visit(values)
	}
}

var trueColumns = []string{"true_b0", "true_b1", "true_b2"}

// squaredError averages the squared misses of coefficients.
type squaredError struct{ sum, count float64 }

func (e *squaredError) add(estimates, truth []float64) {
	for k, estimate := range estimates {
		e.sum += (estimate - truth[k]) * (estimate - truth[k])
		e.count++
	}
}

// layerMSE compares some columns of estimates with as many of true values.
func layerMSE(path string, estimates, truth []string) (float64, error) {
	var e squaredError
	err := scan(path, slices.Concat(estimates, truth), func(values []float64) {
		e.add(values[:len(truth)], values[len(truth):])
	})
	return e.sum / e.count, err
}

func baselineMSE(output, data string) (float64, error) {
	var fit struct {
		Clusters []struct{ Beta []float64 }
		Labels   []int // from 1
	}
	text, err := os.ReadFile(output)
	if err != nil {
		return 0, err
	}
	if err := json.Unmarshal(text, &fit); err != nil {
		return 0, fmt.Errorf("%s: %w", output, err)
	}
	var e squaredError
	row := 0
	err = scan(data, trueColumns, func(truth []float64) {
		e.add(fit.Clusters[fit.Labels[row]-1].Beta, truth)
		row++
	})
	return e.sum / e.count, err
}
