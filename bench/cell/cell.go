//go:build peers

// Package cell puts a real arm between a table, a thin wall and a post, and has coal judge how it moves there.
// It serves the tests in tests/collisions, and the benchmark in bench/collisions.
package cell

import (
	"context"
	"fmt"
	"html"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/bench/peers"
	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/internal/config"
)

// Furniture names the links that a cell adds to an arm.
var Furniture = []string{"table", "wall", "post"}

// Arm is a robot of example-robot-data.
type Arm struct {
	Name string
	// Home is a pose that faces the wall, and Hand the link that is then nearest to it.
	Home []float64
	Hand string
	// Wall is the distance from the base to the wall, in metres.
	Wall       float64
	urdf, root string
}

// The arms.
var (
	UR5   = Arm{"UR5", []float64{0, -2, 1.9, -1.47, -1.57, 0}, "wrist_3_link", 0.6, "ur_description/urdf/ur5_robot.urdf", "world"}
	Panda = Arm{"Panda", []float64{0, -0.785, 0, -2.356, 0, 1.571, 0.785}, "panda_hand", 0.6, "panda_description/urdf/panda.urdf", "panda_link0"}
	Z1    = Arm{"Z1", []float64{0, 0.8, -0.9, 0.6, 0, 0, -0.5}, "gripperStator", 0.5, "z1_description/urdf/z1.urdf", "world"}
)

// furnished returns the arm's URDF with the furniture. The arm can reach round the wall's edge, and over it.
func (a Arm) furnished(robots string) ([]byte, error) {
	text, err := os.ReadFile(filepath.Join(robots, a.urdf))
	var links strings.Builder
	for i, solid := range [][2]string{
		{`box size="2.4 2.4 0.05"`, "0 0 -0.025"},
		{fmt.Sprintf(`box size="0.02 1.2 %g"`, 1.25*a.Wall), fmt.Sprint(a.Wall+0.01, " 0.25 ", 0.625*a.Wall)},
		{`cylinder radius="0.005" length="1.2"`, fmt.Sprint(-a.Wall/4, -a.Wall*2/3, 0.6)},
	} {
		fmt.Fprintf(&links, `<link name="%[1]s"><collision><origin xyz="%[2]s"/><geometry><%[3]s/></geometry></collision></link>
<joint name="%[1]s_mount" type="fixed"><parent link="%[4]s"/><child link="%[1]s"/></joint>
`, Furniture[i], solid[1], solid[0], a.root)
	}
	return []byte(strings.NewReplacer("package://example-robot-data/robots", html.EscapeString(robots), "</robot>", links.String()+"</robot>").Replace(string(text))), err
}

// Command is the path of the program safeboost.
type Command string

// Build compiles the command into a folder.
func Build(ctx context.Context, folder string) (Command, error) {
	path := filepath.Join(folder, "safeboost")
	build := exec.CommandContext(ctx, "go", "build", "-o", path, "./cmd/safeboost")
	build.Dir = peers.Root()
	if output, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("go build: %w\n%s", err, output)
	}
	return Command(path), nil
}

// Cell is an arm among the furniture, with the config that init wrote for it.
type Cell struct {
	Arm
	Interface string
	// Problem's plant is as far from the model as init says that its margins cover.
	Problem *loop.Problem
	// Avoid has the margins.
	Avoid *psf.Avoid
	// URDF is the path of the furnished arm.
	URDF    string
	checker *collision.Checker
}

var covered = regexp.MustCompile(`with (\S+) kg of load and (\S+) N m of friction`)

// Init writes a cell's URDF beside the command, and runs init on it. It gives init the home pose, and nothing else.
func (command Command) Init(ctx context.Context, arm Arm, kind string) (*Cell, error) {
	robots, err := peers.FindRobots()
	if err != nil {
		return nil, err
	}
	text, err := arm.furnished(robots)
	if err != nil {
		return nil, err
	}
	stem := filepath.Join(filepath.Dir(string(command)), arm.Name+"_"+kind)
	if err := os.WriteFile(stem+".urdf", text, 0o600); err != nil {
		return nil, err
	}
	printed, err := exec.CommandContext(ctx, string(command), "init", stem+".urdf", "--interface", kind,
		"--set", "model.target="+config.Format(arm.Home), "--out", stem+".yaml").CombinedOutput()
	if err != nil {
		return nil, fmt.Errorf("init: %w\n%s", err, printed)
	}
	c := &Cell{Arm: arm, Interface: kind, URDF: stem + ".urdf"}
	if c.Problem, err = atBounds(stem+".yaml", printed); err != nil {
		return nil, err
	}
	if c.Avoid, err = c.Problem.Avoid(); err != nil {
		return nil, err
	}
	if c.Avoid == nil {
		return nil, fmt.Errorf("init left filter.avoid off:\n%s", printed)
	}
	c.checker, err = collision.NewChecker(c.Avoid.Model, c.Avoid.Margins)
	return c, err
}

