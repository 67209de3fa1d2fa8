package psf_test

import (
	"fmt"
	"log"

	"github.com/safeboost/safeboost/core/model"
	"github.com/safeboost/safeboost/core/psf"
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
