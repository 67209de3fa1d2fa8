package plots

import (
	"image"
	"math"
	"math/rand/v2"

	"github.com/safeboost/safeboost/core/loop"
)

// Camera draws single frames of the animation, for a run that is not known in advance.
type Camera struct {
	scene *scene
	style rendition
}

// NewCamera frames all that the limits let the mechanism reach, so that the picture stands still. The body may be nil.
func NewCamera(p *loop.Problem, body *Body) *Camera {
	const poses = 500
	random, limits, run := rand.New(rand.NewPCG(1, 1)), p.Filter.Limits, make([]loop.Sample, poses)
	for i := range run {
		run[i].State, _ = p.Rest()
		for j, target := range run[i].State[:p.Task.Joints] {
			low, high := max(limits.StateMin[j], target-math.Pi), min(limits.StateMax[j], target+math.Pi)
			run[i].State[j] = low + (high-low)*random.Float64()
		}
	}
	run[0].Obstacles = p.Nominal.Obstacles
	s := &scene{problem: p, run: run, colour: seriesColour(0)}
	return &Camera{s, renditionOf(p, body, []*scene{s})}
}

// Picture shows one sample, whose clearance says whether the run has collided so far.
func (c *Camera) Picture(sample loop.Sample) (*image.RGBA, error) {
	canvas, picture, err := newPicture(c.style.width, c.style.height)
	if err == nil {
		c.scene.run, c.scene.collided = []loop.Sample{sample}, sample.Clearance.Collided()
		c.style.draw(0, picture, canvas)
	}
	return picture, err
}
