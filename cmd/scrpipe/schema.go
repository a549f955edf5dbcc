package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/scrpipe/scrpipe/pipeline"
)

func (a *app) schemaCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "schema",
		Short: "Print the JSON Schema of study files, for completion in an editor",
		Example: `  scrpipe schema > scrpipe.schema.json
  # then start a study file with this line:
  # yaml-language-server: $schema=scrpipe.schema.json`,
		Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			schema, err := pipeline.Schema()
			if err == nil {
				_, err = fmt.Fprintf(a.stdout, "%s\n", schema)
			}
			return err
		},
	}
}
