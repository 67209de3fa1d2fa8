package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/checkup"
	"github.com/safeboost/safeboost/cmd/safeboost/internal/plots"
	"github.com/safeboost/safeboost/cmd/safeboost/internal/recording"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/training"
)

func init() { commands = append(commands, newTrain) }

const (
	// saveEvery is the most work that a crash or a power cut can lose.
	saveEvery = 30 * time.Second
	// roundGrace is how long a round may go on after an interruption.
	roundGrace = time.Second
	// maxCheckpoint is in bytes. It has room for the largest replay.
	maxCheckpoint int64 = 8 << 30
	// besideOut is the value of --resume with no file.
	besideOut = "beside --out"
)

type trainCommand struct {
	*options
	out, init, resume, targets string
	seed                       uint64
	stopAfter, workers         int
	noPlots, simulate, bagOnly bool
	bags                       []string
	topics                     recording.Topics
}

func newTrain(o *options) *cobra.Command {
	t := &trainCommand{options: o}
	cmd := &cobra.Command{
		Use:   "train --out POLICY",
		Short: "Train a policy through the filter and the simulated plant",
		Long: "Train a policy, keep the one that does best in validation, and judge it on fresh cases. The exit status is 1\n" +
			"if it collides or breaks a limit there, or if bags made it worse than --init.\n" +
			"Metrics, a learning curve and a checkpoint go beside the policy.\n" +
			"An earlier policy at --out is kept, under its name or, if the new one takes that, as .previous.json.\n" +
			"Ctrl-C keeps the best policy so far, and the same command with --resume goes on.",
		Example: "  safeboost train --set model.mass=0.3 --seed 7 --out heavy.json",
		Args: func(cmd *cobra.Command, args []string) error {
			if t.resume == besideOut && len(args) == 1 { // a flag whose value is optional takes it only after =
				t.resume, args = args[0], nil
			}
			if len(t.bags) > 0 { // as from --bag bags/*
				t.bags, args = append(t.bags, args...), nil
			}
			return cobra.NoArgs(cmd, args)
		},
		RunE: func(cmd *cobra.Command, _ []string) error { return t.run(cmd) },
	}
	flags := cmd.Flags()
	flags.StringVar(&t.out, "out", "", "the file to write: `POLICY`")
	flags.Uint64Var(&t.seed, "seed", training.DefaultSettings().Seed, "the same seed `N` gives the same policy")
	flags.StringVar(&t.init, "init", "", "start from a shipped policy or a policy file, and keep its form: `NAME|FILE`")
	flags.StringVar(&t.resume, "resume", "", "go on from a `CHECKPOINT`")
	flags.Lookup("resume").NoOptDefVal = besideOut
	flags.StringVar(&t.targets, "targets", "", "let each simulated episode follow the targets of a `CSV` file, as sim does")
	flags.IntVar(&t.stopAfter, "stop-after", 0, "stop once `N` of the train.episodes are played, as Ctrl-C would, and judge the policy")
	flags.IntVar(&t.workers, "workers", 0, "use at most `N` cores, which does not change the policy (default: all)")
	flags.StringArrayVar(&t.bags, "bag", nil, "learn from the recording `BAG`, and simulate only to choose the best policy (repeatable)")
	flags.BoolVar(&t.bagOnly, "bag-only", false, "keep the last policy from the bags, in place of the best in simulation")
	flags.BoolVar(&t.simulate, "then-simulate", false, "after the bags, go on for train.episodes in simulation")
	t.topics.AddFlags(flags.StringVar)
	flags.BoolVar(&t.noPlots, "no-plots", false, "draw no learning curve")
	return cmd
}

