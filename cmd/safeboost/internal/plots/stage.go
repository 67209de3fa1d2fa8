package plots

import (
	"fmt"
	"image"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/render"
	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
)

const (
	stageWidth, stageHeight = 560, 440 // pixels
	// The picture leaves so much room for the text above and below it.
	stageHead, stageFoot = 26, 44
	// afterglow is how long a link stays marked after the filter has stepped in for it, in seconds, so that it does not flicker.
	afterglow = 0.25
)

// The colours of solids.
var (
	stone            = color.NRGBA{0xd9, 0xd4, 0xc9, 0xff}
	coral            = color.NRGBA{0xf0, 0x8c, 0x96, 0xff}
	amber            = color.NRGBA{0xff, 0xb3, 0x1f, 0xff}
	ochre            = color.NRGBA{0xa8, 0x62, 0x00, 0xff}
	mechanismColours = []color.NRGBA{{0x3d, 0x8f, 0xd9, 0xff}, {0x2f, 0xb5, 0x8a, 0xff}}
)

// ghostOf returns the colour in which a mechanism's target is shown.
func ghostOf(c color.NRGBA) color.NRGBA {
	pale := func(v uint8) uint8 { return 0xff - (0xff-v)/4 }
	return color.NRGBA{pale(c.R), pale(c.G), pale(c.B), 0xff}
}

// stagePalette returns the colours that solids come out in.
func stagePalette() (palette color.Palette) {
	for _, c := range slices.Concat([]color.NRGBA{stone, coral, amber, red}, mechanismColours) {
		for level := range render.Shades {
			palette = append(palette, render.Shade(c, level))
		}
	}
	for _, c := range mechanismColours {
		palette = append(palette, ghostOf(c))
	}
	return palette
}

// stage draws a scene with its body's solids, from one place.
type stage struct {
	*scene
	body   *Body
	canvas *render.Canvas
	ball   *render.Mesh
	// behind is the y at which a planar task's obstacles are drawn, since they stand for all y. It is NaN in space.
	behind float64
	// target is the one that the background shows.
	target []float64
}

// newStages gives the scenes one camera, which holds all that they sweep.
func newStages(p *loop.Problem, body *Body, scenes []*scene) (stages []*stage) {
	const framed, tried = 100, 12
	var points []render.Point
	for _, x := range spreadStates(p, scenes, framed) {
		for _, part := range body.parts {
			if !part.fixed() {
				points = body.corners(points, part, x)
			}
		}
	}
	swept, planar := boundsOf(points), p.Task.Dimensions == 2
	points = append(body.withWorld(points, 0.25), nearObstacles(scenes, swept, planar)...)
	azimuth, elevation, behind := -90.0, 0.0, math.NaN()
	if planar {
		behind = swept.high[1]
	} else if elevation = 90; !body.staysLevel(p, scenes) {
		elevation = 24
		azimuth = body.clearestAzimuth(elevation, points, spreadStates(p, scenes, tried))
	}
	camera, ball := render.NewCamera(azimuth, elevation, points, stageWidth, stageHeight-stageHead-stageFoot), render.Sphere()
	for _, s := range scenes {
		canvas := render.NewCanvas(camera)
		if elevation > 0 && elevation < 90 {
			canvas.CastShadows(points)
		}
		stages = append(stages, &stage{scene: s, body: body, canvas: canvas, ball: ball, behind: behind})
	}
	return stages
}

// spreadStates returns the target, and about so many states of each scene.
func spreadStates(p *loop.Problem, scenes []*scene, count int) [][]float64 {
	states := [][]float64{targetOf(p, scenes[0].run[0])}
	for _, s := range scenes {
		for i := 0; i < len(s.run); i += len(s.run)/count + 1 {
			if complete(p, s.run[i].State) {
				states = append(states, s.run[i].State)
			}
		}
	}
	return states
}

func targetOf(p *loop.Problem, sample loop.Sample) []float64 {
	target := make([]float64, len(p.Names.States))
	copy(target, p.Task.Target)
	copy(target, sample.Target)
	return target
}

// nearObstacles returns the corners of the obstacles while they are near the body. One that is huge would shrink it to a dot.
func nearObstacles(scenes []*scene, swept bounds, planar bool) (points []render.Point) {
	for _, s := range scenes {
		for _, sample := range s.run {
			for _, o := range sample.Obstacles {
				centre, near := o.Position, o.Radius < swept.size()
				if planar {
					centre = render.Point{centre[0], swept.high[1], centre[1]}
				}
				for axis, v := range centre {
					near = near && v >= swept.low[axis]-o.Radius && v <= swept.high[axis]+o.Radius
				}
				if extent := newBounds(); near {
					extent.include(centre, o.Radius)
					points = append(points, extent.corners()...)
				}
			}
		}
	}
	return points
}

// staysLevel reports whether no joint raises anything and there is no obstacle, so that a view from above shows all.
func (b *Body) staysLevel(p *loop.Problem, scenes []*scene) bool {
	rest, moved := make([]float64, p.Task.Joints), make([]float64, p.Task.Joints)
	for j := range moved {
		moved[j] = 1 / float64(j+2)
	}
	for _, part := range b.parts {
		if !slices.EqualFunc(b.corners(nil, part, rest), b.corners(nil, part, moved), func(a, b render.Point) bool { return math.Abs(a[2]-b[2]) < 1e-6 }) {
			return false
		}
	}
	return !slices.ContainsFunc(scenes, func(s *scene) bool {
		return slices.ContainsFunc(s.run, func(sample loop.Sample) bool { return len(sample.Obstacles) > 0 })
	})
}

