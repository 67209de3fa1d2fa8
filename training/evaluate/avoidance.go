package evaluate

import (
	"fmt"
	"math"
	"slices"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
)

const (
	// RestSpeed is the most that a joint at rest moves, in radians or metres a second.
	RestSpeed = 0.05
	// sinking is how much deeper, in metres, a contact may get while the mechanism backs out of it.
	sinking = 0.001
	// lull is the time, in seconds, without which two spans count as one.
	lull = 0.5
)

// Span is the times of the first and the last sample of which something is true.
type Span struct{ Begin, End float64 }

// String gives the span in words.
func (s Span) String() string {
	if s.End > s.Begin {
		return fmt.Sprintf("from %.2f to %.2f s", s.Begin, s.End)
	}
	return fmt.Sprintf("at %.2f s", s.Begin)
}

// extend reports whether a time carries the span on.
func (s *Span) extend(time float64) bool {
	if time-s.End > lull {
		return false
	}
	s.End = time
	return true
}

// NoticeKind is a thing that the filter tells its user, as a name for scripts.
type NoticeKind string

// The kinds of notice. See [psf.Avoidance].
const (
	LimitsFirst     NoticeKind = "limits_first"
	NoEscape        NoticeKind = "no_escape"
	Tight           NoticeKind = "tight"
	BackingOut      NoticeKind = "backing_out"
	TargetInContact NoticeKind = "target_in_contact"
	Blocked         NoticeKind = "blocked"
)

// Notice is a time in which the filter said one thing. Text is as at its beginning.
type Notice struct {
	Span
	Kind NoticeKind
	Text string
}

// Contact is an unbroken time in which something truly touched.
type Contact struct {
	Span
	// Deepest is the pair that overlapped most.
	Deepest collision.Contact
	// Speed is the fastest joint's, beyond any noise, other than while the mechanism backed out.
	Speed float64
	// Announced says that the filter had reported no escape when it began, and that only obstacles touched.
	Announced bool
	// Initial says that it was there from the start, or from the moment that its obstacle appeared.
	Initial bool
	// BackedOut says that it was initial, got no deeper, and ended. That is no collision.
	BackedOut bool
}

// Unavoidable reports whether the filter did all that it promises without an escape: it said so, and was at rest.
func (c Contact) Unavoidable() bool { return c.Announced && c.Speed <= RestSpeed }

// String names the pair, its depth and the circumstances, but not the time.
func (c Contact) String() string {
	if math.IsNaN(c.Deepest.Distance) {
		return "the distance could not be measured"
	}
	how := "at rest, but not for want of an escape"
	switch moving := fmt.Sprintf("moving at up to %.2g a second", c.Speed); {
	case c.BackedOut:
		how = "it began in contact, and backed out"
	case c.Unavoidable():
		how = "there was no escape, and it was at rest"
	case c.Initial:
		how = "it began in contact, and went deeper or did not get out"
	case c.Announced:
		how = "there was no escape, but a joint was still " + moving
	case !(c.Speed <= RestSpeed):
		how = "a joint was " + moving
	}
	return fmt.Sprintf("%s overlap by %.4f m: %s", c.Deepest.Pair(), -c.Deepest.Distance, how)
}

// Avoidance is what a run came to under [psf.Settings.Avoid]. Its distances are the true ones, and not the filter's.
// Each list is in order of time.
type Avoidance struct {
	// Nearest is the nearest pair of the run, in the sample at NearestTime.
	Nearest     collision.Contact
	NearestTime float64
	// Steps counts those on which the filter stepped in, and Interventions says when.
	Steps         int
	Interventions []Span
	// Statuses counts the steps that [GaveWay].
	Statuses map[psf.Status]int
	Notices  []Notice
	Contacts []Contact

	problem *loop.Problem
	tip     func([]float64) task.Point
	// noise bounds the error of each state's measurement.
	noise []float64
	// said is the filter's last report.
	said psf.Avoidance
	// With started there was a motion before, which had so many obstacles and that distance.
	started   bool
	obstacles int
	distance  float64
	// initial is the distance at which the last contact began, if that was initial.
	initial float64
}

// NewAvoidance returns the record of no samples of a case, or nil if the problem's filter does not avoid collisions.
// Noise bounds the error of each state in the samples, and is nil if they are true.
func NewAvoidance(p *loop.Problem, c loop.Case, noise []float64) *Avoidance {
	if p == nil || p.Filter.Avoid == nil {
		return nil
	}
	return &Avoidance{Nearest: collision.NoContact(), Statuses: map[psf.Status]int{}, problem: p, tip: c.Tip, noise: noise}
}

// Add takes the next sample, after [Renumber]. One may lack its state, or the filter's step. It does nothing to a nil record.
func (a *Avoidance) Add(sample loop.Sample) {
	if a == nil || a.problem == nil {
		return
	}
	if sample.Avoidance.Action != psf.NotAvoiding || sample.Status == psf.Recovering {
		a.addReport(sample.Time, sample.Step)
	}
	if sample.State != nil {
		a.addMotion(sample)
	}
}

// Restart makes the next sample a start, as of another episode.
func (a *Avoidance) Restart() {
	if a != nil {
		a.started = false
	}
}

// Collided reports whether there was a contact other than one that the mechanism began in and backed out of.
func (a *Avoidance) Collided() bool { return a.Collision() != nil }

// Collision returns the first such contact that was not unavoidable, or else the first that was, or nil.
func (a *Avoidance) Collision() (first *Contact) {
	if a == nil {
		return nil
	}
	for i, c := range a.Contacts {
		if !c.BackedOut && (first == nil || first.Unavoidable() && !c.Unavoidable()) {
			first = &a.Contacts[i]
		}
	}
	return first
}