func (t *trainCommand) run(cmd *cobra.Command) error {
	began := time.Now()
	c, p, err := t.configure()
	if err != nil {
		return err
	}
	if err := t.followTargets(cmd, c, p); err != nil {
		return err
	}
	files := newTrainFiles(t.out, !t.noPlots)
	files.avoids = p.Filter.Avoid != nil
	if err := files.check(append([]string{c.Path, t.init, t.targets}, t.bags...)...); err != nil {
		return err
	}
	if plots.Foreign(files.curve) {
		warn(cmd, "%s was not written by this program, so it is left alone and no learning curve is drawn", files.curve)
		files.curve = ""
	}
	ctx, stop := interruptible(cmd.Context())
	defer stop()
	settings := c.Training(t.seed)
	settings.Workers, settings.Offline.Validate = t.workers, !t.bagOnly
	use, err := t.readBags(ctx, cmd, c, p, &settings)
	if err != nil {
		return err
	}
	bar := newTrainBar(cmd.ErrOrStderr(), settings)
	defer bar.close()
	if err := checkup.Quick(ctx, p); ctx.Err() != nil {
		return err
	} else if err != nil {
		return fmt.Errorf("the problem is not fit to train on, as safeboost check shows: %w", err)
	}
	bar.say("measuring the problem's scales")
	trainer, err := t.start(ctx, p, settings, files)
	if err != nil {
		return err
	}
	if earlier := files.earlier(); t.resume != "" && earlier != nil { // this training's own earlier stage needs no guard
		earlier.Origin = trainer.Best().Origin
		files.guarded = fmt.Sprint(*earlier) != fmt.Sprint(*trainer.Best())
	}
	if err := files.prepare(); err != nil {
		return err
	}
	origin := mad.Origin{Command: t.command(cmd), Seed: t.seed, Config: c.Origin(p)}
	if err := t.train(ctx, bar, trainer, func(betweenRounds bool) error { return files.save(trainer, origin, betweenRounds) }); err != nil {
		return err
	}
	if err := files.draw(trainer.History(), p); err != nil {
		return err
	}
	bar.say("testing the policy")
	report, err := t.judge(ctx, trainer, use, &files)
	if bar.close(); ctx.Err() != nil {
		cmd.PrintErrf("Kept the best policy so far in %s, not tested.\n", files.newPolicy())
		if begins(files.checkpoint, checkpointSignature) {
			cmd.PrintErrln("To go on, repeat the command with --resume.")
		}
	}
	if err != nil {
		return err
	}
	for _, warning := range config.FormWarnings(t.out, report.Form, p) {
		warn(cmd, "%s", warning)
	}
	if report.Form == mad.Printed {
		warn(cmd, "the paper's policy proposes nothing from rest at the target, so from there it dodges nothing")
	}
	if report.Test.Unsettled > 0 {
		warn(cmd, "%d of %d test cases do not end at the target: look at the policy with eval before you use it", report.Test.Unsettled, report.Test.Cases)
	}
	report.Seconds, report.Files = time.Since(began).Seconds(), files.all()
	if err := t.print(cmd.OutOrStdout(), report, report.text()); err != nil {
		return err
	}
	return report.verdict()
}

// judge tests the new policy, and lets it take an earlier one's place if its training is complete and it passes, or if it is no worse.
func (t *trainCommand) judge(ctx context.Context, trainer *training.Trainer, use *recordingsUse, files *trainFiles) (trainReport, error) {
	test, err := trainer.Test(ctx)
	var first training.Score
	// A policy from recordings is there to beat the one that it came from.
	if err == nil && use != nil && t.hasInit() {
		first, err = trainer.TestFirst(ctx)
	}
	report := newTrainReport(trainer.Progress(), test, first, trainer.Best().Design.Form, use, files.avoids)
	if err != nil || !files.guarded {
		return report, err
	}
	replaces := report.Passed && trainer.Done()
	if !replaces {
		earlier, err := trainer.TestPolicy(ctx, files.earlier()) // one for another problem stays
		replaces = err == nil && report.Test.noWorseThan(newScoreReport(earlier, files.avoids))
	}
	if !replaces {
		report.Kept, report.Passed = files.policy, false
		return report, ctx.Err()
	}
	report.Previous = files.previous
	return report, files.promote()
}

func (t *trainCommand) configure() (*config.Config, *loop.Problem, error) {
	switch {
	case t.out == "":
		return nil, nil, errors.New("train needs --out POLICY")
	case t.simulate && len(t.bags) == 0:
		return nil, nil, errors.New("--then-simulate needs --bag")
	case t.bagOnly && len(t.bags) == 0:
		return nil, nil, errors.New("--bag-only needs --bag")
	case t.stopAfter < 0:
		return nil, nil, fmt.Errorf("--stop-after is %d, but must not be negative", t.stopAfter)
	case t.workers < 0 || t.workers > training.MaxWorkers:
		return nil, nil, fmt.Errorf("--workers is %d, but must be 0 to %d", t.workers, training.MaxWorkers)
	}
	c, p, err := t.load()
	if err != nil {
		return nil, nil, err
	}
	return c, p, c.CheckStartRange(p)
}

