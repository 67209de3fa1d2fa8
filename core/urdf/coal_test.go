//go:build peers

package urdf_test

import (
	"encoding/binary"
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/safeboost/safeboost/bench/peers"
	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/urdf"
)

var everyArm = flag.Bool("every-arm", false, "compare the cover of each real arm with coal, at 1000 poses")

var pandaFingers = []string{"panda_finger_joint1", "panda_finger_joint2"}

var coveredArms = []struct {
	name, urdf, srdf string
	locked           []string
	// usual ones are tried without -every-arm.
	usual bool
}{
	{"UR5", "ur_description/urdf/ur5_robot.urdf", "ur_description/srdf/ur5.srdf", nil, true},
	{"UR10", "ur_description/urdf/ur10_robot.urdf", "", nil, false},
	{"Panda", "panda_description/urdf/panda.urdf", "panda_description/srdf/panda.srdf", pandaFingers, true},
	{"Panda of capsules", "panda_description/urdf/panda_collision.urdf", "panda_description/srdf/panda.srdf", pandaFingers, false},
	{"Z1", "z1_description/urdf/z1.urdf", "z1_description/srdf/z1.srdf", nil, true},
	{"xArm7", "xarm_description/urdf/xarm7.urdf", "xarm_description/srdf/xarm7.srdf", nil, false},
	{"Kinova", "kinova_description/robots/kinova.urdf", "kinova_description/srdf/kinova.srdf", nil, false},
	{"SO-100", "so_arm_description/urdf/so100.urdf", "", nil, false},
	{"SO-101", "so_arm_description/urdf/so101.urdf", "", nil, false},
}

// truth is coal's view of a pose.
type truth struct {
	Touching  [][2]string
	Distances []struct {
		Links    [2]string
		Distance float64
	}
	Points []struct {
		Link   string
		Packed []byte
	}
}