// clearestAzimuth returns the one from which the world hides least of the robot at some states.
func (b *Body) clearestAzimuth(elevation float64, points []render.Point, states [][]float64) (best float64) {
	const width, height = 96, 64
	visible := func(canvas *render.Canvas) (count float64) {
		canvas.Keep()
		for _, x := range states {
			for _, part := range b.parts {
				if !part.fixed() {
					canvas.Draw(b.solid(part, x))
				}
			}
			count += float64(canvas.Visible())
			canvas.Restore()
		}
		return count
	}
	most := -1.0
	for _, azimuth := range []float64{-55, 55, -35, 35, -125, 125, -145, 145} {
		canvas := render.NewCanvas(render.NewCamera(azimuth, elevation, points, width, height))
		whole := visible(canvas)
		b.drawWorld(canvas, states[0])
		if share := visible(canvas) / max(whole, 1); share > most+0.01 { // the first are from the front, and so are preferred
			best, most = azimuth, share
		}
		if most > 0.99 {
			break
		}
	}
	return best
}

func (b *Body) drawWorld(canvas *render.Canvas, x []float64) {
	for _, part := range b.parts {
		if part.fixed() {
			canvas.DrawFixed(b.solid(part, x))
		}
	}
}

// drawBackground draws the world, and a ghost of the robot at its target.
func (s *stage) drawBackground() {
	s.canvas.Clear()
	s.body.drawWorld(s.canvas, s.target)
	for _, part := range s.body.parts {
		if ghost := s.body.solid(part, s.target); !part.fixed() {
			ghost.Colour, ghost.Finish = ghostOf(ghost.Colour), render.Ghost
			s.canvas.DrawFixed(ghost)
		}
	}
	s.canvas.Keep()
}

// draw fills a tile of the picture, on which c draws too.
func (s *stage) draw(picture *image.RGBA, c draw.Canvas) {
	sample, report := s.run[s.shown], s.report()
	if target := targetOf(s.problem, sample); s.target == nil || sample.State != nil && !slices.Equal(target, s.target) {
		s.target = target
		s.drawBackground()
	}
	s.canvas.Restore()
	names := func(c collision.Contact, link string) bool { return c.Link == link || c.Other == link }
	for _, part := range s.body.parts {
		if part.fixed() || !complete(s.problem, sample.State) {
			continue
		}
		solid := s.body.solid(part, sample.State)
		if sample.Contact.Distance < 0 && names(sample.Contact, part.Link) {
			solid.Colour = red
		} else if report.Intervened() && names(report.Cause, part.Link) && s.body.marksCause() {
			solid.Colour = amber
		}
		s.canvas.Draw(solid)
	}
	for _, o := range sample.Obstacles {
		s.canvas.Draw(s.obstacle(o))
	}
	s.canvas.Paint(picture, image.Pt(int(c.Min.X), stageHead))

	style := lettering(13)
	if sample.Contact.Link != "" {
		nearest := fmt.Sprintf("%s: %.3f m", shorten(sample.Contact.Pair(), pairLength), sample.Contact.Distance)
		c.FillText(style, vg.Point{X: c.Min.X + 8*margin, Y: c.Min.Y + margin}, nearest)
	}
	s.drawLabels(c, view{}, sample.Time)
}

// marksCause reports whether a link can be marked, and its mechanism still be told from the others.
func (b *Body) marksCause() bool {
	return !slices.ContainsFunc(b.parts, func(p part) bool { return p.mechanism > 0 })
}

func (s *stage) obstacle(o task.Obstacle) render.Solid {
	centre, solid := o.Position, render.Solid{Mesh: s.ball, Colour: coral}
	if !math.IsNaN(s.behind) {
		centre, solid.Finish = render.Point{centre[0], s.behind + o.Radius, centre[1]}, render.Flat
	}
	solid.Place = func(p render.Point) render.Point {
		return render.Point{centre[0] + o.Radius*p[0], centre[1] + o.Radius*p[1], centre[2] + o.Radius*p[2]}
	}
	return solid
}

// report returns the latest of the last moments in which the filter had something to say.
func (s *scene) report() psf.Avoidance {
	for i := s.shown; i >= 0 && s.run[s.shown].Time-s.run[i].Time <= afterglow; i-- {
		if a := s.run[i].Avoidance; a.Intervened() || a.NoEscape || a.Blocked || a.TargetInContact {
			return a
		}
	}
	return psf.Avoidance{}
}

// drawReport writes what the filter says along the bottom of a canvas, as small as it takes.
func (s *scene) drawReport(c draw.Canvas) {
	style, text := lettering(13), shorten(s.report().String(), 3*pairLength)
	if room := c.Size().X - 4*margin; style.Width(text) > room {
		style.Font.Size *= room / style.Width(text)
	}
	style.Color = ochre
	c.FillText(style, vg.Point{X: c.Min.X + 2*margin, Y: c.Min.Y + margin}, text)
}
