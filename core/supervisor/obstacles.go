package supervisor

import (
	"fmt"
	"math"

	"github.com/safeboost/safeboost/core/monitor"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
)

// SetObstacles gives the obstacles as they are at a time on the states' clock. Until the next call each is taken to keep its course, through
// stops and [Supervisor.Enable] too. After [Supervisor.Reset] they go on from the next state. After an error the old ones stay.
func (s *Supervisor) SetObstacles(time float64, obstacles []task.Obstacle) error {
	if !finite(time) {
		return fmt.Errorf("the obstacles' time is %v, but must be finite", time)
	}
	if err := psf.CheckObstacles(obstacles); err != nil {
		return err
	}
	s.obstacles, s.obstaclesAt = append(s.obstacles[:0], obstacles...), time
	return nil
}

// Escape is [psf.Filter.Escape].
func (s *Supervisor) Escape() [][]float64 { return s.filter.Escape() }

// filterStep plans from the measured state or, under a servo, from the reference at the next period's beginning.
func (s *Supervisor) filterStep(r monitor.Reading, proposal []float64) psf.Step {
	if s.driver != nil {
		r.Time, r.X = s.driver.Next()
	}
	if math.IsNaN(s.obstaclesAt) {
		s.obstaclesAt = r.Time
	}
	s.moved = s.moved[:0]
	for _, o := range s.obstacles {
		s.moved = append(s.moved, o.After(r.Time-s.obstaclesAt))
	}
	_ = s.filter.SetObstacles(s.moved) // if the time is of no use, the filter keeps them on their courses
	return s.filter.Step(r.X, proposal)
}
