package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/scrpipe/scrpipe/gis"
	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/internal/simulate"
	"github.com/scrpipe/scrpipe/pipeline"
)

func (a *app) simulateCommand() *cobra.Command {
	var s simulate.Scenario
	var path string
	cmd := &cobra.Command{
		Use:   "simulate scenario1|scenario2|city -o LAYER",
		Short: "Draw data whose true clusters and coefficients are known",
		Long: `Draw data whose true clusters and coefficients are known.

  scenario1  the paper's six blocks with constant coefficients
  scenario2  the paper's smoothly varying coefficients
  city       an invented city of polygons, with counts and five true clusters`,
		Example: `  scrpipe simulate city -o city.gpkg
  scrpipe simulate scenario1 --rows 100000 --eta 0 -o blocks.csv`,
		ValidArgs: []string{"scenario1", "scenario2", "city"},
		Args:      cobra.MatchAll(cobra.ExactArgs(1), cobra.OnlyValidArgs),
		RunE: func(cmd *cobra.Command, args []string) error {
			if args[0] == "city" && cmd.Flags().Changed("eta") {
				return fault.Config.Errorf("--eta belongs to the paper's scenarios, not to the city")
			}
			if !cmd.Flags().Changed("rows") {
				s.Rows = map[bool]int{true: 3000, false: 1000}[args[0] == "city"]
			}
			if err := pipeline.WriteLayer(cmd.Context(), path, func(ctx context.Context) (*gis.Layer, error) { return draw(ctx, args[0], s) }); err != nil {
				return err
			}
			fmt.Fprintf(a.stdout, "Wrote %d simulated rows to %s\n", s.Rows+s.Unobserved, printable(path))
			return nil
		},
	}
	flags := cmd.Flags()
	flags.StringVarP(&path, "output", "o", "", "the layer to write; its extension picks the format")
	flags.IntVar(&s.Rows, "rows", 0, "rows with a response (default 1000, or 3000 for the city)")
	flags.IntVar(&s.Unobserved, "unobserved", 0, "further rows whose response is empty")
	flags.Float64Var(&s.Eta, "eta", 0.2, "the range of the covariates' correlation; 0 makes rows independent")
	flags.Uint64Var(&s.Seed, "seed", 1, "the random seed")
	cobra.CheckErr(cmd.MarkFlagRequired("output"))
	return cmd
}

func draw(ctx context.Context, kind string, s simulate.Scenario) (*gis.Layer, error) {
	if kind == "city" {
		return simulate.City{Rows: s.Rows, Unobserved: s.Unobserved, Seed: s.Seed}.Draw(ctx)
	}
	s.Pattern = map[string]simulate.Pattern{"scenario1": simulate.Clustered, "scenario2": simulate.Smooth}[kind]
	return s.Draw(ctx)
}