// atBounds returns a config's problem with the longest delay, noise whose bound is four standard deviations and, on effort,
// the load and the friction that init has printed.
func atBounds(path string, printed []byte) (*loop.Problem, error) {
	c, err := config.Load(path)
	if err != nil {
		return nil, err
	}
	var friction float64
	if c.Command.Interface == "effort" {
		if _, err := fmt.Sscan(covered.ReplaceAllString(string(covered.Find(printed)), "$1 $2"), &c.Plant.Load, &friction); err != nil {
			return nil, fmt.Errorf("init does not say what its margins cover: %w\n%s", err, printed)
		}
	}
	c.Plant.Delay, c.Plant.Noise = c.Robust.Delay, slices.Clone(c.Robust.Noise)
	floats.Scale(1.0/4, c.Plant.Noise)
	p, err := c.Problem()
	if err == nil {
		p.Nominal.Plant.Friction.Effort = friction // on top of the URDF's, which plant.coulomb_friction would replace
	}
	return p, err
}

// Blind returns the cell with filter.avoid off.
func (c *Cell) Blind() *Cell {
	blind, p := *c, *c.Problem
	p.Filter.Avoid, blind.Problem = nil, &p
	return &blind
}

// Nearest returns the pair that is nearest at a pose, as the filter's own cover has it. It is for choosing trials, and not for judging them.
func (c *Cell) Nearest(q []float64) collision.Contact {
	return c.checker.Nearest(q, 0, collision.Scope{Static: true})
}

// drawPose returns a random pose that is accepted, within the limits and within some radians of home.
func (c *Cell) drawPose(random *rand.Rand, spread float64, accept func(q []float64) bool) []float64 {
	const inset, tries = 0.1, 1_000_000
	limits, q := &c.Problem.Filter.Limits, slices.Clone(c.Home)
	for range tries {
		for j, home := range c.Home {
			low, high := max(limits.StateMin[j]+inset, home-spread), min(limits.StateMax[j]-inset, home+spread)
			q[j] = low + (high-low)*random.Float64()
		}
		if accept(q) {
			return q
		}
	}
	panic("cell: " + c.Name + " has no such pose")
}

// ClearPose returns a random pose that is outside the margins, within some radians of home.
func (c *Cell) ClearPose(random *rand.Rand, spread float64) []float64 {
	return c.drawPose(random, spread, func(q []float64) bool {
		return c.checker.Worst(collision.Stay{Positions: q}, collision.Scope{Static: true, Margins: true}, 0).Room >= 0
	})
}

// PoseInside returns a random pose whose deepest overlap is with a piece of furniture, or with the arm itself for "self".
// The overlap is between two depths, in metres.
func (c *Cell) PoseInside(random *rand.Rand, thing string, least, most float64) []float64 {
	return c.drawPose(random, math.Pi, func(q []float64) bool {
		nearest := c.Nearest(q)
		return -nearest.Distance >= least && -nearest.Distance <= most && (nearest.Other == thing || thing == "self" && !slices.Contains(Furniture, nearest.Other))
	})
}

// Wedged reports whether a pose has two overlaps of which one deepens as the other eases, as when the post is between two fingers.
func (c *Cell) Wedged(q []float64) bool {
	const most = 32
	var gradients [][]float64
	for _, overlap := range c.checker.Near(make([]collision.Approach, 0, most), collision.Stay{Positions: q}, collision.Scope{Static: true}, 0, nil) {
		gradient := make([]float64, len(q))
		c.checker.Gradient(gradient, overlap)
		if slices.ContainsFunc(gradients, func(other []float64) bool { return floats.Dot(gradient, other) < 0 }) {
			return true
		}
		gradients = append(gradients, gradient)
	}
	return false
}

// AtRest returns the case that starts at rest at a pose, with the sensors' noise from a seed.
func (c *Cell) AtRest(q []float64, seed uint64) loop.Case {
	start := loop.Case{Start: slices.Concat(q, make([]float64, len(q))), Plant: c.Problem.Nominal.Plant}
	start.Plant.Seed = seed
	return start
}
