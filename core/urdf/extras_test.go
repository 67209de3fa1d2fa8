package urdf_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/model"
	"github.com/safeboost/safeboost/core/model/modeltest"
	"github.com/safeboost/safeboost/core/urdf"
)

// inverseOf returns that of a clone.
func inverseOf(t *testing.T, robot *urdf.Robot, driven ...string) model.Inverse {
	t.Helper()
	inverse, ok := model.Own(dynamics(t, robot, driven...)).(model.Inverse)
	if !ok {
		t.Fatal("the dynamics have no inverse")
	}
	return inverse
}

func TestEffortInvertsRate(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 0))
	bare := parse(t, randomTree(random, 4))
	rough := must(bare.With(urdf.Extras{LoadMass: 2, Friction: []float64{1, 0, 2, 3}, RotorInertia: []float64{0.1, 0.2, 0, 0.4}}))(t)
	for _, robot := range []*urdf.Robot{bare, rough} {
		driven := names(robot)
		slices.Reverse(driven)
		inverse, x, want, effort, rate := inverseOf(t, robot, driven...), draw(random, 8, 0.03), draw(random, 4, 5), make([]float64, 4), make([]float64, 8)
		if allocations := testing.AllocsPerRun(4, func() { inverse.Effort(effort, x, want) }); allocations > 0 {
			t.Errorf("%v allocations", allocations)
		}
		if dynamics(t, robot, driven...).Rate(rate, x, effort); !floats.EqualApprox(rate[4:], want, 1e-10) {
			t.Errorf("the accelerations are %v, want %v", rate[4:], want)
		}
		if inverse.Effort(effort, x[1:], want); !math.IsNaN(effort[0]) {
			t.Errorf("a short state gives %v", effort)
		}
		if _, ok := dynamics(t, robot, driven[1:]...).(model.Inverse); ok {
			t.Error("an underactuated robot has an inverse")
		}
	}
	speeds := slices.Repeat([]float64{0.05}, 8)
	region := modeltest.Region{StateMin: floats.ScaleTo(make([]float64, 8), -1, speeds), StateMax: speeds, InputMin: []float64{-5, -5}, InputMax: []float64{5, 5}}
	if err := modeltest.Dynamics(dynamics(t, rough, names(rough)[3], names(rough)[1]), region); err != nil {
		t.Error(err)
	}
}

func TestExtrasAddToAPendulum(t *testing.T) {
	bare := must(parse(t, ordinary(t)).Lock("rail"))(t)
	robot := must(bare.With(urdf.Extras{LoadMass: 2, LoadCentre: [3]float64{2: -0.1}, Friction: []float64{0.3}, RotorInertia: []float64{0.05}}))(t)
	effort := make([]float64, 1)
	inverseOf(t, robot).Effort(effort, []float64{1, -2}, []float64{3})
	want := 3*(0.5*0.25*0.25+2*0.6*0.6+0.05) + 9.81*math.Sin(1)*(0.5*0.25+2*0.6) - 2*0.01 - 0.3
	if math.Abs(effort[0]-want) > 1e-13 || bare.Mass() != 0.5 || robot.Mass() != 2.5 {
		t.Errorf("the effort is %v, want %v; the masses are %v and %v", effort[0], want, bare.Mass(), robot.Mass())
	}
}

func TestALockedJointIsAtTheLimitNearestZero(t *testing.T) {
	text := edited(t, `lower="-1"`, `lower="0.3"`, `<safety_controller`, `<mimic joint="swing"/><safety_controller soft_upper_limit="1"`)
	robot := must(urdf.ParseLocked([]byte(text), "rail"))(t)
	tool, err := robot.Point("tool", nil)
	if err != nil {
		t.Fatal(err)
	}
	if at := tool([]float64{0, 0}); !floats.EqualApprox(at[:], []float64{0.3, 0, 0.5}, 1e-15) || len(robot.Joints()) != 1 || robot.Warnings(nil, nil) != nil {
		t.Errorf("the tool is at %v, the joints are %q, and the warnings %q", at, names(robot), robot.Warnings(nil, nil))
	}
}

func TestInspect(t *testing.T) {
	text := edited(t, `<safety_controller`, `<safety_controller soft_upper_limit="1"`, `velocity="3"`, `velocity="3" acceleration="5" deceleration="4"`,
		`<axis xyz="0 1 0"/>`, `<mimic joint="rail"/>`)
	got, err := urdf.Inspect([]byte(text))
	joints := parse(t, ordinary(t)).Joints()
	want := []urdf.JointInfo{
		{Joint: joints[0], SoftLower: math.Inf(-1), SoftUpper: math.Inf(1), Friction: 0.02, Mimics: "rail", Parent: "rail"},
		{Joint: joints[1], SoftLower: -1, SoftUpper: 1, Acceleration: 4, Commanded: true},
	}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %+v, error %v", got, err)
	}
}

func TestBadLocksAndExtrasAreNamed(t *testing.T) {
	robot := parse(t, ordinary(t))
	for want, err := range map[string]error{
		`"bob_mount" cannot be locked`: errorOf(robot.Lock("bob_mount")),
		"every joint is locked":        errorOf(robot.Lock("rail", "swing")),
		"call Lock before With":        errorOf(must(robot.With(urdf.Extras{}))(t).Lock("rail")),
		"nowhere to lock it":           errorOf(urdf.ParseLocked([]byte(edited(t, `lower="-1"`, `lower="inf"`)), "rail")),
		"model.locked, as `safeboost":  errorOf(urdf.ParseLocked([]byte(edited(t, `<axis xyz="0 1 0"/>`, `<mimic joint="rail"/>`)), "rail")),
		"is part of a loop":            errorOf(urdf.Inspect([]byte(edited(t, `<parent link="cart"/>`, `<parent link="tool"/>`)))),
		"the load is -1 kg":            errorOf(robot.With(urdf.Extras{LoadMass: -1})),
		"is fixed to the ground":       errorOf(robot.With(urdf.Extras{LoadMass: 1, LoadLink: "world"})),
		"is not one of the links":      errorOf(robot.With(urdf.Extras{LoadLink: "hand"})),
		"the friction is [1]":          errorOf(robot.With(urdf.Extras{Friction: []float64{1}})),
		"the rotor inertia is [NaN 0]": errorOf(robot.With(urdf.Extras{RotorInertia: []float64{math.NaN(), 0}})),
		"get one from urdf.Parse":      errorOf((*urdf.Robot)(nil).Lock()),
		"nil or empty":                 errorOf((*urdf.Robot)(nil).With(urdf.Extras{})),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
