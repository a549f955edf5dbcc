package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/scrpipe/scrpipe/internal/abandon"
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
		printResults(a.stdout, outcome.Summary)
		printFiles(a.stdout, "Wrote", outcome.Files)
		return nil
	})
}

func printFiles(out io.Writer, heading string, files []string) {
	fmt.Fprintf(out, "\n%s\n", heading)
	for _, file := range files {
		fmt.Fprintf(out, "  %s\n", printable(file))
	}
}
