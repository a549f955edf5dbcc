package main

import (
	"slices"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/table"
)

// columns reads a layer's columns, and keeps an error for the end.
type columns struct {
	*gis.Layer
	err error
}

func open(path string) (*columns, error) {
	layer, err := table.Read(path, gis.ReadOptions{})
	return &columns{Layer: layer}, err
}

func (c *columns) find(name string) *gis.Column {
	column, err := c.Find(name)
	if err != nil {
		c.err = err
		return &gis.Column{Kind: gis.Real, Reals: make([]float64, c.Rows)}
	}
	return column
}

func (c *columns) numbers(name string) []float64 {
	values, err := c.find(name).Numbers()
	if err != nil {
		c.err = err
		return make([]float64, c.Rows)
	}
	return values
}

// optional repeats a value in place of a column that the layer lacks.
func (c *columns) optional(name string, absent float64) []float64 {
	if _, err := c.Find(name); err != nil {
		return slices.Repeat([]float64{absent}, c.Rows)
	}
	return c.numbers(name)
}

// where picks the values of a column in the rows that have the given text in some others.
func (c *columns) where(name string, match map[string]string) (picked []float64) {
	for row, value := range c.numbers(name) {
		matches := true
		for key, text := range match {
			matches = matches && c.find(key).String(row) == text
		}
		if matches {
			picked = append(picked, value)
		}
	}
	return picked
}
