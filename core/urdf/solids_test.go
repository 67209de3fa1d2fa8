package urdf_test

import (
	"fmt"
	"io/fs"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/urdf"
)

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func ball(centre collision.Point, radius float64) []collision.Convex {
	return []collision.Convex{{Points: []collision.Point{centre}, Radius: radius}}
}

func distance(first, second []collision.Convex) float64 {
	least := math.Inf(1)
	for _, a := range first {
		for _, b := range second {
			least = min(least, collision.Distance(a, b))
		}
	}
	return least
}

const weight = `<inertial><mass value="1"/><inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/></inertial>`

func solid(origin, shape string) string {
	return fmt.Sprintf(`<collision><origin %s/><geometry>%s</geometry></collision>`, origin, shape)
}

func joined(name, kind, parent, child, more string) string {
	return fmt.Sprintf(`<joint name=%q type=%q><parent link=%q/><child link=%q/>%s</joint>`, name, kind, parent, child, more)
}

// cell is a boom that turns about y at a height of 1 m, with a tool that slides along it, over a table whose top is at 0.
func cell(tool string, more ...string) []byte {
	return []byte(`<robot name="cell"><link name="world"/>` +
		`<link name="table">` + solid(`xyz="0 0 -0.25"`, `<box size="4 2 0.1"/>`) + `</link>` + joined("legs", "fixed", "world", "table", `<origin xyz="0 0 0.2"/>`) +
		`<link name="boom">` + weight + solid(`xyz="0.25 0 0" rpy="0 1.5707963267948966 0"`, `<cylinder radius="0.05" length="0.5"/>`) + `</link>` +
		joined("lift", "revolute", "world", "boom", `<origin xyz="0 0 1"/><axis xyz="0 1 0"/><limit lower="-2" upper="2"/>`) +
		"\n" + `<link name="tool">` + weight + tool + `</link>` +
		joined("reach", "prismatic", "boom", "tool", `<origin xyz="0.6 0 0"/><axis xyz="1 0 0"/><limit lower="0.1" upper="0.5"/>`) +
		strings.Join(more, "") + `</robot>`)
}

var meshes = fstest.MapFS{
	"corner.obj": {Data: []byte("v 0 0 0\nv 100 0 0\nv 0 100 0\nv 0 0 100\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 3 1 4\n")},
	"cut.stl":    {Data: make([]byte, 60)},
}

func openMesh(name string) ([]byte, error) { return fs.ReadFile(meshes, name) }

func modelOf(t *testing.T, robot *urdf.Robot, o urdf.CollisionOptions) *collision.Model {
	t.Helper()
	return must(robot.Collision(must(robot.Solids(openMesh))(t), o))(t)
}

func coverOf(m *collision.Model, link string, q ...float64) (cover []collision.Convex) {
	for _, s := range m.Place(q) {
		if s.Link == link {
			cover = append(cover, s.Cover...)
		}
	}
	return cover
}

func TestSolidsAreWhereTheURDFPutsThem(t *testing.T) {
	// With the boom straight down and the tool at 0.1, the tool's origin is 0.3 m over the table, and its x axis points down.
	for shape, height := range map[string]float64{
		`<sphere radius="0.1"/>`:                                  0.2,
		`<box size="0.2 1 0.5"/>`:                                 0.2,
		`<cylinder radius="0.07" length="1"/>`:                    0.23,
		`<capsule radius="0.05" length="1"/>`:                     0.25,
		`<mesh filename="corner.obj" scale="0.002 0.001 0.001"/>`: 0.1,
		`<mesh filename="corner.obj" scale="-2e-3 0.001 0.001"/>`: 0.3,
	} {
		whole := must(urdf.Parse(cell(solid("", shape))))(t)
		loaded := must(whole.With(urdf.Extras{LoadMass: 1}))(t)
		for robot, q := range map[*urdf.Robot][]float64{whole: {math.Pi / 2, 0.1}, loaded: {math.Pi / 2, 0.1}, must(whole.Lock("reach"))(t): {math.Pi / 2}} {
			m, tool := modelOf(t, robot, urdf.CollisionOptions{}), must(robot.Solids(openMesh))(t)[2]
			if got := distance(coverOf(m, "tool", q...), coverOf(m, "table", q...)); !(got <= height+1e-9 && got > height-1e-5) {
				t.Errorf("%s at %v is %v m over the table, want %v", shape, q, got, height)
			}
			lowest, pose := math.Inf(1), robot.Pose(tool, q)
			for _, triangle := range tool.Triangles {
				for _, corner := range triangle {
					if lowest = min(lowest, pose(corner)[2]); !(distance(tool.Cover, ball(corner, 0)) <= 1e-6) {
						t.Fatalf("%s: the cover lacks %v", shape, corner)
					}
				}
			}
			if math.Abs(lowest-height) > 1e-9 || !math.IsNaN(robot.Pose(tool, nil)(collision.Point{})[2]) {
				t.Errorf("%s is drawn %v m over the table, want %v", shape, lowest, height)
			}
		}
	}
}

