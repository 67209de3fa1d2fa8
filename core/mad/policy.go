package mad

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
)

// negligible is the size under which a mode counts as zero, so that it never becomes a slow denormal.
const negligible = 1e-100

// Policy is a [loop.Policy]. A step allocates nothing, unless a whole body meets more obstacles than ever before.
// It is for one goroutine at a time.
type Policy struct {
	parameters *Parameters
	problem    *loop.Problem
	// predictor is set for the form that reconstructs disturbances.
	predictor   *Predictor
	eigenvalues []complex128
	// target is nil while it is the task's. home is the tip there, if the task has a tip.
	target []float64
	home   task.Point
	// gauge is nil unless the policy sees a whole body.
	gauge *Gauge
	rooms []Room

	steps       int
	hidden      []complex128
	certificate float64
	// predicted is where the model puts the next state, once expecting is set.
	state, predicted []float64
	// observed says that the last proposal's outcome was told.
	expecting, observed bool

	deviation float64
	random    *rand.Rand

	// channels are the modes' outputs.
	values, spare, channels, proposal []float64
}

// Load is [Parse] followed by [New].
func Load(data []byte, problem *loop.Problem) (*Policy, error) {
	parameters, err := Parse(data)
	if err != nil {
		return nil, err
	}
	return New(parameters, problem)
}

// New returns the policy for a problem of its dimensions. Policies may share parameters, which must then stay as they are.
func New(parameters *Parameters, problem *loop.Problem) (*Policy, error) {
	if err := parameters.Validate(); err != nil {
		return nil, err
	}
	d := &parameters.Design
	if err := d.fits(problem); err != nil {
		return nil, err
	}
	gauge, err := NewGauge(d, problem)
	if err != nil {
		return nil, err
	}
	impulse, widest := d.Sizes()
	for _, layer := range parameters.Direction {
		widest = max(widest, impulse, len(layer.Biases), len(layer.Weights[0]))
	}
	p := &Policy{
		parameters: parameters, problem: problem, hidden: make([]complex128, len(parameters.Modes)),
		state: make([]float64, len(d.StateScale)), predicted: make([]float64, len(d.StateScale)),
		values: make([]float64, widest), spare: make([]float64, widest), proposal: make([]float64, len(d.InputScale)),
		channels: make([]float64, parameters.channels()), gauge: gauge, rooms: make([]Room, 0, d.Obstacles),
	}
	for _, m := range parameters.Modes {
		p.eigenvalues = append(p.eigenvalues, d.Eigenvalue(m, problem.Period))
	}
	if d.Form == Disturbance {
		p.predictor = NewPredictor(problem)
	}
	if problem.Task.Tip != nil {
		p.home = d.targetTip(&problem.Task, problem.Task.Target)
	}
	p.Reset()
	return p, nil
}