func TestCoversOfRealArmsContainWhatCoalReads(t *testing.T) {
	count, inDetail := 100, 2
	if *everyArm {
		count, inDetail = 1000, 3
	}
	folder := peers.Robots(t)
	packages, read := filepath.Join(folder, "..", ".."), func(name string) []byte {
		data, err := os.ReadFile(filepath.Join(folder, name))
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	for _, arm := range coveredArms {
		if !arm.usual && !*everyArm {
			continue
		}
		t.Run(arm.name, func(t *testing.T) {
			robot := must(urdf.ParseLocked(read(arm.urdf), arm.locked...))(t)
			solids := must(robot.Solids(func(name string) ([]byte, error) {
				return os.ReadFile(filepath.Join(packages, strings.TrimPrefix(name, "package://")))
			}))(t)
			poses, named := drawPoses(robot, must(urdf.Inspect(read(arm.urdf)))(t), count)
			var truths []truth
			request := map[string]any{"URDF": filepath.Join(folder, arm.urdf), "Packages": packages, "Poses": named, "InDetail": inDetail}
			if err := peers.AskIn(t.Context(), "coal", "coal_geometry.py", request, &truths); err != nil {
				t.Fatal(err)
			}
			model := must(robot.Collision(solids, urdf.CollisionOptions{}))(t)
			for k := range inDetail {
				compareShapes(t, model.Place(poses[k]), truths[k])
			}
			t.Log(describeCovers(solids))
			t.Log("without an SRDF:", compareContacts(t, model, poses, truths))
			if arm.srdf != "" {
				model = must(robot.Collision(solids, urdf.CollisionOptions{SRDF: must(urdf.ParseSRDF(read(arm.srdf)))(t)}))(t)
				t.Log("with its SRDF:", compareContacts(t, model, poses, truths))
			}
		})
	}
}

// drawPoses also returns them by name, with the gripper open by any amount.
func drawPoses(robot *urdf.Robot, all []urdf.JointInfo, count int) (poses [][]float64, named []map[string]float64) {
	random := rand.New(rand.NewPCG(16, 0))
	for range count {
		var q []float64
		positions := map[string]float64{}
		for _, j := range all {
			low, high := max(j.Lower, -2*math.Pi), min(j.Upper, 2*math.Pi)
			if positions[j.Name] = low + (high-low)*random.Float64(); slices.Contains(names(robot), j.Name) {
				q = append(q, positions[j.Name])
			}
		}
		poses, named = append(poses, q), append(named, positions)
	}
	return poses, named
}

func compareShapes(t *testing.T, shapes []collision.Shape, want truth) {
	t.Helper()
	const rounding = 2e-6 // assimp has single precision
	covers := map[string][]collision.Convex{}
	for _, s := range shapes {
		covers[s.Link] = append(covers[s.Link], s.Cover...)
	}
	if len(want.Points) != len(shapes) || len(want.Distances) == 0 {
		t.Fatalf("there are %d shapes, but coal has %d, and %d pairs", len(shapes), len(want.Points), len(want.Distances))
	}
	for _, own := range want.Points {
		points := make([]collision.Point, len(own.Packed)/24)
		must(binary.Decode(own.Packed, binary.LittleEndian, points))(t)
		for _, p := range points {
			if gap := distance(covers[own.Link], ball(p, 0)); !(gap <= rounding) {
				t.Fatalf("the point %v of %s is %.3g m outside its cover", p, own.Link, gap)
			}
		}
	}
	for _, pair := range want.Distances {
		if got := distance(covers[pair.Links[0]], covers[pair.Links[1]]); !(got <= max(pair.Distance, 0)+rounding) {
			t.Errorf("%q are %v m apart, but their covers %v m", pair.Links, pair.Distance, got)
		}
	}
}

func describeCovers(solids []urdf.Solid) string {
	var pieces, points int
	var radius, waste float64
	for _, s := range solids {
		pieces, waste = pieces+len(s.Cover), max(waste, s.Waste)
		for _, c := range s.Cover {
			if points = max(points, len(c.Points)); s.Mesh != "" {
				radius = max(radius, c.Radius)
			}
		}
	}
	return fmt.Sprintf("%d solids in %d pieces of up to %d points, radius up to %.1f mm, waste up to %.1f mm", len(solids), pieces, points, 1e3*radius, 1e3*waste)
}

// compareContacts fails for a missed contact, and for too many false ones. A pose is free if no pair touches that is checked in full.
func compareContacts(t *testing.T, model *collision.Model, poses [][]float64, truths []truth) string {
	t.Helper()
	checker, excepted := must(collision.NewChecker(model, nil))(t), map[[2]string]collision.ExceptionKind{}
	for _, e := range model.Exceptions() {
		excepted[e.Links], excepted[[2]string{e.Links[1], e.Links[0]}] = e.Kind, e.Kind
	}
	bodies := map[string]int{}
	for _, s := range model.Place(poses[0]) {
		bodies[s.Link] = s.Body
	}
	free, alarms, blamed, unchecked := 0, 0, map[string]int{}, map[string]int{}
	for k, q := range poses {
		nearest, touches, seen := checker.Nearest(q, 0, collision.Scope{Static: true}), false, map[string]bool{}
		for _, pair := range truths[k].Touching {
			if bodies[pair[0]] == bodies[pair[1]] { // a finger and its hand
				continue
			}
			if kind, is := excepted[pair]; !is {
				touches = true
			} else if nearest.Distance > 0 {
				seen[fmt.Sprintf("%s and %s (%v)", pair[0], pair[1], kind)] = true
			} else if pair == [2]string{nearest.Link, nearest.Other} || pair == [2]string{nearest.Other, nearest.Link} {
				touches = true
			}
		}
		for pair := range seen {
			unchecked[pair]++
		}
		switch {
		case touches && !(nearest.Distance <= 0):
			t.Fatalf("at %v the nearest pair is %v m apart, but %q touch", q, nearest.Distance, truths[k].Touching)
		case !touches:
			if free++; nearest.Distance <= 0 {
				alarms++
				blamed[nearest.Pair()]++
			}
		}
	}
	if 5*alarms > free {
		t.Errorf("%d of %d free poses are taken for contacts", alarms, free)
	}
	return fmt.Sprintf("%d of %d poses are free, and %.1f%% of those are taken for contacts%s\nposes taken for clear in which unchecked pairs touch%s",
		free, len(poses), 100*float64(alarms)/float64(free), listCounts(blamed), listCounts(unchecked))
}

func listCounts(counts map[string]int) (text string) {
	for _, key := range slices.Sorted(maps.Keys(counts)) {
		text += fmt.Sprintf("; %s: %d", key, counts[key])
	}
	return text
}
