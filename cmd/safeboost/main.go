// Safeboost simulates, trains and evaluates a learned controller behind a predictive safety filter. It needs no ROS.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode"

	"github.com/spf13/cobra"
)

// The exit statuses.
const (
	exitDone        = 0
	exitCheckFailed = 1
	exitBadInput    = 2
	exitInterrupted = 130
)

// checkError says that a command did its work, and that a check the user asked for failed.
// Every other error counts as bad input.
type checkError struct{ error }

func checkFailed(format string, args ...any) error { return checkError{fmt.Errorf(format, args...)} }

// commands are the subcommands. Each adds itself from its own file.
var commands []func(*options) *cobra.Command

func main() { os.Exit(run(context.Background(), os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }

// run is the whole program, and returns its exit status.
func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := newRoot()
	root.SetArgs(append([]string{}, args...)) // cobra takes nil for the process's arguments
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	err := root.ExecuteContext(ctx)
	if err == nil {
		return exitDone
	}
	if errors.Is(err, context.Canceled) {
		_, _ = fmt.Fprintln(stderr, "safeboost: interrupted")
		return exitInterrupted
	}
	_, _ = fmt.Fprintln(stderr, "safeboost:", printable(err.Error()))
	if errors.As(err, &checkError{}) {
		return exitCheckFailed
	}
	return exitBadInput
}

// warn tells the user of something that does not stop the command.
func warn(cmd *cobra.Command, format string, args ...any) {
	cmd.PrintErrln("safeboost: warning:", printable(fmt.Sprintf(format, args...)))
}

// printable keeps text from files on one line, and from steering the terminal.
func printable(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), " ")
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "safeboost",
		Short: "A learned controller behind a predictive safety filter",
		Long: "Simulate, train and evaluate a learned controller behind a predictive safety filter.\n\n" +
			"Exit status: 0 done, 1 a check failed, 2 bad input.",
		Version:       fullVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	shared := &options{}
	shared.addFlags(root)
	for _, newCommand := range commands {
		root.AddCommand(newCommand(shared))
	}
	addCompletions(root)
	return root
}
