package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/internal/recording"
	"github.com/safeboost/safeboost/training"
)

func init() { commands = append(commands, newTrain) }

const (
	// saveEvery is the most work that a crash or a power cut can lose.
	saveEvery = 30 * time.Second
	// besideOut is the value of --resume with no file.
	besideOut = "beside --out"
)

type trainCommand struct {
	*options
	out, init, resume  string
	seed               uint64
	stopAfter, workers int
	noPlots, simulate  bool
	bags               []string
	topics             recording.Topics
}

func newTrain(o *options) *cobra.Command {
	t := &trainCommand{options: o}
	cmd := &cobra.Command{
		Use:   "train --out POLICY",
		Short: "Train a policy through the filter and the simulated plant",
		Long: "Train a policy, keep the one that does best in validation, and judge it on fresh cases. The exit status is 1\n" +
			"if it collides or breaks a limit there, or if bags made it worse than --init.\n" +
			"Metrics, a learning curve and a checkpoint go beside the policy.\n" +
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
	flags.IntVar(&t.stopAfter, "stop-after", 0, "stop once `N` of the train.episodes are played, as Ctrl-C would, and judge the policy")
	flags.IntVar(&t.workers, "workers", 0, "use at most `N` cores, which does not change the policy (default: all)")
	flags.StringArrayVar(&t.bags, "bag", nil, "learn from the recording `BAG` alone, with no simulated step (repeatable)")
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
	files := newTrainFiles(t.out, !t.noPlots)
	if err := files.check(append([]string{c.Path, t.init}, t.bags...)...); err != nil {
		return err
	}
	ctx, stop := interruptible(cmd.Context())
	defer stop()
	settings := c.Training(t.seed)
	settings.Workers = t.workers
	use, err := t.readBags(ctx, cmd, c, p, &settings)
	if err != nil {
		return err
	}
	trainer, err := t.start(p, settings, files)
	if err != nil {
		return err
	}
	if err := files.prepare(); err != nil {
		return err
	}
	form := trainer.Best().Design.Form
	if form == mad.Plain {
		warn(cmd, "a plain network's proposals need not fade, so the loop has no guarantee of stability")
	}

	origin := mad.Origin{Command: t.command(cmd), Seed: t.seed, Config: string(c.Marshal())}
	save := func() error { return files.save(trainer, origin) }
	if err := t.train(ctx, newTrainBar(cmd.ErrOrStderr(), settings), trainer, save); err != nil {
		return err
	}
	if err := files.draw(trainer.History(), p); err != nil {
		return err
	}
	test, err := trainer.Test(ctx)
	var first training.Score
	// No validation picks a policy from recordings, so it may be worse than the one that it came from.
	if err == nil && use != nil && t.hasInit() {
		first, err = trainer.TestFirst(ctx)
	}
	if ctx.Err() != nil {
		cmd.PrintErrf("Kept the best policy so far in %s, not tested. To go on, repeat the command with --resume.\n", files.policy)
	}
	if err != nil {
		return err
	}
	if test.Unsettled > 0 {
		warn(cmd, "%d of %d test cases do not end at the target: look at the policy with eval before you use it", test.Unsettled, test.Cases)
	}
	report := newTrainReport(trainer.Progress(), test, first, form, time.Since(began), files.all())
	report.Recordings = use
	if err := t.print(cmd.OutOrStdout(), report, report.text()); err != nil {
		return err
	}
	return report.verdict()
}

func (t *trainCommand) configure() (*config.Config, *loop.Problem, error) {
	switch {
	case t.out == "":
		return nil, nil, errors.New("train needs --out POLICY")
	case t.simulate && len(t.bags) == 0:
		return nil, nil, errors.New("--then-simulate needs --bag")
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

func (t *trainCommand) hasInit() bool { return t.init != "" && t.init != config.NoPolicy }

func (t *trainCommand) start(p *loop.Problem, settings training.Settings, files trainFiles) (*training.Trainer, error) {
	if path := t.resume; path != "" {
		if path == besideOut {
			path = files.checkpoint
		}
		return resumeFrom(path, p, settings)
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
	return training.New(p, settings)
}

func resumeFrom(path string, p *loop.Problem, settings training.Settings) (*training.Trainer, error) {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil, fmt.Errorf("--resume: there is no checkpoint at %s", path)
	}
	if !begins(path, checkpointSignature) {
		return nil, fmt.Errorf("--resume: %s is not a checkpoint (to start from a policy, use --init)", path)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("--resume: %w", err)
	}
	trainer, err := training.Resume(p, settings, data)
	if err != nil {
		return nil, fmt.Errorf("--resume %s: %w", path, err)
	}
	return trainer, nil
}

// train runs rounds until the training is done or told to stop, and saves on the way and at the end.
func (t *trainCommand) train(ctx context.Context, bar *trainBar, trainer *training.Trainer, save func() error) error {
	defer bar.close()
	saved := time.Now()
	for !trainer.Done() && ctx.Err() == nil && (t.stopAfter == 0 || trainer.Progress().Episodes < t.stopAfter) {
		if err := trainer.Round(); err != nil {
			return err
		}
		bar.show(trainer.Progress())
		if time.Since(saved) > saveEvery {
			if err := save(); err != nil {
				return err
			}
			saved = time.Now()
		}
	}
	return save()
}

// command is the call that makes this policy. It leaves out what has no effect on it, such as --out.
func (t *trainCommand) command(cmd *cobra.Command) string {
	words := []string{"safeboost", "train", "--config", shellWord(t.config)}
	for _, set := range t.sets {
		words = append(words, "--set", shellWord(set))
	}
	if t.init != "" {
		words = append(words, "--init", shellWord(t.init))
	}
	for _, bag := range t.bags {
		words = append(words, "--bag", shellWord(bag))
	}
	for _, flag := range []string{"joint-states-topic", "filter-status-topic", "command-topic", "obstacle-topic", "then-simulate"} {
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
