package mesh_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/safeboost/safeboost/core/internal/mesh"
)

var unscaled = mesh.Point{1, 1, 1}

// wedge returns a sample file, with some of its text replaced.
func wedge(t testing.TB, extension string, pairs ...string) string {
	t.Helper()
	data, err := os.ReadFile("testdata/wedge" + extension)
	if err != nil {
		t.Fatal(err)
	}
	for pair := range slices.Chunk(pairs, 2) {
		if !strings.Contains(string(data), pair[0]) {
			t.Fatalf("the sample has no %q", pair[0])
		}
	}
	return strings.NewReplacer(pairs...).Replace(string(data))
}

func binaryWedge(header string) string {
	corners, data := [][3]float32{{}, {0.1}, {1: 0.2}, {2: 0.3}}, fmt.Appendf(nil, "%-80s\x04\x00\x00\x00", header)
	for _, f := range [][3]int{{0, 2, 1}, {0, 1, 3}, {0, 3, 2}, {1, 2, 3}} {
		data, _ = binary.Append(data, binary.LittleEndian, [4][3]float32{{}, corners[f[0]], corners[f[1]], corners[f[2]]})
		data = append(data, 0, 0)
	}
	return string(data)
}

// measure returns the least and the greatest coordinates, the area, and the volume, which is negative if the faces look inward.
func measure(triangles []mesh.Triangle) []float64 {
	m := slices.Concat(triangles[0][0][:], triangles[0][0][:], []float64{0, 0})
	for _, t := range triangles {
		for i := range 9 {
			m[i%3], m[3+i%3] = min(m[i%3], t[i/3][i%3]), max(m[3+i%3], t[i/3][i%3])
		}
		face := r3.Triangle{mesh.Vec(t[0]), mesh.Vec(t[1]), mesh.Vec(t[2])}
		m[6] += r3.Norm(face.Normal()) / 2
		m[7] += r3.Dot(face[0], face.Normal()) / 6
	}
	return m
}

func expectShape(t *testing.T, name, text string, scale mesh.Point, want ...float64) {
	t.Helper()
	triangles, err := mesh.Read(name, []byte(text), scale)
	if err != nil {
		t.Errorf("%s: %v", name, err)
	} else if got := measure(triangles); !floats.EqualApprox(got, want, 1e-7) {
		t.Errorf("%s measures %.5g, want %v", name, got, want)
	}
}

const (
	faces  = `<triangles count="4"><input semantic="VERTEX" source="#corners" offset="0"/><p>0 2 1 0 1 3 0 3 2 1 2 3</p></triangles>`
	vertex = `<input semantic="VERTEX" source="#corners" offset="0"/>`
	top    = `<node id="top">`
)

