package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/audit"
	"github.com/safeboost/safeboost/cmd/safeboost/internal/plots"
	"github.com/safeboost/safeboost/cmd/safeboost/internal/recording"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/internal/files/atomicfile"
)

func init() { commands = append(commands, newAudit) }

type auditCommand struct {
	*options
	topics  recording.Topics
	out     string
	episode int
}

func newAudit(o *options) *cobra.Command {
	a := &auditCommand{options: o}
	cmd := &cobra.Command{
		Use:   "audit BAG",
		Short: "Check whether a recorded run kept its promises",
		Long: "Check a rosbag2 folder or file against the config that it was run with: the limits, the bound on J*,\n" +
			"the clearance, gaps and delays in time, and stops. Time in which the filter is disabled is not judged.\n" +
			"The exit status is 1 if there is a violation, or if the filter never drove.",
		Example: "  safeboost audit bags/monday --config robot.yaml --out out/monday",
		Args:    oneArgument("audit needs one bag: a rosbag2 folder, or an .mcap or .db3 file"),
		RunE:    func(cmd *cobra.Command, args []string) error { return a.run(cmd, args[0]) },
	}
	addPolicyFlag(cmd)
	flags := cmd.Flags()
	a.topics.AddFlags(flags.StringVar)
	flags.StringVar(&a.out, "out", "", "the folder `DIR` for violations.csv and the figures (default: write nothing)")
	flags.IntVar(&a.episode, "episode", 0, "draw episode `N`, from 1 (default: the first with a violation, or else the first)")
	return cmd
}

// oneArgument gives the complaint for any other number of arguments.
func oneArgument(complaint string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		if len(args) != 1 {
			return errors.New(complaint)
		}
		return nil
	}
}

var errNeverDrove = errors.New("the filter never drove in it")

// loadRecording reads a bag, and passes on its warnings.
func loadRecording(ctx context.Context, cmd *cobra.Command, path string, c *config.Config, p *loop.Problem, topics recording.Topics) (*recording.Recording, error) {
	r, err := recording.Load(ctx, path, c, p, topics)
	if err != nil {
		return nil, err
	}
	for _, warning := range r.Warnings {
		warn(cmd, "%s", warning)
	}
	return r, nil
}

func (a *auditCommand) run(cmd *cobra.Command, path string) error {
	c, p, err := a.load()
	if err != nil {
		return err
	}
	if err := overridePolicy(cmd, c); err != nil {
		return err
	}
	policy, err := c.LoadPolicy(p)
	if err != nil && cmd.Flags().Changed("policy") { // a bag can be audited without the config's own
		return err
	}
	ctx, stop := interruptible(cmd.Context())
	r, err := loadRecording(ctx, cmd, path, c, p, a.topics)
	if stop(); err != nil {
		return err
	}
	found := audit.Run(r, p)
	if policy != nil {
		if err := audit.CheckRanges(r, found.Episodes, policy); err != nil {
			warn(cmd, "%v", err)
			r.Warnings = append(r.Warnings, err.Error())
		}
	}
	warnOfNotices(cmd, found.Avoidance)
	report := newAuditReport(r, p.Names, found)
	if cmd.Flags().Changed("out") {
		samples, err := a.samplesToDraw(r, found)
		if err != nil {
			return err
		}
		body, err := bodyToDraw(c, true)
		if err != nil {
			return err
		}
		out := outDir{path: a.out, table: "violations.csv", signature: violationsHeader, figures: plots.Run(p, body, samples)}
		if err := out.prepare(c.Path); err != nil {
			return err
		}
		if err := errors.Join(atomicfile.Write(out.tablePath(), report.writeCSV), plots.Save(out.path, out.figures)); err != nil {
			return err
		}
		report.Files = out.files()
	}
	if err := a.print(cmd.OutOrStdout(), report, report.text()); err != nil {
		return err
	}
	return report.verdict()
}

// samplesToDraw returns an episode's periods, or its bare states if it had no inputs. An empty sample leaves a gap open.
func (a *auditCommand) samplesToDraw(r *recording.Recording, found audit.Report) ([]loop.Sample, error) {
	if len(found.Episodes) == 0 {
		return bareStates(r, r.States, found.Avoidance != nil), nil
	}
	index := a.episode - 1
	if a.episode == 0 {
		index = firstViolated(found)
	} else if index < 0 || index >= len(found.Episodes) {
		return nil, fmt.Errorf("--episode is %d, but must be 1 to %d", a.episode, len(found.Episodes))
	}
	e := found.Episodes[index]
	var samples []loop.Sample
	for i, period := range e.Periods {
		samples = append(samples, period.Sample)
		if i+1 < len(e.Periods) && period.Next == nil && e.Periods[i+1].Number != 0 {
			samples = append(samples, plots.Blank(period.Time, period.Obstacles))
		}
	}
	if samples == nil {
		samples = bareStates(r, r.StatesIn(e.Span), found.Avoidance != nil)
	}
	return samples, nil
}

// firstViolated returns the index of the first episode with a violation, or else zero. A stop belongs to the episode that it ended.
func firstViolated(found audit.Report) int {
	for _, v := range found.Violations {
		for i, e := range slices.Backward(found.Episodes) {
			if v.Time >= e.Begin && (v.Time <= e.End || v.Check == audit.Stop) {
				return i
			}
		}
	}
	return 0
}

func bareStates(r *recording.Recording, states []recording.State, measure bool) (samples []loop.Sample) {
	for _, s := range states {
		sample := plots.Blank(s.Time, r.Obstacles(s.Time))
		if sample.State = s.X; measure {
			at := r.Measure(s.Time, s.X, s.X, 0)
			sample.Clearance, sample.Contact = at.Clearance, at.Contact
		}
		samples = append(samples, sample)
	}
	return samples
}
