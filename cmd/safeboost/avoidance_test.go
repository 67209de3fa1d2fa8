package main

import (
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/safeboost/safeboost/training/evaluate"
)

// sliders returns the options for a ball between a wall and a table, whose distances are known in closed form.
func sliders(settings ...string) []string {
	args := []string{"--config", "testdata/sliders.yaml"}
	for _, setting := range settings {
		args = append(args, "--set", setting)
	}
	return args
}

// slidersNamed gives the wall another name.
func slidersNamed(t *testing.T, name string, settings ...string) []string {
	renamed := writeTemp(t, "robot.urdf", strings.ReplaceAll(readText(t, "testdata/sliders.urdf"), `"wall"`, `"`+name+`"`))
	return sliders(append(settings, "model.urdf="+renamed)...)
}

var (
	// The second obstacle is small, and is dodged. The first is large, and appears later and far off.
	lateObstacles = []string{
		"obstacle.count=2", "obstacle.position=[-3,3,-1.2,0.02]", "obstacle.velocity=[0,0,0.6,0]", "obstacle.radii=[0.5,0.1]", "obstacle.appears=[3,0.5]",
	}
	// hugeObstacle covers all that the ball can reach.
	hugeObstacle = []string{"obstacle.count=1", "obstacle.position=[0,6]", "obstacle.velocity=[0,-1]", "obstacle.radius=3"}
)

type avoidanceSummary struct {
	Collided  bool
	Clearance *float64
	Avoidance struct {
		Nearest       pairReport
		Steps         int
		Interventions []spanReport
		Statuses      map[string]int
		Messages      []noticeReport
		Contacts      []struct {
			Other       string
			Unavoidable bool
			BackedOut   bool `json:"backed_out"`
		}
	}
}

func (s avoidanceSummary) said(kind evaluate.NoticeKind) bool {
	return slices.ContainsFunc(s.Avoidance.Messages, func(n noticeReport) bool { return n.Kind == kind })
}

// simAndAudit runs both, and returns the outcomes and the trajectory.
func simAndAudit(t *testing.T, args ...string) (sim, audit outcome, rows []row) {
	t.Helper()
	out := t.TempDir()
	bag := filepath.Join(out, "bag")
	if sim = call(t, "", slices.Concat([]string{"sim", "--no-plots", "--out", out, "--record", bag}, args)...); sim.status == exitBadInput {
		t.Fatal(sim.stderr)
	}
	return sim, call(t, "", append([]string{"audit", bag}, args...)...), parseRows(t, readText(t, out, "trajectory.csv"))
}

func TestSimAndAuditGiveTheDistanceToAWall(t *testing.T) {
	sim, audit, rows := simAndAudit(t, append(sliders("model.target=[0.95,0]", "task.start=[0,0,0,0]"), "--json")...)
	least, steps := math.Inf(1), 0
	for i, r := range rows[:len(rows)-1] {
		x := max(r.real("x_pos"), rows[i+1].real("x_pos"))
		other, want := "wall", 0.9-x
		if table := 0.4 + r.real("z_pos"); table < want {
			other, want = "table", table
		}
		if least = min(least, want); r["nearest_link"] != "ball" || r["nearest_other"] != other || math.Abs(r.real("nearest_distance")-want) > 1e-3 {
			t.Fatalf("%v, want %v from the %s", r, want, other)
		}
	}
	for _, r := range rows {
		if r["avoidance"] != "clear" {
			steps++
		}
	}
	for _, got := range []outcome{sim, audit} {
		s := decode[avoidanceSummary](t, got.stdout)
		if a := s.Avoidance; got.status != exitDone || s.Collided || s.Clearance != nil || a.Nearest.Other != "wall" || math.Abs(float64(a.Nearest.Distance)-least) > 1e-3 ||
			a.Steps != steps || steps == 0 || !s.said(evaluate.TargetInContact) || !strings.Contains(got.stderr, "the target is in contact") {
			t.Errorf("%+v, want %v m and %d steps", got, least, steps)
		}
	}
}

func TestABlockedWayIsSaidAndIsNoFailure(t *testing.T) {
	sim, audit, _ := simAndAudit(t, sliders("model.target=[1.4,0]", "task.start=[0,0,0,0]")...)
	for _, got := range []outcome{sim, audit} {
		for _, want := range []string{"between ball and wall", "stepped in     on ", "FILTER SAID    from", "blocked: ball and wall", "to avoid a collision: "} {
			if got.status != exitDone || !strings.Contains(got.stdout, want) || !strings.Contains(got.stderr, "blocked") {
				t.Errorf("no %q in %+v", want, got)
			}
		}
	}
}

