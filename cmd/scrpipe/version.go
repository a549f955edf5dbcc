package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/scrpipe/scrpipe/internal/version"
)

func (a *app) versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Name this build",
		Args:  cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			_, err := fmt.Fprintln(a.stdout, version.Describe())
			return err
		},
	}
}
