package loop

import (
	"errors"
	"fmt"
	"math"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/robust"
	"github.com/safeboost/safeboost/core/task"
)

// Avoid returns the filter's settings for collisions, or nil if it has none. Unless they have margins, they get those that Bounds call for.
func (p *Problem) Avoid() (*psf.Avoid, error) {
	if err := p.check(); err != nil || p.Filter.Avoid == nil {
		return nil, err
	}
	avoid := *p.Filter.Avoid
	if p.Servo != nil && avoid.Lag == 0 {
		avoid.Lag = p.Filter.Delay
	}
	var err error
	switch {
	case avoid.Margins != nil || p.Bounds.Exact():
	case p.Servo != nil:
		avoid.Margins = p.Bounds.Tracking[:len(p.Bounds.Tracking)/2]
	default:
		avoid.Margins, err = robust.Stray(p.Dynamics, p.Period, p.Substeps, p.Filter.Limits, p.Bounds)
	}
	return &avoid, err
}

// ObstaclesAt appends the obstacles that have appeared by a time, as they are then.
func (c Case) ObstaclesAt(list []task.Obstacle, time float64) []task.Obstacle {
	for i, o := range c.Obstacles {
		age := time
		if i < len(c.Appears) {
			age -= c.Appears[i]
		}
		if age > -1e-9 { // a time that is a whole number of periods, but for rounding
			list = append(list, o.After(age))
		}
	}
	return list
}

func (c Case) checkObstacles() error {
	if c.Appears != nil && len(c.Appears) != len(c.Obstacles) {
		return fmt.Errorf("there are %d obstacles, but %d times at which they appear", len(c.Obstacles), len(c.Appears))
	}
	for i, time := range c.Appears {
		if !(time >= 0 && time <= math.MaxFloat64) {
			return fmt.Errorf("obstacle %d appears at %v s, but that must be finite and not negative", i, time)
		}
	}
	return psf.CheckObstacles(c.Obstacles)
}

// Gauge measures a true motion, between samples too: the tip's or, if the filter avoids collisions, the whole body's.
// It is for one goroutine at a time.
type Gauge struct {
	tip  *task.Gauge
	body *collision.Checker
	// isTip says that the body is the task's tip, which may be of another size than the filter believes.
	isTip bool
}

// NewGauge returns a gauge for a problem. It measures the tip of the given task, as that is at each call, or of the problem's if that is nil.
func NewGauge(p *Problem, t *task.Task) (*Gauge, error) {
	if p == nil {
		return nil, errors.New("the problem is nil")
	}
	if t == nil {
		t = &p.Task
	}
	g := &Gauge{tip: task.NewGauge(t)}
	var err error
	if avoid := p.Filter.Avoid; avoid != nil {
		g.isTip = avoid.Model.IsTip()
		g.body, err = collision.NewChecker(avoid.Model, nil)
	}
	return g, err
}

// Reset makes the measurements that follow independent of the earlier ones, down to rounding.
func (g *Gauge) Reset() {
	if g.body != nil {
		g.body.Reset()
	}
}

// Measure returns [Sample.Clearance] and [Sample.Contact] for the motion from one state to the next, some seconds later.
// The obstacles are given as they are at the first state.
func (g *Gauge) Measure(from, to []float64, seconds float64, obstacles []task.Obstacle) (task.Clearance, collision.Contact) {
	if g.body == nil {
		return g.tip.Clearance(from, to, seconds, obstacles), collision.NoContact()
	}
	if g.isTip {
		clearance, contact := task.Clear(), collision.NoContact()
		for i := range obstacles {
			one := g.tip.Clearance(from, to, seconds, obstacles[i:i+1])
			if clearance = clearance.Join(one); !(one.Margin >= contact.Distance) {
				contact = collision.Contact{Link: "tip", Obstacle: i, Distance: one.Margin}
			}
		}
		return clearance, contact
	}
	static, contact := g.body.Along(from, to, seconds, obstacles)
	clearance := task.Clearance{Distance: contact.Distance, Margin: contact.Distance}
	if contact.IsObstacle() {
		clearance.Distance += obstacles[contact.Obstacle].Radius
	}
	if !(static.Distance >= 0) {
		clearance.Margin = min(clearance.Margin, static.Distance)
	}
	if static.Distance < contact.Distance {
		contact = static
	}
	return clearance, contact
}
