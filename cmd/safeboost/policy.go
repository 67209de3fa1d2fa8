package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/internal/config"
)

func addPolicyFlag(cmd *cobra.Command) {
	cmd.Flags().String("policy", "", "a shipped policy's name, a policy file, or none: `NAME|FILE|none` (default: the config's policy.file)")
}

// override gives a key the value of a flag that stands for it, if the flag was given.
func override(cmd *cobra.Command, c *config.Config, flag, key string, value any) error {
	if !cmd.Flags().Changed(flag) {
		return nil
	}
	if err := c.SetValue(key, value); err != nil {
		return fmt.Errorf("--%s: %w", flag, err)
	}
	return nil
}

func overridePolicy(cmd *cobra.Command, c *config.Config) error {
	return override(cmd, c, "policy", "policy.file", cmd.Flag("policy").Value.String())
}

func loadPolicy(c *config.Config, _ *loop.Problem) (loop.Policy, error) {
	data, err := config.ReadPolicy(c.PolicyFile)
	if data != nil {
		err = fmt.Errorf("cannot load %s", c.PolicyFile)
	}
	return nil, err
}
