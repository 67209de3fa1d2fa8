package urdf

import (
	"math"
	"slices"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/internal/cover"
	"github.com/safeboost/safeboost/core/internal/rigid"
)

// Triangle is a face of a surface, by its corners.
type Triangle = [3]collision.Point

// Solid is one <collision> element. Its cover and its triangles are in the frame of its body.
type Solid struct {
	collision.Shape
	// Mesh is the filename as the URDF has it. It is empty for a box, a cylinder, a sphere or a capsule.
	Mesh string
	// Triangles are the true surface, for drawing. Those of a round solid have their corners on it.
	Triangles []Triangle
	// Waste is the furthest that the cover reaches from the solid, in metres. That of a mesh is measured at sample points.
	Waste float64
	// Swept says that the link is a gripper's: it hangs from a mimic joint, or from a locked joint that another mimics. Its cover
	// contains it over all of their travel, which Waste leaves out. Its triangles are where the joints are locked.
	Swept bool
}

// Solids reads each <collision> element, in the file's order, and covers it with convex pieces. Those of links that are fixed to
// the root are on [collision.World]. open returns the content of a mesh, given its filename as the URDF has it; it may be nil if there is none.
func (r *Robot) Solids(open func(filename string) ([]byte, error)) ([]Solid, error) {
	if r.Root() == "" {
		return nil, errNotParsed
	}
	a, robot, above, err := readElements(r.source) // anew, since reading an element writes to its document
	if err != nil {
		return nil, err
	}
	if err := robot.checkExpanded([]string{"xacro"}, "link", "collision", "geometry"); err != nil {
		return nil, err
	}
	var solids []Solid
	triangles, grippers := 0, r.grippers(a, above)
	for _, owner := range robot.all("link") {
		name := owner.text("name")
		l := r.links[name]
		for _, e := range owner.all("collision") {
			shape, filename := readGeometry(e, open, l.body == rigid.Base)
			pose := l.pose.Then(e.origin())
			if triangles += len(shape.Triangles); triangles > MaxTriangles || len(solids) == collision.MaxPieces {
				e.fail("takes the robot beyond %d <collision> elements or %d triangles: simplify them", collision.MaxPieces, MaxTriangles)
			}
			if robot.fault != nil {
				return nil, robot.fault
			}
			s := Solid{Shape: collision.Shape{Link: name, Body: l.body}, Mesh: filename, Triangles: placeTriangles(shape.Triangles, pose), Waste: shape.Waste}
			for _, piece := range shape.Pieces {
				placed := collision.Convex{Radius: piece.Radius}
				for _, p := range piece.Points {
					placed.Points = append(placed.Points, pose.Place(p))
				}
				for _, travel := range grippers[name] {
					placed, s.Swept = cover.Sweep(placed, travel), true
				}
				s.Cover = append(s.Cover, placed)
			}
			solids = append(solids, s)
		}
	}
	return solids, robot.fault
}

func readGeometry(e *element, open func(string) ([]byte, error), fixed bool) (shape cover.Solid, filename string) {
	geometries := e.all("geometry")
	if len(geometries) != 1 || len(geometries[0].children) != 1 {
		e.fail("has a <collision> that must have one <geometry>, with one shape in it")
		return shape, ""
	}
	switch g := geometries[0].children[0]; g.name {
	case "box":
		var size rigid.Vector
		g.readSize("size", size[:])
		return cover.Box(size), ""
	case "cylinder":
		return cover.Cylinder(g.size("radius"), g.size("length")), ""
	case "sphere":
		return cover.Capsule(g.size("radius"), 0), ""
	case "capsule":
		return cover.Capsule(g.size("radius"), g.size("length")), ""
	case "mesh":
		if fixed {
			return readMesh(g, open, cover.Fixed)
		}
		return readMesh(g, open, cover.Moving)
	default:
		g.fail("has the collision geometry <%.60s>, but it must be a box, a cylinder, a sphere, a capsule or a mesh", g.name)
	}
	return shape, ""
}

func (e *element) readSize(attribute string, values []float64) {
	if e.read(attribute, values, false); slices.Min(values) < 0 || slices.Max(values) > collision.MaxSize {
		e.fail("has <%s %s=%q>, which must be from 0 to %g m", e.name, attribute, e.text(attribute), collision.MaxSize)
	}
}

func (e *element) size(attribute string) float64 {
	var value [1]float64
	e.readSize(attribute, value[:])
	return value[0]
}

func placeTriangles(triangles []Triangle, pose rigid.Frame) []Triangle {
	placed := make([]Triangle, len(triangles))
	for i, t := range triangles {
		placed[i] = Triangle{pose.Place(t[0]), pose.Place(t[1]), pose.Place(t[2])}
	}
	return placed
}

// Pose returns a function that takes a point of a solid's triangles or cover to the root link's frame, at a state.
// The function gives NaN for a state that lacks a position, or a solid that is on none of the robot's bodies.
func (r *Robot) Pose(s Solid, x []float64) func(collision.Point) collision.Point {
	if r = r.orEmpty(); len(x) < len(r.joints) || s.Body < rigid.Base || s.Body >= len(r.tree) {
		return rigid.Frame{Origin: rigid.Vector{math.NaN(), math.NaN(), math.NaN()}}.Place
	}
	return r.tree.Pose(s.Body, x).Place
}

// Uncovered returns the links that move and have no <collision>, so that nothing keeps them clear.
// A link of at most 1 g with no <visual> is only a frame, and is left out.
func (r *Robot) Uncovered() []string {
	return slices.DeleteFunc(slices.Clone(r.orEmpty().linkNames), func(name string) bool {
		l := r.links[name]
		return l.body == rigid.Base || l.collides || l.frameOnly
	})
}

// HasCollisions reports whether any link that moves has a <collision>.
func (r *Robot) HasCollisions() bool {
	return slices.ContainsFunc(r.orEmpty().linkNames, func(name string) bool { return r.links[name].body != rigid.Base && r.links[name].collides })
}
