// Package plots draws runs and curves as PNG and GIF files.
package plots

import (
	"bytes"
	"fmt"
	"image/color"
	"io"
	"math"
	"path/filepath"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/internal/files/atomicfile"
)

// Figure is a picture that is yet to be drawn.
type Figure struct {
	// Name is a file name, with its extension.
	Name string
	Draw func(io.Writer) error
}

// Save draws the figures into a folder that exists, each whole or not at all.
func Save(folder string, figures []Figure) error {
	for _, figure := range figures {
		var picture bytes.Buffer
		if err := figure.Draw(&picture); err != nil {
			return fmt.Errorf("cannot draw %s: %w", figure.Name, err)
		}
		if err := atomicfile.WriteFile(filepath.Join(folder, figure.Name), marked(picture.Bytes())); err != nil {
			return err
		}
	}
	return nil
}

// Group is the runs of one controller.
type Group struct {
	Name string
	Runs [][]loop.Sample
}

// Run returns the figures of one run. A sample may lack its state or its filter's step, which leaves a gap.
// Without a body, the animation shows the task's skeleton.
func Run(p *loop.Problem, body *Body, samples []loop.Sample) []Figure {
	inputs := Figure{"inputs.png", func(w io.Writer) error { return drawPanels(w, inputPanels(p, samples)) }}
	return append(figures("", p, body, []Group{{Runs: [][]loop.Sample{samples}}}), inputs)
}

// Blank returns a sample with nothing to draw but its obstacles, which leaves a gap in each curve.
func Blank(time float64, obstacles []task.Obstacle) loop.Sample {
	return loop.Sample{Time: time, Obstacles: obstacles, Step: psf.Step{Certificate: math.NaN()}, Clearance: task.Clear()}
}

// Comparison returns the paper's two figures for groups of runs, their clearance, and an animation of each group's last run.
func Comparison(p *loop.Problem, body *Body, groups []Group) []Figure {
	return figures("eval_", p, body, groups)
}

func figures(prefix string, p *loop.Problem, body *Body, groups []Group) []Figure {
	all := []Figure{
		{prefix + "positions.png", func(w io.Writer) error { return drawPanels(w, positionPanels(p, groups)) }},
		{prefix + "certificate.png", func(w io.Writer) error { return drawPanels(w, certificatePanels(groups)) }},
	}
	if p.Filter.Avoid != nil {
		all = append(all, Figure{prefix + "clearance.png", func(w io.Writer) error { return drawPanels(w, nearestPanels(p, groups)) }})
	} else if len(p.Nominal.Obstacles) > 0 {
		all = append(all, Figure{prefix + "clearance.png", func(w io.Writer) error { return drawPanels(w, clearancePanels(groups)) }})
	}
	return append(all, animation(prefix+"animation.gif", p, body, groups)...)
}

// The colours stay apart for colour-blind readers. Blue and orange are the paper's.
var (
	blue      = color.NRGBA{0x00, 0x66, 0xb3, 0xff}
	orange    = color.NRGBA{0xe6, 0x8a, 0x00, 0xff}
	green     = color.NRGBA{0x00, 0x9e, 0x73, 0xff}
	purple    = color.NRGBA{0xaa, 0x55, 0x99, 0xff}
	red       = color.NRGBA{0xc8, 0x1e, 0x2d, 0xff}
	pink      = color.NRGBA{0xf6, 0xc9, 0xcc, 0xff}
	ink       = color.NRGBA{0x2b, 0x2b, 0x2b, 0xff}
	grey      = color.NRGBA{0xa0, 0xa0, 0xa0, 0xff}
	lightGrey = color.NRGBA{0xea, 0xea, 0xea, 0xff}
	white     = color.NRGBA{0xff, 0xff, 0xff, 0xff}
)

func seriesColour(i int) color.NRGBA {
	colours := []color.NRGBA{blue, orange, green, purple, red, grey}
	return colours[i%len(colours)]
}
