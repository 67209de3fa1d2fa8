// Package render draws shaded solids with a depth buffer, in plain Go, so that the command needs no graphics library.
package render

import (
	"image"
	"image/color"
	"math"
)

const (
	// A pixel is the mean of fine × fine samples, which smooths the edges.
	fine = 2
	// Shades is the number of levels of brightness. Few levels keep a GIF small.
	Shades = 16
	// An outline and a shadow are so many levels darker.
	outline, shadow = 6, 3
)

// Finish is how a solid takes light.
type Finish int

// The finishes.
const (
	Shaded Finish = iota
	// Flat has one colour all over.
	Flat
	// Ghost is Flat, and hides nothing that is drawn later.
	Ghost
)

// Solid is a mesh in a scene.
type Solid struct {
	Mesh *Mesh
	// Place takes the mesh's points into the scene. It may turn and shift them, and scale all axes alike.
	Place  func(Point) Point
	Colour color.NRGBA
	Finish Finish
}

// Shade returns a colour at one of the levels of brightness. The colour itself is the third brightest.
func Shade(c color.NRGBA, level int) color.NRGBA {
	share := 0.4 + 0.6*float64(level)/(Shades-3)
	scale := func(v uint8) uint8 {
		if share > 1 {
			return v + uint8(2*(share-1)*float64(255-v))
		}
		return uint8(share * float64(v))
	}
	return color.NRGBA{scale(c.R), scale(c.G), scale(c.B), 0xff}
}

// sample is the nearest surface at one place. Its solid is counted from 1, and is 0 where there is none.
type sample struct {
	depth float32
	solid uint16
	level uint8
}

// Canvas is a scene as one camera sees it.
type Canvas struct {
	Camera
	samples []sample
	ramps   [][Shades]color.NRGBA
	ghosts  []bool
	// kept is the background that [Canvas.Restore] returns to, which has the first fixed solids.
	kept  []sample
	fixed int
	// sun, if set, sees from above what casts shadows on the background.
	sun *Canvas
}

// NewCanvas returns an empty canvas.
func NewCanvas(camera Camera) *Canvas {
	c := &Canvas{Camera: camera, samples: make([]sample, fine*fine*camera.width*camera.height)}
	c.Clear()
	return c
}

// Clear removes all solids.
func (c *Canvas) Clear() {
	for i := range c.samples {
		c.samples[i] = sample{depth: -math.MaxFloat32}
	}
	c.ramps, c.ghosts = make([][Shades]color.NRGBA, 1), make([]bool, 1)
	c.Keep()
}

// Keep makes the solids so far the background.
func (c *Canvas) Keep() { c.kept, c.fixed = append(c.kept[:0], c.samples...), len(c.ramps) }

// Restore removes the solids that came after the background.
func (c *Canvas) Restore() {
	copy(c.samples, c.kept)
	if c.ramps, c.ghosts = c.ramps[:c.fixed], c.ghosts[:c.fixed]; c.sun != nil {
		c.sun.Restore()
	}
}

// CastShadows makes what is drawn after the background darken it from above, within the extent of some points.
func (c *Canvas) CastShadows(points []Point) {
	c.sun = NewCanvas(NewCamera(0, 90, points, c.height, c.height))
}

// Visible counts the samples that show a solid which came after the background.
func (c *Canvas) Visible() (count int) {
	for _, s := range c.samples {
		if int(s.solid) >= c.fixed {
			count++
		}
	}
	return count
}

// DrawFixed adds a solid that casts no shadow. One that is not finite is left out, as are any beyond the 65,535th.
func (c *Canvas) DrawFixed(s Solid) {
	if len(c.ramps) > math.MaxUint16 {
		return
	}
	var ramp [Shades]color.NRGBA
	for level := range ramp {
		ramp[level] = Shade(s.Colour, level)
	}
	c.ramps, c.ghosts = append(c.ramps, ramp), append(c.ghosts, s.Finish == Ghost)
	origin := s.Place(Point{})
	axes := [3]Point{minus(s.Place(Point{0: 1}), origin), minus(s.Place(Point{1: 1}), origin), minus(s.Place(Point{2: 1}), origin)}
	turn := func(from, p Point) Point { return plus(plus(plus(from, p[0], axes[0]), p[1], axes[1]), p[2], axes[2]) }
	for i, t := range s.Mesh.triangles {
		var corners [3]Point
		for j, p := range t {
			corners[j] = c.Project(turn(origin, p))
			corners[j][0], corners[j][1] = fine*corners[j][0], fine*corners[j][1]
		}
		// A mesh's winding cannot be trusted, so both sides of a face are lit.
		side, levels := -math.Copysign(1, area(corners[0], corners[1], corners[2])), Point{Shades - 2.5, Shades - 2.5, Shades - 2.5}
		for j := 0; j < 3 && s.Finish == Shaded; j++ {
			levels[j] = Shades * c.brightness(plus(Point{}, side, unit(turn(Point{}, s.Mesh.normals[i][j]))))
		}
		c.fill(corners, levels, s.Finish == Ghost)
	}
}

