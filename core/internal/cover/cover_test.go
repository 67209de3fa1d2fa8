package cover_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/internal/cover"
	"github.com/safeboost/safeboost/core/internal/mesh"
)

// gap is by the collision package's GJK, which shares nothing with the hulls here.
func gap(s cover.Solid, p mesh.Point) float64 {
	least := math.Inf(1)
	for _, piece := range s.Pieces {
		least = min(least, collision.Distance(piece, collision.Convex{Points: []mesh.Point{p}}))
	}
	return least
}

func moved(triangles []mesh.Triangle, move func(r3.Vec) r3.Vec) []mesh.Triangle {
	triangles = slices.Clone(triangles)
	for i := range triangles {
		for j, p := range triangles[i] {
			triangles[i][j] = mesh.PointOf(move(mesh.Vec(p)))
		}
	}
	return triangles
}

// blocks is a solid whose distance from any point is known.
type blocks struct {
	boxes []r3.Box
	turn  r3.Rotation
}

func (b blocks) triangles() (all []mesh.Triangle) {
	for _, box := range b.boxes {
		all = append(all, moved(cover.Box(mesh.PointOf(box.Size())).Triangles, func(p r3.Vec) r3.Vec { return b.turn.Rotate(r3.Add(p, box.Center())) })...)
	}
	return all
}

// draw returns a point near the solid, and its distance from it.
func (b blocks) draw(random *rand.Rand, inside bool) (mesh.Point, float64) {
	from := b.boxes[random.IntN(len(b.boxes))]
	for i := 0; i < len(b.boxes) && !inside; i++ {
		from = from.Union(b.boxes[i])
	}
	size := from.Size()
	p, least := r3.Add(from.Min, r3.Vec{X: size.X * random.Float64(), Y: size.Y * random.Float64(), Z: size.Z * random.Float64()}), math.Inf(1)
	for _, box := range b.boxes {
		low, high := r3.Sub(box.Min, p), r3.Sub(p, box.Max)
		least = min(least, r3.Norm(r3.Vec{X: max(low.X, high.X, 0), Y: max(low.Y, high.Y, 0), Z: max(low.Z, high.Z, 0)}))
	}
	return mesh.PointOf(b.turn.Rotate(p)), least
}

// measure fails for a point of the solid that the cover lacks, and returns the furthest from the solid that it has one.
func (b blocks) measure(t *testing.T, s cover.Solid, samples int) (waste float64) {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 0))
	for i := range samples {
		switch p, distance := b.draw(random, i%2 == 0); {
		case gap(s, p) <= 0:
			waste = max(waste, distance)
		case distance == 0:
			t.Fatalf("%v is inside the solid, but %v m outside the cover", p, gap(s, p))
		}
	}
	return waste
}

func checkSurface(t *testing.T, s cover.Solid) {
	t.Helper()
	for _, triangle := range s.Triangles {
		a, b, c := mesh.Vec(triangle[0]), mesh.Vec(triangle[1]), mesh.Vec(triangle[2])
		for _, p := range []r3.Vec{a, b, c, r3.Scale(0.5, r3.Add(a, b)), r3.Scale(0.25, r3.Add(r3.Add(a, b), r3.Scale(2, c)))} {
			if d := gap(s, mesh.PointOf(p)); !(d <= 1e-6) {
				t.Fatalf("%v is on the surface, but %v m outside the cover", p, d)
			}
		}
	}
}

var (
	unturned, askew = r3.Rotation{Real: 1}, r3.NewRotation(0.7, r3.Vec{X: 1, Y: 2, Z: 3})

	bin = []r3.Box{
		r3.NewBox(0, 0, 0, 0.6, 0.4, 0.01), r3.NewBox(0, 0, 0, 0.01, 0.4, 0.3), r3.NewBox(0.59, 0, 0, 0.6, 0.4, 0.3),
		r3.NewBox(0, 0, 0, 0.6, 0.01, 0.3), r3.NewBox(0, 0.39, 0, 0.6, 0.4, 0.3),
	}
	table = []r3.Box{
		r3.NewBox(0, 0, 0.7, 1.6, 0.8, 0.74), r3.NewBox(0.1, 0.1, 0, 0.15, 0.15, 0.7), r3.NewBox(1.45, 0.1, 0, 1.5, 0.15, 0.7),
		r3.NewBox(0.1, 0.65, 0, 0.15, 0.7, 0.7), r3.NewBox(1.45, 0.65, 0, 1.5, 0.7, 0.7),
	}
)