func (d *Design) fits(problem *loop.Problem) error {
	if problem == nil || problem.Dynamics == nil || !(problem.Period > 0) || math.IsInf(problem.Period, 0) {
		return errors.New("the policy needs a problem with dynamics and a positive, finite period")
	}
	states, inputs := problem.Dynamics.Dims()
	switch obstacles := len(problem.Nominal.Obstacles); {
	case states != len(d.StateScale) || inputs != len(d.InputScale):
		return fmt.Errorf("it was trained for %s and %s, but the model has %d and %d: train one for this model",
			count(len(d.StateScale), "state"), count(len(d.InputScale), "input"), states, inputs)
	case problem.Task.Target != nil && (len(problem.Task.Target) != states || !finite(problem.Task.Target)):
		return fmt.Errorf("the task's target is %v, but must be %d finite numbers", problem.Task.Target, states)
	case !(problem.Filter.Delay >= 0 && problem.Filter.Delay <= psf.MaxDelay*problem.Period):
		return fmt.Errorf("the delay is %v s, but must be 0 to %d periods", problem.Filter.Delay, psf.MaxDelay)
	case !d.takes(obstacles):
		return fmt.Errorf("it was trained for %s, but the task has %d: train one for this task, or one of the form threat", count(d.Obstacles, "obstacle"), obstacles)
	case obstacles > 0 && problem.Task.Dimensions != d.Dimensions:
		return fmt.Errorf("it was trained in %d dimensions, but the task has %d: train one for this task", d.Dimensions, problem.Task.Dimensions)
	case obstacles > 0 && problem.Task.Tip == nil:
		return errors.New("there are obstacles, but the task has no tip that must avoid them")
	}
	return nil
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

// Parameters returns what the policy was made from.
func (p *Policy) Parameters() *Parameters { return p.parameters }

// NeedsObserve reports whether proposals depend on [Policy.Observe], for its J* or its input.
func (p *Policy) NeedsObserve() bool { return p.parameters.Design.Certificate || p.predictor != nil }

// Explore adds seeded Gaussian noise of that deviation to the direction, and clips the sum to [−1, 1].
// The noise thus scales with the magnitude, and u_L stays in ℓ₂. Its stream runs on from
// one episode to the next. A deviation that is not positive turns it off.
func (p *Policy) Explore(deviation float64, seed uint64) {
	p.deviation, p.random = deviation, rand.New(rand.NewPCG(seed, 0x6d6164))
}

// SetTarget makes the policy count the state from another target, and judge threats there. That outlasts [Policy.Reset].
// A target that is not one finite number for each state is ignored.
func (p *Policy) SetTarget(state []float64) {
	if len(state) != len(p.state) || !finite(state) {
		return
	}
	if p.target = append(p.target[:0], state...); p.problem.Task.Tip != nil {
		p.home = p.problem.Task.Tip(p.target)
	}
}

// Reset implements [loop.Policy].
func (p *Policy) Reset() { p.steps, p.certificate, p.expecting = 0, math.Inf(1), false }

// Began reports whether the last proposal was the first of the policy's episode, which may wait for obstacles: see [Form.Begins].
func (p *Policy) Began() bool { return p.steps == 1 }

// Propose implements [loop.Policy]. If the state or an obstacle is missing or not finite,
// it proposes zero, and the next call gets the answer that it would have had without this one.
func (p *Policy) Propose(x []float64, obstacles []task.Obstacle) []float64 {
	if !p.usable(x, obstacles) {
		clear(p.proposal)
		return p.proposal
	}
	view := View{State: x, Obstacles: obstacles, Certificate: p.certificate, Target: p.target}
	p.rooms = p.gauge.AppendRooms(p.rooms[:0], view)
	view.Rooms = p.rooms
	p.advance(view)
	p.readModes()
	p.steer(view)
	for i, z := range p.proposal {
		magnitude := p.magnitude(i)
		if !p.parameters.Design.Without.Division {
			z /= magnitude
		}
		direction := math.Tanh(z)
		if p.deviation > 0 {
			direction = min(max(direction+p.deviation*p.random.NormFloat64(), -1), 1)
		}
		if math.IsNaN(direction) { // 0/0, or an obstacle so far off that its distance overflows
			direction = 0
		}
		p.proposal[i] = p.parameters.Design.InputScale[i] * magnitude * direction
	}
	copy(p.state, x)
	if p.predictor != nil && (p.steps == 0 || !p.observed) {
		p.predictor.Forget()
	}
	p.steps, p.expecting, p.observed = p.steps+1, false, false
	return p.proposal
}

// Observe implements [loop.Policy]. It uses the step's Input and Certificate. If it is not called after
// a proposal, the policy keeps the J* that it saw last, and takes that period to have had no disturbance.
func (p *Policy) Observe(step psf.Step) {
	if step.Status == psf.Stale || p.steps == 0 {
		return
	}
	if !math.IsNaN(step.Certificate) {
		p.certificate = step.Certificate
	}
	if p.predictor != nil && !p.observed {
		p.expecting = p.predictor.Predict(p.predicted, p.state, step.Input)
	}
	p.observed = true
}

func (p *Policy) usable(x []float64, obstacles []task.Obstacle) bool {
	for _, o := range obstacles {
		if !finite(o.Position[:]) || !finite(o.Velocity[:]) || math.IsNaN(o.Radius) {
			return false
		}
	}
	return len(x) == len(p.state) && finite(x) && p.parameters.Design.takes(len(obstacles)) && (len(obstacles) == 0 || p.problem.Task.Tip != nil)
}

// advance brings the LRU to the present step.
func (p *Policy) advance(view View) {
	d := &p.parameters.Design
	if p.steps == 0 {
		impulse := d.AppendImpulse(p.values[:0], &p.problem.Task, view)
		for k, m := range p.parameters.Modes {
			p.hidden[k] = weigh(m.In, impulse)
		}
	}
	drive := p.values[:0]
	if d.Form == Threat {
		drive = append(drive, p.problem.Period*d.TargetThreat(p.home, view))
	} else if p.expecting {
		drive = d.AppendDisturbance(drive, view.State, p.predicted)
	}
	for k, m := range p.parameters.Modes {
		h := p.hidden[k]
		if p.steps > 0 {
			h *= p.eigenvalues[k]
		}
		h += weigh(m.Disturbance, drive)
		if math.Abs(real(h))+math.Abs(imag(h)) < negligible {
			h = 0
		}
		p.hidden[k] = h
	}
}

// readModes fills the channels.
func (p *Policy) readModes() {
	for j := range p.channels {
		var sum float64
		for k, m := range p.parameters.Modes {
			sum += m.Out[j][0]*real(p.hidden[k]) - m.Out[j][1]*imag(p.hidden[k])
		}
		if p.channels[j] = sum; len(p.parameters.ReadOut) > 0 {
			p.channels[j] = math.Tanh(sum)
		}
	}
}

func (p *Policy) magnitude(input int) float64 {
	if p.parameters.Design.Form == Plain {
		return 1
	}
	var output float64
	if len(p.parameters.ReadOut) > 0 {
		output = dot(p.parameters.ReadOut[input], p.channels)
	} else {
		output = p.channels[input]
	}
	if p.parameters.Design.Without.Saturation {
		return math.Abs(output)
	}
	return math.Tanh(math.Abs(output))
}

// appendRecurrent appends what the direction of the [Printed] form sees beside the features.
func (p *Policy) appendRecurrent(to []float64, view View) []float64 {
	to = p.parameters.Design.AppendImpulse(to, &p.problem.Task, view)
	if p.steps > 0 {
		clear(to[len(to)-len(view.State):])
	}
	for _, h := range p.hidden {
		to = append(to, real(h)/(1+math.Abs(real(h))), imag(h)/(1+math.Abs(imag(h))))
	}
	return to
}

// steer leaves z in the proposal.
func (p *Policy) steer(view View) {
	in, gate := p.parameters.Design.AppendFeatures(p.values[:0], &p.problem.Task, view)
	if p.parameters.Design.Form == Printed {
		in = p.appendRecurrent(in, view)
	}
	out := p.spare
	for i, gains := range p.parameters.Design.Feedback {
		p.proposal[i] = dot(gains, in)
	}
	for l, layer := range p.parameters.Direction {
		out = out[:len(layer.Biases)]
		for i, row := range layer.Weights {
			z := layer.Biases[i] + dot(row, in)
			if l < len(p.parameters.Direction)-1 {
				z = (z + math.Sqrt(z*z+1.0/16)) / 2
			}
			out[i] = z
		}
		in, out = out, in
	}
	for i, z := range in {
		p.proposal[i] += gate * z
	}
}

// dot keeps four sums, since with one each addition would wait for the last.
func dot(a, b []float64) float64 {
	var s0, s1, s2, s3 float64
	for ; len(a) >= 4 && len(b) >= 4; a, b = a[4:], b[4:] {
		s0, s1, s2, s3 = s0+a[0]*b[0], s1+a[1]*b[1], s2+a[2]*b[2], s3+a[3]*b[3]
	}
	for i, v := range a {
		s0 += v * b[i]
	}
	return s0 + s1 + s2 + s3
}

func weigh(weights [][2]float64, values []float64) complex128 {
	var re, im float64
	for i, v := range values {
		re, im = re+weights[i][0]*v, im+weights[i][1]*v
	}
	return complex(re, im)
}

func finite(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
}
