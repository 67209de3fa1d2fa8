package plots

import (
	"bytes"
	"image"
	"image/color"
	"image/gif"
	"math"
	"testing"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
)

// arm has two joints and two inputs, and moves in space among two obstacles.
func arm() (*loop.Problem, []loop.Sample) {
	skeleton := func(x []float64) [][2]task.Point {
		elbow := task.Point{math.Cos(x[0]), math.Sin(x[0]), 0.5}
		return [][2]task.Point{{{}, elbow}, {elbow, {elbow[0] * (1 + math.Cos(x[1])), elbow[1] * (1 + math.Cos(x[1])), 0.5 + math.Sin(x[1])}}}
	}
	obstacles := []task.Obstacle{{Position: task.Point{1.9, 0.4, 0.8}, Radius: 0.3}, {Position: task.Point{1, 1, 1.6}, Radius: 0.2}}
	inf := math.Inf(1)
	p := &loop.Problem{
		Names: loop.Names{States: []string{"a_pos", "b_pos", "a_vel", "b_vel"}, Inputs: []string{"u_a", "u_b"}},
		Filter: psf.Settings{Limits: psf.Limits{
			StateMin: []float64{-inf, -2, -9, -9}, StateMax: []float64{inf, 2, 9, 9}, InputMin: []float64{-5, -2}, InputMax: []float64{5, 2},
		}},
		Task: task.Task{
			Joints: 2, Dimensions: 3, Target: []float64{1, 1, 0, 0}, Hold: []float64{2, 1},
			Skeleton: skeleton, Tip: func(x []float64) task.Point { return skeleton(x)[1][1] },
		},
		Nominal: loop.Case{Obstacles: obstacles},
	}
	var samples []loop.Sample
	for i := range 11 {
		s := float64(i) / 10
		state := []float64{s, s, 1, 1}
		samples = append(samples, loop.Sample{
			Time: s / 2, State: state, Obstacles: obstacles, Clearance: task.NewGauge(&p.Task).Clearance(state, state, 0, obstacles),
			Step: psf.Step{Input: []float64{s, -s}, Proposal: []float64{1e6, s}, Certificate: 10 - 9*s},
		})
	}
	return p, samples
}

func drawAll(t *testing.T, figures []Figure) map[string][]byte {
	t.Helper()
	files := map[string][]byte{}
	for _, figure := range figures {
		var out bytes.Buffer
		if err := figure.Draw(&out); err != nil {
			t.Fatalf("%s: %v", figure.Name, err)
		}
		files[figure.Name] = out.Bytes()
	}
	return files
}

func pixelsOf(t *testing.T, file []byte, want color.NRGBA) (count int) {
	t.Helper()
	picture, _, err := image.Decode(bytes.NewReader(file))
	if err != nil {
		t.Fatal(err)
	}
	for y := range picture.Bounds().Dy() {
		for x := range picture.Bounds().Dx() {
			if color.NRGBAModel.Convert(picture.At(x, y)) == want {
				count++
			}
		}
	}
	return count
}

func TestAMechanismOfSeveralJoints(t *testing.T) {
	p, samples := arm()
	files := drawAll(t, Run(p, nil, samples))
	for _, name := range []string{"positions.png", "certificate.png", "clearance.png", "inputs.png", "animation.gif"} {
		if count := pixelsOf(t, files[name], blue); count < 300 {
			t.Errorf("%s has %d pixels of the run's colour", name, count)
		}
	}
	film, err := gif.DecodeAll(bytes.NewReader(files["animation.gif"]))
	if err != nil || len(film.Image) != 11 || film.Config.Height != 2*sceneHeight || pixelsOf(t, files["animation.gif"], pink) < 1000 {
		t.Errorf("want 11 frames of two views with obstacles: %d frames, %+v, %v", len(film.Image), film.Config.Height, err)
	}
}

func TestGapsAndWildValuesAreDrawnAround(t *testing.T) {
	p, samples := arm()
	p.Task.Skeleton = nil
	samples[0].State, samples[1].Step = nil, psf.Step{Certificate: math.Inf(1)}
	samples[2].State[0], samples[3].State[1], samples[4].Certificate = math.NaN(), 1e300, 0
	for _, run := range [][]loop.Sample{samples[:7], samples[:1]} {
		for name, file := range drawAll(t, Run(p, nil, run)) {
			if pixelsOf(t, file, white) == 0 {
				t.Errorf("%s is covered", name)
			}
		}
	}
}

func TestTheShadedRegionIsWhereTheTipCollides(t *testing.T) {
	p := loop.Paper()
	run := []loop.Sample{{Obstacles: p.Nominal.Obstacles}, {Time: 10, Obstacles: []task.Obstacle{p.Nominal.Obstacles[0].After(10)}}}
	// At 5 s the obstacle's centre is on the tip's circle, so the region's edges are a chord of one radius away.
	want := 2 * math.Asin(0.2146/(2*0.5))
	for _, b := range obstacleRegion(p, run, -3, 3) {
		if b.left <= 5 && 5 < b.right {
			if math.Abs(b.top-want) > 0.01 || math.Abs(b.bottom+want) > 0.01 {
				t.Errorf("%+v, want ±%.3f", b, want)
			}
			return
		}
	}
	t.Error("nothing is shaded at 5 s")
}

func TestLinesRefusesSeriesOfUnequalLength(t *testing.T) {
	if Lines(&bytes.Buffer{}, Chart{Series: []Series{{X: []float64{1}}}}) == nil {
		t.Error("no error")
	}
}
