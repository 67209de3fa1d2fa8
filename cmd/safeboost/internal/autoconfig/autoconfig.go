// Package autoconfig writes a whole config for a robot from its URDF. It is the work of `safeboost init`.
package autoconfig

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/checkup"
	"github.com/safeboost/safeboost/core/servo"
	"github.com/safeboost/safeboost/core/urdf"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/launch"
)

// Request is what the user asks for.
type Request struct {
	// Robot is a URDF or a xacro file, as a path or as package://NAME/FILE, or the name of a shipped robot.
	Robot string
	// XacroArguments have the form name:=value.
	XacroArguments []string
	// Interface is what the driver takes. Empty means effort.
	Interface string
	Lock      []string
	// JointLimits is MoveIt's joint_limits.yaml, named like Robot. Empty means none.
	JointLimits string
	// Given holds keys that the user has set. They stay, and the others are chosen to suit them. Nil means none.
	Given *config.Config
	Out   string
}

// Result is what was written.
type Result struct {
	Files    []string `json:"files"`
	Joints   []string `json:"joints"`
	Choices  []Choice `json:"choices"`
	Warnings []string `json:"warnings"`
	// Fault says which check the config fails, and is empty if it passes those of [checkup.Quick].
	Fault string `json:"fault,omitempty"`
}

// Write writes the config, and beside it the expansion of a xacro file. It overwrites nothing, and after an error leaves no file.
func Write(ctx context.Context, r Request) (result Result, err error) {
	d, err := newDraft(r)
	if err != nil {
		return result, err
	}
	source, err := config.LocateInPackage(r.Robot, ".")
	if err != nil {
		return result, err
	}
	path, expanded, err := r.urdfFile(ctx, source)
	if err != nil {
		return result, err
	}
	if expanded {
		result.Files = []string{path}
		defer func() {
			if err != nil {
				_ = os.Remove(path) // the first error says more
			}
		}()
	}
	if err := d.fill(ctx, r, path, source); err != nil {
		return result, err
	}
	if err := d.keepClear(); err != nil {
		return result, err
	}
	p, err := d.config.Problem()
	if err != nil {
		return result, err
	}
	if fault := checkup.Quick(ctx, p); ctx.Err() != nil {
		return result, ctx.Err()
	} else if fault != nil {
		result.Fault = fault.Error()
		d.warn("this config does not work yet: %s", fault)
	}
	folder, err := filepath.Abs(filepath.Dir(r.Out))
	if err != nil {
		return result, err
	}
	result.Files, result.Joints, result.Choices = append(result.Files, r.Out), p.Names.Joints, d.list(folder)
	result.Warnings = append([]string{}, slices.Concat(d.config.Warnings, d.warnings)...)
	return result, create(r.Out, d.render(result.Choices))
}

var xacroArgument = regexp.MustCompile(`^[A-Za-z_]\w*:=`)

func newDraft(r Request) (*draft, error) {
	if r.Out == "" || strings.HasSuffix(r.Out, "/") {
		return nil, errors.New("--out must name the config file to write, such as robot.yaml")
	}
	if _, err := os.Lstat(r.Out); err == nil {
		return nil, errExists(r.Out)
	}
	for _, argument := range r.XacroArguments {
		if !xacroArgument.MatchString(argument) {
			return nil, fmt.Errorf("%q follows the robot, but only arguments for xacro may, as name:=value", argument)
		}
	}
	if _, err := servo.ParseInterface(r.Interface); err != nil && r.Interface != "" {
		return nil, fmt.Errorf("--interface: %w", err)
	}
	d := &draft{config: config.Default(), choices: map[string]Choice{}}
	if r.Given != nil {
		d.config = r.Given.Clone()
	}
	here, err := os.Getwd()
	if err != nil {
		return nil, err
	}
	for _, p := range config.Params() {
		if !d.config.IsSet(p.Name) {
			continue
		}
		if p.Name == "model.urdf" || p.Name == "command.interface" {
			return nil, fmt.Errorf("--set gives %s, but init takes the robot as its argument, and the interface from --interface", p.Name)
		}
		value, _ := d.config.Get(p.Name)
		if path, isText := value.(string); isText && p.Locate != nil {
			if path, err = config.LocateInPackage(path, here); err != nil {
				return nil, fmt.Errorf("%s: %w", p.Name, err)
			}
			d.put(Choice{Key: p.Name, Reason: "Given by --set."}, p.Locate(path, here))
		}
		d.given = append(d.given, p.Name)
	}
	return d, d.err
}

