package mad

import (
	"fmt"
	"math"
	"slices"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/task"
)

// An obstacle may be this far outside a [Range], for the sake of a tracker's noise.
const (
	// speedTolerance is a share of the highest speed, and lengthTolerance of the Reach.
	speedTolerance, lengthTolerance = 0.1, 0.15
	// arrivalTolerance is a share of the time.
	arrivalTolerance = 0.15
)

// leastThreat is that of an obstacle that leaves about one Reach of room. One that leaves more need not be dodged.
const leastThreat = 0.5

// LastingSeconds is how long a tracked obstacle should fail [Policy.CheckObstacle] before that is reported, since trackers are noisy.
const LastingSeconds = 1

// Course describes an obstacle by what does not change as it moves.
type Course struct {
	Velocity task.Point `json:"velocity"`
	Speed    float64    `json:"speed"`
	// Miss is its position from the tip at the target, where its line is nearest to that.
	Miss task.Point `json:"miss"`
	// Arrival is the time from its first sighting until it is there, in seconds.
	Arrival float64 `json:"arrival"`
	Radius  float64 `json:"radius"`
}

// Range is the smallest box around some courses.
type Range struct {
	Min Course `json:"min"`
	Max Course `json:"max"`
}

func courseOf(o task.Obstacle, home task.Point, known float64) Course {
	c := Course{Velocity: o.Velocity, Speed: distance(o.Velocity, task.Point{}), Radius: o.Radius}
	for i := range c.Miss {
		c.Miss[i] = o.Position[i] - home[i]
	}
	// A tracker gives a still object some speed, whose direction means nothing.
	const still = 0.02
	if c.Speed > still {
		until := -dot(c.Miss[:], o.Velocity[:]) / (c.Speed * c.Speed)
		c.Miss, c.Arrival = task.Obstacle{Position: c.Miss, Velocity: o.Velocity}.After(until).Position, known+until
	}
	return c
}

func (c *Course) values() [9]*float64 {
	return [...]*float64{&c.Velocity[0], &c.Velocity[1], &c.Velocity[2], &c.Speed, &c.Miss[0], &c.Miss[1], &c.Miss[2], &c.Arrival, &c.Radius}
}

// NewRanges returns a range for each obstacle of the cases, around the tip at the target.
func NewRanges(targetTip task.Point, cases []loop.Case) (ranges []Range) {
	for _, c := range cases {
		for k, o := range c.Obstacles {
			course := courseOf(o, targetTip, 0)
			if k == len(ranges) {
				ranges = append(ranges, Range{course, course})
			}
			low, high := ranges[k].Min.values(), ranges[k].Max.values()
			for i, v := range course.values() {
				*low[i], *high[i] = min(*low[i], *v), max(*high[i], *v)
			}
		}
	}
	return ranges
}

func checkRanges(ranges []Range) error {
	for k := range ranges {
		low, high := ranges[k].Min.values(), ranges[k].Max.values()
		for i := range low {
			if !(*low[i] <= *high[i]) || math.IsInf(*high[i]-*low[i], 0) {
				return fmt.Errorf("range %d goes from %v to %v, but must be finite and in order", k, *low[i], *high[i])
			}
		}
	}
	return nil
}

// CheckObstacle says how an obstacle is unlike those that the policy was trained on, so that it may not be dodged.
// It has been known for some seconds. One that is no threat yet passes, and so does any if the policy has no ranges.
func (p *Policy) CheckObstacle(o task.Obstacle, known float64) (nearest error) {
	d := &p.parameters.Design
	if !p.threatens(o) {
		return nil
	}
	course, closest := courseOf(o, p.home, known), math.Inf(1)
	for i := range p.parameters.Ranges {
		r := &p.parameters.Ranges[i]
		err := d.compare(&course, r)
		if err == nil {
			return nil
		}
		if apart := beyond(course.Velocity, r.Min.Velocity, r.Max.Velocity); apart < closest {
			nearest, closest = err, apart
		}
	}
	return nearest
}

