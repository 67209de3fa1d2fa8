package plots

import (
	"fmt"
	"image/color"
	"math"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/task"
)

const captionHeight = 30

// scene is one run's part of an animation.
type scene struct {
	problem *loop.Problem
	caption string
	run     []loop.Sample
	colour  color.NRGBA

	// shown is the index of the sample on show. collided covers all before it.
	shown    int
	collided bool
}

// advance moves on to some seconds after the run's beginning.
func (s *scene) advance(seconds float64) {
	for index := sampleAt(s.run, s.run[0].Time+seconds); s.shown < index; s.shown++ {
		s.collided = s.collided || s.run[s.shown].Clearance.Margin < 0
	}
}

func (s *scene) draw(c draw.Canvas, v view) {
	sample, p := s.run[s.shown], s.problem
	area := draw.Crop(c, margin, -margin, 2*margin, -captionHeight)
	if p.Filter.Avoid != nil {
		area.Min.Y += margin // for the filter's report
	}
	place, scale := v.onto(area)
	for _, o := range sample.Obstacles {
		drawDisc(area, pink, place(o.Position), vg.Length(o.Radius*scale))
	}
	s.drawGuides(area, place)
	segments := skeleton(p, sample.State)
	for _, segment := range segments {
		area.StrokeLines(stroke(s.colour, 4), area.ClipLinesXY([]vg.Point{place(segment[0]), place(segment[1])})...)
	}
	for _, segment := range segments {
		drawDisc(area, ink, place(segment[0]), 4.5)
	}
	if complete(p, sample.State) {
		tip := p.Task.Tip(sample.State)
		if collides(tip, sample.Obstacles) {
			s.collided = true
			drawDisc(area, red, place(tip), 10)
		} else {
			drawDisc(area, s.colour, place(tip), 7)
		}
	}
	s.drawLabels(c, v, sample.Time)
}

// drawGuides marks where the tip should end, and where the limits let it go.
func (s *scene) drawGuides(c draw.Canvas, place func(task.Point) vg.Point) {
	var path []vg.Point
	for _, point := range travel(s.problem) {
		path = append(path, place(point))
	}
	if path != nil {
		c.StrokeLines(stroke(grey, 1), path)
		drawDisc(c, grey, path[0], 3)
		drawDisc(c, grey, path[len(path)-1], 3)
	}
	target := make([]float64, len(s.problem.Names.States))
	copy(target, s.problem.Task.Target)
	c.DrawGlyph(draw.GlyphStyle{Color: ink, Radius: 6, Shape: draw.PlusGlyph{}}, place(s.problem.Task.Tip(target)))
}

func (s *scene) drawLabels(c draw.Canvas, v view, time float64) {
	style := lettering(14)
	c.FillText(style, vg.Point{X: c.Min.X + 2*margin, Y: c.Min.Y + margin}, fmt.Sprintf("%.1f s  %s", time, v.name))
	if s.collided {
		style.Color, style.XAlign = red, draw.XRight
		verdict := "collided"
		if s.problem.Filter.Avoid != nil { // it may only have begun in contact
			verdict = "touched"
		}
		c.FillText(style, vg.Point{X: c.Max.X - 2*margin, Y: c.Min.Y + margin}, verdict)
	}
	if s.problem.Filter.Avoid != nil {
		s.drawReport(draw.Crop(c, 0, 0, 2*margin, 0))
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