// urdfFile returns the value of model.urdf. For xacro that is a new file.
func (r Request) urdfFile(ctx context.Context, source string) (path string, expanded bool, err error) {
	data, err := config.ReadURDF(source)
	if err != nil {
		return "", false, err
	}
	if !needsXacro(source, data) {
		if r.XacroArguments != nil {
			return "", false, fmt.Errorf("%s is not xacro, so it takes no arguments", source)
		}
		if _, shipped := launch.Robot(source); shipped {
			return source, false, nil
		}
		if info, err := os.Stat(source); err != nil || !info.Mode().IsRegular() {
			return "", false, fmt.Errorf("%s is not a regular file, and the config must find it again: save the URDF first", source)
		}
		path, err = filepath.Abs(source)
		return path, false, err
	}
	if data, err = expand(ctx, source, r.XacroArguments); err != nil {
		return "", false, err
	}
	if path, err = filepath.Abs(strings.TrimSuffix(r.Out, filepath.Ext(r.Out)) + ".expanded.urdf"); err != nil {
		return "", false, err
	}
	return path, true, create(path, keepMeshes(data, source, path))
}

// fill chooses every key. The path is the URDF's, and the source that of the file that it came from.
func (d *draft) fill(ctx context.Context, r Request, path, source string) error {
	data, err := config.ReadURDF(path)
	if err != nil {
		return err
	}
	all, err := urdf.Inspect(data)
	if err != nil {
		return fmt.Errorf("%s: %w", r.Robot, err)
	}
	d.lock(all, r.Lock)
	if _, err := urdf.ParseLocked(data, d.config.Model.Locked...); err != nil && d.err == nil {
		return fmt.Errorf("%s: %w", r.Robot, err)
	}
	d.choose("config_version", config.Version, "The format of this file.")
	d.choose("model.urdf", path, "The robot. A relative path counts from this file.")
	d.choose("task.dimensions", 3, "Obstacles have the URDF's x, y and z.")
	d.choose("policy.file", config.NoPolicy, "No learned policy yet: `safeboost train` makes one.")
	if r.JointLimits != "" && d.err == nil {
		file, err := config.LocateInPackage(r.JointLimits, filepath.Dir(source))
		if err != nil {
			return err
		}
		if err := d.readJointLimits(file); err != nil {
			return err
		}
	}
	d.takeGivenLimits()
	if err := d.chooseAvoid(source); err != nil {
		return err
	}
	if err := d.chooseTarget(); err != nil {
		return err
	}
	driven := d.driven()
	if len(driven) >= len(d.joints) {
		return d.fillArm(ctx, r.Interface)
	}
	if r.Interface != "" && r.Interface != servo.Effort.String() {
		return fmt.Errorf("--interface %s needs every joint driven, but these are not: %s; lock them with --lock, or use --interface effort",
			r.Interface, quoted(d.named(func(j joint) bool { return !slices.Contains(driven, j.Name) })))
	}
	return d.fillRig(ctx, driven, "The other joints have no effort and no transmission. So plans are in efforts, which are sent once a period.")
}

func (d *draft) chooseTarget() error {
	for _, j := range d.joints {
		if !(j.SoftLower < j.SoftUpper) {
			return fmt.Errorf("joint %q has no room between its limits, %v and %v: widen them, make it continuous, or use --lock", j.Name, j.SoftLower, j.SoftUpper)
		}
	}
	caution := targetCaution
	if d.geometry == nil {
		caution = "The robot goes here until it gets another target, and nothing has checked this pose for collisions."
	}
	d.guess("model.target", d.each(joint.home), "Zero where that is well inside the limits, and else their middle. %s", caution)
	if given := len(d.config.Model.Target); d.err == nil && given != len(d.joints) {
		return fmt.Errorf("model.target has %d values, but needs one for each of %s", given, quoted(d.named(func(joint) bool { return true })))
	}
	return d.moveTarget(d.each(func(j joint) float64 { return j.scale(usualMargin) }))
}
