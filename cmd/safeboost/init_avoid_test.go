package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// armOnTable writes a package whose arm lies in its table at zero. Its links are boxes 4 cm thick, and the lower one is a mesh.
func armOnTable(t *testing.T, more map[string]string) (folder string) {
	t.Helper()
	text, err := os.ReadFile(gripperArm)
	if err != nil {
		t.Fatal(err)
	}
	files := map[string]string{
		"urdf/arm.urdf": strings.NewReplacer(
			`<link name="world"/>`, `<link name="world"><collision><origin xyz="1.1 0 -0.55"/><geometry><box size="2 2 1"/></geometry></collision></link>`,
			`<link name="upper">`, `<link name="upper"><collision><origin xyz="0.2 0 0"/><geometry><box size="0.4 0.04 0.04"/></geometry></collision>`,
			`<link name="lower">`, `<link name="lower"><collision><geometry><mesh filename="../meshes/lower.obj" scale="0.3 0.02 0.02"/></geometry></collision>`,
		).Replace(string(text)),
		"meshes/lower.obj": "v 0 -1 -1\nv 1 -1 -1\nv 1 1 -1\nv 0 1 -1\nv 0 -1 1\nv 1 -1 1\nv 1 1 1\nv 0 1 1\n" +
			"f 4 3 2 1\nf 5 6 7 8\nf 1 2 6 5\nf 2 3 7 6\nf 3 4 8 7\nf 4 1 5 8\n",
	}
	folder = filepath.Join(t.TempDir(), "R&D 100%")
	for _, set := range []map[string]string{files, more} {
		for name, content := range set {
			path := filepath.Join(folder, name)
			if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
				t.Fatal(err)
			}
			if err := os.WriteFile(path, []byte(content), 0o755); err != nil {
				t.Fatal(err)
			}
		}
	}
	return folder
}

// overTable returns the height of the arm's lowest corner over the table.
func overTable(shoulder, elbow float64) float64 {
	bend, end := -0.4*math.Sin(shoulder), -0.4*math.Sin(shoulder)-0.3*math.Sin(shoulder+elbow)
	return 0.05 + min(bend-0.02*math.Abs(math.Cos(shoulder)), min(bend, end)-0.02*math.Abs(math.Cos(shoulder+elbow)))
}

func srdfOf(robot, first, second string) string {
	return fmt.Sprintf(`<robot name=%q><disable_collisions link1=%q link2=%q/></robot>`, robot, first, second)
}

func TestInitChoosesATargetAndStartsThatAreClear(t *testing.T) {
	folder := armOnTable(t, map[string]string{"srdf/another.srdf": srdfOf("another", "world", "lower"), "config/robot.srdf": srdfOf("gripper_arm", "upper", "lower")})
	c, printed := initialise(t, filepath.Join(folder, "urdf", "arm.urdf"), "--interface", "position")
	if !c.Filter.Avoid || c.Obstacle.Error != 0.02 || c.Model.SRDF != filepath.Join(folder, "config", "robot.srdf") || !strings.Contains(printed, "guessed  obstacle.error") {
		t.Errorf("init printed\n%s", printed)
	}
	low, high := c.Task.StartMin, c.Task.StartMax
	for i := range 121 {
		shoulder, elbow := low[0]+(high[0]-low[0])*float64(i/11)/10, low[1]+(high[1]-low[1])*float64(i%11)/10
		if height := min(overTable(shoulder, elbow), overTable(c.Model.Target[0], c.Model.Target[1])); height < 0.002 || min(high[0]-low[0], high[1]-low[1]) < 0.2 {
			t.Fatalf("the target is %v, and the starts from %v to %v, which leaves %v m over the table", c.Model.Target, low, high, height)
		}
	}
	if failed := failedChecks(t, c); failed != nil {
		t.Errorf("the checks %q failed", failed)
	}
}

func TestInitSaysWhatIsNotKeptClear(t *testing.T) {
	folder := armOnTable(t, map[string]string{"srdf/loose.srdf": srdfOf("gripper_arm", "world", "lower")})
	arm := filepath.Join(folder, "urdf", "arm.urdf")
	for want, args := range map[string][]string{
		"no link that moves has a <collision>, so filter.avoid is off": {gripperArm},
		`model.srdf disables "lower and world", which can collide`:     {arm, "--set", "model.srdf=" + filepath.Join(folder, "srdf", "loose.srdf")},
		`loose.srdf" is not used, since it disables`:                   {arm},
		`at model.target "lower and world" are too close`:              {arm, "--set", "model.target=[0, 1.4]"},
	} {
		out := filepath.Join(t.TempDir(), "robot.yaml")
		got := call(t, "", slices.Concat([]string{"init", "--interface", "position", "--out", out}, args)...)
		if written, _ := os.ReadFile(out); !strings.Contains(got.stderr, want) || !strings.Contains(string(written), "WARNING") {
			t.Errorf("no warning %q in\n%s", want, got.stderr)
		}
	}
	if err := os.Remove(filepath.Join(folder, "meshes", "lower.obj")); err != nil {
		t.Fatal(err)
	}
	out := filepath.Join(t.TempDir(), "robot.yaml")
	expectRefusal(t, `link "lower" has the mesh "../meshes/lower.obj": there is no file`, "init", arm, "--out", out)
	expectRefusal(t, "--set filter.avoid=false", "init", arm, "--out", out)
	expectRefusal(t, "filter.avoid needs geometry", "init", gripperArm, "--set", "filter.avoid=true", "--out", out)
	if c, _ := initialise(t, arm, "--interface", "position", "--set", "filter.avoid=false"); c.Filter.Avoid || c.IsSet("obstacle.error") {
		t.Errorf("the config is\n%s", c.Marshal())
	}
}

func TestInitKeepsTheMeshesOfXacroFindable(t *testing.T) {
	folder := armOnTable(t, map[string]string{"bin/xacro": "#!/bin/sh\ncat \"${1%.xacro}\"\n", "urdf/arm.urdf.xacro": "<robot/>"})
	t.Setenv("PATH", filepath.Join(folder, "bin")+":"+os.Getenv("PATH"))
	c, _ := initialise(t, filepath.Join(folder, "urdf", "arm.urdf.xacro"), "--interface", "position")
	if solids, err := c.Solids(); err != nil || len(solids) != 3 || !strings.HasSuffix(solids[2].Mesh, "/R&D 100%/meshes/lower.obj") {
		t.Errorf("error %v, with the solids %v", err, solids)
	}
}