func TestAStartInContactIsBackedOutOf(t *testing.T) {
	for steps, want := range map[string]int{"40": exitDone, "2": exitCheckFailed} {
		sim, audit, _ := simAndAudit(t, append(sliders("task.start=[0.95,0,0,0]", "task.steps="+steps), "--json")...)
		for _, got := range []outcome{sim, audit} {
			s := decode[avoidanceSummary](t, got.stdout)
			if c := s.Avoidance.Contacts; got.status != want || s.Collided != (want != exitDone) || len(c) != 1 || c[0].BackedOut == s.Collided ||
				!s.said(evaluate.BackingOut) || math.Abs(float64(s.Avoidance.Nearest.Distance)+0.05) > 1e-5 {
				t.Errorf("in %s steps: %+v", steps, got)
			}
		}
	}
}

func TestAnUnavoidableContactIsACollisionButNoBrokenPromise(t *testing.T) {
	sim, audit, _ := simAndAudit(t, sliders(hugeObstacle...)...)
	if sim.status != exitCheckFailed || audit.status != exitDone || !strings.Contains(sim.stderr, "there was no escape, and it was at rest") {
		t.Errorf("%+v\n%+v", sim, audit)
	}
	for _, got := range []outcome{sim, audit} {
		if !strings.Contains(got.stdout, "(collided at rest, with no escape)") || !strings.Contains(got.stdout, "CONTACT        from 2.") {
			t.Error(got.stdout)
		}
	}
}

func TestAPlantThatSagsIntoTheTableCollides(t *testing.T) {
	sim, audit, _ := simAndAudit(t, sliders("command.interface=effort", "task.start=[0,-0.39,0,0]", "model.target=[0,-0.39]", "plant.load=6", "task.steps=10")...)
	for _, got := range []outcome{sim, audit} {
		if got.status != exitCheckFailed || !strings.Contains(got.stdout, "ball and table overlap by") || !strings.Contains(got.stdout, "(collided)") {
			t.Errorf("%+v", got)
		}
	}
}

func TestObstaclesKeepTheConfigsNumbers(t *testing.T) {
	sim, audit, rows := simAndAudit(t, append(sliders(lateObstacles...), "--json")...)
	least := math.Inf(1)
	for _, r := range rows {
		time := r.real("t") + 1e-9
		if math.IsNaN(r.real("obstacle_x")) != (time < 3) || math.IsNaN(r.real("obstacle2_x")) != (time < 0.5) ||
			time > 0.5 && math.Abs(r.real("obstacle2_x")+1.2-0.6*(time-0.5)) > 1e-6 || r["nearest_other"] == "obstacle_1" {
			t.Fatal(r)
		}
		if time > 0.5 {
			least = min(least, math.Hypot(r.real("obstacle2_x")-r.real("x_pos"), r.real("obstacle2_y")-r.real("z_pos"))-0.2)
		}
	}
	for _, got := range []outcome{sim, audit} {
		a := decode[avoidanceSummary](t, got.stdout).Avoidance
		if d := float64(a.Nearest.Distance); got.status != exitDone || a.Nearest.Other != "obstacle_2" || d < 0 || d > least+1e-6 || d < least-0.01 || a.Steps == 0 {
			t.Errorf("%+v, want %v m at the samples", got, least)
		}
	}
}

func TestALateObstacleWithoutAvoidance(t *testing.T) {
	late := []string{"--set", "obstacle.count=2", "--set", "obstacle.position=[3,3,0.6,0.5]", "--set", "obstacle.velocity=[0,0,-0.2,0]",
		"--set", "obstacle.radii=[1,0.1]", "--set", "obstacle.appears=[99,1]", "--set", "task.steps=90", "--set", "task.start=[0,0]", "--json"}
	sim, audit, rows := simAndAudit(t, append(late, "--policy", "none")...)
	// The second's edge reaches the upright tip at 3.5 s. The first never appears, and its radius is not the second's.
	violations := decode[auditReport](t, strings.ReplaceAll(audit.stdout, `"statuses"`, `"ignored"`)).Violations
	if _, has := rows[0]["avoidance"]; has || sim.status != exitDone || strings.Contains(sim.stdout, "avoidance") || !decode[avoidanceSummary](t, sim.stdout).Collided ||
		len(violations) != 1 || math.Abs(violations[0].Time-3.5) > 0.051 || math.Abs(float64(violations[0].Size)-0.1) > 1e-6 {
		t.Errorf("%+v\n%+v", sim, audit)
	}
	// The shipped policy begins when its obstacle does, and J* with it.
	if _, audit, _ := simAndAudit(t, "--set", "obstacle.appears=[1]", "--set", "task.steps=40", "--set", "task.start=[0,0]"); audit.status != exitDone {
		t.Errorf("%+v", audit)
	}
}

