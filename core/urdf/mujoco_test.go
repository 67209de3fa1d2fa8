//go:build peers

package urdf_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/bench/peers"
	"github.com/safeboost/safeboost/core/urdf"
)

func TestAccelerationsAgreeWithMuJoCo(t *testing.T) {
	type question struct {
		URDF, Link      string
		Joints          []string
		States, Efforts [][]float64
	}
	var questions []question
	for seed := range uint64(140) {
		random := rand.New(rand.NewPCG(4, seed))
		q := question{URDF: randomTree(random, 1+int(seed%7))}
		robot := parse(t, q.URDF)
		q.Joints, q.Link = names(robot), robot.End()
		for range 10 {
			q.States, q.Efforts = append(q.States, draw(random, 2*len(q.Joints), 3)), append(q.Efforts, draw(random, len(q.Joints), 10))
		}
		questions = append(questions, q)
	}
	var answers [][]struct{ Accelerations, Centre []float64 }
	if err := peers.Ask(t.Context(), "mujoco_accelerations.py", questions, &answers); err != nil {
		t.Fatal(err)
	}
	var worst float64
	for i, q := range questions {
		robot := parse(t, q.URDF)
		d, rate := dynamics(t, robot), make([]float64, 2*len(q.Joints))
		centre, err := robot.Point(q.Link, nil)
		if err != nil {
			t.Fatal(err)
		}
		for k, want := range answers[i] {
			d.Rate(rate, q.States[k], q.Efforts[k])
			got, at := rate[len(q.Joints):], centre(q.States[k])
			relative := floats.Distance(got, want.Accelerations, math.Inf(1)) / floats.Norm(want.Accelerations, math.Inf(1))
			if worst = max(worst, relative); !(relative <= 1e-8 && floats.Distance(at[:], want.Centre, 2) <= 1e-12) {
				t.Fatalf("accelerations %v and centre %v, but MuJoCo has %v for\n%s", got, at, want, q.URDF)
			}
		}
	}
	t.Logf("largest relative error %.1e", worst)
}

// MuJoCo is given the whole tree, with the locked joints at rest at their positions, and the load as a link.
func TestEffortsWithExtrasAgreeWithMuJoCo(t *testing.T) {
	type question struct {
		URDF                  string
		Joints                []string
		Armature              []float64
		States, Accelerations [][]float64
	}
	var questions []question
	var efforts [][]float64
	for seed := range uint64(60) {
		random, n := rand.New(rand.NewPCG(6, seed)), 2+int(seed%6)
		text := strings.ReplaceAll(randomTree(random, n), `lower="-9"`, `lower="0.4"`)
		whole := parse(t, text)
		joints, held := names(whole), random.IntN(n)
		extras := urdf.Extras{LoadMass: 1.5, LoadCentre: [3]float64{0.1, -0.2, 0.3}, RotorInertia: floats.Span(make([]float64, n), 0.1, 0.5)[:n-1]}
		robot := must(whole.Lock(joints[held]))(t)
		loaded := strings.Replace(text, "</robot>", `<link name="load"><inertial><mass value="1.5"/><inertia ixx="1e-14" iyy="1e-14" izz="1e-14" ixy="0" ixz="0" iyz="0"/></inertial></link>
			<joint name="grip" type="fixed"><parent link="`+robot.End()+`"/><child link="load"/><origin xyz="0.1 -0.2 0.3"/></joint></robot>`, 1)
		x, a, effort := draw(random, 2*n-2, 3), draw(random, n-1, 10), make([]float64, n-1)
		inverseOf(t, must(robot.With(extras))(t)).Effort(effort, x, a)
		with := func(values []float64, value float64) []float64 {
			return slices.Insert(slices.Clone(values), held, value)
		}
		state := slices.Concat(with(x[:n-1], max(whole.Joints()[held].Lower, 0)), with(x[n-1:], 0))
		questions = append(questions, question{loaded, joints, with(extras.RotorInertia, 0), [][]float64{state}, [][]float64{with(a, 0)}})
		efforts = append(efforts, with(effort, math.NaN()))
	}
	var answers [][][]float64
	if err := peers.Ask(t.Context(), "mujoco_efforts.py", questions, &answers); err != nil {
		t.Fatal(err)
	}
	var worst float64
	for i, got := range efforts {
		want, held := answers[i][0], slices.IndexFunc(got, math.IsNaN)
		got[held] = want[held]
		worst = max(worst, floats.Distance(got, want, math.Inf(1))/floats.Norm(want, math.Inf(1)))
	}
	if t.Logf("largest relative error %.1e", worst); !(worst <= 1e-8) {
		t.Error("that is too far")
	}
}
