package main

import (
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/csvfile"
	"github.com/safeboost/safeboost/cmd/safeboost/internal/plots"
	"github.com/safeboost/safeboost/cmd/safeboost/internal/recording"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/monitor"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/internal/files/atomicfile"
	"github.com/safeboost/safeboost/internal/messages/wire"
	"github.com/safeboost/safeboost/msgs/bag"
	"github.com/safeboost/safeboost/training/evaluate"
)

func init() { commands = append(commands, newSim) }

type simCommand struct {
	*options
	inputs, targets, x0, out, record string
	steps                            int
	noPlots                          bool
}

func newSim(o *options) *cobra.Command {
	s := &simCommand{options: o}
	cmd := &cobra.Command{
		Use:   "sim --out DIR",
		Short: "Simulate one episode, and write its trajectory and figures",
		Long: "Simulate one episode, and write its trajectory and figures.\n" +
			"With filter.avoid, the exit status is 1 if anything collides.",
		Example: "  safeboost sim --x0 -1,0 --out out/run\n" +
			"  safeboost sim --policy none --set schedule.shape=fixed --out out/baseline",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return s.run(cmd) },
	}
	addPolicyFlag(cmd)
	flags := cmd.Flags()
	flags.StringVar(&s.inputs, "inputs", "", "replay the u_l column of a `CSV` file in place of a policy, then zeros")
	flags.StringVar(&s.targets, "targets", "", "follow the targets of a `CSV` file, with the columns t and theta, or <joint>_pos")
	flags.StringVar(&s.x0, "x0", "", "the start, positions then velocities: `A,B` (default: the config's task.start)")
	flags.IntVar(&s.steps, "steps", 0, "run for `N` periods (default: the config's task.steps)")
	flags.StringVar(&s.out, "out", "", "the folder `DIR` for trajectory.csv and the figures")
	flags.StringVar(&s.record, "record", "", "also write the run as a rosbag2 folder `DIR`, as recorder_node would")
	flags.BoolVar(&s.noPlots, "no-plots", false, "draw no figures")
	return cmd
}

func (s *simCommand) run(cmd *cobra.Command) error {
	if s.targets == "-" && s.inputs == "-" {
		return errors.New("--targets and --inputs cannot both be standard input: give one as a file")
	}
	c, p, err := s.configure(cmd)
	if err != nil {
		return err
	}
	policy, err := s.proposals(cmd, c, p)
	if err != nil {
		return err
	}
	if p.Nominal.Targets, err = readTargets(cmd, s.targets, c, p); err != nil {
		return err
	}
	body, err := bodyToDraw(c, !s.noPlots)
	if err != nil {
		return err
	}
	out, err := s.prepare(cmd, c, p)
	if err != nil {
		return err
	}
	pl, err := newPlayer(p, policy)
	if err != nil {
		return err
	}
	pl.drawing = !s.noPlots
	if pl.monitor, err = monitor.New(p, monitor.Settings{Scale: c.Nodes.Tolerance()}); err != nil {
		return err
	}
	files := out.files()
	if s.record != "" {
		if pl.recorder, err = recording.NewWriter(s.record, c, p); err != nil {
			return err
		}
		files = append(files, s.record)
	}

	ctx, stop := interruptible(cmd.Context())
	defer stop()
	episode, err := simulate(ctx, pl, out.tablePath())
	if pl.recorder != nil {
		err = cmp.Or(err, pl.recorder.Close())
	}
	if err != nil {
		return err
	}
	if pl.mismatch != "" {
		warn(cmd, "filter_node would stop this plant, which disagrees with the model: %s", pl.mismatch)
	}
	if steps := episode.Summary.Statuses[psf.NoPlan]; steps > 0 {
		warn(cmd, "the filter had no plan on %d steps, and nothing then keeps the limits: filter_node would stop this plant", steps)
	}
	if s.noPlots {
		warnOfOldFigures(cmd, out.path, plots.Run(p, nil, nil))
	} else if err := plots.Save(out.path, plots.Run(p, body, episode.Samples)); err != nil {
		return err
	}
	warnOfNotices(cmd, episode.Avoidance)
	report := simReport{newEpisodeReport(episode), files}
	if err := s.print(cmd.OutOrStdout(), report, report.text()); err != nil {
		return err
	}
	if c := episode.Avoidance.Collision(); c != nil {
		return checkFailed("collision at %.2f s: %v", c.Begin, c)
	}
	return nil
}

// prepare checks all the places for results before it makes any.
func (s *simCommand) prepare(cmd *cobra.Command, c *config.Config, p *loop.Problem) (outDir, error) {
	out := outDir{path: s.out, table: "trajectory.csv", signature: ",rho,j_star,j_bound,status,solve_us"}
	if !s.noPlots {
		out.figures = plots.Run(p, nil, nil)
	}
	if cmd.Flags().Changed("record") {
		if err := bag.CheckFolder(s.record); err != nil {
			return out, fmt.Errorf("--record: %w", err)
		}
	}
	if !cmd.Flags().Changed("out") {
		return out, errors.New("sim needs --out DIR, the folder for its results")
	}
	return out, out.prepare(c.Path, c.PolicyFile, s.inputs, s.targets)
}

