package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/scrpipe/scrpipe/internal/wording"
	"github.com/scrpipe/scrpipe/pipeline"
)

func (a *app) predictCommand() *cobra.Command {
	var request pipeline.Prediction
	cmd := &cobra.Command{
		Use:   "predict MODEL LAYER -o OUT",
		Short: "Apply a saved model to a layer",
		Long: `Apply a model that a study saved with output.model. The layer needs the study's
covariates and exposure, but no response, and may be in another coordinate system.`,
		Example: `  scrpipe predict out/model.json sites.shp -o sites.gpkg
  scrpipe predict out/model.json sites.csv --coordinates x,y --crs EPSG:6677 -o sites.gpkg`,
		Args: cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			request.Model, request.Input = args[0], args[1]
			outcome, err := pipeline.Predict(cmd.Context(), request, a.options())
			if err != nil {
				return err
			}
			s := outcome.Summary
			fmt.Fprintf(a.stdout, "%d rows predicted, %d known from the fit, %d skipped\n",
				s.Predicted, s.N, s.Skipped)
			printScenarios(a.stdout, wording.Study{Summary: s})
			printFiles(a.stdout, "Wrote", outcome.Files)
			return nil
		},
	}
	flags := cmd.Flags()
	flags.StringArrayVarP(&request.Outputs, "output", "o", nil, "the layer to write; may be repeated")
	flags.StringVar(&request.Layer, "layer", "", "the table, sheet or shapefile, in a file that holds several")
	flags.StringVar(&request.Encoding, "encoding", "", "the layer's text encoding; overrides detection")
	flags.StringVar(&request.CRS, "crs", "", "the layer's coordinate system; overrides the file's")
	flags.StringSliceVar(&request.Coordinates, "coordinates", nil, "the columns of x and y, if not those of the study")
	flags.StringVar(&request.Where, "where", "", "the condition on the rows to use, if not the study's; true takes all")
	flags.IntVar(&request.Forecast, "forecast", 0, "a panel: the number of later periods to forecast, if not the study's")
	flags.StringVar(&request.Totals, "totals", "", "a .csv of sums with intervals to write, as output.totals does")
	flags.StringVar(&request.By, "by", "", "the column of districts for --totals, if not the study's")
	flags.BoolVar(&request.RFC7946, "rfc7946", false, "reproject GeoJSON output to WGS 84")
	flags.BoolVar(&request.PlugIn, "no-bootstrap", false,
		"give plug-in errors instead of repeating the study's bootstrap")
	_ = cmd.MarkFlagRequired("output") // fails only for a flag that does not exist
	return cmd
}