func TestEveryFormOfAFileGivesTheSameSolid(t *testing.T) {
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(wedge(t, ".dae", "utf-8", "utf-16"))
	for name, text := range map[string]string{
		"text.stl":       wedge(t, ".stl"),
		"upper case.STL": strings.ToUpper(wedge(t, ".stl", "\n", "\r\n")),
		"one line.stl":   wedge(t, ".stl", "\n", " "),
		"two solids.stl": "\ufeff" + wedge(t, ".stl", "  facet normal -1", "endsolid\nsolid facet of a vertex\nfacet normal -1"),
		"binary.stl":     binaryWedge("made by CAD"),
		"solid.stl":      binaryWedge("solid wedge") + "\n",
		"plain.obj":      wedge(t, ".obj"),
		"old mac.obj":    wedge(t, ".obj", "\n", "\r", "s off", `usemtl C:\`),
		"plain.dae":      wedge(t, ".dae"),
		"wide.dae":       wide,
		"latin.dae":      wedge(t, ".dae", "utf-8", "ISO-8859-1", "centimetre", "centim\xe8tre & co"),
		"z up.dae":       wedge(t, ".dae", "Y_UP", "Z_UP"),
		"polylist.dae": wedge(t, ".dae", faces, `<polylist count="4"><input semantic="NORMAL" offset="0"/><input semantic="VERTEX" source="#corners" offset="1"/>`+
			`<vcount>3 3 3 3</vcount><p>9 0 9 2 9 1 9 0 9 1 9 3 9 0 9 3 9 2 9 1 9 2 9 3</p></polylist>`),
		"polygons.dae": wedge(t, ".dae", faces, `<polygons count="4">`+vertex+`<p>0 2 1</p><p>0 1 3</p><p>0 3 2</p><ph><p>1 2 3</p><h>1 1 1</h></ph></polygons>`),
		"strip.dae":    wedge(t, ".dae", faces, `<tristrips count="1">`+vertex+`<p>0 2 1 3 0 2</p></tristrips>`),
		"fans.dae":     wedge(t, ".dae", faces, `<lines/><trifans count="2">`+vertex+`<p>0 2 1 3 2</p><p>1 2 3</p></trifans>`),
	} {
		expectShape(t, name, text, unscaled, 0, 0, 0, 0.1, 0.2, 0.3, 0.09, 0.001)
	}
}

func TestTransformsApplyFromTheInnermost(t *testing.T) {
	expectShape(t, "mirrored.stl", wedge(t, ".stl"), mesh.Point{-2, 2, 2}, -0.2, 0, 0, 0, 0.4, 0.6, 0.36, 0.008)
	for name, transform := range map[string]string{
		"steps.dae":  `<translate>100 0 0</translate><rotate>0 0 1 90</rotate><rotate>0 0 0 0</rotate>`,
		"matrix.dae": `<matrix>0 -1 0 100 1 0 0 0 0 0 1 0 0 0 0 1</matrix>`,
	} {
		text := wedge(t, ".dae", top, top+transform, `<node id="part">`, `<node id="part"><scale>2 2 -2</scale>`)
		expectShape(t, name, text, mesh.Point{1, -1, 1}, 0.6, -0.2, -0.6, 1, 0, 0, 0.36, 0.008)
	}
	twice := wedge(t, ".dae", top, `<node><translate>0 0 -50</translate><instance_node url="#part"/></node>`+top)
	expectShape(t, "twice.dae", twice, unscaled, 0, 0, -0.5, 0.1, 0.2, 0.3, 0.18, 0.002)
}

func TestAConcavePolygonKeepsItsNotch(t *testing.T) {
	const corners = "v 0 0 0\nv 3 0 0\nv 3 2 0\nv 2 2 0\nv 2 1 0\nv 1 1 0\nv 1 2 0\nv 0 2 0\n"
	for _, face := range []string{"f 1 2 3 4 5 6 7 8", "f 4 5 6 7 8 1 2 3", "f 8 7 6 5 4 3 2 1"} {
		expectShape(t, face+".obj", corners+face, unscaled, 0, 0, 0, 3, 2, 0, 5, 0)
	}
}

func TestDamagedFilesAreRefusedWithTheCause(t *testing.T) {
	bomb := `<node id="n0"><instance_geometry url="#shape"/></node>`
	for i := range 40 {
		bomb += fmt.Sprintf(`<node id="n%d"><instance_node url="#n%d"/><instance_node url="#n%[2]d"/></node>`, i+1, i)
	}
	text := wedge(t, ".stl")
	for want, file := range map[string][2]string{
		"must end in .stl":                             {".ply", "ply"},
		"it is empty":                                  {".stl", ""},
		"git lfs pull":                                 {".stl", "version https://git-lfs.github.com/spec/v1\n"},
		"it has 283 bytes":                             {".stl", binaryWedge("solid")[:283]},
		"it has 334 bytes":                             {".stl", binaryWedge("") + strings.Repeat("\x00", 50)},
		"it has no triangles":                          {".stl", "solid\nendsolid"},
		"it has no endsolid":                           {".stl", text[:strings.LastIndex(text, "  facet")]},
		`line 5: "0,2" must be a number`:               {".stl", wedge(t, ".stl", "0.2", "0,2")},
		"line 7: a facet must have 3":                  {".stl", wedge(t, ".stl", "      vertex 0 0.2 0\n", "")},
		"triangle 4 has a corner that is not a number": {".stl", wedge(t, ".stl", "3e-1", "nan")},
		`has solid here, not "<html>"`:                 {".stl", "<html>\n"},
		`line 11: a face has the vertex "5"`:           {".obj", wedge(t, ".obj", "f 1 3 2", "f 1 3 5")},
		`a face has the vertex "0"`:                    {".obj", wedge(t, ".obj", "f 1 3 2", "f 0 2 1")},
		"a face has 2 vertices":                        {".obj", wedge(t, ".obj", "f 1 3 2", "f 1 3")},
		"must have 3 coordinates":                      {".obj", wedge(t, ".obj", "v 0 0 0.3", "v 0 0")},
		`"surf" is no statement`:                       {".obj", wedge(t, ".obj", "s off", "surf 0 1 0 1 1 2 3 4")},
		"it is not a text file":                        {".obj", binaryWedge("")},
		"cut short":                                    {".dae", wedge(t, ".dae")[:900]},
		"must be <COLLADA>":                            {".dae", "<html/>"},
		`meter="0,01"`:                                 {".dae", wedge(t, ".dae", "0.01", "0,01")},
		"has 11 numbers, but declares":                 {".dae", wedge(t, ".dae", " 30<", "<")},
		"has 3 faces, but declares 4":                  {".dae", wedge(t, ".dae", " 1 2 3<", "<")},
		"has the index 4":                              {".dae", wedge(t, ".dae", " 1 2 3<", " 1 2 4<")},
		"the parameters X, Y and Z":                    {".dae", wedge(t, ".dae", `name="X"`, `name="Z"`)},
		`refers to "other.dae#shape"`:                  {".dae", wedge(t, ".dae", "#shape", "other.dae#shape")},
		"must be the id of one <node>":                 {".dae", wedge(t, ".dae", `id="camera"`, `id="part"`)},
		"has no <mesh>":                                {".dae", wedge(t, ".dae", "mesh>", "brep>")},
		"skinned":                                      {".dae", wedge(t, ".dae", top, top+`<instance_controller url="#skin"/>`)},
		"<skew> cannot place a mesh":                   {".dae", wedge(t, ".dae", top, top+`<skew>45 0 1 0 1 0 0</skew>`)},
		"must end in the row":                          {".dae", wedge(t, ".dae", top, top+`<matrix>1 0 0 0 0 1 0 0 0 0 1 0 5 0 0 1</matrix>`)},
		"instances itself":                             {".dae", wedge(t, ".dae", `<instance_geometry url="#shape"/>`, `<instance_node url="#top"/>`)},
		"a scene may have 1000000 parts":               {".dae", wedge(t, ".dae", "<library_nodes>", "<library_nodes>"+bomb, "#part", "#n40")},
		"nested 100 deep":                              {".dae", strings.Repeat("<COLLADA>", 200)},
		`"&many;" must be a number`:                    {".dae", wedge(t, ".dae", "<COLLADA ", `<!DOCTYPE COLLADA [<!ENTITY many "30">]><COLLADA `, " 30<", " &many;<")},
		"over 1000000 triangles":                       {".obj", "v 0 0 0\nf" + strings.Repeat(" 1", mesh.MaxTriangles+3)},
	} {
		if _, err := mesh.Read("part"+file[0], []byte(file[1]), unscaled); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want one with %q", err, want)
		}
	}
}

func fuzz(f *testing.F, extension string, seeds ...string) {
	f.Helper()
	for _, seed := range append(seeds, wedge(f, extension)) {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		triangles, err := mesh.Read("part"+extension, data, unscaled)
		if err == nil && !(floats.Norm(measure(triangles)[:6], math.Inf(1)) <= mesh.MaxCoordinate) {
			t.Errorf("it gives %v", triangles)
		}
	})
}

func FuzzSTL(f *testing.F) { fuzz(f, ".stl", binaryWedge("solid")) }

func FuzzOBJ(f *testing.F) {
	fuzz(f, ".obj", "v 0 0 0\nv 2 0 0\nv 1 1 0\nv 2 2 0\nv 0 2 0\nf 1 2 3 4 5")
}

func FuzzCOLLADA(f *testing.F) {
	fuzz(f, ".dae", wedge(f, ".dae", top, top+`<rotate>0 0 1 90</rotate><matrix>0 -1 0 9 1 0 0 0 0 0 1 0 0 0 0 1</matrix>`, faces,
		`<polylist count="1">`+vertex+`<vcount>4</vcount><p>0 1 2 3</p></polylist><tristrips>`+vertex+`<p>0 2 1 3</p></tristrips>`))
}
