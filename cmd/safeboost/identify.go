package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"

	"github.com/spf13/cobra"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/fitting"
	"github.com/safeboost/safeboost/cmd/safeboost/internal/recording"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/internal/files/atomicfile"
	"github.com/safeboost/safeboost/training/identify"
)

func init() { commands = append(commands, newIdentify) }

var bagName = regexp.MustCompile(`(?i)(\.(mcap|db3|zstd?|bag)|metadata\.yaml)$`)

type identifyCommand struct {
	*options
	topics recording.Topics
	out    string
	force  bool
}

func newIdentify(o *options) *cobra.Command {
	i := &identifyCommand{options: o, topics: recording.Topics{
		Obstacle: recording.NoTopic, ObstacleArray: recording.NoTopic, Avoidance: recording.NoTopic, Target: recording.NoTopic,
	}}
	cmd := &cobra.Command{
		Use:   "identify BAG|CSV --out CONFIG",
		Short: "Fit the model, the delay and the error bounds to a recording",
		Long: "Fit a recording's joint states and commands, and write --config with the fit and its error bounds.\n" +
			"For a URDF robot that is the load, each joint's friction and rotor inertia, and the delay, from a bag. What the\n" +
			"motion does not determine is named, and stays as it was. For the pendulum it is mass, length, damping, Coulomb\n" +
			"friction and delay, also from a CSV file with t, theta, omega and u, or time, position, velocity and torque.",
		Example: "  safeboost identify bags/monday --out robot.yaml\n  safeboost identify bags/monday --config ur5.yaml --out ur5_fitted.yaml",
		Args:    oneArgument("identify needs one recording: a bag, or a CSV file"),
		RunE:    func(cmd *cobra.Command, args []string) error { return i.run(cmd, args[0]) },
	}
	flags := cmd.Flags()
	i.topics.AddFlags(flags.StringVar)
	flags.StringVar(&i.out, "out", "", "the `CONFIG` file to write")
	flags.BoolVar(&i.force, "force", false, "replace --out even if identify did not write it, or it was edited since")
	return cmd
}

func (i *identifyCommand) run(cmd *cobra.Command, path string) error {
	c, p, err := i.load()
	if err != nil {
		return err
	}
	if err := i.checkOut(path); err != nil {
		return err
	}
	ctx, stop := interruptible(cmd.Context())
	defer stop()
	if c.Model.URDF != "" {
		return i.fitRobot(ctx, cmd, path, c, p)
	}
	experiments, err := i.read(ctx, cmd, path, c, p)
	if err != nil {
		return err
	}
	fit, err := fitting.Fit(ctx, experiments, c)
	if err != nil {
		return cannotFit(path, err)
	}
	fitted, err := fit.Config(c)
	if err != nil {
		return err
	}
	return i.finish(cmd, fitted, fit.Warnings, newIdentifyReport(fit, i.out))
}

func (i *identifyCommand) fitRobot(ctx context.Context, cmd *cobra.Command, path string, c *config.Config, p *loop.Problem) error {
	if _, err := os.Stat(path); path == "-" || err == nil && isTable(path) {
		return fmt.Errorf("%s is no bag, and a CSV file serves only for the built-in pendulum: record the robot with record:= or sim --record", path)
	}
	r, err := i.readBag(ctx, cmd, path, c, p)
	if err != nil {
		return err
	}
	fit, err := fitting.FitRobot(ctx, r, c, p)
	if err != nil {
		return cannotFit(path, err)
	}
	fitted, err := fit.Config(ctx, c)
	if err != nil && fit.Body != nil && fit.Body.LoadMass.Determined {
		return fmt.Errorf("the config cannot take the fit, with its load of %.3g kg: %w", fit.Body.Extras.LoadMass, err)
	} else if err != nil {
		return fmt.Errorf("the config cannot take the fit: %w", err)
	}
	return i.finish(cmd, fitted, fit.Warnings, newRobotReport(fit, p.Names.Joints, i.out))
}

func cannotFit(path string, err error) error {
	if errors.Is(err, identify.ErrReversed) {
		return fmt.Errorf("%s: %w: the driver must count effort and angle the same way", path, err)
	}
	return fmt.Errorf("%s cannot be fitted: %w", path, err)
}

func (i *identifyCommand) finish(cmd *cobra.Command, fitted *config.Config, warnings []string, report interface{ text() string }) error {
	if err := atomicfile.WriteFile(i.out, fitting.Signed(fitted.Explain())); err != nil {
		return err
	}
	for _, note := range warnings {
		warn(cmd, "%s", note)
	}
	return i.print(cmd.OutOrStdout(), report, report.text())
}

func isTable(path string) bool {
	info, err := os.Stat(path)
	return path == "-" || !bagName.MatchString(path) && (err != nil || !info.IsDir())
}

func (i *identifyCommand) read(ctx context.Context, cmd *cobra.Command, path string, c *config.Config, p *loop.Problem) ([]fitting.Experiment, error) {
	if isTable(path) {
		name, text, err := readCSVText(cmd, path)
		if err != nil {
			return nil, err
		}
		e, err := fitting.FromCSV(name, text, c.Nodes.Joints)
		return []fitting.Experiment{e}, err
	}
	r, err := i.readBag(ctx, cmd, path, c, p)
	if err != nil {
		return nil, err
	}
	return fitting.FromRecording(r, p.Period), nil
}

func (i *identifyCommand) readBag(ctx context.Context, cmd *cobra.Command, path string, c *config.Config, p *loop.Problem) (*recording.Recording, error) {
	r, err := loadRecording(ctx, cmd, path, c, p, i.topics)
	if err == nil && !r.Drove() {
		return nil, cannotFit(path, errNeverDrove)
	}
	return r, err
}

// checkOut refuses to lose a file, unless it is an earlier fit just as it was written.
func (i *identifyCommand) checkOut(input string) error {
	if i.out == "" {
		return errors.New("identify needs --out CONFIG, the file for the fit")
	}
	if sameFile(i.out, input) {
		return fmt.Errorf("%s is the recording, and would be overwritten: choose another --out", input)
	}
	if err := atomicfile.Check(i.out); err != nil {
		return err
	}
	info, err := os.Stat(i.out)
	if i.force || errors.Is(err, fs.ErrNotExist) || err == nil && info.Size() == 0 {
		return nil
	}
	if err == nil && info.Size() <= config.MaxFileSize {
		if old, err := os.ReadFile(i.out); err == nil && fitting.IsSigned(old) {
			return nil
		}
	}
	return cmp.Or(err, fmt.Errorf("%s is not an unedited fit, and would be overwritten: choose another --out, or give --force", i.out))
}
