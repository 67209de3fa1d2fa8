package training

// The replay buffer of the actor-critic. A transition is stored as one row of float32, already scaled for the networks,
// so that drawing a batch is only copying.

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
)

// returnSteps is how many periods of real loss a target holds, before the critic's estimate takes over.
const returnSteps = 2

// actionGain scales a proposal, in input scales, to the size of the critic's other inputs.
const actionGain = 3

// span is a part of a row of the replay.
type span struct{ from, to int }

func (s span) of(row []float32) []float32 { return row[s.from:s.to] }
func (s span) size() int                  { return s.to - s.from }

// layout says where things are in a row, which holds one transition ready for the networks.
type layout struct {
	// critic is the critic's input. It begins with action, which is followed by the direction's features,
	// and then by J*, the previous input, the time, the obstacles' positions and the first state.
	critic, action, features span
	impulse                  span
	// traces are the LRU's later inputs, each filtered by each mode, as pairs of a real and an imaginary part.
	traces span
	// margins are in radii, for this period and the next ones. The obstacle's loss is left open, since its margin shrinks.
	margins span
	// step counts from the episode's beginning. loss is the discounted sum of the other two terms over
	// ahead periods, after which comes the row to go on from. An episode's last row has none ahead.
	step, loss, ahead int
	gate              int
	width             int
}

func newLayout(d *mad.Design, modes int) layout {
	var l layout
	next := func(size int) span {
		l.width += size
		return span{l.width - size, l.width}
	}
	states, inputs := len(d.StateScale), len(d.InputScale)
	impulse, features := d.Sizes()
	_, criticFeatures := criticDesign(d).Sizes()
	l.critic = next(inputs + criticFeatures + inputs + 1 + states + d.Obstacles*d.Dimensions)
	l.action, l.features = span{0, inputs}, span{inputs, inputs + features}
	l.step, l.loss, l.ahead = next(1).from, next(1).from, next(1).from
	l.gate, l.margins, l.impulse = next(1).from, next(returnSteps), next(impulse)
	l.traces = next(2 * modes * d.Drives())
	return l
}

// criticDesign sees J* whether or not the policy does, since the filter's next answer depends on it.
func criticDesign(d *mad.Design) *mad.Design {
	critic := *d
	critic.Certificate = true
	return &critic
}

// encode turns an episode into rows. The policy gives the design and the eigenvalues.
// A row looks ahead by some steps, up to returnSteps.
func (l *layout) encode(e episode, p *loop.Problem, policy *mad.Parameters, o objective, steps int) []float32 {
	d, critic := &policy.Design, criticDesign(&policy.Design)
	rows := make([]float32, len(e)*l.width)
	impulse := d.AppendImpulse(nil, &p.Task, e[0].View)
	start, _ := d.AppendFeatures(nil, &p.Task, e[0].View)
	previous := e[0].hold
	var values []float64
	for index, t := range e {
		row := rows[index*l.width:][:l.width]
		values = values[:0]
		for i, scale := range d.InputScale {
			values = append(values, actionGain*entry(t.proposal, i)/scale)
		}
		var gate float64
		values, gate = critic.AppendFeatures(values, &p.Task, t.View)
		narrow(row[l.gate:], []float64{gate})
		for i, scale := range d.InputScale {
			values = append(values, actionGain*(entry(previous, i)-entry(t.hold, i))/scale)
		}
		previous, values = t.input, append(values, 3*(float64(t.step)/float64(p.Task.Steps)-0.5))
		for k, o := range t.Obstacles {
			for i, position := range o.Position[:d.Dimensions] {
				at := 2*k*d.Dimensions + i
				values = append(values, (position-d.ObstacleCentre[at])/d.ObstacleScale[at])
			}
		}
		for range (d.Obstacles - len(t.Obstacles)) * d.Dimensions { // they have not appeared
			values = append(values, 0)
		}
		narrow(l.critic.of(row), append(values, start[:len(d.StateScale)]...))
		narrow(l.impulse.of(row), impulse)

		// Neither a gap nor the limit on time is a terminal state, so the last rows before one go on from its final view.
		ahead := e[index:min(index+steps, len(e))]
		if end := slices.IndexFunc(ahead, transition.ends); end >= 0 {
			ahead = ahead[:end]
		}
		row[l.step], row[l.ahead] = float32(t.step), float32(len(ahead))
		weight := 1.0
		for i, later := range ahead {
			row[l.loss] += float32(weight * (later.cost/o.unit + o.Filter*intervention(later, d.InputScale)))
			l.margins.of(row)[i] = float32(min(later.margin/d.Reach, math.MaxFloat32))
			weight *= o.Discount
		}
	}
	if l.traces.size() > 0 {
		l.trace(rows, e, p, policy)
	}
	return rows
}

