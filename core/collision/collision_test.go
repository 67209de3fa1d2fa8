package collision_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/task"
)

type point = collision.Point

var (
	upright = [3]point{{1}, {1: 1}, {2: 1}}
	// level has its z axis along the world's −y.
	level      = [3]point{{1}, {2: -1}, {1: 1}}
	everything = collision.Scope{Static: true, Obstacles: true}
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func box(low, high point) []collision.Convex {
	var c collision.Convex
	for corner := range 8 {
		p := low
		for axis := range p {
			if corner>>axis&1 == 1 {
				p[axis] = high[axis]
			}
		}
		c.Points = append(c.Points, p)
	}
	return []collision.Convex{c}
}

func near(random *rand.Rand, centre point, size float64) point {
	return point{centre[0] + size*random.NormFloat64(), centre[1] + size*random.NormFloat64(), centre[2] + size*random.NormFloat64()}
}

func cloud(random *rand.Rand, centre point, size float64) collision.Convex {
	c := collision.Convex{Radius: max(0, 0.1*size*random.NormFloat64())}
	for range 1 + random.IntN(12) {
		c.Points = append(c.Points, near(random, centre, size))
	}
	return c
}

// rotation is that of a random quaternion.
func rotation(random *rand.Rand) [3]point {
	q := []float64{random.NormFloat64(), random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}
	floats.Scale(math.Sqrt2/floats.Norm(q, 2), q)
	w, x, y, z := q[0], q[1], q[2], q[3]
	return [3]point{{1 - y*y - z*z, x*y - z*w, x*z + y*w}, {x*y + z*w, 1 - x*x - z*z, y*z - x*w}, {x*z - y*w, y*z + x*w, 1 - x*x - y*y}}
}

// byGilbert is the distance between two hulls by Gilbert's method of 1966, which is slow but has no simplex. It is never too small.
func byGilbert(a, b collision.Convex) float64 {
	var differences [][]float64
	for _, p := range a.Points {
		for _, q := range b.Points {
			differences = append(differences, []float64{q[0] - p[0], q[1] - p[1], q[2] - p[2]})
		}
	}
	v, along := slices.Clone(differences[0]), make([]float64, 3)
	for range 3000 {
		floats.SubTo(along, slices.MinFunc(differences, func(p, q []float64) int { return int(math.Copysign(1, floats.Dot(p, v)-floats.Dot(q, v))) }), v)
		if toward := -floats.Dot(along, v); toward > 0 {
			floats.AddScaled(v, min(toward/floats.Dot(along, along), 1), along)
		}
	}
	return floats.Norm(v, 2) - a.Radius - b.Radius
}

func TestDistanceAgreesWithAnotherMethod(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for i := range 150 {
		a, b := cloud(random, point{}, 0.1), cloud(random, near(random, point{}, 0.3), 0.1)
		for j := 0; i%3 == 0 && j < len(a.Points); j++ { // flat, and in line with the other
			a.Points[j][2], b.Points[j%len(b.Points)][2] = 0, 0
		}
		if got, want := collision.Distance(a, b), byGilbert(a, b); got > want+1e-12 || want > 0.02 && got < want-1e-3 {
			t.Errorf("case %d: the distance is %v, and by the other method %v", i, got, want)
		}
	}
}

func TestTheDistanceOfBoxesIsExact(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 0))
	for range 2000 {
		at := near(random, point{}, 0.5)
		for axis := range at { // so that faces are often flush
			at[axis] = math.Round(at[axis]*10) / 10
		}
		outside, deepest := 0.0, math.Inf(-1)
		for _, offset := range at {
			gap := math.Abs(offset) - 0.5
			outside, deepest = math.Hypot(outside, max(gap, 0)), max(deepest, gap)
		}
		a, b := box(point{-0.3, -0.3, -0.3}, point{0.3, 0.3, 0.3}), box(point{at[0] - 0.2, at[1] - 0.2, at[2] - 0.2}, point{at[0] + 0.2, at[1] + 0.2, at[2] + 0.2})
		if got, want := collision.Distance(a[0], b[0]), outside+min(deepest, 0); !(math.Abs(got-want) <= 1e-6) {
			t.Fatalf("at %v the distance is %v, want %v", at, got, want)
		}
	}
}

// tangle is a random tree of joints that turn or slide, among random shapes.
func tangle(random *rand.Rand) *collision.Model {
	var g collision.Geometry
	for j := range 5 {
		g.Bodies = append(g.Bodies, collision.Body{
			Parent: max(j-1-random.IntN(2), collision.World), Joint: (j + 2) % 5, Origin: near(random, point{}, 0.2), Rotation: rotation(random), Slides: random.IntN(4) == 0, Lower: -1, Upper: 1,
		})
		name := string(rune('a' + j))
		g.Shapes = append(g.Shapes,
			collision.Shape{Link: name, Body: j, Cover: []collision.Convex{cloud(random, near(random, point{}, 0.2), 0.04)}},
			collision.Shape{Link: "world " + name, Body: collision.World, Cover: []collision.Convex{cloud(random, near(random, point{}, 0.4), 0.04)}})
	}
	return must(collision.New(g))
}

