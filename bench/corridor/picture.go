package main

import (
	"bytes"
	"fmt"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/internal/files/atomicfile"
)

const (
	// A frame shows so many metres to each side of the corridor's middle, at a scale of metre.
	frameX, frameY, metre = 3.8, 1.0, 40
	// These are the sizes of a frame's cell, and the heights of the columns' titles and of the plot of J*.
	cellWidth, cellHeight, titleHeight, plotHeight = 2*frameX*metre + 60, 2*frameY*metre + 8, 24, 190
)

// frameTimes are in seconds.
var frameTimes = []float64{0, 1.2, 2.2, 4, 10}

var (
	robotColours = []color.Color{color.NRGBA{0x00, 0x66, 0xb3, 0xff}, color.NRGBA{0x00, 0x9e, 0x73, 0xff}}
	runColours   = []color.Color{color.NRGBA{0xe6, 0x8a, 0x00, 0xff}, color.NRGBA{0xaa, 0x55, 0x99, 0xff}}
	runNames     = []string{"fixed rate, no policy", "schedule and trained policy"}
)

// drawPicture writes a column of frames for the baseline and for the policy, from the config's own start, and their J* below.
func drawPicture(path string, p *loop.Problem, policy loop.Policy) error {
	height := vg.Length(len(frameTimes))*cellHeight + titleHeight + plotHeight
	image := vgimg.NewWith(vgimg.UseWH(2*cellWidth, height), vgimg.UseDPI(96))
	canvas, curves := draw.New(image), plot.New()
	curves.X.Label.Text, curves.Y.Label.Text, curves.Legend.Top = "time (s)", "J* / 1000", true
	style := curves.Title.TextStyle
	for column, problem := range []*loop.Problem{p.Baseline(), p} {
		samples, err := record(problem, []loop.Policy{nil, policy}[column])
		if err != nil {
			return err
		}
		centre := vg.Point{X: (vg.Length(column)+0.5)*cellWidth + 15, Y: height - 4}
		canvas.FillText(style, centre, runNames[column])
		for row, time := range frameTimes {
			centre.Y = height - titleHeight - (vg.Length(row)+0.5)*cellHeight
			canvas.FillText(style, centre.Add(vg.Point{X: -frameX*metre - 22, Y: 7}), fmt.Sprint(time, " s"))
			drawFrame(canvas, centre, samples[int(math.Round(time/p.Period))].State, p.Task.Target)
		}
		line := &plotter.Line{LineStyle: draw.LineStyle{Color: runColours[column], Width: 2}}
		for _, s := range samples {
			line.XYs = append(line.XYs, plotter.XY{X: s.Time, Y: s.Certificate / 1000})
		}
		curves.Add(line)
		curves.Legend.Add(runNames[column], line)
	}
	curves.Draw(draw.Crop(canvas, 8, -16, 4, plotHeight-height-8))
	var data bytes.Buffer
	if _, err := (vgimg.PngCanvas{Canvas: image}).WriteTo(&data); err != nil {
		return err
	}
	return atomicfile.WriteFile(path, data.Bytes())
}

func record(p *loop.Problem, policy loop.Policy) (samples []loop.Sample, err error) {
	l, err := loop.New(p)
	if err == nil {
		_, err = l.Run(p.Nominal, policy, p.Task.Steps, func(s loop.Sample) { samples = append(samples, s.Clone()) })
	}
	return samples, err
}

// drawFrame shows the walls and the robots from above, with a ring at each target.
func drawFrame(c draw.Canvas, centre vg.Point, q, target []float64) {
	at := func(x, y float64) vg.Point {
		return centre.Add(vg.Point{X: vg.Length(x * metre), Y: vg.Length(y * metre)})
	}
	box := func(shade uint8, x, low, high float64) {
		c.FillPolygon(color.Gray{Y: shade}, []vg.Point{at(-x, low), at(x, low), at(x, high), at(-x, high)})
	}
	box(0xf3, frameX, -frameY, frameY)
	box(0xa0, halfLength, halfWidth, frameY)
	box(0xa0, halfLength, -frameY, -halfWidth)
	for i, colour := range robotColours {
		c.DrawGlyph(draw.GlyphStyle{Color: colour, Radius: radius * metre, Shape: draw.RingGlyph{}}, at(target[2*i], target[2*i+1]))
		c.DrawGlyph(draw.GlyphStyle{Color: colour, Radius: radius * metre, Shape: draw.CircleGlyph{}}, at(q[2*i], q[2*i+1]))
	}
}