// followTargets gives the rows of --targets to every case that is drawn.
func (t *trainCommand) followTargets(cmd *cobra.Command, c *config.Config, p *loop.Problem) error {
	targets, err := readTargets(cmd, t.targets, c, p)
	if draw := p.Draw; targets != nil {
		p.Draw = func(r *rand.Rand) loop.Case {
			drawn := draw(r)
			drawn.Targets = targets
			return drawn
		}
	}
	return err
}

func (t *trainCommand) hasInit() bool { return t.init != "" && t.init != config.NoPolicy }

func (t *trainCommand) start(ctx context.Context, p *loop.Problem, settings training.Settings, files trainFiles) (*training.Trainer, error) {
	if path := t.resume; path != "" {
		if path == besideOut {
			path = files.checkpoint
		}
		return resumeFrom(ctx, path, p, settings)
	}
	if t.hasInit() {
		data, err := config.ReadPolicy(t.init)
		if err != nil {
			return nil, fmt.Errorf("--init: %w", err)
		}
		policy, err := mad.Load(data, p)
		if err != nil {
			return nil, fmt.Errorf("--init %s: %w", t.init, err)
		}
		settings.Init = policy.Parameters()
	}
	return training.NewContext(ctx, p, settings)
}

func resumeFrom(ctx context.Context, path string, p *loop.Problem, settings training.Settings) (*training.Trainer, error) {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil, fmt.Errorf("--resume: there is no checkpoint at %s", path)
	} else if info.Size() > maxCheckpoint {
		return nil, fmt.Errorf("--resume: %s is larger than the limit of %d GiB", path, maxCheckpoint>>30)
	}
	if !begins(path, checkpointSignature) {
		return nil, fmt.Errorf("--resume: %s is not a checkpoint (to start from a policy, use --init)", path)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("--resume: %w", err)
	}
	trainer, err := training.ResumeContext(ctx, p, settings, data)
	if err != nil {
		return nil, fmt.Errorf("--resume %s: %w", path, err)
	}
	return trainer, nil
}

// train runs rounds until the training is done or told to stop, and saves on the way and at the end.
func (t *trainCommand) train(ctx context.Context, bar *trainBar, trainer *training.Trainer, save func(betweenRounds bool) error) error {
	// A round that is cut short leaves no checkpoint, so it gets a moment to end.
	rounds, abandon := context.WithCancel(context.WithoutCancel(ctx))
	defer abandon()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(roundGrace, abandon) })()
	saved := time.Now()
	for !trainer.Done() && ctx.Err() == nil && (t.stopAfter == 0 || trainer.Progress().Episodes < t.stopAfter) {
		if err := trainer.RoundContext(rounds); rounds.Err() != nil {
			return save(err == nil)
		} else if err != nil {
			return err
		}
		bar.show(trainer.Progress())
		if time.Since(saved) > saveEvery {
			if err := save(true); err != nil {
				return err
			}
			saved = time.Now()
		}
	}
	return save(true)
}

// command is the call that makes this policy. It leaves out what has no effect on it, such as --out.
func (t *trainCommand) command(cmd *cobra.Command) string {
	words := []string{"safeboost", "train", "--config", shellWord(t.config)}
	if t.namespace != "" {
		words = append(words, "--namespace", shellWord(t.namespace))
	}
	for _, set := range t.sets {
		words = append(words, "--set", shellWord(set))
	}
	if t.init != "" {
		words = append(words, "--init", shellWord(t.init))
	}
	for _, bag := range t.bags {
		words = append(words, "--bag", shellWord(bag))
	}
	for _, flag := range []string{"joint-states-topic", "filter-status-topic", "command-topic", "obstacle-topic", "then-simulate", "bag-only", "targets"} {
		if cmd.Flags().Changed(flag) {
			words = append(words, shellWord("--"+flag+"="+cmd.Flag(flag).Value.String()))
		}
	}
	if t.stopAfter > 0 {
		words = append(words, "--stop-after", fmt.Sprint(t.stopAfter))
	}
	return strings.Join(append(words, "--seed", fmt.Sprint(t.seed)), " ")
}

var plainWord = regexp.MustCompile(`^[\w./=:,+-]+$`)

func shellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
