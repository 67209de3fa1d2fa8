package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/plots"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/internal/files/atomicfile"
	"github.com/safeboost/safeboost/training/evaluate"
)

func init() { commands = append(commands, newEval) }

const maxEpisodes, usualDraws = 100_000, 1000

type evalCommand struct {
	*options
	out          string
	sweep, draws int
	seed         uint64
	minClear     float64
	noPlots      bool
}

func newEval(o *options) *cobra.Command {
	e := &evalCommand{options: o}
	cmd := &cobra.Command{
		Use:   "eval",
		Short: "Judge a policy over the range of starts, against the fixed-rate baseline",
		Long: "Run a policy and the fixed-rate baseline from 12 reference starts, and the policy from a sweep of\n" +
			"the whole range of starts. The exit status is 1 if the policy collides or breaks a limit from any of them.\n" +
			"If the config has ranges for obstacles or plant, the policy is also judged on cases drawn from them.",
		Example: "  safeboost eval --policy my_policy.json --out out/eval",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return e.run(cmd) },
	}
	addPolicyFlag(cmd)
	flags := cmd.Flags()
	flags.StringVar(&e.out, "out", "", "the folder `DIR` for eval.csv and the figures (default: write nothing)")
	flags.IntVar(&e.sweep, "starts", 101, "sweep `N` evenly spaced starts")
	flags.IntVar(&e.draws, "draws", 0, "judge `N` random cases too (default: 1000 if the config has ranges beyond the start's, else none)")
	flags.Uint64Var(&e.seed, "seed", 1, "the seed `N` of the draws, none of which training has seen")
	flags.Float64Var(&e.minClear, "min-clear", 0.99, "the `SHARE` of the draws that must keep clear")
	flags.BoolVar(&e.noPlots, "no-plots", false, "draw no figures")
	return cmd
}

func (e *evalCommand) run(cmd *cobra.Command) error {
	c, p, err := e.configure(cmd)
	if err != nil {
		return err
	}
	policy, err := loadPolicy(cmd, c, p)
	if err != nil {
		return err
	}
	out, saving := outDir{path: e.out, table: "eval.csv", signature: ",task_cost,clearance,"}, cmd.Flags().Changed("out")
	if !e.noPlots {
		out.figures = plots.Comparison(p, nil, nil)
	}
	if saving {
		if err := out.prepare(c.Path, c.PolicyFile); err != nil {
			return err
		}
	}

	ctx, stop := interruptible(cmd.Context())
	defer stop()
	found, err := e.evaluate(ctx, c, p, policy)
	if err != nil {
		return err
	}
	report := newEvalReport(found, c, policy)
	if report.OutOfRange > 0 {
		warn(cmd, "%d of %d draws are outside the ranges that the policy was trained on, as with %v", report.OutOfRange, e.draws, report.firstOutOfRange)
	}
	report.warnOfNotices(cmd)
	if saving {
		if err := e.save(cmd, out, c, p, report); err != nil {
			return err
		}
		report.Files = out.files()
	}
	if err := e.print(cmd.OutOrStdout(), report, report.text()); err != nil {
		return err
	}
	return report.verdict
}

func (e *evalCommand) configure(cmd *cobra.Command) (*config.Config, *loop.Problem, error) {
	switch {
	case e.sweep < 1 || e.sweep > maxEpisodes:
		return nil, nil, fmt.Errorf("--starts is %d, but must be 1 to %d", e.sweep, maxEpisodes)
	case e.draws < 0 || e.draws > maxEpisodes:
		return nil, nil, fmt.Errorf("--draws is %d, but must be 0 to %d", e.draws, maxEpisodes)
	case !(e.minClear >= 0 && e.minClear <= 1):
		return nil, nil, fmt.Errorf("--min-clear is %v, but must be a share from 0 to 1", e.minClear)
	}
	c, err := e.loadConfig()
	if err != nil {
		return nil, nil, err
	}
	if err := overridePolicy(cmd, c); err != nil {
		return nil, nil, err
	}
	p, err := c.Problem()
	if err != nil {
		return nil, nil, err
	}
	if !cmd.Flags().Changed("draws") && c.HasRanges() {
		e.draws = usualDraws
	}
	return c, p, c.CheckStartRange(p)
}

func (e *evalCommand) evaluate(ctx context.Context, c *config.Config, p *loop.Problem, policy *mad.Policy) (*evaluate.Report, error) {
	settings := evaluate.Settings{
		StartMin: c.Task.StartMin, StartMax: c.Task.StartMax, Sweep: e.sweep, Draws: e.draws, Seed: e.seed, MinClear: e.minClear,
		CheckStart: func(filter *psf.Filter, start []float64) error {
			if err := config.FeasibleFor(p, filter, start); err != nil {
				return fmt.Errorf("narrow task.start_min and task.start_max: from %s, %w", config.Format(start), err)
			}
			return nil
		},
	}
	if e.minClear == 0 {
		settings.MinClear = -1 // to the library, zero means all
	}
	var source evaluate.Source
	if policy != nil {
		source = func() (loop.Policy, error) { return mad.New(policy.Parameters(), p) }
	}
	found, err := evaluate.Run(ctx, p, source, settings)
	if errors.Is(err, evaluate.ErrDiverged) {
		err = fmt.Errorf("%w: model.dt is too long for this plant's mass, length and damping", err)
	}
	return found, err
}

func (e *evalCommand) save(cmd *cobra.Command, out outDir, c *config.Config, p *loop.Problem, report evalReport) error {
	body, err := bodyToDraw(c, !e.noPlots)
	if err != nil {
		return err
	}
	if err := atomicfile.Write(out.tablePath(), func(w io.Writer) error { return report.writeCSV(w, p.Names) }); err != nil {
		return err
	}
	figures := plots.Comparison(p, body, []plots.Group{
		{Name: "policy, scheduled rate", Runs: report.Policy.runs},
		{Name: "baseline, fixed rate", Runs: report.Baseline.runs},
	})
	if e.noPlots {
		warnOfOldFigures(cmd, out.path, figures)
		return nil
	}
	return plots.Save(out.path, figures)
}