// Draw is [Canvas.DrawFixed] for a solid that casts a shadow.
func (c *Canvas) Draw(s Solid) {
	if c.DrawFixed(s); c.sun != nil {
		s.Finish = Flat
		c.sun.DrawFixed(s)
	}
}

// area is twice a triangle's, in the picture. It is negative if the corners are seen anticlockwise.
func area(a, b, c Point) float64 { return (b[0]-a[0])*(c[1]-a[1]) - (b[1]-a[1])*(c[0]-a[0]) }

// fill draws a triangle of the latest solid, by its barycentric coordinates at each sample.
func (c *Canvas) fill(t [3]Point, levels Point, ghost bool) {
	const seam = -1e-9
	whole, width, height := area(t[0], t[1], t[2]), fine*c.width, fine*c.height
	if size := math.Abs(whole); !(size > 0 && size < math.MaxFloat64) {
		return
	}
	span := func(axis, size int) (first, end int) {
		low, high := min(t[0][axis], t[1][axis], t[2][axis]), max(t[0][axis], t[1][axis], t[2][axis])
		return int(min(max(math.Ceil(low-0.5), 0), float64(size))), int(min(max(math.Floor(high+0.5), 0), float64(size)))
	}
	left, right := span(0, width)
	top, bottom := span(1, height)
	solid, depths := uint16(len(c.ramps)-1), Point{t[0][2], t[1][2], t[2][2]}
	across := Point{(t[1][1] - t[2][1]) / whole, (t[2][1] - t[0][1]) / whole, (t[0][1] - t[1][1]) / whole}
	for y := top; y < bottom; y++ {
		p := Point{float64(left) + 0.5, float64(y) + 0.5}
		a, b, d := area(p, t[1], t[2])/whole, area(t[0], p, t[2])/whole, area(t[0], t[1], p)/whole
		for x := left; x < right; x, a, b, d = x+1, a+across[0], b+across[1], d+across[2] {
			if a < seam || b < seam || d < seam {
				continue
			}
			s, depth := &c.samples[y*width+x], float32(a*depths[0]+b*depths[1]+d*depths[2])
			if depth <= s.depth {
				continue
			}
			if s.solid, s.level = solid, uint8(min(max(a*levels[0]+b*levels[1]+d*levels[2], 0), Shades-1)); !ghost {
				s.depth = depth
			}
		}
	}
}

// Paint lays the scene over a picture, with its upper left corner at a place.
func (c *Canvas) Paint(picture *image.RGBA, at image.Point) {
	width := fine * c.width
	for y := range c.height {
		for x := range c.width {
			first := fine * (y*width + x)
			upper, lower := c.samples[first:first+fine], c.samples[first+width:first+width+fine]
			if upper[0].solid|upper[1].solid|lower[0].solid|lower[1].solid == 0 {
				continue
			}
			pixel, sum := picture.Pix[picture.PixOffset(at.X+x, at.Y+y):][:3], [3]int{}
			dark := c.shadowed(x, y, upper[0])
			for i := range fine * fine {
				shown := color.NRGBA{pixel[0], pixel[1], pixel[2], 0xff}
				if index := first + i/fine*width + i%fine; c.samples[index].solid != 0 {
					shown = c.colour(index, dark)
				}
				sum = [3]int{sum[0] + int(shown.R), sum[1] + int(shown.G), sum[2] + int(shown.B)}
			}
			for i, total := range sum {
				pixel[i] = uint8(total / (fine * fine))
			}
		}
	}
}

// colour darkens a sample that is at its solid's edge, or in a shadow.
func (c *Canvas) colour(index int, dark bool) color.NRGBA {
	s, width := c.samples[index], fine*c.width
	level := int(s.level)
	if dark && int(s.solid) < c.fixed {
		level -= shadow
	}
	for _, next := range [...]int{index - width, index - 1, index + 1, index + width} {
		if next >= 0 && next < len(c.samples) && c.samples[next].solid != s.solid && c.samples[next].depth <= s.depth && !c.ghosts[s.solid] {
			level -= outline
			break
		}
	}
	return c.ramps[s.solid][max(level, 0)]
}

func (c *Canvas) shadowed(x, y int, s sample) bool {
	if c.sun == nil || s.solid == 0 || int(s.solid) >= c.fixed || c.ghosts[s.solid] {
		return false
	}
	seen := c.sun.Project(c.unproject(Point{float64(x), float64(y), float64(s.depth)}))
	column, row, size := fine*seen[0], fine*seen[1], float64(fine*c.sun.width)
	return column >= 0 && column < size && row >= 0 && row < size && float64(c.sun.samples[int(row)*fine*c.sun.width+int(column)].depth) > seen[2]
}
