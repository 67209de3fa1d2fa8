package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/serve"
)

func init() { commands = append(commands, newServe) }

func newServe(o *options) *cobra.Command {
	var protocol int
	cmd := &cobra.Command{
		Use:    "serve filter|task",
		Short:  "Answer the Python package on standard input and output",
		Hidden: true,
		Args:   oneArgument("serve needs one argument: filter or task"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if protocol != serve.Protocol {
				return fmt.Errorf("the Python package speaks protocol %d, but this command speaks %d: install both from one release", protocol, serve.Protocol)
			}
			c, p, err := o.load()
			if err != nil {
				return err
			}
			return serve.Run(cmd.Context(), args[0], c, p, cmd.InOrStdin(), cmd.OutOrStdout())
		},
	}
	cmd.Flags().IntVar(&protocol, "protocol", 0, "the version `N` of the protocol that the caller speaks")
	return cmd
}