func shelf() []r3.Box {
	boxes := []r3.Box{r3.NewBox(0, 0.38, 0, 1.22, 0.4, 1.22)}
	for _, at := range []float64{0, 0.4, 0.8, 1.2} {
		boxes = append(boxes, r3.NewBox(at, 0, 0, at+0.02, 0.4, 1.22), r3.NewBox(0, 0, at, 1.22, 0.4, at+0.02))
	}
	return boxes
}

func TestFurnitureLeavesItsInsideFree(t *testing.T) {
	room := append(slices.Clone(bin), r3.NewBox(0, 0, 0.29, 0.6, 0.4, 0.3))
	for name, c := range map[string]struct {
		boxes  []r3.Box
		pieces int
	}{"bin": {bin, 6}, "closed room": {room, 7}, "table": {table, 6}, "shelf": {shelf(), 20}} {
		for _, turn := range []r3.Rotation{unturned, askew} {
			b := blocks{c.boxes, turn}
			s := cover.Mesh(b.triangles(), cover.Fixed)
			checkSurface(t, s)
			if waste := b.measure(t, s, 2000); waste > 0.005 || s.Waste > 0.005 || len(s.Pieces) > c.pieces {
				t.Errorf("the %s has %d pieces that waste %v m, and are said to waste %v m", name, len(s.Pieces), waste, s.Waste)
			}
		}
	}
}

// No single cut takes any volume out of a ring, and it has no flat face to cut along.
func TestARingLeavesItsHoleFree(t *testing.T) {
	const steps = 24
	at := func(i, j int) mesh.Point {
		around, across := 2*math.Pi*float64(i%steps)/steps, 2*math.Pi*float64(j%steps)/steps
		radius := 0.4 + 0.03*math.Cos(across)
		return mesh.Point{radius * math.Cos(around), radius * math.Sin(around), 0.03 * math.Sin(across)}
	}
	var ring []mesh.Triangle
	for k := range steps * steps {
		i, j := k/steps, k%steps
		ring = append(ring, mesh.Triangle{at(i, j), at(i+1, j), at(i+1, j+1)}, mesh.Triangle{at(i, j), at(i+1, j+1), at(i, j+1)})
	}
	s := cover.Mesh(ring, cover.Fixed)
	if checkSurface(t, s); gap(s, mesh.Point{}) < 0.34 {
		t.Errorf("its centre is %v m from the %d pieces", gap(s, mesh.Point{}), len(s.Pieces))
	}
}

func TestAnOpenSheetHasNoInsideUnlessItMoves(t *testing.T) {
	box := cover.Box(mesh.Point{0.4, 0.4, 0.8}).Triangles
	open := slices.DeleteFunc(box, func(t mesh.Triangle) bool { return min(t[0][2], t[1][2], t[2][2]) > 0 })
	fixed, moving := cover.Mesh(open, cover.Fixed), cover.Mesh(open, cover.Moving)
	checkSurface(t, fixed)
	if free := gap(fixed, mesh.Point{}); free < 0.19 || gap(moving, mesh.Point{}) > 0 || len(moving.Pieces) != 1 {
		t.Errorf("its middle is %v m from the fixed cover, and the moving one has %d pieces", free, len(moving.Pieces))
	}
}

// Thick blocks that overlap bury the corners of cells, which no triangle then reaches.
func TestRandomSolidsAreCoveredInsideAndTheirWasteIsStated(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 0))
	for i := range 12 {
		b := blocks{turn: []r3.Rotation{unturned, askew}[i%2]}
		for range 2 + i/2 {
			x, y, z := 0.3*random.Float64(), 0.3*random.Float64(), 0.3*random.Float64()
			b.boxes = append(b.boxes, r3.NewBox(x, y, z, x+0.05+0.4*random.Float64(), y+0.05+0.4*random.Float64(), z+0.05+0.4*random.Float64()))
		}
		role := []cover.Role{cover.Fixed, cover.Fixed, cover.Moving}[i%3]
		s := cover.Mesh(b.triangles(), role)
		checkSurface(t, s)
		if waste := b.measure(t, s, 3000); waste > 1.1*s.Waste+0.001 {
			t.Errorf("solid %d wastes %v m, but is said to waste %v m", i, waste, s.Waste)
		}
		if i < 3 && !reflect.DeepEqual(s, cover.Mesh(b.triangles(), role)) {
			t.Errorf("solid %d has another cover the second time", i)
		}
	}
}