func TestLinkNamesStayText(t *testing.T) {
	sim, _, rows := simAndAudit(t, slidersNamed(t, "=1+1,&quot;x&#10;y", "task.start=[0.8,0,0,0]", "task.steps=2")...)
	if got := rows[0]["nearest_other"]; got != "'=1+1,\"x\ny" || !strings.Contains(sim.stdout, "x y, at") {
		t.Errorf("the cell is %q, and the summary %q", got, sim.stdout)
	}
}

func TestSolveTakesTheObstaclesOfATrajectory(t *testing.T) {
	out := t.TempDir()
	args := sliders(lateObstacles...)
	succeed(t, append([]string{"sim", "--no-plots", "--out", out}, args...)...)
	path := filepath.Join(out, "trajectory.csv")
	logged, got := parseRows(t, readText(t, path)), call(t, "", append([]string{"solve", path}, args...)...)
	first := slices.IndexFunc(logged, func(r row) bool { return r["avoidance"] != "clear" })
	solved := parseRows(t, got.stdout)
	if !strings.Contains(got.stderr, "sim --inputs") || first < 0 || solved[first]["avoidance"] != "diverting" || solved[0]["avoidance"] != "clear" {
		t.Errorf("the run steps in at row %d: %+v", first, got)
	}
	for i, r := range trajectory(t, append(args, "--inputs", path)...) {
		if r["u_z"] != logged[i]["u_z"] || r["avoidance"] != logged[i]["avoidance"] {
			t.Fatalf("the replay has %v for %v", r, logged[i])
		}
	}
	const header = "x_pos,z_pos,x_vel,z_vel,u_l_x,u_l_z,j_bound"
	if got := call(t, header+"\n0,0,0,0,0,0,inf\n", append([]string{"solve", "-"}, args...)...); got.status != exitDone || !strings.Contains(got.stderr, "obstacles are left out") {
		t.Errorf("%+v", got)
	}
	if got := call(t, "", append([]string{"solve", path}, sliders()...)...); !strings.Contains(got.stderr, "more obstacles than the config's 0") {
		t.Error(got.stderr)
	}
	half := writeTemp(t, "half.csv", header+",obstacle_x,obstacle_y,obstacle2_x,obstacle2_y\n0,0,0,0,0,0,inf,nan,nan,1,nan\n")
	if got := call(t, "", append([]string{"solve", half}, args...)...); got.status != exitBadInput || got.stdout != "" || !strings.Contains(got.stderr, "half.csv:2: obstacle 2 is at [1 NaN]") {
		t.Errorf("%+v", got)
	}
}

func TestEvalUnderAvoidance(t *testing.T) {
	out, eval := t.TempDir(), []string{"eval", "--starts", "1", "--no-plots"}
	got := call(t, "", slices.Concat(eval, []string{"--out", out}, sliders(append(hugeObstacle, "task.steps=70")...))...)
	rows := parseRows(t, readText(t, out, "eval.csv"))
	if got.status != exitCheckFailed || !strings.Contains(got.stderr, "it was at rest") || !strings.Contains(got.stderr, "13 of the policy's 13 episodes had no escape") ||
		!strings.Contains(strings.Join(strings.Fields(got.stdout), " "), "collisions 12 12 1 at rest, no escape 12 12 1") ||
		rows[0]["unavoidable"] != "true" || rows[0]["nearest_other"] != "obstacle_1" || !(rows[0].real("nearest_distance") < 0) {
		t.Errorf("%+v\n%v", got, rows[0])
	}
	got = call(t, "", slices.Concat(eval, sliders("task.steps=30", "task.start_min=[0.5,0,0,0]", "task.start_max=[0.95,0,0,0]"))...)
	if got.status != exitDone || !strings.Contains(got.stdout, "(began in contact, and backed out)") || strings.Contains(got.stdout, "Inf") {
		t.Errorf("%+v", got)
	}
}

func TestFiguresUnderAvoidance(t *testing.T) {
	out := t.TempDir()
	succeed(t, append([]string{"sim", "--out", out, "--steps", "3"}, sliders("task.dimensions=3")...)...)
	expectPictures(t, out, "clearance.png", "animation.gif")
}

func TestNoBoundIsClaimedWhereThereIsNone(t *testing.T) {
	none := []string{"--set", "schedule.shape=none", "--set", "task.steps=5"}
	_, audit, _ := simAndAudit(t, none...)
	for want, got := range map[string]outcome{
		"bound on J*    none":     audit,
		"limits held in":          call(t, "", append([]string{"check"}, none...)...),
		"nothing makes the state": call(t, "", append([]string{"eval", "--starts", "1"}, none...)...),
	} {
		if !strings.Contains(got.stdout, want) {
			t.Errorf("no %q in %+v", want, got)
		}
	}
}