// leastDistance measures every pair that is checked in full, one by one.
func leastDistance(c *collision.Checker, m *collision.Model, q []float64, balls []task.Obstacle, time float64) float64 {
	least, shapes, exceptions := math.Inf(1), m.Place(q), c.Exceptions()
	for i, a := range shapes {
		for _, b := range shapes[:i] {
			if a.Body != b.Body && !slices.ContainsFunc(exceptions, func(e collision.Exception) bool {
				return slices.Contains(e.Links[:], a.Link) && slices.Contains(e.Links[:], b.Link)
			}) {
				least = min(least, collision.Distance(a.Cover[0], b.Cover[0]))
			}
		}
		for _, o := range balls {
			if a.Body != collision.World {
				least = min(least, collision.Distance(a.Cover[0], collision.Convex{Points: []point{o.After(time).Position}, Radius: o.Radius}))
			}
		}
	}
	return least
}

func TestAPathThatIsClearTouchesNothingAtAnyTimeOrError(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 0))
	accepted, between := 0, 0
	for range 25 {
		m, margins := tangle(random), make([]float64, 5)
		floats.AddConst(0.04*float64(random.IntN(2)), margins)
		c := must(collision.NewChecker(m, margins))
		for range 16 {
			path := collision.Path{Period: 0.1}
			for range 2 + random.IntN(2) {
				x := make([]float64, 10)
				for j := range 5 {
					x[j], x[5+j] = 1.6*random.Float64()-0.8, 3*random.NormFloat64()
				}
				path.States = append(path.States, x)
			}
			balls := []task.Obstacle{{Position: near(random, point{}, 0.5), Velocity: near(random, point{}, 3), Radius: 0.03}}
			c.SetObstacles(balls)
			_, ok := c.Clear(path, collision.Scope{Static: true, Obstacles: true, Margins: true}, math.MaxInt)
			least, atSamples, q := math.Inf(1), math.Inf(1), make([]float64, 5)
			for i := range 50*(len(path.States)-1) + 1 {
				time := 0.1 * float64(i) / 50
				path.At(q, time)
				for j := range q {
					q[j] += math.Copysign(margins[j], random.NormFloat64())
				}
				if least = min(least, leastDistance(c, m, q, balls, time)); i%50 == 0 {
					atSamples = min(atSamples, leastDistance(c, m, q, balls, time))
				}
			}
			if ok && least < collision.Tolerance*0.99 || !ok && least > 0.02 && margins[0] == 0 && len(c.Exceptions()) == 0 {
				t.Errorf("a path that comes within %v m is clear: %v", least, ok)
			}
			if ok {
				accepted++
			} else if atSamples > 0 && least < 0 {
				between++
			}
		}
	}
	if t.Logf("%d clear, %d touch only between samples", accepted, between); accepted < 50 || between < 30 {
		t.Error("the paths do not test both answers")
	}
}

func TestNearestIsTheLeastAndItsGradientIsRight(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 0))
	for range 30 {
		m, q, gradient := tangle(random), make([]float64, 5), make([]float64, 5)
		c := must(collision.NewChecker(m, nil))
		balls := []task.Obstacle{{Position: near(random, point{}, 0.5), Velocity: point{1}, Radius: 0.05}}
		c.SetObstacles(balls)
		for i := 0; i < 10 && len(c.Exceptions()) == 0; i++ {
			for j := range q {
				q[j] = 2*random.Float64() - 1
			}
			got, want := c.Nearest(q, 0.1, everything), leastDistance(c, m, q, balls, 0.1)
			if want < 0.001 {
				continue
			}
			if math.Abs(got.Distance-want) > 1e-6 || math.Abs(floats.Distance(got.Point[:], got.OtherPoint[:], 2)-want) > 1e-6 {
				t.Fatalf("the nearest is %+v, want %v", got, want)
			}
			c.Gradient(gradient, c.Worst(collision.Stay{Positions: q, Time: 0.1}, everything, math.Inf(1)))
			for j := range q {
				q[j] += 1e-4
				if slope := (leastDistance(c, m, q, balls, 0.1) - want) / 1e-4; math.Abs(slope-gradient[j]) > 0.02 {
					t.Errorf("by joint %d the slope is %v, and the gradient %v", j, slope, gradient[j])
				}
				q[j] -= 1e-4
			}
		}
	}
}

// crane turns on a table, 2 mm above it, and has a jib that can be lowered into it.
func crane() collision.Geometry {
	return collision.Geometry{
		Bodies: []collision.Body{
			{Parent: collision.World, Rotation: upright, Lower: math.Inf(-1), Upper: math.Inf(1)},
			{Parent: 0, Joint: 1, Origin: point{2: 0.3}, Rotation: level, Lower: -1.5, Upper: 1.5},
		},
		Shapes: []collision.Shape{
			{Link: "table", Body: collision.World, Cover: box(point{-1, -1, -0.1}, point{1, 1, 0})},
			{Link: "tower", Body: 0, Cover: box(point{-0.05, -0.05, 0.002}, point{0.05, 0.05, 0.3})},
			{Link: "jib", Body: 1, Cover: box(point{0, -0.02, -0.02}, point{0.6, 0.02, 0.02})},
		},
	}
}

