package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/paulmach/orb"
	"github.com/spf13/cobra"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/gis/formats"
	"github.com/scrpipe/scrpipe/pipeline"
)

func addReadFlags(cmd *cobra.Command, o *gis.ReadOptions) {
	cmd.Flags().StringVar(&o.Layer, "layer", "", "the table, sheet or shapefile, in a file that holds several")
	cmd.Flags().StringVar(&o.Encoding, "encoding", "", "the text encoding, such as cp932; overrides detection")
}

func (a *app) inspectCommand() *cobra.Command {
	var options gis.ReadOptions
	cmd := &cobra.Command{
		Use:     "inspect LAYER",
		Short:   "Describe a layer: fields, CRS, encoding, extent, bad geometries and suspect values",
		Example: "  scrpipe inspect towns.shp\n  scrpipe inspect census.gpkg --layer tracts",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			l, err := formats.ReadContext(cmd.Context(), args[0], options)
			if err != nil {
				return err
			}
			for _, note := range l.Notes {
				a.console.logger().Info(note)
			}
			for _, warning := range l.Warnings {
				a.console.logger().Warn(warning)
			}
			printLayer(a.stdout, l)
			printSuspicions(a.stdout, pipeline.Suspicions(cmd.Context(), l))
			return nil
		},
	}
	addReadFlags(cmd, &options)
	cmd.Flags().StringVar(&options.Delimiter, "delimiter", "", "a table's field separator; overrides detection")
	cmd.Flags().StringVar(&options.Decimal, "decimal", "", "a table's decimal mark; overrides detection")
	cmd.Flags().IntVar(&options.HeaderRow, "header-row", 0, "the line of a table's header; overrides detection")
	return cmd
}

func printLayer(out io.Writer, l *gis.Layer) {
	crs := l.CRS.Name()
	if code := l.CRS.EPSG(); code != 0 && !strings.HasPrefix(crs, "EPSG") {
		crs = fmt.Sprintf("EPSG:%d, %s", code, crs)
	}
	printTable(out, 2, append([][]string{
		{"layer", l.Name + " (" + l.Format + ")"}, {"rows", strconv.Itoa(l.Rows)},
		{"encoding", l.Encoding}, {"CRS", crs},
	}, describeShapes(l)...))
	fields := [][]string{{"field", "type", "missing", "values"}}
	for _, c := range append([]*gis.Column{l.FeatureIDs}, l.Columns...) {
		if c != nil {
			fields = append(fields, describeField(c))
		}
	}
	fmt.Fprintln(out)
	printTable(out, len(fields[0]), fields)
}

func printSuspicions(out io.Writer, suspicions []string) {
	if len(suspicions) > 0 {
		fmt.Fprintln(out, "\nsuspicions")
	}
	for _, text := range suspicions {
		fmt.Fprintln(out, "- "+text)
	}
}

func describeShapes(l *gis.Layer) [][]string {
	const defectsShown = 5
	if l.Geometry == nil {
		return [][]string{{"geometry", "none"}}
	}
	kinds, bad := map[string]int{}, 0
	var extent orb.Bound
	var defects [][]string
	for row, g := range l.Geometry {
		if defect := gis.Defect(g); defect != "" {
			bad++
			if bad <= defectsShown {
				defects = append(defects, []string{"", fmt.Sprintf("row %d: %s", row+1, defect)})
			}
		}
		if g == nil || g.Bound().IsEmpty() {
			continue
		}
		if len(kinds) == 0 {
			extent = g.Bound()
		}
		kinds[g.GeoJSONType()]++
		extent = extent.Union(g.Bound())
	}
	var counts []string
	for _, kind := range slices.Sorted(maps.Keys(kinds)) {
		counts = append(counts, fmt.Sprintf("%d %s", kinds[kind], kind))
	}
	if l.Z != nil {
		counts = append(counts, "with Z")
	}
	return append([][]string{
		{"geometry", cmp.Or(strings.Join(counts, ", "), "none")},
		{"extent", fmt.Sprintf("x %.9g to %.9g, y %.9g to %.9g",
			extent.Min[0], extent.Max[0], extent.Min[1], extent.Max[1])},
		{"bad geometries", strconv.Itoa(bad)},
	}, defects...)
}

func describeField(c *gis.Column) []string {
	const examplesShown = 3
	missing, low, high := 0, math.Inf(1), math.Inf(-1)
	distinct := map[string]bool{}
	var examples []string
	for row := range c.Len() {
		if c.IsNull(row) {
			missing++
		} else if c.Texts == nil {
			value, _ := c.Number(row)
			low, high = min(low, value), max(high, value)
		} else if text := c.String(row); !distinct[text] {
			distinct[text] = true
			if len(distinct) <= examplesShown {
				examples = append(examples, fmt.Sprintf("%.20s", text))
			}
		}
	}
	values := ""
	switch {
	case examples != nil:
		values = fmt.Sprintf("%d distinct: %s", len(distinct), strings.Join(examples, ", "))
	case low <= high && c.Kind == gis.Real:
		values = short(low) + " to " + short(high)
	case low <= high:
		values = fmt.Sprintf("%.0f to %.0f", low, high)
	}
	return []string{c.Name, c.Kind.String(), strconv.Itoa(missing), values}
}
