package servo

// The reference is the plan in continuous time. Over a segment that begins at (q, v) it is
// q + v τ + a τ²/2 and v + a τ. In a stop each joint's τ ends at |v/a|, where it has come to rest.

import "math"

// segment is the reference from a time on, until a newer one begins.
type segment struct {
	start            float64
	x, accelerations []float64
	braking          bool
}

func (g *segment) sample(x []float64, elapsed float64) {
	n := len(g.accelerations)
	for j, a := range g.accelerations {
		q, v, t := g.x[j], g.x[n+j], elapsed
		if g.braking && math.Abs(a*t) >= math.Abs(v) {
			x[j], x[n+j] = q-v*v/(2*a), 0
			continue
		}
		x[j], x[n+j] = q+t*(v+a*t/2), v+a*t
	}
}

// rest returns the time from which a stop stands still.
func (g *segment) rest() (time float64) {
	for j, a := range g.accelerations {
		time = max(time, math.Abs(g.x[len(g.accelerations)+j]/a))
	}
	return g.start + time
}

// reference holds the latest segments, newest first: enough of them to look back over the delay.
type reference struct {
	segments []segment
	count    int
	// past is how many it takes to look back, and joints the size of each.
	past, joints int
}

func newReference(joints, length int) reference {
	r := reference{past: length, joints: joints}
	r.reserve(0)
	return r
}

// reserve makes room for segments that lie ahead.
func (r *reference) reserve(ahead int) {
	for len(r.segments) < r.past+ahead {
		r.segments = append(r.segments, segment{x: make([]float64, 2*r.joints), accelerations: make([]float64, r.joints)})
	}
}

func (r *reference) newest() *segment { return &r.segments[0] }

// add begins a segment at x. Its accelerations are the caller's to fill in.
func (r *reference) add(start float64, x []float64, braking bool) *segment {
	spare := r.segments[len(r.segments)-1]
	copy(r.segments[1:], r.segments)
	copy(spare.x, x)
	spare.start, spare.braking = start, braking
	r.segments[0], r.count = spare, min(r.count+1, len(r.segments))
	return r.newest()
}

// sample writes the reference at a time. Before the oldest segment the joints are taken to have kept their speeds.
func (r *reference) sample(x []float64, time float64) {
	for i := range r.segments[:r.count] {
		if g := &r.segments[i]; g.start <= time {
			g.sample(x, time-g.start)
			return
		}
	}
	oldest, n := &r.segments[max(r.count-1, 0)], len(x)/2
	copy(x, oldest.x)
	for j := range n {
		x[j] += x[n+j] * (time - oldest.start)
	}
}

func (r *reference) postpone(seconds float64) {
	for i := range r.segments {
		r.segments[i].start += seconds
	}
}
