package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/scrpipe/scrpipe/pipeline"
)

func (a *app) initCommand() *cobra.Command {
	var sketch pipeline.Sketch
	cmd := &cobra.Command{
		Use:   "init LAYER",
		Short: "Print a commented starter study for a layer",
		Example: `  scrpipe init towns.shp > study.yaml
  scrpipe init towns.shp --response crimes --covariates density,poverty > study.yaml`,
		Args: cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			sketch.Layer = args[0]
			text, err := pipeline.Starter(sketch)
			if err == nil {
				_, err = fmt.Fprint(a.stdout, text)
			}
			return err
		},
	}
	addReadFlags(cmd, &sketch.Read)
	cmd.Flags().StringVar(&sketch.Response, "response", "", "the column to explain, which also suggests the family")
	cmd.Flags().StringSliceVar(&sketch.Covariates, "covariates", nil, "the columns that explain it")
	cmd.Flags().StringVar(&sketch.Exposure, "exposure", "", "what counts are rates of: a column, or $area_km2")
	return cmd
}
