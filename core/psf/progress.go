package psf

// The filter slides along what is in the way, and plans no path around it. So it can stall, and must then say so.

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/collision"
)

// The way is blocked if no joint has moved by stallDistance in stallSeconds.
const stallDistance, stallSeconds = 0.02, 1.0

// progress is what tells a stall from a detour.
type progress struct {
	// The mechanism has been near pose for still seconds, and was last diverted by cause, since seconds ago.
	pose         []float64
	still, since float64
	cause        collision.Contact
	// target is the last step's. With checked, inContact is true of it.
	target             []float64
	checked, inContact bool
	quiet              bool
	// stride is the share of the way to the target by which the next refuge is moved.
	stride float64
	// With parked the mechanism is held still, since pressing on could chatter. It has had tried seconds since anything changed.
	parked bool
	tried  float64
}

func (p *progress) release() { p.parked, p.tried = false, 0 }

// aim takes a step's target, and whether its proposal is quiet.
func (p *progress) aim(target []float64, quiet bool) {
	if target = target[:len(p.pose)]; !slices.Equal(p.target, target) {
		p.target, p.checked = append(p.target[:0], target...), false
		p.release()
	}
	if p.quiet = quiet; !quiet {
		p.still = 0
		p.release()
	}
}

// approach moves the held escape's refuge toward the target and around what is in the way, as the reference governor moves the origin.
// For a plan in torques the nearest input is no guide: a pole must first lean, and so its cart first go the wrong way.
func (a *avoider) approach() {
	p := &a.progress
	from := a.held.refuge.state[:len(a.pose)]
	left := floats.Distance(from, p.target, 2)
	for i := 0; i < stridesPerStep && a.work() < a.limit; i++ {
		for j, q := range from {
			a.pose[j] = q + p.stride*(p.target[j]-q)
		}
		if a.pushOut() && floats.Distance(a.pose, p.target, 2) < left-leastStride && a.try(nil, &a.candidate) {
			p.stride = min(2*p.stride, 1)
			return
		}
		if p.stride /= 2; p.stride < leastStride {
			p.stride = 1
		}
	}
}

// watchProgress reports a way that is blocked, and a target in contact.
func (a *avoider) watchProgress() {
	p, q := &a.progress, a.x[:len(a.pose)]
	if p.since += a.period; a.report.Intervened() && !a.moves(a.report.Cause) {
		p.since, p.cause = 0, a.report.Cause
	}
	if p.still += a.period; p.since > stallSeconds || floats.Distance(q, p.pose, math.Inf(1)) > stallDistance {
		p.still = 0
		copy(p.pose, q)
	}
	if p.tried, p.parked = p.tried+a.period, false; p.since > stallSeconds/2 {
		return
	}
	if !p.checked {
		p.checked, p.inContact = true, a.checker.Worst(collision.Stay{Positions: p.target}, collision.Scope{Static: true, Margins: true}, 0).Room < 0
	}
	a.report.Blocked = p.still >= stallSeconds && p.still > a.period
	a.report.TargetInContact, p.parked = p.inContact, a.report.Blocked && p.tried >= stallSeconds && a.planner.brakes()
	if a.report.Cause.Link == "" && (a.report.Blocked || p.inContact) {
		a.report.Cause = p.cause
	}
}