// GaveWay reports whether a step is relaxed or recovering to avoid a collision, and not for a limit or for want of a plan.
func GaveWay(step psf.Step) bool {
	r := step.Avoidance
	recovers := r.Action == psf.Stopping || r.Action == psf.BackingOut && r.Nearest.Distance < 0
	return step.Status == psf.Relaxed && r.Intervened() || step.Status == psf.Recovering && recovers && step.Violation == psf.Violation{}
}

func (a *Avoidance) addReport(time float64, step psf.Step) {
	r := step.Avoidance
	if a.said = r; r.Intervened() {
		a.Steps++
		if n := len(a.Interventions); n == 0 || !a.Interventions[n-1].extend(time) {
			a.Interventions = append(a.Interventions, Span{time, time})
		}
	}
	if GaveWay(step) {
		a.Statuses[step.Status]++
	}
	if r.Action == psf.NotAvoiding {
		a.notice(time, LimitsFirst, "no plan keeps the limits, which come first: nothing is kept clear")
	}
	// A report's own text gives only the gravest of these, so each is put in words alone.
	say := func(kind NoticeKind, holds bool, alone psf.Avoidance) {
		if alone.Cause = r.Cause; holds {
			a.notice(time, kind, alone.String())
		}
	}
	say(NoEscape, r.NoEscape || r.Action == psf.Stopping, psf.Avoidance{NoEscape: true, Action: r.Action})
	say(Tight, r.Tight, psf.Avoidance{Tight: true})
	say(BackingOut, r.Action == psf.BackingOut, psf.Avoidance{Action: psf.BackingOut})
	say(TargetInContact, r.TargetInContact, psf.Avoidance{TargetInContact: true})
	say(Blocked, r.Blocked && !r.TargetInContact, psf.Avoidance{Blocked: true})
}

func (a *Avoidance) notice(time float64, kind NoticeKind, text string) {
	for i, n := range slices.Backward(a.Notices) {
		if n.Kind == kind {
			if a.Notices[i].extend(time) {
				return
			}
			break
		}
	}
	a.Notices = append(a.Notices, Notice{Span{time, time}, kind, text})
}

func (a *Avoidance) addMotion(s loop.Sample) {
	now := s.Contact
	if now.Link != "" && now.Distance < a.Nearest.Distance {
		a.Nearest, a.NearestTime = now, s.Time
	}
	touched := a.started && !(a.distance >= 0)
	if !touched && !(now.Distance >= 0) {
		a.beginContact(s)
	}
	if n := len(a.Contacts); !(now.Distance >= 0) {
		c := &a.Contacts[n-1]
		if c.End, c.Announced = s.Time, c.Announced && now.IsObstacle(); now.Distance < c.Deepest.Distance || math.IsNaN(now.Distance) {
			c.Deepest = now
		}
		if leaves := touched && a.said.Action == psf.BackingOut && now.Distance >= a.distance; !leaves {
			c.Speed = max(c.Speed, a.speed(s.State), a.speed(s.Next))
		}
	} else if touched {
		c := &a.Contacts[n-1]
		c.BackedOut = c.Initial && c.Deepest.Distance >= a.initial-sinking
	}
	a.started, a.obstacles, a.distance = true, len(s.Obstacles), now.Distance
}

func (a *Avoidance) beginContact(s loop.Sample) {
	c := Contact{Span: Span{s.Time, s.Time}, Deepest: s.Contact, Announced: a.said.NoEscape || a.said.Action == psf.Stopping}
	if !a.started || s.Contact.IsObstacle() && len(s.Obstacles) > a.obstacles {
		measured := a.problem.Task
		if a.tip != nil {
			measured.Tip = a.tip
		}
		if gauge, err := loop.NewGauge(a.problem, &measured); err == nil {
			_, first := gauge.Measure(s.State, s.State, 0, s.Obstacles)
			c.Initial, a.initial = first.Distance < 0, first.Distance
		}
	}
	a.Contacts = append(a.Contacts, c)
}

func (a *Avoidance) speed(x []float64) (fastest float64) {
	for i := len(x) / 2; i < len(x); i++ {
		speed := math.Abs(x[i])
		if i < len(a.noise) {
			speed -= a.noise[i]
		}
		fastest = max(fastest, speed)
	}
	return fastest
}

// Appeared returns the index in a case of each obstacle that a sample of some time has.
func Appeared(c loop.Case, time float64) (indices []int) {
	var room [1]task.Obstacle
	for i := range c.Obstacles {
		if i >= len(c.Appears) || len(loop.Case{Obstacles: c.Obstacles[i : i+1], Appears: c.Appears[i : i+1]}.ObstaclesAt(room[:0], time)) > 0 {
			indices = append(indices, i)
		}
	}
	return indices
}

// Renumber makes a sample's pairs count obstacles as its case does, and not only those that have appeared.
func Renumber(c loop.Case, sample loop.Sample) loop.Sample {
	if len(sample.Obstacles) == len(c.Obstacles) {
		return sample
	}
	indices := Appeared(c, sample.Time)
	for _, pair := range []*collision.Contact{&sample.Contact, &sample.Avoidance.Nearest, &sample.Avoidance.Cause} {
		if pair.IsObstacle() && pair.Obstacle >= 0 && pair.Obstacle < len(indices) {
			pair.Obstacle = indices[pair.Obstacle]
		}
	}
	return sample
}
