package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/input/schema"
)

func newSchemaCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:       "schema " + strings.Join(schema.Names, "|"),
		Short:     "Print the JSON Schema of a kind of file",
		Long:      "Print a JSON Schema, by which an editor checks and completes a file as it is typed.\n\"pannier init\" writes them all, and names them in the files that it writes.",
		Example:   "  pannier schema book > book.schema.json",
		ValidArgs: schema.Names,
		Args:      cobra.MatchAll(cobra.ExactArgs(1), cobra.OnlyValidArgs),
		RunE: func(_ *cobra.Command, args []string) error {
			text, err := schema.Get(args[0])
			if err == nil {
				_, err = a.stdout.Write(text)
			}
			return err
		},
	}
}
