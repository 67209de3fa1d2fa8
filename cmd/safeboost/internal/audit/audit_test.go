package audit_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/audit"
	"github.com/safeboost/safeboost/cmd/safeboost/internal/recording"
	rt "github.com/safeboost/safeboost/cmd/safeboost/internal/recording/recordingtest"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/internal/messages/msg"
)

// clean is a run of 4 s whose obstacle stays out of reach.
func clean(t testing.TB, settings ...string) *rt.Run {
	return rt.Simulate(t, "pendulum", 1, append([]string{"task.steps=80", "obstacle.position=[1,1]"}, settings...)...)
}

func check(run *rt.Run) audit.Report { return audit.Run(run.Load(), run.Problem) }

func TestRunsThatKeepTheirPromises(t *testing.T) {
	for name, run := range map[string]*rt.Run{
		"exact":    clean(t),
		"supply":   clean(t, "filter.supply=10", "filter.terminal=lqr", "schedule.shape=linear", "schedule.epsilon=0.3"),
		"delayed":  clean(t, "model.delay=0.07", "plant.delay=0.07", "task.start=[1,0]", "schedule.shape=fixed"),
		"episodes": rt.Simulate(t, "arm", 3, "task.steps=30", "obstacle.radius=0", "obstacle.radii=[]"),
	} {
		got := check(run)
		var cost float64
		for _, s := range run.Samples {
			cost += s.Cost / float64(len(got.Episodes))
		}
		if got.Violations != nil || got.Steps != len(run.Samples) || got.Bounded != got.Steps || got.ModelError[1].Max > 1e-9 ||
			(name == "delayed") != (got.Unchecked != nil) || math.Abs(got.TaskCost/cost-1) > 1e-2 {
			t.Errorf("%s: %d steps, cost %v for %v, error %v, %v, %q", name, got.Steps, got.TaskCost, cost, got.ModelError, got.Violations, got.Unchecked)
		}
	}
}

func TestAWrongModelShowsButRelaxingBreaksNoPromise(t *testing.T) {
	got := check(clean(t, "plant.mass=0.23", "task.start=[0.5,0]", "schedule.shape=fixed", "plant.noise=[0.002,0.02]"))
	if got.Violations != nil || got.Excused == 0 || got.Excused != got.Statuses[psf.Relaxed] || got.ModelError[1].RMS < 0.02 {
		t.Errorf("%v, %d excused of %v, error %v", got.Violations, got.Excused, got.Statuses, got.ModelError)
	}
}

// at edits the message of one type in the period that begins at 2 s.
func at[M msg.Message](run *rt.Run, change func(M)) *rt.Run {
	return rt.Edit(run, func(e *rt.Event, m M) {
		if e.Between(2, 2.05) {
			change(m)
		}
	})
}

func TestEachViolationHasItsTimeAndSize(t *testing.T) {
	bare := func() *rt.Run { return clean(t).Without("/filter_status", "/obstacle") }
	fixed := func() *rt.Run { return clean(t, "schedule.shape=fixed") }
	for name, c := range map[string]struct {
		run  *rt.Run
		want audit.Violation
	}{
		"angle":   {at(clean(t), func(m *msg.JointState) { m.Position[0] = -2.7 }), audit.Violation{Check: audit.StateLimit, Time: 2, End: 2, Size: 0.1}},
		"speed":   {at(bare(), func(m *msg.JointState) { m.Velocity[0] = 21 }), audit.Violation{Check: audit.StateLimit, Time: 2, End: 2, Size: 1}},
		"command": {at(clean(t), func(m *msg.Float64MultiArray) { m.Data[0] = 3.5 }), audit.Violation{Check: audit.InputLimit, Time: 2, End: 2, Size: 0.5}},
		"NaN":     {at(bare(), func(m *msg.Float64MultiArray) { m.Data[0] = math.NaN() }), audit.Violation{Check: audit.InputLimit, Time: 2, End: 2, Size: math.NaN()}},
		"J*":      {at(fixed(), func(m *msg.FilterStatus) { m.JStar = m.JBound + 7 }), audit.Violation{Check: audit.Bound, Time: 2, End: 2, Size: 7}},
		"J* with its bound": {
			at(fixed(), func(m *msg.FilterStatus) { m.JStar, m.JBound = m.JBound+7, m.JBound+8 }), audit.Violation{Check: audit.Bound, Time: 2, End: 2, Size: 7},
		},
		"one lost state":     {clean(t).Drop(2, 2.05, "/joint_states"), audit.Violation{Check: audit.Gap, Time: 1.95, End: 2.05, Size: 0.1}},
		"a lost second":      {clean(t).Drop(2, 3), audit.Violation{Check: audit.Gap, Time: 1.95, End: 3, Size: 1.05}},
		"lost while at rest": {clean(t, "task.start=[0,0]", "schedule.shape=fixed").Drop(0.5, 1.5), audit.Violation{Check: audit.Gap, Time: 0.45, End: 1.5, Size: 1.05}},
		"a bare gap":         {bare().Drop(2, 3), audit.Violation{Check: audit.Gap, Time: 1.95, End: 3, Size: 1.05}},
		"a silent filter":    {clean(t).Drop(2, 2.5, "/filter_status", "/command"), audit.Violation{Check: audit.Gap, Time: 1.95, End: 2.5, Size: 0.55}},
		"lost commands":      {bare().Drop(2, 2.5, "/command"), audit.Violation{Check: audit.Gap, Time: 1.95, End: 2.5, Size: 0.55}},
		"a killed filter":    {clean(t).Drop(2, 9, "/filter_status", "/command"), audit.Violation{Check: audit.Gap, Time: 1.95, End: 3.95, Size: 2}},
		"slow commands": {
			rt.Edit(clean(t, "schedule.shape=fixed"), func(e *rt.Event, _ *msg.Float64MultiArray) { e.Received += 80e6 }).Sort(),
			audit.Violation{Check: audit.Delay, Time: 0, End: 3.95, Size: 0.08},
		},
	} {
		got, near := check(c.run).Violations, func(a, b float64) bool { return math.Abs(a-b) < 1e-6 || math.IsNaN(a) && math.IsNaN(b) }
		if len(got) != 1 || got[0].Check != c.want.Check || !near(got[0].Time, c.want.Time) || !near(got[0].End, c.want.End) || !near(got[0].Size, c.want.Size) {
			t.Errorf("%s: %+v, want %+v", name, got, c.want)
		}
	}
}

