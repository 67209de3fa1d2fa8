package tracking

import (
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/internal/messages/msg"
)

// Slow is the speed, in m/s, that a tracker's noise explains.
const Slow = 0.04

const (
	// The fit has at least fitSamples positions, fitSpacing or more apart, and otherwise those of the last fitWindow.
	fitSamples = 8
	fitSpacing = 40 * time.Millisecond
	fitWindow  = 1500 * time.Millisecond
	// A twist is wrong if it is off by both Slow and a share of the speed.
	wrongShare = 0.25
	// significance is the least ratio of the drift over the window to the scatter about it. A step in the positions gives 6.
	significance = 8
)

// velocityCheck compares an obstacle's twists with the motion of its positions. It fits a line, by least squares,
// to position − ∫ twist dt, which is constant for a true twist on any path.
type velocityCheck struct {
	samples []motionSample
	// fitted is the slope of the positions, and wrong says that it should replace the twist.
	fitted task.Point
	wrong  bool
}

type motionSample struct {
	at                        msg.Time
	position, twist, integral task.Point
}

func (v *velocityCheck) observe(at msg.Time, o task.Obstacle) {
	next := motionSample{at: at, position: o.Position, twist: o.Velocity}
	if len(v.samples) > 0 {
		last := v.samples[len(v.samples)-1]
		gap := at.Sub(last.at)
		if gap < fitSpacing {
			return
		}
		for i := range next.integral {
			next.integral[i] = last.integral[i] + gap.Seconds()*(last.twist[i]+next.twist[i])/2
		}
	}
	v.samples = append(v.samples, next)
	for len(v.samples) > fitSamples && at.Sub(v.samples[0].at) > fitWindow {
		v.samples = slices.Delete(v.samples, 0, 1)
	}
	if len(v.samples) < fitSamples {
		return
	}
	v.fitted, _ = v.fit(func(s motionSample, axis int) float64 { return s.position[axis] })
	drift, scatter := v.fit(func(s motionSample, axis int) float64 { return s.position[axis] - s.integral[axis] })
	off, allowed := Speed(drift), max(Slow, wrongShare*Speed(v.fitted))
	if v.wrong {
		v.wrong = off > allowed/2
	} else {
		v.wrong = off > allowed && off*at.Sub(v.samples[0].at).Seconds() > significance*scatter
	}
}

// fit returns the slope of a value over time, and its root-mean-square distance from the line.
func (v *velocityCheck) fit(value func(s motionSample, axis int) float64) (slope task.Point, scatter float64) {
	first, n := v.samples[0], float64(len(v.samples))
	for axis := range slope {
		var t, y, tt, ty, yy float64
		for _, s := range v.samples {
			dt, dy := s.at.Sub(first.at).Seconds(), value(s, axis)-value(first, axis)
			t, y, tt, ty, yy = t+dt, y+dy, tt+dt*dt, ty+dt*dy, yy+dy*dy
		}
		slope[axis] = (ty - t*y/n) / (tt - t*t/n)
		scatter += max(yy-y*y/n-slope[axis]*(ty-t*y/n), 0)
	}
	return slope, math.Sqrt(scatter / n)
}

// Speed is the length of a velocity.
func Speed(velocity task.Point) float64 { return floats.Norm(velocity[:], 2) }
