//go:build peers

package mesh_test

import (
	"flag"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/bench/peers"
	"github.com/safeboost/safeboost/core/internal/mesh"
)

var everyMesh = flag.Bool("every-mesh", false, "compare each mesh of example-robot-data with assimp")

func TestRealMeshesAreReadAsAssimpReadsThem(t *testing.T) {
	var paths []string
	err := filepath.WalkDir(peers.Robots(t), func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !slices.Contains([]string{".stl", ".obj", ".dae"}, strings.ToLower(filepath.Ext(path))) {
			return err
		}
		info, err := entry.Info()
		if err == nil && (*everyMesh || info.Size() < 60_000) {
			paths = append(paths, path)
		}
		return err
	})
	var answers []struct {
		Low, High []float64
		Area      float64
		// Sound is false where coal has mixed up the vertices of several meshes in one node, which spoils its area.
		Sound bool
	}
	if err == nil {
		err = peers.AskIn(t.Context(), "coal", "coal_geometry.py", map[string]any{"Meshes": paths}, &answers)
	}
	if t.Log(len(paths), "meshes"); err != nil || len(paths) < 50 {
		t.Fatal(err)
	}
	unit := regexp.MustCompile(`<unit[^>]* meter="([^"]+)"`)
	for i, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		want := slices.Concat(answers[i].Low, answers[i].High)
		// Meshes in millimetres are shrunk to what is allowed. coal, unlike RViz, drops COLLADA's unit.
		shrink, metre := 1/floats.Norm(want, math.Inf(1)), 1.0
		if found := unit.FindSubmatch(data); found != nil {
			metre, _ = strconv.ParseFloat(string(found[1]), 64)
		}
		floats.Scale(shrink, want)
		triangles, err := mesh.Read(path, data, mesh.Point{shrink / metre, shrink / metre, shrink / metre})
		if err != nil {
			t.Errorf("%s: %v", path, err)
		} else if got := measure(triangles); !floats.EqualApprox(got[:6], want, 1e-5) || answers[i].Sound && !(math.Abs(got[6]/(answers[i].Area*shrink*shrink)-1) < 1e-3) {
			t.Errorf("%s spans %.6g with the area %.6g, but %.6g with %.6g for assimp", path, got[:6], got[6], want, answers[i].Area*shrink*shrink)
		}
	}
}
