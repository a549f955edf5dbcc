package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/scrpipe/scrpipe/pipeline"
)

func (a *app) checkCommand() *cobra.Command {
	return studyCommand(&cobra.Command{
		Use:     "check STUDY",
		Short:   "Check a study's file, data, graph and outputs, without fitting",
		Example: "  scrpipe check crime.yaml",
	}, func(cmd *cobra.Command, study *pipeline.Study) error {
		r, err := pipeline.Check(cmd.Context(), study, a.options())
		if err != nil {
			return err
		}
		g := r.Graph
		fmt.Fprint(a.stdout, "The study is ready to run.\n\n")
		printTable(a.stdout, 2, [][]string{
			{"rows", fmt.Sprintf("%d to fit, %d to predict, %d to skip", r.Fitted, r.Predicted, r.Skipped)},
			{"terms", strings.Join(append([]string{"intercept"}, r.Terms...), ", ")},
			{"neighbours", fmt.Sprintf("%s: %d to %d a row, %.2f on average; islands %d, components %d",
				g.Type, g.MinDegree, g.MaxDegree, g.MeanDegree, g.Islands, g.Components)},
		})
		printRecords(a.stdout, r.Panel)
		printFiles(a.stdout, "It would write", r.Files)
		return nil
	})
}
