package main

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/checkup"
)

func detailOf(r checkReport, name string) string {
	for _, finding := range r.Checks {
		if finding.Name == name {
			return finding.Detail
		}
	}
	return ""
}

func TestCheckDescribesTheGeometry(t *testing.T) {
	text := strings.Replace(readText(t, "testdata/sliders.urdf"), `<sphere radius="0.1"/>`, `<cylinder radius="0.1" length="0.2"/>`, 1)
	srdf := writeTemp(t, "robot.srdf", `<robot name="sliders"><disable_collisions link1="ball" link2="table"/></robot>`)
	out := t.TempDir()
	args := append(sliders("model.urdf="+writeTemp(t, "robot.urdf", text), "model.srdf="+srdf, "task.start=[0.95,0,0,0]"), "--out", out)
	failed, report := failures(t, args...)
	g := report.Geometry
	if len(failed) > 0 || len(g.Links) != 3 || !slices.Equal(g.Uncovered, []string{"carriage"}) ||
		!slices.Equal(g.Exceptions, []checkup.Exception{{Links: [2]string{"table", "ball"}, Why: "listed as ignored"}}) {
		t.Fatalf("%v, %+v", failed, g)
	}
	// A prism of 16 sides covers it.
	if waste := 0.1/math.Cos(math.Pi/16) - 0.1; math.Abs(g.Links[2].Waste-waste) > 1e-9 || g.Links[0].Waste != 0 {
		t.Errorf("%+v, want %v for the cylinder", g.Links, waste)
	}
	want := []note{
		{"cover", "ball wastes up to 2.0 mm, in 1 piece"}, {"cover", "no room is wasted on wall, table"},
		{"uncovered", "these links move but have no <collision>, so nothing keeps them clear: carriage"}, {"pairs", "not checked (listed as ignored): table and ball"},
		{"srdf", "model.srdf disables these pairs though they can collide, so nothing keeps them apart: ball and table"},
	}
	if poses := detailOf(report, "poses"); !slices.Equal(report.Notes, want) || !strings.Contains(poses, "task.start is in contact, with ball and wall overlapping by 0.0500 m") {
		t.Errorf("%+v, and %s", report.Notes, poses)
	}
	expectPictures(t, out, "cover.png", "feasible_starts.png")
}

func TestCheckJudgesTheTargetAndTheWayBack(t *testing.T) {
	for target, want := range map[string]string{"[0.95,0]": "model.target is in contact", "[0.8995,0]": "model.target is within the margins", "[1.4,0]": ""} {
		failed, report := failures(t, sliders("model.target="+target, "task.start=[0,0,0,0]")...)
		if want != "" && (len(failed) != 1 || !strings.Contains(failed["poses"], want)) || want == "" && len(failed) > 0 ||
			!strings.Contains(detailOf(report, "servo"), "4 of 4 episodes in which its way back was blocked") || detailOf(report, "contacts") == "" {
			t.Errorf("to %s: %+v", target, report.Checks)
		}
	}
}

func TestCheckFailsOnAContact(t *testing.T) {
	// It appears too near to be stopped for.
	failed, _ := failures(t, sliders("obstacle.count=1", "obstacle.position=[0,6]", "obstacle.velocity=[0,-20]", "obstacle.radius=4", "obstacle.appears=[0.5]")...)
	if !strings.Contains(failed["contacts"], "ball and obstacle 1 overlap") {
		t.Error(failed)
	}
}

func TestCheckPointsOutGeometryThatIsNotAvoided(t *testing.T) {
	if failed, report := failures(t, sliders("filter.avoid=false")...); len(failed) > 0 || report.Geometry != nil ||
		len(report.Notes) != 1 || !strings.Contains(report.Notes[0].Detail, "filter.avoid is off") {
		t.Errorf("%+v", report)
	}
}