func TestALockedFirstJointMakesItsLinkPartOfTheWorld(t *testing.T) {
	solids := must(must(urdf.ParseLocked(cell(solid("", `<sphere radius="0.1"/>`)), "lift"))(t).Solids(nil))(t)
	if len(solids) != 3 || solids[0].Body != collision.World || solids[1].Body != collision.World || solids[2].Body != 0 {
		t.Errorf("the solids are %v", solids)
	}
}

func TestAGripperIsCoveredAtAnyOpening(t *testing.T) {
	finger := func(name string) string {
		return fmt.Sprintf(`<link name=%q>%s%s</link>`, name, weight, solid(`xyz="0.05 0 0.01"`, `<box size="0.1 0.01 0.02"/>`))
	}
	const mimic = `<mimic joint="open" multiplier="-2" offset="0.1"/>`
	text := cell("", finger("first"), finger("second"), finger("third"),
		joined("open", "revolute", "tool", "first", `<origin rpy="0.3 0 0"/><axis xyz="0 0 2"/><limit lower="0.2" upper="0.9"/>`),
		joined("curl", "continuous", "first", "second", `<origin xyz="0.1 0 0"/><axis xyz="0 1 1"/>`+mimic),
		joined("slide", "prismatic", "tool", "third", `<axis xyz="0 1 0"/><limit lower="-9" upper="9"/>`+mimic))
	locked := modelOf(t, must(urdf.ParseLocked(text, "open", "curl", "slide"))(t), urdf.CollisionOptions{})
	free := must(urdf.Parse([]byte(strings.ReplaceAll(string(text), mimic, ""))))(t)
	fingers, random := must(free.Solids(nil))(t)[2:], rand.New(rand.NewPCG(1, 0))
	for range 200 {
		open := 0.2 + 0.7*min(max(1.2*random.Float64()-0.1, 0), 1)
		q := []float64{random.Float64(), 0.3, open, 0.1 - 2*open, 0.1 - 2*open}
		for _, s := range fingers {
			for _, corner := range s.Cover[0].Points {
				if gap := distance(coverOf(locked, s.Link, q[:2]...), ball(free.Pose(s, q)(corner), 0)); !(gap <= 1e-6) {
					t.Fatalf("at the opening %v, %s is %v m outside its cover", open, s.Link, gap)
				}
			}
		}
	}
	if gap := distance(coverOf(locked, "first", 0, 0.1), ball(collision.Point{0.8, -0.05, 1}, 0)); gap < 0.04 {
		t.Errorf("the first finger's cover comes within %v m of a point beyond its travel", gap)
	}
}

func TestGeometryIsRefusedWithItsCauseOnlyWhenAskedFor(t *testing.T) {
	marble := solid("", `<sphere radius="0.1"/>`)
	for want, text := range map[string][]byte{
		`line 2: link "tool" has the mesh "none.stl": open none.stl`: cell(solid("", `<mesh filename="none.stl"/>`)),
		`link "tool" has the mesh "cut.stl": it has 60 bytes`:        cell(solid("", `<mesh filename="cut.stl"/>`)),
		`if it is in millimetres`:                                    cell(solid("", `<mesh filename="corner.obj"/>`)),
		`which must not be zero`:                                     cell(solid("", `<mesh filename="corner.obj" scale="1 0 1"/>`)),
		`scale="0.001">, which must be 3`:                            cell(solid("", `<mesh filename="corner.obj" scale="0.001"/>`)),
		`needs <mesh filename=...>`:                                  cell(solid("", `<mesh/>`)),
		`unexpanded xacro in <mesh`:                                  cell(solid("", `<mesh filename="$(find arm)/a.stl"/>`)),
		`<xacro:insert_block> is unexpanded`:                         cell(`<collision><xacro:insert_block name="origin"/><geometry><sphere radius="1"/></geometry></collision>`),
		`the collision geometry <cone>`:                              cell(solid("", `<cone radius="1"/>`)),
		`must have one <geometry>`:                                   cell(`<collision/>`),
		`with one shape in it`:                                       cell(solid("", `<sphere radius="1"/><sphere radius="2"/>`)),
		`radius="-1">, which must be from 0`:                         cell(solid("", `<sphere radius="-1"/>`)),
		`size="1 1">, which must be 3`:                               cell(solid("", `<box size="1 1"/>`)),
		`xyz="0,1 0 0">`:                                             cell(solid(`xyz="0,1 0 0"`, `<sphere radius="1"/>`)),
		`link "room" holds all that moves`: cell(marble, `<link name="room">`+solid("", `<box size="5 5 5"/>`)+`</link>`,
			joined("site", "fixed", "world", "room", "")),
		`joint "reach" has the limits [0.1, +Inf]`: []byte(strings.Replace(string(cell(marble)), `upper="0.5"`, `upper="inf"`, 1)),
	} {
		robot := must(urdf.Parse(text))(t)
		solids, err := robot.Solids(openMesh)
		if err == nil {
			_, err = robot.Collision(solids, urdf.CollisionOptions{})
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want one with %q", err, want)
		}
	}
}

