package main

import (
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/scrpipe/scrpipe/internal/fault"
	"github.com/scrpipe/scrpipe/pipeline"
)

func (a *app) workerCommand() *cobra.Command {
	return &cobra.Command{
		Use:    "worker PLAN BATCH",
		Short:  "Run one job of a Slurm array; scrpipe run submits these",
		Hidden: true,
		Args:   cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			batch, err := strconv.Atoi(args[1])
			if err != nil {
				return fault.Config.Errorf("the batch is a number, not %q", args[1])
			}
			// With no log, a job's last line is its error.
			err = pipeline.Work(cmd.Context(), args[0], batch, pipeline.Options{Workers: a.workers})
			fmt.Fprint(cmd.ErrOrStderr(), fault.Stack(err))
			return err
		},
	}
}
