package main

import (
	"fmt"
	"io"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/scrpipe/scrpipe/internal/abandon"
	"github.com/scrpipe/scrpipe/output/summary"
	"github.com/scrpipe/scrpipe/pipeline"
)

// studyCommand completes a command whose argument is a study file.
func studyCommand(cmd *cobra.Command, run func(*cobra.Command, *pipeline.Study) error) *cobra.Command {
	overrides := cmd.Flags().StringArray("set", nil, "override a key, as in model.groups=7; the value is YAML")
	cmd.Args = cobra.ExactArgs(1)
	cmd.ValidArgsFunction = cobra.FixedCompletions([]string{"yaml", "yml"}, cobra.ShellCompDirectiveFilterFileExt)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		study, err := abandon.After(cmd.Context(), 0, func() (*pipeline.Study, error) {
			return pipeline.Load(args[0], *overrides...)
		})
		if err != nil {
			return err
		}
		return run(cmd, study)
	}
	return cmd
}

func (a *app) runCommand() *cobra.Command {
	return studyCommand(&cobra.Command{
		Use:   "run STUDY",
		Short: "Run a study and write its layers, summary and report",
		Example: `  scrpipe run crime.yaml
  scrpipe run crime.yaml --set model.groups=7 --set model.method=sfcr
  scrpipe run crime.yaml --log-format json --timeout 2h`,
	}, func(cmd *cobra.Command, study *pipeline.Study) error {
		outcome, err := pipeline.Run(cmd.Context(), study, a.options())
		if err != nil {
			return err
		}
		printFit(a.stdout, outcome.Summary)
		printValidation(a.stdout, outcome.Summary.Validation)
		printFiles(a.stdout, "Wrote", outcome.Files)
		return nil
	})
}

func printFit(out io.Writer, s *summary.Summary) {
	fmt.Fprintf(out, "%s %s of %s: %d rows fitted, %d predicted, %d skipped\n", s.Model.Family, s.Model.Method, printable(s.Model.Response), s.N, s.Predicted, s.Skipped)
	if len(s.Clusters) > 0 {
		fmt.Fprintf(out, "G = %d, Q = %.1f, BIC = %.1f\n\n", s.Groups, s.Objective, s.BIC)
		printClusters(out, s)
	}
	if s.GWR == nil && s.Ensemble == nil {
		return
	}
	rows := [][]string{{"over locations", "least", "mean", "most"}}
	for _, surface := range s.Surfaces {
		rows = append(rows, []string{surface.Term, short(surface.Min), short(surface.Mean), short(surface.Max)})
	}
	fmt.Fprintln(out)
	printTable(out, 1, rows)
}

func printClusters(out io.Writer, s *summary.Summary) {
	const mostTerms = 8
	terms, dispersed := s.Model.Terms[:min(len(s.Model.Terms), mostTerms)], s.Clusters[0].Dispersion > 0
	rows := [][]string{append([]string{"cluster", "size"}, terms...)}
	if dispersed {
		rows[0] = append(rows[0], "dispersion")
	}
	for _, c := range s.Clusters {
		row := []string{strconv.Itoa(c.Cluster), strconv.Itoa(c.Size)}
		for _, term := range terms {
			row = append(row, short(c.Coefficients.Get(term)))
		}
		if dispersed {
			row = append(row, short(c.Dispersion))
		}
		rows = append(rows, row)
	}
	printTable(out, 0, rows)
	if more := len(s.Model.Terms) - len(terms); more > 0 {
		fmt.Fprintf(out, "and %d more terms\n", more)
	}
}

func printValidation(out io.Writer, v *summary.Validation) {
	if v == nil {
		return
	}
	rows := [][]string{{"held out", "MAPE", "RMSE", "MAE", "deviance"}}
	for i, p := range []*summary.Performance{v.Model, v.Global, v.GWR} {
		if p != nil {
			rows = append(rows, []string{[]string{"model", "global", "gwr"}[i], short(p.MAPE), short(p.RMSE), short(p.MAE), short(p.Deviance)})
		}
	}
	fmt.Fprintln(out)
	printTable(out, 1, rows)
}

func printFiles(out io.Writer, heading string, files []string) {
	fmt.Fprintf(out, "\n%s\n", heading)
	for _, file := range files {
		fmt.Fprintf(out, "  %s\n", printable(file))
	}
}