// threatens reports whether an obstacle must be dodged by the mechanism at its target.
func (p *Policy) threatens(o task.Obstacle) bool {
	d := &p.parameters.Design
	if p.gauge == nil || !finite(o.Position[:]) || !finite(o.Velocity[:]) {
		return d.Threat(p.home, o) >= leastThreat
	}
	return d.threatAt(p.gauge.atTarget(p.target, o)) >= leastThreat
}

func (d *Design) compare(c *Course, r *Range) error {
	low, high, n := &r.Min, &r.Max, d.Dimensions
	speed, length := max(speedTolerance*high.Speed, 0.02), lengthTolerance*d.Reach
	switch {
	case c.Speed < low.Speed-speed || c.Speed > high.Speed+speed:
		return fmt.Errorf("its speed is %.2f m/s, and was %.2f to %.2f in training", c.Speed, low.Speed, high.Speed)
	case beyond(c.Velocity, low.Velocity, high.Velocity) > speed:
		return fmt.Errorf("its velocity is %.2f m/s, and was %.2f to %.2f in training", slices.Clone(c.Velocity[:n]), low.Velocity[:n], high.Velocity[:n])
	case beyond(c.Miss, low.Miss, high.Miss) > length:
		return fmt.Errorf("it passes the tip's target at %.2f m, and did at %.2f to %.2f in training", slices.Clone(c.Miss[:n]), low.Miss[:n], high.Miss[:n])
	case c.Radius > high.Radius*1.01:
		return fmt.Errorf("its radius is %.3g m, and was at most %.3g in training", c.Radius, high.Radius)
	case c.Arrival < low.Arrival-arrivalTolerance*math.Abs(low.Arrival):
		return fmt.Errorf("it arrives %.1f s after it is first seen, and took at least %.1f in training", c.Arrival, low.Arrival)
	case d.Form != Threat && c.Arrival > high.Arrival+arrivalTolerance*math.Abs(high.Arrival):
		return fmt.Errorf("it arrives %.1f s after it is first seen, and took at most %.1f in training (the form threat can wait)", c.Arrival, high.Arrival)
	}
	return nil
}

// beyond is the furthest that a point is outside a box, along any axis.
func beyond(point, low, high task.Point) (excess float64) {
	for i, v := range point {
		excess = max(excess, low[i]-v, v-high[i])
	}
	return excess
}

// CheckCount says if more obstacles threaten at once than the direction sees.
func (p *Policy) CheckCount(obstacles []task.Obstacle) error {
	d, threats := &p.parameters.Design, 0
	for _, o := range obstacles {
		if p.threatens(o) {
			threats++
		}
	}
	if threats > d.Obstacles {
		return fmt.Errorf("%s at once, and the policy attends to %d", count(threats, "threat"), d.Obstacles)
	}
	return nil
}

// CheckCase is [Policy.CheckObstacle] and [Policy.CheckCount] over an episode of the case.
func (p *Policy) CheckCase(c loop.Case) error {
	var now []task.Obstacle
	begins := p.parameters.Design.Form.Begins(c)
	// A threat lasts for longer than the foresight, so none is missed in an episode of up to a week.
	const maxChecks = 200_000
	duration := float64(p.problem.Task.Steps) * p.problem.Period
	for seconds := 0.0; len(c.Obstacles) > 0 && seconds <= duration; seconds += max(foresight/6.0, duration/maxChecks) {
		now = now[:0]
		for i, o := range c.Obstacles {
			age := seconds
			if i < len(c.Appears) {
				age -= c.Appears[i]
			}
			if age < 0 {
				continue
			}
			now = append(now, o.After(age))
			var err error
			if o = o.After(age); seconds >= begins {
				err = p.CheckObstacle(o, min(age, seconds-begins))
			} else if arrival := courseOf(o, p.home, seconds).Arrival; arrival < begins && p.threatens(o) {
				err = fmt.Errorf("it arrives at %.1f s, but the policy waits for the last to appear at %.1f s (the form threat does not)", arrival, begins)
			}
			if err != nil {
				return fmt.Errorf("obstacle %d: %w", i, err)
			}
		}
		if err := p.CheckCount(now); err != nil {
			return fmt.Errorf("at %.1f s there are %w", seconds, err)
		}
	}
	return nil
}
