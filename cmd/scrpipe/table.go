package main

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"golang.org/x/text/width"
)

// printTable aligns the first left columns to the left and the others to the
// right. It counts East Asian characters as two cells, which tabwriter does not.
func printTable(out io.Writer, left int, rows [][]string) {
	var widths []int
	for _, row := range rows {
		widths = append(widths, make([]int, max(len(row)-len(widths), 0))...)
		for i, cell := range row {
			widths[i] = max(widths[i], cells(cell))
		}
	}
	for _, row := range rows {
		var line []string
		for i, cell := range row {
			padding := strings.Repeat(" ", widths[i]-cells(cell))
			if i < left {
				line = append(line, printable(cell)+padding)
			} else {
				line = append(line, padding+printable(cell))
			}
		}
		fmt.Fprintln(out, strings.TrimRight(strings.Join(line, "  "), " "))
	}
}

func cells(text string) (count int) {
	for _, r := range text {
		count++
		kind := width.LookupRune(r).Kind()
		if kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
			count++
		}
	}
	return count
}

// short shows a number to about four figures.
func short[T ~float64](value T) string {
	switch x := float64(value); {
	case math.IsNaN(x):
		return "-"
	case x == 0:
		return "0"
	case math.Abs(x) < 1e-3 || math.Abs(x) >= 1e7:
		return strconv.FormatFloat(x, 'e', 2, 64)
	default:
		return strconv.FormatFloat(x, 'f', min(max(3-int(math.Log10(math.Abs(x))), 0), 3), 64)
	}
}