// trace stores what the LRU remembers of disturbances or threats, so that a replayed step needs no scan of its episode.
// The eigenvalues are those of this moment; they move little while a row is in the replay.
func (l *layout) trace(rows []float32, e episode, p *loop.Problem, policy *mad.Parameters) {
	drives, driveAt := policy.Design.Drives(), driveOf(e, p, &policy.Design)
	traces := make([]complex128, len(policy.Modes)*drives)
	var eigenvalues []complex128
	for _, m := range policy.Modes {
		eigenvalues = append(eigenvalues, policy.Design.Eigenvalue(m, p.Period))
	}
	for index, now := range e {
		drive, to := driveAt(index), l.traces.of(rows[index*l.width:])
		for i := range traces {
			factor := eigenvalues[i/drives]
			if gap := now.step - e[max(index-1, 0)].step; gap > 1 {
				factor = cmplx.Pow(factor, complex(float64(gap), 0))
			}
			traces[i] = factor*traces[i] + complex(drive[i%drives], 0)
			narrow(to[2*i:], []float64{real(traces[i]), imag(traces[i])})
		}
	}
}

// driveOf returns a function that gives the LRU's later input at each of an episode's transitions, in turn.
func driveOf(e episode, p *loop.Problem, d *mad.Design) func(index int) []float64 {
	drive := make([]float64, d.Drives())
	if d.Form == mad.Threat {
		home := restingTip(p)
		return func(index int) []float64 {
			if target := e[index].Target; target != nil && p.Task.Tip != nil {
				home = p.Task.Tip(target)
			}
			return append(drive[:0], p.Period*d.TargetThreat(home, e[index].View))
		}
	}
	predictor := mad.NewPredictor(p)
	return func(index int) []float64 {
		if index == 0 || !predictor.Predict(drive, e[index-1].State, e[index-1].input) { // as before a gap
			copy(drive, e[index].State)
		}
		return d.AppendDisturbance(drive[:0], e[index].State, drive)
	}
}

// narrow flushes what is tiny, since the state shrinks for ever and denormals are slow.
func narrow(to []float32, from []float64) {
	for i, v := range from {
		if to[i] = float32(v); math.Abs(v) < 1e-9 {
			to[i] = 0
		}
	}
}

// replay is a ring of the latest rows. The rows ahead of one are newer than it, so they are never overwritten first.
type replay struct {
	layout
	capacity int
	rows     []float32
	// added counts every row that there has been.
	added int
}

func newReplay(l layout, capacity int) *replay {
	return &replay{layout: l, capacity: capacity, rows: make([]float32, 0, capacity*l.width)}
}

// add takes whole episodes.
func (r *replay) add(rows []float32) {
	for ; len(rows) > 0; rows = rows[r.width:] {
		r.rows = r.rows[:min(r.added+1, r.capacity)*r.width]
		copy(r.row(r.added%r.capacity), rows)
		r.added++
	}
}

func (r *replay) row(index int) []float32 { return r.rows[index*r.width:][:r.width] }

// draw fills from with random transitions, and to with the rows that they go on from.
func (r *replay) draw(random *rand.Rand, from, to [][]float32, indices []int) {
	size := min(r.added, r.capacity)
	for i := range from {
		indices[i] = random.IntN(size)
	}
	// A loop of its own lets the cache's misses overlap.
	for i, index := range indices {
		for r.row(index)[r.ahead] == 0 {
			index = random.IntN(size)
		}
		from[i] = r.row(index)
		if index += int(from[i][r.ahead]); index >= r.capacity {
			index -= r.capacity
		}
		to[i] = r.row(index)
	}
}