// A star's surface is far from its centre, where the cuts between its points cross.
func TestTheCoreOfAStarIsCovered(t *testing.T) {
	reach := func(p r3.Vec) float64 {
		u := r3.Unit(p)
		return 0.2 + 0.5*math.Pow(max(math.Abs(u.X), math.Abs(u.Y), math.Abs(u.Z)), 12)
	}
	star := moved(cover.Capsule(1, 0).Triangles, func(p r3.Vec) r3.Vec { return r3.Scale(reach(p), p) })
	for i := 0; i < len(star); i += 7 {
		star[i][0], star[i][1] = star[i][1], star[i][0] // a face that is turned the wrong way
	}
	s, random := cover.Mesh(star, cover.Fixed), rand.New(rand.NewPCG(3, 0))
	checkSurface(t, s)
	for range 3000 {
		p := r3.Scale(0.19*math.Cbrt(random.Float64()), r3.Unit(r3.Vec{X: random.NormFloat64(), Y: random.NormFloat64(), Z: random.NormFloat64()}))
		if d := gap(s, mesh.PointOf(p)); d > 0 {
			t.Fatalf("%v is %v m outside the %d pieces", p, d, len(s.Pieces))
		}
	}
}

func TestALinkIsOnePieceOfFewPoints(t *testing.T) {
	s := cover.Mesh(cover.Capsule(0.05, 0.3).Triangles, cover.Moving)
	checkSurface(t, s)
	if len(s.Pieces) != 1 || len(s.Pieces[0].Points) > 50 || s.Pieces[0].Radius > 0.005 || s.Waste > s.Pieces[0].Radius+0.001 {
		t.Errorf("it has %d pieces, the first of %d points and the radius %v, and wastes %v", len(s.Pieces), len(s.Pieces[0].Points), s.Pieces[0].Radius, s.Waste)
	}
}

func TestACylindersPrismTouchesIt(t *testing.T) {
	for _, radius := range []float64{0, 0.004, 0.06, 0.6, 30} {
		s, furthest := cover.Cylinder(radius, 0.2), 0.0
		for i := range 720 {
			sin, cos := math.Sincos(float64(i) * math.Pi / 360)
			if d := gap(s, mesh.Point{radius * cos, radius * sin, 0.1}); d > 1e-6 {
				t.Fatalf("the rim of radius %v is %v m outside", radius, d)
			}
		}
		for _, p := range s.Pieces[0].Points {
			furthest = max(furthest, math.Hypot(p[0], p[1])-radius)
		}
		if math.Abs(furthest-s.Waste) > 1e-9 || s.Waste > max(0.0025, radius/800) {
			t.Errorf("the prism of radius %v wastes %v m, and is said to waste %v m", radius, furthest, s.Waste)
		}
	}
}

// Small whole coordinates make points coincide, and lie on one line or in one plane.
func FuzzMesh(f *testing.F) {
	for _, seed := range []string{"aaaaaaaaa", "aaabbbccc", "aaazaaaza", "aaazaaazaaaazaaazaaaazaaaaz", "the quick brown fox jumps over the lazy dog, and then rests"} {
		f.Add([]byte(seed), uint8(200), true)
		f.Add([]byte(seed), uint8(0), false)
	}
	f.Fuzz(func(t *testing.T, data []byte, size uint8, fixed bool) {
		triangles := make([]mesh.Triangle, min(len(data)/9, 12))
		for i := range 9 * len(triangles) {
			triangles[i/9][i/3%3][i%3] = float64(data[i]) * math.Pow(10, float64(size)/32-9)
		}
		if len(triangles) > 0 {
			s := cover.Mesh(triangles, map[bool]cover.Role{false: cover.Moving, true: cover.Fixed}[fixed])
			if checkSurface(t, s); !(s.Waste >= 0) || len(s.Pieces) > cover.MaxPieces {
				t.Errorf("%d pieces waste %v m", len(s.Pieces), s.Waste)
			}
		}
	})
}
