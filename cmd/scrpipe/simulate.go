package main

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/simulate"
	"github.com/scrpipe/scrpipe/pipeline"
)

// simulation holds the flags of the simulate command.
type simulation struct {
	path string
	eta  float64
	simulate.Incidents
}

// flagOwners lists the flags that only some kinds of data take.
var flagOwners = []struct {
	flag, owners string
	kinds        []string
}{
	{"eta", "the paper's scenarios", []string{"scenario1", "scenario2"}},
	{"level", "the city and its incidents", []string{"city", "incidents"}},
	{"outliers", "the city and its incidents", []string{"city", "incidents"}},
	{"months", "the incidents", []string{"incidents"}},
}

var patterns = map[string]simulate.Pattern{"scenario1": simulate.Clustered, "scenario2": simulate.Smooth}

func (a *app) simulateCommand() *cobra.Command {
	var s simulation
	cmd := &cobra.Command{
		Use:   "simulate scenario1|scenario2|city|incidents -o LAYER",
		Short: "Draw data whose true clusters and coefficients are known",
		Long: `Draw data whose true clusters and coefficients are known.

  scenario1  the paper's six blocks with constant coefficients
  scenario2  the paper's smoothly varying coefficients
  city       an invented city of polygons, with counts and five true clusters
  incidents  dated crimes as points, in the city that the same flags give`,
		Example: `  scrpipe simulate city --level 0.4 --outliers 20 -o city.gpkg
  scrpipe simulate incidents --level 0.4 --outliers 20 --months 36 -o incidents.csv
  scrpipe simulate scenario1 --rows 100000 --eta 0 -o blocks.csv`,
		ValidArgs: []string{"scenario1", "scenario2", "city", "incidents"},
		Args:      cobra.MatchAll(cobra.ExactArgs(1), cobra.OnlyValidArgs),
		RunE: func(cmd *cobra.Command, args []string) error {
			kind, rows := args[0], 0
			if err := s.settle(cmd, kind); err != nil {
				return err
			}
			err := pipeline.WriteLayer(cmd.Context(), s.path, func(ctx context.Context) (*gis.Layer, error) {
				layer, err := s.draw(ctx, kind)
				if err == nil {
					rows = layer.Rows
				}
				return layer, err
			})
			if err != nil {
				return err
			}
			fmt.Fprintf(a.stdout, "Wrote %d simulated rows to %s\n", rows, printable(s.path))
			return nil
		},
	}
	flags := cmd.Flags()
	flags.StringVarP(&s.path, "output", "o", "", "the layer to write; its extension picks the format")
	flags.IntVar(&s.Rows, "rows", 0, "rows with a response (default 1000, or 3000 polygons for the city)")
	flags.IntVar(&s.Unobserved, "unobserved", 0, "further rows whose response is empty")
	flags.Float64Var(&s.eta, "eta", 0.2, "the range of the covariates' correlation; 0 makes rows independent")
	flags.Float64Var(&s.Level, "level", 0, "the standard deviation of a smooth level in the city's log crime rate")
	flags.IntVar(&s.Outliers, "outliers", 0, "polygons of the city with 8 to 16 times their crimes")
	flags.IntVar(&s.Months, "months", 24, "the months of incidents, from January 2023")
	flags.Uint64Var(&s.Seed, "seed", 1, "the random seed")
	cobra.CheckErr(cmd.MarkFlagRequired("output"))
	return cmd
}

// settle refuses flags that would do nothing, and fills in the number of rows.
func (s *simulation) settle(cmd *cobra.Command, kind string) error {
	for _, f := range flagOwners {
		if cmd.Flags().Changed(f.flag) && !slices.Contains(f.kinds, kind) {
			return fault.Config.Errorf("--%s belongs to %s, not to the %s", f.flag, f.owners, kind)
		}
	}
	if !cmd.Flags().Changed("rows") {
		s.Rows = 3000
		if _, isScenario := patterns[kind]; isScenario {
			s.Rows = 1000
		}
	}
	return nil
}

func (s *simulation) draw(ctx context.Context, kind string) (*gis.Layer, error) {
	switch kind {
	case "city":
		return s.City.Draw(ctx)
	case "incidents":
		layer, err := s.Draw(ctx)
		if err == nil && strings.EqualFold(filepath.Ext(s.path), ".csv") {
			layer.Geometry = nil // x and y say it all
		}
		return layer, err
	}
	scenario := simulate.Scenario{
		Pattern: patterns[kind], Rows: s.Rows, Unobserved: s.Unobserved, Eta: s.eta, Seed: s.Seed,
	}
	return scenario.Draw(ctx)
}
