package main

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/launch"
)

// addCompletions teaches the scripts of `safeboost completion` the values of flags.
func addCompletions(root *cobra.Command) {
	// Registering fails only for a flag that the command does not have.
	_ = root.RegisterFlagCompletionFunc("config", completeNameOrFile(launch.Configs()))
	_ = root.RegisterFlagCompletionFunc("set", completeSetting)
	for _, cmd := range root.Commands() {
		_ = cmd.RegisterFlagCompletionFunc("policy", completeNameOrFile(append(launch.Policies(), config.NoPolicy)))
	}
}

// completeNameOrFile offers the names that fit what was typed. With none, the shell offers files.
func completeNameOrFile(names []string) cobra.CompletionFunc {
	return func(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
		return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !strings.HasPrefix(name, typed) }),
			cobra.ShellCompDirectiveDefault
	}
}

// completeSetting offers keys, and after the equals sign the key's choices.
func completeSetting(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
	var offers []string
	if key, value, found := strings.Cut(typed, "="); found {
		p, _ := config.Lookup(key) // an unknown key has no choices
		for _, choice := range p.Choices {
			if strings.HasPrefix(choice, value) {
				offers = append(offers, key+"="+choice)
			}
		}
		return offers, cobra.ShellCompDirectiveNoFileComp
	}
	for _, p := range config.Params() {
		if strings.HasPrefix(p.Name, typed) {
			offers = append(offers, cobra.CompletionWithDesc(p.Name+"=", p.Description))
		}
	}
	return offers, cobra.ShellCompDirectiveNoFileComp | cobra.ShellCompDirectiveNoSpace
}
