package render

import (
	"image"
	"image/color"
	"math"
	"testing"
)

var red, blue = color.NRGBA{200, 0, 0, 0xff}, color.NRGBA{0, 0, 200, 0xff}

func ball(centre Point, radius float64, colour color.NRGBA, finish Finish) Solid {
	return Solid{Sphere(), func(p Point) Point { return plus(centre, radius, p) }, colour, finish}
}

var unitBox = []Point{{-1, -1, -1}, {1, 1, 1}, {1, -1, -1}, {-1, 1, 1}}

func painted(c *Canvas) (at func(Point) color.RGBA) {
	picture := image.NewRGBA(image.Rect(0, 0, c.width, c.height))
	c.Paint(picture, image.Point{})
	return func(p Point) color.RGBA { return picture.RGBAAt(int(c.Project(p)[0]), int(c.Project(p)[1])) }
}

func TestABallCoversItsDisc(t *testing.T) {
	c := NewCanvas(NewCamera(30, 20, unitBox, 200, 150))
	c.Draw(ball(Point{0.2, 0, 0.1}, 0.5, red, Shaded))
	if got, want := float64(c.Visible())/fine/fine, math.Pi*c.Scale*c.Scale/4; math.Abs(got/want-1) > 0.015 {
		t.Errorf("it covers %v pixels, want %v", got, want)
	}
}

func TestTheSideViewHasXAcrossAndZUp(t *testing.T) {
	c := NewCamera(-90, 0, unitBox, 100, 100)
	if p := c.Project(Point{1, -2, 1}); math.Abs(p[0]-96)+math.Abs(p[1]-4)+math.Abs(p[2]-2) > 1e-9 {
		t.Error(p)
	}
}

func TestTheNearerSolidShowsUnlessItIsAGhost(t *testing.T) {
	near, far, ghost := ball(Point{1: -1}, 0.3, red, Flat), ball(Point{1: 1}, 0.3, blue, Flat), ball(Point{1: -1}, 0.3, red, Ghost)
	for i, order := range [][2]Solid{{near, far}, {far, near}, {ghost, far}} {
		c := NewCanvas(NewCamera(-90, 0, unitBox, 40, 40))
		c.Draw(order[0])
		c.Draw(order[1])
		if got := painted(c)(Point{}); (got.R == 200) != (i < 2) || (got.B == 200) != (i == 2) {
			t.Errorf("order %d shows %v", i, got)
		}
	}
}

func TestAShadowFallsStraightDownUntilItsSolidGoes(t *testing.T) {
	floor := NewMesh([][3]Point{{{-1, -1}, {1, -1}, {1, 1}}, {{-1, -1}, {-1, 1}, {1, 1}}}) // of either winding
	c := NewCanvas(NewCamera(-60, 25, unitBox, 120, 120))
	c.CastShadows(unitBox)
	c.DrawFixed(Solid{floor, func(p Point) Point { return p }, blue, Shaded})
	c.Keep()
	c.Draw(ball(Point{0.4, -0.3, 0.8}, 0.2, red, Shaded))
	at := painted(c)
	under, beside, across := at(Point{0.4, -0.3}), at(Point{0.4, -0.7}), at(Point{-0.4, 0.3})
	if c.Restore(); under.B >= beside.B || beside != across || painted(c)(Point{0.4, -0.3}) != beside {
		t.Errorf("the floor is %v under the ball, and %v and %v elsewhere", under, beside, across)
	}
}

func TestSolidsThatAreNotFiniteAreLeftOut(t *testing.T) {
	c := NewCanvas(NewCamera(0, 0, unitBox, 20, 20))
	for _, v := range []float64{math.NaN(), math.Inf(1), 1e300} {
		c.Draw(ball(Point{1: v}, 1, red, Shaded))
		c.Draw(ball(Point{}, v, red, Shaded))
	}
	if c.Visible() != 0 {
		t.Errorf("%d samples are drawn", c.Visible())
	}
}

func TestADenseMeshIsSimplifiedAndKeepsItsShape(t *testing.T) {
	const n = 300
	var square [][3]Point
	for i := range n * n {
		at := func(right, up int) Point { return Point{float64(i%n+right) / n, 0, float64(i/n+up) / n} }
		square = append(square, [3]Point{at(0, 0), at(1, 0), at(1, 1)}, [3]Point{at(0, 0), at(1, 1), at(0, 1)})
	}
	c, m := NewCanvas(NewCamera(-90, 0, unitBox, 100, 100)), NewMesh(square)
	c.Draw(Solid{m, func(p Point) Point { return p }, red, Shaded})
	if area := float64(c.Visible()) / (fine * fine * c.Scale * c.Scale); len(m.triangles) > mostTriangles || math.Abs(area-1) > 0.03 {
		t.Errorf("%d triangles cover %v", len(m.triangles), area)
	}
}
