package plots

import (
	"errors"
	"image"
	"math"
	"math/rand/v2"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/safeboost/safeboost/core/loop"
)

// Camera draws single frames of the animation, for a run that is not known in advance.
type Camera struct {
	problem *loop.Problem
	views   []view
}

// NewCamera frames all that the limits let the mechanism reach, so that the picture stands still.
func NewCamera(p *loop.Problem) *Camera {
	const poses = 500
	random, limits, run := rand.New(rand.NewPCG(1, 1)), p.Filter.Limits, make([]loop.Sample, poses)
	for i := range run {
		run[i].State, _ = p.Rest()
		for j, target := range run[i].State[:p.Task.Joints] {
			low, high := max(limits.StateMin[j], target-math.Pi), min(limits.StateMax[j], target+math.Pi)
			run[i].State[j] = low + (high-low)*random.Float64()
		}
	}
	return &Camera{p, viewsOf(p, []*scene{{problem: p, run: run}})}
}

// Picture shows a sample's time, state and obstacles, with the views side by side. Its clearance says whether the run has collided.
func (c *Camera) Picture(sample loop.Sample) (*image.RGBA, error) {
	canvas := vgimg.NewWith(vgimg.UseWH(vg.Length(len(c.views))*sceneWidth, sceneHeight), vgimg.UseDPI(72))
	s := &scene{problem: c.problem, run: []loop.Sample{sample}, colour: seriesColour(0), collided: sample.Clearance.Collided()}
	for column, v := range c.views {
		s.draw(draw.Tiles{Rows: 1, Cols: len(c.views)}.At(draw.New(canvas), column, 0), v)
	}
	pixels, ok := canvas.Image().(*image.RGBA)
	if !ok {
		return nil, errors.New("the canvas is no RGBA image")
	}
	return pixels, nil
}