func TestALinkageThatTheModelHoldsStillIsRefused(t *testing.T) {
	text := cell("", `<link name="wrist">`+weight+`</link>`, joined("turn", "continuous", "tool", "wrist", ""))
	text = []byte(strings.Replace(string(text), `<limit lower="0.1"`, `<mimic joint="lift"/><limit lower="0.1"`, 1))
	if _, err := must(urdf.ParseLocked(text, "reach"))(t).Solids(nil); err == nil || !strings.Contains(err.Error(), `joint "reach" mimics "lift", which moves`) {
		t.Errorf("the error is %v", err)
	}
}

func TestLinksWithNoGeometryAreNamed(t *testing.T) {
	robot := must(urdf.Parse(cell("", `<link name="frame"/><link name="camera"><visual/></link>`,
		joined("a", "fixed", "tool", "frame", ""), joined("b", "fixed", "tool", "camera", ""))))(t)
	if got := robot.Uncovered(); !slices.Equal(got, []string{"tool", "camera"}) || !robot.HasCollisions() {
		t.Errorf("the uncovered links are %q", got)
	}
	if must(robot.Lock("lift"))(t).HasCollisions() {
		t.Error("links that are fixed count as geometry that moves")
	}
}

func TestAnSRDFListsPairsAsMoveItDoes(t *testing.T) {
	robot := must(urdf.Parse(cell(solid("", `<sphere radius="0.01"/>`))))(t)
	pair := func(verb, a, b string) string { return fmt.Sprintf(`<%s_collisions link1=%q link2=%q/>`, verb, a, b) }
	const byDefault = `<disable_default_collisions link="tool"/>`
	for text, want := range map[string]string{
		`<group name="arm"><link name="tool"/></group>`: "[]",
		pair("disable", "tool", "table"):                "[[table tool]]",
		byDefault:                                       "[[table tool] [boom tool]]",
		byDefault + pair("enable", "table", "tool"):     "[[boom tool]]",
		pair("disable", "tool", "table") + pair("enable", "tool", "table") + pair("disable", "tool", "hand"): "[[table tool]]",
	} {
		srdf := must(urdf.ParseSRDF([]byte(`<robot name="cell">` + text + `</robot>`)))(t)
		var listed [][2]string
		for _, e := range modelOf(t, robot, urdf.CollisionOptions{SRDF: srdf}).Exceptions() {
			if e.Kind == collision.Listed {
				listed = append(listed, e.Links)
			}
		}
		if fmt.Sprint(listed) != want {
			t.Errorf("%s lists %v, want %s", text, listed, want)
		}
	}
	for text, want := range map[string]string{
		`<robot name="cell">` + pair("disable", "tool", "boom") + pair("disable", "tool", "hand") + `</robot>`: `[the SRDF names links that the URDF lacks, whose pairs are ignored: "hand"] <nil>`,
		`<robot name="ur5">` + pair("disable", "tool", "boom") + `</robot>`:                                    `[the SRDF is for the robot "ur5", but the URDF is of "cell"`,
		`<robot name="ur5">` + pair("disable", "world", "wrist") + `</robot>`:                                  `[] the SRDF is for another robot`,
		`<robot><disable_collisions link1="tool"/></robot>`:                                                    `needs <disable_collisions link2=...>`,
		`<robot><xacro:arm/></robot>`:                                                                          `unexpanded xacro`,
		`<robot>`:                                                                                              `the SRDF is not valid XML`,
		``:                                                                                                     `must be one <robot>`,
		string(cell("")):                                                                                       `belongs in a URDF`,
	} {
		srdf, err := urdf.ParseSRDF([]byte(text))
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(srdf.Check(robot))
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s gives %s, want %s", text, got, want)
		}
	}
}

func FuzzGeometry(f *testing.F) {
	srdf := []byte(`<robot name="cell"><disable_default_collisions link="tool"/><enable_collisions link1="tool" link2="table"/></robot>`)
	f.Add(cell(solid("", `<mesh filename="corner.obj" scale="0.001 0.001 -0.001"/>`)), srdf)
	f.Add(cell(solid("", `<capsule radius="0.1" length="0"/>`), `<link name="jaw">`+solid("", `<box size="1 0 1"/>`)+`</link>`,
		joined("bite", "revolute", "tool", "jaw", `<mimic joint="reach" multiplier="3"/>`)), srdf)
	f.Fuzz(func(t *testing.T, text, pairs []byte) {
		robot, err := urdf.Parse(text)
		if err != nil {
			robot, _ = urdf.ParseLocked(text, "bite")
		}
		solids, _ := robot.Solids(openMesh)
		srdf, _ := urdf.ParseSRDF(pairs)
		if m, err := robot.Collision(solids, urdf.CollisionOptions{SRDF: srdf}); err == nil && m.Joints() != len(robot.Joints()) {
			t.Errorf("the model has %d joints", m.Joints())
		}
	})
}