func TestACollisionIsOneViolation(t *testing.T) {
	run := rt.Simulate(t, "pendulum", 1, "schedule.shape=fixed", "task.start=[0,0]", "task.steps=140")
	got := check(run)
	// The obstacle's centre passes through the upright tip at 5 s, at 0.2 m/s.
	if v := got.Violations; len(v) != 1 || v[0].Check != audit.Collision || math.Abs(v[0].Time-3.9) > 1e-9 || math.Abs(v[0].End-6.05) > 1e-9 ||
		math.Abs(v[0].Size-0.2146) > 1e-9 || !got.Clearance.Collided() {
		t.Errorf("%+v", v)
	}
}

func TestSaysWhatItCouldNotCheck(t *testing.T) {
	run := rt.Edit(clean(t).Without("/filter_status", "/obstacle"), func(_ *rt.Event, m *msg.JointState) { m.Velocity = nil })
	for _, want := range [][]string{{"limits on velocities", "bound on J*", "clearance", "delay"}, {"input limits", "model's error"}} {
		got := check(run)
		for _, part := range want {
			if !strings.Contains(strings.Join(got.Unchecked, "\n"), part) || got.Violations != nil {
				t.Errorf("%q and %v, want %q", got.Unchecked, got.Violations, part)
			}
		}
		run.Without("/command")
	}
}

// FuzzScrambledRun gives valid messages with wild times and values to the stages after decoding.
func FuzzScrambledRun(f *testing.F) {
	for seed := range uint64(40) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, seed uint64) {
		run, random := rt.Simulate(t, "pendulum", 2, "task.steps=6"), rand.New(rand.NewPCG(seed, 0))
		if seed%4 == 3 {
			run = rt.Simulate(t, sliders, 2, "task.steps=3", "obstacle.count=1", "obstacle.position=[0.3,0]", "obstacle.velocity=[-1,0]", "obstacle.appears=[0.05]")
		}
		times := []msg.Time{0, 1, 50e6, 1e9, 4000e9, 2e18, math.MaxInt64}
		values := []float64{0, 1e300, -1e300, math.Inf(1), math.NaN()}
		rarely := func() bool { return random.Uint64N(2+seed%20) == 0 }
		rt.Edit(run, func(e *rt.Event, m msg.Message) {
			if rarely() {
				e.Received = times[random.IntN(len(times))]
			}
			if rarely() {
				*e.Stamp() = times[random.IntN(len(times)-1)] * msg.Time(1-2*random.IntN(2))
			}
			if report, ok := m.(*msg.Avoidance); ok && rarely() {
				report.Nearest.Obstacle, report.Cause.Other, report.Obstacles = random.Int32N(5)-3, "", report.Obstacles[:random.IntN(len(report.Obstacles)+1)]
			}
			if scan, ok := m.(*msg.ObstacleArray); ok && len(scan.Obstacles) > 0 && rarely() {
				o := &scan.Obstacles[0]
				*[]*float64{&o.Position[0], &o.Velocity[1], &o.Radius}[random.IntN(3)] = values[random.IntN(len(values))]
			}
			if status, ok := m.(*msg.FilterStatus); ok && rarely() {
				*[]*float64{&status.JStar, &status.JBound, &status.U[0], &status.UL[0], &status.X[0]}[random.IntN(5)] = values[random.IntN(len(values))]
			}
		})
		run.Events = slices.DeleteFunc(run.Events, func(rt.Event) bool { return rarely() })
		if rarely() {
			run.Without([]string{"/filter_status", "/joint_states", "/command"}[random.IntN(3)])
		}
		r, err := recording.Load(t.Context(), run.Save(), run.Config, run.Problem, recording.Topics{})
		if err != nil {
			return
		}
		if got := audit.Run(r, run.Problem); len(got.Episodes) == 0 && got.Violations == nil || !slices.IsSortedFunc(r.States, func(a, b recording.State) int { return cmp.Compare(a.Time, b.Time) }) {
			t.Errorf("%d episodes of the states %v", len(got.Episodes), r.States)
		}
	})
}
