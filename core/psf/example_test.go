package psf_test

import (
	"fmt"
	"log"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/model"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
)

// However hard the proposal pushes, the pendulum stops at its limit.
func Example() {
	pendulum := model.NewRK4(model.PaperPendulum(), 0.05, 1)
	filter, err := psf.New(pendulum, psf.PaperSettings())
	if err != nil {
		log.Fatal(err)
	}
	x, next, furthest := []float64{0.5, 0}, make([]float64, 2), 0.0
	for range 100 {
		step := filter.Step(x, []float64{1e6})
		pendulum.Step(next, x, step.Input)
		x, next = next, x
		furthest = max(furthest, x[0])
	}
	fmt.Printf("%.4f rad\n", furthest)
	// Output: 2.6000 rad
}

// With no policy at all, the pendulum gets out of a ball's way.
func ExampleAvoid() {
	pendulum, settings := model.NewRK4(model.PaperPendulum(), 0.05, 1), psf.PaperSettings()
	settings.Avoid = &psf.Avoid{Model: collision.Pendulum(0.5)}
	filter, err := psf.New(pendulum, settings)
	if err != nil {
		log.Fatal(err)
	}
	ball := task.Obstacle{Position: task.Point{1, 0.5}, Velocity: task.Point{-0.2}, Radius: 0.2146}
	if err := filter.SetObstacles([]task.Obstacle{ball}); err != nil {
		log.Fatal(err)
	}
	x, next, said := []float64{0, 0}, make([]float64, 2), ""
	for range 250 {
		step := filter.Step(x, nil)
		pendulum.Step(next, x, step.Input)
		if x, next = next, x; step.Avoidance.Intervened() {
			said = step.Avoidance.String()
		}
	}
	fmt.Println(said)
	// Output: keeping tip and obstacle 1 apart
}
