package main

import (
	"context"
	"image"
	_ "image/gif"
	_ "image/png"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/safeboost/safeboost/core/loop"
)

func TestTrajectoryKeepsItsContract(t *testing.T) {
	out := t.TempDir()
	report := decode[map[string]any](t, succeed(t, "sim", "--json", "--no-plots", "--out", out, "--x0", "-1,0.5", "--steps", "40",
		"--inputs", writeTemp(t, "inputs.csv", "u_l\n0.1234567890123456\n1e6\n")))
	text := readText(t, out, "trajectory.csv")
	rows := parseRows(t, text)
	if !strings.HasPrefix(text, "t,theta,omega,u_l,u,rho,j_star,j_bound,status,solve_us,obstacle_x,obstacle_y\n") || len(rows) != 40 {
		t.Fatalf("%d rows under %.90q", len(rows), text)
	}
	for column, want := range (row{"t": "0", "theta": "-1", "omega": "0.5", "u": "0.1234567890123456", "j_bound": "inf", "status": "passed"}) {
		if rows[0][column] != want {
			t.Errorf("%s starts at %s, want %s", column, rows[0][column], want)
		}
	}
	if rows[1]["status"] != "modified" || rows[1].real("rho") != 10 || rows[2].real("u_l") != 0 || rows[2].real("rho") != 0.5 {
		t.Errorf("a push and then nothing gave %v", rows[1:3])
	}
	var cost, before float64
	for i, now := range rows {
		theta, omega := paperStep(now.real("theta"), now.real("omega"), now.real("u"))
		if i+1 < len(rows) && math.Hypot(rows[i+1].real("theta")-theta, rows[i+1].real("omega")-omega) > 1e-12 {
			t.Errorf("row %d does not lead to the next", i)
		}
		if math.Abs(now.real("t")-0.05*float64(i)) > 1e-12 || math.Abs(now.real("obstacle_x")-(1-0.2*now.real("t"))) > 1e-12 {
			t.Errorf("row %d has the wrong time or obstacle: %v", i, now)
		}
		u := now.real("u")
		cost, before = cost+6*theta*theta+omega*omega+0.01*u*u+0.2*(u-before)*(u-before), u
	}
	if got, _ := report["task_cost"].(float64); math.Abs(got/cost-1) > 1e-12 {
		t.Errorf("task cost %v, want %v", got, cost)
	}
}

// paperStep is the paper's model, written out apart from the product's.
func paperStep(theta, omega, u float64) (float64, float64) {
	const h = 0.05
	rate := func(x complex128) complex128 {
		return complex(imag(x), 9.81/0.5*math.Sin(real(x))+(u-0.02*imag(x))/0.05)
	}
	x := complex(theta, omega)
	a := rate(x)
	b := rate(x + h/2*a)
	c := rate(x + h/2*b)
	x += h / 6 * (a + 2*b + 2*c + rate(x+h*c))
	return real(x), imag(x)
}

func TestTheStateIsTheTrueOne(t *testing.T) {
	noisy := func(seed string) []row {
		return trajectory(t, "--policy", "none", "--x0", "1,0", "--steps", "2", "--set", "plant.noise=[0.01,0.1]", "--set", "plant.seed="+seed)
	}
	if a, again, b := noisy("1"), noisy("1"), noisy("2"); a[0]["theta"] != "1" || a[1]["u"] != again[1]["u"] || a[1]["u"] == b[1]["u"] {
		t.Errorf("seed 1: %v and %v; seed 2: %v", a, again, b)
	}
}

func expectPictures(t *testing.T, folder string, names ...string) {
	t.Helper()
	for _, name := range names {
		if size, _, err := image.DecodeConfig(strings.NewReader(readText(t, folder, name))); err != nil || size.Width < 300 {
			t.Errorf("%s: %+v, %v", name, size, err)
		}
	}
}

func TestSimDrawsItsFigures(t *testing.T) {
	out := filepath.Join(t.TempDir(), "new", "folder")
	args := []string{"sim", "--policy", "none", "--steps", "5", "--out", out}
	succeed(t, args...)
	expectPictures(t, out, "positions.png", "certificate.png", "inputs.png", "animation.gif")
	if got := call(t, "", append(args, "--no-plots")...); !strings.Contains(got.stderr, "those of an earlier run") {
		t.Errorf("%+v", got)
	}
}

func TestSimLosesNoFile(t *testing.T) {
	theirs := writeTemp(t, "trajectory.csv", "u_l\n1\n")
	out := filepath.Dir(theirs)
	expectRefusal(t, "is an input", "sim", "--inputs", theirs, "--out", out)
	expectRefusal(t, "not written by this command", "sim", "--policy", "none", "--out", out)
	expectRefusal(t, "is a file", "sim", "--policy", "none", "--out", theirs)
	if got := readText(t, theirs); got != "u_l\n1\n" {
		t.Errorf("the file now holds %q", got)
	}
}

func TestAnInterruptedSimLeavesNoFile(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	out := t.TempDir()
	status := run(ctx, []string{"sim", "--policy", "none", "--out", out}, nil, io.Discard, io.Discard)
	if left, _ := os.ReadDir(out); status != exitInterrupted || len(left) > 0 {
		t.Errorf("status %d, and %v left", status, left)
	}
}

func TestSimSaysWhenThereIsNoPlan(t *testing.T) {
	p, path := loop.Paper(), filepath.Join(t.TempDir(), "trajectory.csv")
	p.Filter.Budget, p.Task.Steps = time.Nanosecond, 3
	pl, err := newPlayer(p, &loop.Replay{})
	if err != nil {
		t.Fatal(err)
	}
	episode, err := simulate(t.Context(), pl, path)
	if err != nil {
		t.Fatal(err)
	}
	if got, rows := statusCounts(episode.Summary.Statuses).String(), parseRows(t, readText(t, path)); got != "3 no_plan" || rows[2]["status"] != "no_plan" {
		t.Errorf("the statuses are %q, and the rows %v", got, rows)
	}
}
