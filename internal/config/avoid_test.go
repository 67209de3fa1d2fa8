package config_test

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/launch"
)

// meshArm writes the shipped arm into a package, with a mesh of some name as its forearm, and loads a config for it.
func meshArm(t *testing.T, root, filename, keys string) *config.Config {
	t.Helper()
	arm, _ := launch.Robot("arm")
	for name, text := range map[string]string{
		"my_arm/urdf/arm.urdf":     strings.ReplaceAll(string(arm), `<box size="0.4 0.03 0.03"/>`, `<mesh filename="`+filename+`"/>`),
		"my_arm/meshes/a b.obj":    "v 0 0 0\nv 0.2 0 0\nv 0 0 0.1\nf 1 2 3\n",
		"ws/share/other/blade.OBJ": "v 0 0 0\nv 0.2 0 0\nv 0 0 0.1\nf 1 2 3\n",
		"my_arm/arm.srdf":          `<robot name="arm"><disable_collisions link1="forearm" link2="upper_arm"/><disable_collisions link1="forearm" link2="gone"/></robot>`,
		"robot.yaml":               "model.urdf: my_arm/urdf/arm.urdf\n" + keys,
	} {
		if err := os.MkdirAll(filepath.Dir(filepath.Join(root, name)), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(filepath.Join(root, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	c, err := config.Load(filepath.Join(root, "robot.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestMeshesAreFoundAsROSNamesThem(t *testing.T) {
	root := t.TempDir()
	t.Setenv("AMENT_PREFIX_PATH", filepath.Join(root, "ws"))
	for _, filename := range []string{
		"../meshes/a b.obj", root + "/my_arm/meshes/a b.obj", "file://" + root + "/my_arm/meshes/a%20b.obj",
		"package://my_arm/meshes/a b.obj", "package://other/blade.OBJ",
	} {
		// As a policy file and a node's parameters carry it.
		c, err := config.Parse("stored", meshArm(t, root, filename, "filter.avoid: true\nmodel.srdf: my_arm/arm.srdf\nobstacle.error: 0.01").Marshal())
		if err != nil {
			t.Fatal(err)
		}
		p, err := c.Problem()
		if err != nil {
			t.Fatalf("%s: %v", filename, err)
		}
		avoid, tip := p.Filter.Avoid, collision.Convex{Points: []collision.Point{{1, 0, 0}}}
		if gap := collision.Distance(avoid.Model.Place([]float64{0, 0})[1].Cover[0], tip); math.Abs(gap-0.1) > 1e-5 || avoid.ObstacleError != 0.01 ||
			avoid.Model.Exceptions()[0].Kind != collision.Listed || len(c.Warnings) != 1 || !strings.Contains(c.Warnings[0], `"gone"`) {
			t.Errorf("%s ends %v m short of 1 m, with the exceptions %v and the warnings %q", filename, gap, avoid.Model.Exceptions(), c.Warnings)
		}
	}
}

func TestGeometryIsReadOnlyToAvoidCollisions(t *testing.T) {
	for want, c := range map[string]*config.Config{
		`link "forearm" has the mesh "gone.stl": there is no file`: meshArm(t, t.TempDir(), "gone.stl", ""),
		"is not in AMENT_PREFIX_PATH":                              meshArm(t, t.TempDir(), "package://gone/a.stl", ""),
		"must be a path, or begin with":                            meshArm(t, t.TempDir(), "model://arm/a.stl", ""),
		"is not a regular file":                                    meshArm(t, t.TempDir(), "../meshes", ""),
		"robot.yaml:2: model.srdf: cannot read":                    meshArm(t, t.TempDir(), "../meshes/a b.obj", "model.srdf: gone.srdf"),
	} {
		if p, err := c.Problem(); err != nil || p.Filter.Avoid != nil || len(c.Warnings) > 0 {
			t.Errorf("with filter.avoid off the error is %v, and the warnings are %q", err, c.Warnings)
		}
		if err := c.SetValue("filter.avoid", true); err != nil {
			t.Fatal(err)
		}
		if _, err := c.Problem(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want one with %q", err, want)
		}
	}
}

func TestThePendulumAvoidsWithItsTip(t *testing.T) {
	for text, want := range map[string]string{
		"obstacle.appears: [2.5]\nschedule.shape: none": "",
		"obstacle.appears: [1, 2]":                      "obstacle.appears has 2 values, but obstacle.count is 1",
		"model.srdf: arm.srdf":                          "model.srdf needs model.urdf",
		"task.dimensions: 3\nobstacle.count: 0":         "avoids obstacles in its plane",
	} {
		c, err := config.Parse("test", []byte("filter.avoid: true\n"+text))
		if err != nil {
			t.Fatal(err)
		}
		p, err := c.Problem()
		if want == "" && (err != nil || !p.Filter.Avoid.Model.IsTip() || !slices.Equal(p.Nominal.Appears, []float64{2.5})) || want != "" && (err == nil || !strings.Contains(err.Error(), want)) {
			t.Errorf("%q gives the error %v, want %q", text, err, want)
		}
	}
}
