package plots

import (
	"errors"
	"fmt"
	"image"
	"image/color"
	"io"
	"math"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/task"
)

const (
	// frameTime is the time between frames, in hundredths of a second. The animation plays in real time.
	frameTime = 5
	// longestAnimation is how much of a run is shown, in seconds.
	longestAnimation        = 20
	stageWidth, stageHeight = 400, 340 // pixels
	captionHeight           = 30
)

// animation returns the figure that shows the last run of each group, side by side. It draws a
// mechanism as a rod from the origin to its tip, so there is none for one of several joints.
func animation(name string, p *loop.Problem, groups []Group) []Figure {
	if p.Task.Tip == nil || p.Task.Joints != 1 || p.Task.Dimensions != 2 {
		return nil
	}
	return []Figure{{name, func(w io.Writer) error { return animate(w, p, groups) }}}
}

func animate(w io.Writer, p *loop.Problem, groups []Group) error {
	var stages []*stage
	var duration float64
	for i, group := range groups {
		if len(group.Runs) > 0 && len(group.Runs[len(group.Runs)-1]) > 0 {
			run := group.Runs[len(group.Runs)-1]
			stages = append(stages, &stage{problem: p, caption: group.Name, run: run, colour: seriesColour(i)})
			duration = max(duration, min(run[len(run)-1].Time-run[0].Time, longestAnimation))
		}
	}
	if len(stages) == 0 {
		return errors.New("there are no samples to animate")
	}
	// At 72 dots an inch, a length is a number of pixels.
	canvas := vgimg.NewWith(vgimg.UseWH(vg.Length(len(stages))*stageWidth, stageHeight), vgimg.UseDPI(72))
	pixels, ok := canvas.Image().(*image.RGBA)
	if !ok {
		return fmt.Errorf("the canvas is a %T, not an RGBA image", canvas.Image())
	}
	reel := newReel(ink, grey, red, pink, blue, orange)
	for frame := range int(duration*100/frameTime+0.5) + 1 {
		for i := range pixels.Pix {
			pixels.Pix[i] = 0xff
		}
		for i, s := range stages {
			s.draw(draw.Tiles{Rows: 1, Cols: len(stages)}.At(draw.New(canvas), i, 0), float64(frame*frameTime)/100)
		}
		reel.add(pixels, frameTime)
	}
	return reel.encode(w)
}

// stage is one run's part of the picture.
type stage struct {
	problem *loop.Problem
	caption string
	run     []loop.Sample
	colour  color.NRGBA

	collided bool
	// played counts the samples whose clearance has been looked at.
	played int
}

// draw shows the run some seconds after its beginning. Calls come in order of time.
func (s *stage) draw(c draw.Canvas, seconds float64) {
	index := sampleAt(s.run, s.run[0].Time+seconds)
	sample := s.run[index]
	if len(sample.State) != len(s.problem.Names.States) {
		return
	}
	for ; s.played < index; s.played++ {
		s.collided = s.collided || s.run[s.played].Clearance.Collided()
	}
	tip := s.problem.Task.Tip(sample.State)
	touching := collides(tip, sample.Obstacles)
	s.collided = s.collided || touching

	reach := math.Hypot(tip[0], tip[1])
	scale := float64(stageHeight-captionHeight) / (2.75 * reach)
	pivot := vg.Point{X: c.Center().X, Y: c.Min.Y + vg.Length(1.1*reach*scale)}
	place := func(p task.Point) vg.Point {
		return pivot.Add(vg.Point{X: vg.Length(p[0] * scale), Y: vg.Length(p[1] * scale)})
	}
	scene := draw.Crop(c, margin, -margin, 0, -captionHeight)
	for _, o := range sample.Obstacles {
		drawDisc(scene, pink, place(o.Position), vg.Length(o.Radius*scale))
	}
	s.drawTravel(c, place)
	if drawable(scale) {
		c.StrokeLines(stroke(s.colour, 4), []vg.Point{pivot, place(tip)})
		drawDisc(c, ink, pivot, 5)
		if touching {
			drawDisc(c, red, place(tip), 10)
		} else {
			drawDisc(c, s.colour, place(tip), 7)
		}
	}
	s.drawLabels(c, sample.Time)
}

// drawTravel marks the path that the limits allow the tip, and its target.
func (s *stage) drawTravel(c draw.Canvas, place func(task.Point) vg.Point) {
	const pieces = 64
	limits, state := s.problem.Filter.Limits, make([]float64, len(s.problem.Names.States))
	low, high := max(limits.StateMin[0], -math.Pi), min(limits.StateMax[0], math.Pi)
	path := make([]vg.Point, pieces+1)
	for i := range path {
		state[0] = low + (high-low)*float64(i)/pieces
		if path[i] = place(s.problem.Task.Tip(state)); !c.Contains(path[i]) {
			return
		}
	}
	c.StrokeLines(stroke(grey, 1), path)
	drawDisc(c, grey, path[0], 3)
	drawDisc(c, grey, path[pieces], 3)
}

func (s *stage) drawLabels(c draw.Canvas, time float64) {
	style := lettering(14)
	c.FillText(style, vg.Point{X: c.Min.X + margin, Y: c.Min.Y + margin}, fmt.Sprintf("%.1f s", time))
	if s.collided {
		warning := style
		warning.Color, warning.XAlign = red, draw.XRight
		c.FillText(warning, vg.Point{X: c.Max.X - 2*margin, Y: c.Min.Y + margin}, "collided")
	}
	style = lettering(16)
	style.XAlign, style.YAlign = draw.XCenter, draw.YTop
	c.FillText(style, vg.Point{X: c.Center().X, Y: c.Max.Y - margin}, s.caption)
}

// drawDisc fills the part of a disc that is on the canvas.
func drawDisc(c draw.Canvas, colour color.Color, centre vg.Point, radius vg.Length) {
	if !drawable(float64(centre.X)) || !drawable(float64(centre.Y)) || !drawable(float64(radius)) {
		return
	}
	outline := make([]vg.Point, 64)
	for i := range outline {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(len(outline)))
		outline[i] = centre.Add(vg.Point{X: radius * vg.Length(cos), Y: radius * vg.Length(sin)})
	}
	c.FillPolygon(colour, c.ClipPolygonXY(outline))
}
