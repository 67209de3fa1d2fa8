package plots

import (
	"bytes"
	"image"
	"image/color"
	"image/gif"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot/vg"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/render"
	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/internal/config"
)

func bodyOf(t *testing.T, name string, settings ...string) (*loop.Problem, *Body) {
	t.Helper()
	c, err := config.Load(name)
	for i := 0; i < len(settings) && err == nil; i += 2 {
		err = c.Set(settings[i], settings[i+1])
	}
	if err != nil {
		t.Fatal(err)
	}
	p, err := c.Problem()
	if err != nil {
		t.Fatal(err)
	}
	solids, err := c.Solids()
	if err != nil {
		t.Fatal(err)
	}
	return p, NewBody(c.Robot(), solids)
}

const sliders = "../../testdata/sliders.yaml"

// patch returns the middle and the area of the pixels in the shades of a colour, in an animation's first frame.
func patch(t *testing.T, p *loop.Problem, body *Body, sample loop.Sample) func(color.NRGBA) (x, y, area float64) {
	t.Helper()
	var file bytes.Buffer
	if err := animate(&file, p, body, []Group{{Runs: [][]loop.Sample{{sample}}}}); err != nil {
		t.Fatal(err)
	}
	frame, err := gif.Decode(&file)
	if err != nil {
		t.Fatal(err)
	}
	return func(c color.NRGBA) (x, y, area float64) {
		var shades []color.Color
		for level := range render.Shades {
			shades = append(shades, color.RGBAModel.Convert(render.Shade(c, level)))
		}
		for i := range stageWidth * (stageHeight - stageFoot) {
			if at := image.Pt(i%stageWidth, i/stageWidth); slices.Contains(shades, frame.At(at.X, at.Y)) {
				x, y, area = x+float64(at.X), y+float64(at.Y), area+1
			}
		}
		return x / area, y / area, area
	}
}

func TestAPlanarAnimationIsToScale(t *testing.T) {
	p, body := bodyOf(t, sliders)
	sample := loop.Sample{State: []float64{0.5, 0.2, 0, 0}, Obstacles: []task.Obstacle{{Position: task.Point{0.1, 0.3}, Radius: 0.15}}}
	find := patch(t, p, body, sample)
	ballX, ballY, ball := find(mechanismColours[0])
	obstacleX, obstacleY, obstacle := find(coral)
	scale := math.Sqrt(ball/math.Pi) / 0.1
	if math.Abs(obstacle/ball-2.25) > 0.15 || math.Abs((ballX-obstacleX)/scale-0.4) > 0.02 || math.Abs((ballY-obstacleY)/scale-0.1) > 0.02 {
		t.Errorf("the ball has %v pixels at (%v, %v), and the obstacle %v at (%v, %v)", ball, ballX, ballY, obstacle, obstacleX, obstacleY)
	}

	pair := collision.Contact{Link: "ball", Other: "wall", Distance: -0.01}
	sample.Avoidance = psf.Avoidance{Action: psf.Diverting, Cause: pair}
	_, _, marked := patch(t, p, body, sample)(amber)
	sample.Contact = pair
	if _, _, touching := patch(t, p, body, sample)(red); marked < 0.9*ball || touching < 0.9*ball {
		t.Errorf("of %v pixels, %v are marked for an intervention, and %v for a contact", ball, marked, touching)
	}
}

func TestNoWallHidesTheRobot(t *testing.T) {
	p, body := bodyOf(t, sliders, "task.dimensions", "3", "model.target", "[0.85,0]")
	find := patch(t, p, body, loop.Sample{State: []float64{0.85, 0, 0, 0}})
	_, _, world := find(stone)
	stages := newStages(p, body, []*scene{{problem: p, run: []loop.Sample{{State: p.Task.Target}}}})
	radius := 0.1 * stages[0].canvas.Scale
	if _, _, ball := find(mechanismColours[0]); ball < 0.9*math.Pi*radius*radius || world < ball {
		t.Errorf("%v pixels of the ball show, and %v of the world", ball, world)
	}
}