func TestALinkThatTurnsCloseAboveTheTableForbidsNoPose(t *testing.T) {
	c := must(collision.NewChecker(must(collision.New(crane())), []float64{0.1, 0.01}))
	want := []collision.Exception{{Links: [2]string{"table", "tower"}, Kind: collision.CloseFit}, {Links: [2]string{"tower", "jib"}, Kind: collision.Joined}}
	if got := c.Exceptions(); !slices.Equal(got, want) {
		t.Errorf("the exceptions are %v", got)
	}
	scope := collision.Scope{Static: true, Margins: true}
	// The jib's corner is 0.02 m above the table here. The first joint's error moves it only sideways.
	if breach, ok := c.Clear(collision.Path{States: [][]float64{{0, -0.452, 0, 0}, {6, -0.452, 0, 0}}, Period: 1}, scope, math.MaxInt); !ok {
		t.Errorf("a turn is refused at %v s, for %+v", breach.Time, c.Contact(breach.Approach))
	}
	if got := c.Nearest([]float64{1, -0.6}, 0, scope); got.Pair() != "jib and table" || got.Distance > 0 {
		t.Errorf("with the jib lowered, the nearest is %+v", got)
	}
}

func TestAMountAndAWallInOneShapeAreToldApart(t *testing.T) {
	g := crane()
	g.Shapes[0].Cover = slices.Concat(box(point{-0.06, -0.06, 0}, point{0.06, 0.06, 0.02}), box(point{0.4, -0.1, 0}, point{0.42, 0.1, 0.2}))
	g.Shapes[1].Cover = box(point{-0.05, -0.05, 0.01}, point{0.5, 0.05, 0.1})
	c := must(collision.NewChecker(must(collision.New(g)), nil))
	if at, away := c.Nearest([]float64{0, 1}, 0, everything), c.Nearest([]float64{2, 1}, 0, everything); at.Pair() != "tower and table" || at.Distance > 0 || away.Distance < 0.1 {
		t.Errorf("at the wall the nearest is %+v, and away from it %+v", at, away)
	}
}

func TestAFastTipIsSeenBetweenSamples(t *testing.T) {
	c := must(collision.NewChecker(collision.Pendulum(0.5), nil))
	from, to, balls := []float64{-0.5, 20}, []float64{0.5, 20}, []task.Obstacle{{Position: point{0, 0.52}, Radius: 0.05}}
	if _, got := c.Along(from, to, 0.05, balls); math.Abs(got.Distance+0.03) > 1e-3 || got.Pair() != "tip and obstacle 1" {
		t.Errorf("the nearest approach is %+v", got)
	}
	if _, ok := c.Clear(collision.Path{States: [][]float64{from, to}, Period: 0.05}, everything, math.MaxInt); ok {
		t.Error("the path is clear")
	}
}

func TestBadArgumentsAreNamedOrAreNotClear(t *testing.T) {
	for want, change := range map[string]func(*collision.Geometry){
		"0 bodies":         func(g *collision.Geometry) { g.Bodies = nil },
		"the parent 1":     func(g *collision.Geometry) { g.Bodies[0].Parent = 1 },
		"one of its own":   func(g *collision.Geometry) { g.Bodies[1].Joint = 0 },
		"rotation matrix":  func(g *collision.Geometry) { g.Bodies[0].Rotation[0][0] = 2 },
		"if it slides":     func(g *collision.Geometry) { g.Bodies[0].Slides = true },
		"is on body 2":     func(g *collision.Geometry) { g.Shapes[0].Body = 2 },
		`link "jib"`:       func(g *collision.Geometry) { g.Shapes[2].Cover[0].Points[0][0] = math.NaN() },
		"nothing to keep":  func(g *collision.Geometry) { g.Shapes = g.Shapes[:1] },
		"may have 8192":    func(g *collision.Geometry) { g.Shapes = slices.Repeat(g.Shapes, 3000) },
		"may have 500000:": func(g *collision.Geometry) { g.Shapes = slices.Repeat(g.Shapes, 1000) },
	} {
		g := crane()
		change(&g)
		if _, err := collision.New(g); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
	c, good := must(collision.NewChecker(must(collision.New(crane())), nil)), []float64{0, 0, 0, 0}
	for _, bad := range [][]float64{nil, {0}, {0, math.NaN(), 0, 0}, {math.Inf(1), 0, 0, 0}} {
		_, ok := c.Clear(collision.Path{States: [][]float64{good, bad}, Period: 1}, everything, math.MaxInt)
		if static, _ := c.Along(good, bad, 1, nil); ok || static.Distance >= 0 || c.Nearest(bad, 0, everything).Distance >= 0 || c.Worst(collision.Stay{Positions: bad}, everything, 0).Room >= 0 {
			t.Errorf("%v is clear", bad)
		}
	}
}