// configure loads the config, with the flags that stand for its keys.
func (s *simCommand) configure(cmd *cobra.Command) (*config.Config, *loop.Problem, error) {
	c, err := s.loadConfig()
	if err != nil {
		return nil, nil, err
	}
	if err := overridePolicy(cmd, c); err != nil {
		return nil, nil, err
	}
	if err := override(cmd, c, "steps", "task.steps", s.steps); err != nil {
		return nil, nil, err
	}
	p, err := c.Problem()
	if err != nil {
		return nil, nil, err
	}
	if !cmd.Flags().Changed("x0") {
		return c, p, c.CheckStart(p)
	}
	if p.Nominal.Start, err = parseState(s.x0); err == nil {
		err = config.Feasible(p, p.Nominal.Start)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("--x0 %s: %w", s.x0, err)
	}
	return c, p, nil
}

func parseState(text string) ([]float64, error) {
	var state []float64
	for part := range strings.SplitSeq(strings.Trim(text, "[]() "), ",") {
		v, err := strconv.ParseFloat(strings.TrimSpace(part), 64)
		if err != nil {
			return nil, fmt.Errorf("%q is not a number: write the start as 1.5,0", part)
		}
		state = append(state, v)
	}
	return state, nil
}

// proposals returns the policy, or the replay of --inputs.
func (s *simCommand) proposals(cmd *cobra.Command, c *config.Config, p *loop.Problem) (loop.Policy, error) {
	if !cmd.Flags().Changed("inputs") {
		policy, err := loadPolicy(cmd, c, p)
		if policy != nil {
			policy.Explore(c.Policy.Exploration, uint64(c.Policy.ExplorationSeed))
		}
		return proposer(policy), err
	}
	if cmd.Flags().Changed("policy") && c.PolicyFile != config.NoPolicy {
		return nil, errors.New("--inputs takes the place of a policy: give --inputs or --policy, not both")
	}
	table, err := readTable(cmd, c, s.inputs, p.Names.Proposals)
	if err != nil {
		return nil, err
	}
	if len(table.Rows) == 0 {
		warn(cmd, "%s has no rows, so all proposals are zero", table.Name)
	}
	if len(table.Rows) > p.Task.Steps && !cmd.Flags().Changed("steps") {
		warn(cmd, "%s has %d rows, but the run has %d steps: --steps sets that", table.Name, len(table.Rows), p.Task.Steps)
	}
	warnOfLostProposals(cmd, table, 0, len(p.Names.Proposals))
	return &loop.Replay{Rows: table.Rows}, nil
}

// simulate plays the nominal case, and streams its rows into the file.
func simulate(ctx context.Context, pl *player, path string) (episode evaluate.Episode, err error) {
	p := pl.problem
	var playErr error
	err = atomicfile.Write(path, func(w io.Writer) error {
		table, cells := csv.NewWriter(w), trajectoryHeader(p)
		if err := table.Write(cells); err != nil {
			return err
		}
		episode, playErr = pl.play(ctx, p.Nominal, func(sample loop.Sample) error {
			sample.Status = sample.Reported()
			cells = appendTrajectoryRow(cells[:0], p, sample)
			return table.Write(cells)
		})
		if table.Flush(); table.Error() != nil {
			playErr = nil // it was the file that stopped the run
			return table.Error()
		}
		return playErr
	})
	if playErr != nil {
		err = playErr
	}
	return episode, err
}

// warnOfLostProposals names the first row whose proposal, in the columns from first up to end, counts as none.
func warnOfLostProposals(cmd *cobra.Command, table *csvfile.Table, first, end int) {
	for i, row := range table.Rows {
		if !wire.Finite(row[first:end]...) {
			warn(cmd, "%v", table.Errorf(i, "a proposal that is NaN or infinite counts as none, here and in any later row"))
			return
		}
	}
}

func warnOfOldFigures(cmd *cobra.Command, folder string, figures []plots.Figure) {
	for _, figure := range figures {
		if _, err := os.Stat(filepath.Join(folder, figure.Name)); err == nil {
			warn(cmd, "the figures in %s are still those of an earlier run", folder)
			return
		}
	}
}

type simReport struct {
	episodeReport
	Files []string `json:"files"`
}

func (r simReport) text() string {
	limits := "kept"
	if r.LimitViolations > 0 {
		limits = fmt.Sprintf("broken on %d steps, by up to %.3g", r.LimitViolations, r.LimitExcess)
	}
	var t summaryText
	t.line("start", "%v", r.Start)
	if r.Avoidance == nil {
		t.line("clearance", "%.4f m (%s)", r.Clearance, clearOrCollided(r.Collided))
	}
	r.Avoidance.summarise(&t, r.Clearance, r.Steps)
	t.line("task cost", "%.1f", r.TaskCost)
	t.line("limits", "%s", limits)
	t.line("final error", "%.3g", r.FinalError)
	t.line("settling time", "%s", settlingText(r.SettlingTime))
	t.line("J* rose on", "%d of %d steps", r.JStarRises, r.Steps)
	t.line("statuses", "%v%s", r.Statuses, r.Avoidance.statusNote())
	t.line("wrote", "%s", strings.Join(r.Files, ", "))
	r.Avoidance.list(&t)
	return t.String()
}