func TestTwoRobotsInAPlaneAreSeenFromAbove(t *testing.T) {
	const robot = `<joint name="N_x" type="prismatic"><parent link="world"/><child link="N_rail"/><axis xyz="1 0 0"/>LIMIT</joint>
		<link name="N_rail">MASS</link>
		<joint name="N_y" type="prismatic"><parent link="N_rail"/><child link="N"/><axis xyz="0 1 0"/>LIMIT</joint>
		<link name="N">MASS<collision><geometry><sphere radius="0.2"/></geometry></collision></link>`
	const mass = `<inertial><mass value="1"/><inertia ixx="1" ixy="0" ixz="0" iyy="1" iyz="0" izz="1"/></inertial>`
	text := `<robot name="two"><link name="world"/>` + strings.ReplaceAll(robot, "N", "a") + strings.ReplaceAll(robot, "N", "b") + "</robot>"
	path := filepath.Join(t.TempDir(), "two.urdf")
	if err := os.WriteFile(path, []byte(strings.NewReplacer("MASS", mass, "LIMIT", `<limit lower="-2" upper="2" velocity="1" effort="9"/>`).Replace(text)), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path+".yaml", []byte("model: {urdf: two.urdf, target: [1, 0, -1, 0]}\ntask.dimensions: 3\nfilter.avoid: true"), 0o600); err != nil {
		t.Fatal(err)
	}
	p, body := bodyOf(t, path+".yaml")
	find := patch(t, p, body, loop.Sample{State: []float64{-1.2, 0.3, 1.2, -0.3, 0, 0, 0, 0}})
	firstX, firstY, first := find(mechanismColours[0])
	secondX, secondY, second := find(mechanismColours[1])
	if math.Abs(first/second-1) > 0.1 || math.Abs((secondY-firstY)/(secondX-firstX)-0.25) > 0.01 || secondX < firstX {
		t.Errorf("they have %v pixels at (%v, %v), and %v at (%v, %v)", first, firstX, firstY, second, secondX, secondY)
	}
}

func TestTheNearestPanelNamesPairsAndMarksInterventions(t *testing.T) {
	p, _ := bodyOf(t, sliders)
	var run []loop.Sample
	for i, other := range []string{"table", "table", "wall", "", "wall"} {
		s := loop.Sample{Time: float64(i), Contact: collision.Contact{Link: "ball", Other: other, Obstacle: 1, Distance: 1 / float64(i+1)}}
		if i == 1 || i == 2 {
			s.Avoidance.Action = psf.Diverting
		}
		run = append(run, s)
	}
	panels := nearestPanels(p, []Group{{Runs: [][]loop.Sample{run}}})
	var names []string
	for _, c := range panels[0].curves {
		if slices.ContainsFunc(c.y, drawable) {
			names = append(names, c.name)
		}
	}
	if !slices.Equal(names, []string{"ball and wall", "ball and obstacle 2", "ball and table"}) || !slices.Equal(panels[0].bands, [][2]float64{{1, 2 + p.Period}}) {
		t.Errorf("%q, with the bands %v", names, panels[0].bands)
	}
	var file bytes.Buffer
	if err := drawPanels(&file, panels); err != nil || pixelsOf(t, file.Bytes(), cream) < 10_000 {
		t.Error("no band is drawn", err)
	}
}

func TestASilhouetteHasTheAreaOfItsPiece(t *testing.T) {
	camera := render.NewCamera(-90, 0, []render.Point{{}, {1, 0, 1}}, 100, 100)
	piece := collision.Convex{Points: []render.Point{{}, {1, 5, 0}, {0, 0, 1}, {0.2, -3, 0.2}}, Radius: 0.1}
	outline := silhouette(piece, func(p render.Point) render.Point { return p }, &camera)
	var area vg.Length
	for i, a := range outline {
		b := outline[(i+1)%len(outline)]
		area += (a.X*b.Y - a.Y*b.X) / 2
	}
	// Steiner's formula.
	if got, want := math.Abs(float64(area))/camera.Scale/camera.Scale, 0.5+0.1*(2+math.Sqrt2)+0.01*math.Pi; math.Abs(got-want) > 1e-3 {
		t.Errorf("the area is %v, want %v", got, want)
	}
}
