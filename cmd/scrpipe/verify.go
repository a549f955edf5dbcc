package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/scrpipe/scrpipe/pipeline"
)

func (a *app) verifyCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "verify SUMMARY",
		Short: "Rerun a recorded study and say whether its inputs and results still match",
		Long: `Check a study's inputs and outputs against the hashes in its summary, and rerun it
in a temporary folder. No output is touched. Exit code 5 means that something differs.`,
		Example: "  scrpipe verify out/summary.json",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			v, err := pipeline.Verify(cmd.Context(), args[0], a.options())
			if err == nil {
				fmt.Fprintf(a.stdout,
					"Verified: %d input and %d output files match, and a rerun gives the same results\n",
					v.Inputs, v.Outputs)
			}
			return err
		},
	}
}
