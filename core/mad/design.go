// Package mad is the paper's learned controller, a magnitude-and-direction policy:
//
//	u_L = scale ⊙ m ⊙ tanh(z / m),  m = tanh|LRU(impulse)|,  z = Feedback·x + gate · NN(x, obstacles)
//
// Every eigenvalue of the linear recurrent unit lies inside the unit circle whatever the parameters are,
// and the direction is at most 1, so u_L is in ℓ₂. That is all that Theorem 1 asks of a policy.
//
// The rest departs from the paper's plain tanh(NN), so that a policy settles. The LRU's output saturates,
// so it can start high and still fade within an episode. Dividing by m keeps the loop's gain as it fades.
// The gate closes at the target when no obstacle is on its way, which leaves the linear feedback in charge.
// [Departures] names the four, and the [Printed] form has none.
package mad

import (
	"math"
	"slices"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/task"
)

// Form is a member of the family. The forms differ in what drives the magnitude.
type Form string

// The forms.
const (
	// Paper has the first state as its impulse, so from rest at the target it proposes nothing.
	Paper Form = "paper"
	// Obstacle adds the obstacles' first state to the impulse.
	Obstacle Form = "obstacle"
	// Disturbance is [Obstacle], with the LRU also fed x_t − f(x_{t−1}, u_{t−1}) at each step, as a [Predictor] gives it.
	// Its proposals are in ℓ₂ if that disturbance is.
	Disturbance Form = "disturbance"
	// Plain has a constant magnitude. It is for comparison, and has no guarantee of stability.
	Plain Form = "plain"
	// Threat feeds the LRU with [Design.Threat] at each step, so it acts whenever an obstacle comes. It takes any number of
	// obstacles, and its direction sees those that threaten most. Its proposals are in ℓ₂ if the obstacles pass.
	Threat Form = "threat"
	// Printed is the paper's equation as it stands, u_L = |LRU(x₀)| ⊙ tanh(NN), with the inputs of the paper's footnote.
	Printed Form = "printed"
)

// Forms returns every form.
func Forms() []Form { return []Form{Paper, Obstacle, Disturbance, Plain, Threat, Printed} }

const (
	// featureLimit bounds a scaled value.
	featureLimit = 4
	// foresight is how far ahead an obstacle's course is followed, in seconds.
	foresight = 3
	// certificateDecades is how far J* falls under its scale before it looks like zero.
	certificateDecades = 8
)

// Design is all of a policy that training does not change: its form, its sizes, and the scales of what it sees.
type Design struct {
	Form Form `json:"form"`
	// Certificate says that the direction also sees the last J*, as in the paper's footnote.
	Certificate bool `json:"certificate"`
	// Obstacles is the number that the direction sees.
	Obstacles int `json:"obstacles"`
	// Dimensions is the number of an obstacle's coordinates, 2 or 3.
	Dimensions int `json:"dimensions"`
	// MaxRadius bounds the LRU's eigenvalues, at a step of Period seconds.
	// At another period the policy keeps its pace in seconds.
	MaxRadius float64 `json:"max_radius"`
	Period    float64 `json:"period"`

	// StateScale is a typical distance of each state from its target, and InputScale a typical size of each proposal.
	StateScale []float64 `json:"state_scale"`
	InputScale []float64 `json:"input_scale"`
	// Feedback has a row for each input, of gains on the scaled state. It is added to the network's output.
	Feedback [][]float64 `json:"feedback"`
	// ObstacleCentre and ObstacleScale hold the position and then the velocity of each obstacle in turn.
	ObstacleCentre []float64 `json:"obstacle_centre"`
	ObstacleScale  []float64 `json:"obstacle_scale"`
	// Reach is the distance in metres at which an obstacle starts to matter.
	Reach            float64 `json:"reach"`
	CertificateScale float64 `json:"certificate_scale"`
	// Without are the departures that the policy does not have.
	Without Departures `json:"without,omitzero"`
	// WholeBody says that an obstacle's nearness, its threat and the gate count from the body that the filter keeps clear,
	// and not from the tip. On a problem whose filter does not avoid collisions, the tip is all the body that there is.
	WholeBody bool `json:"whole_body,omitempty"`
}

// View is what a policy knows at one step.
type View struct {
	State     []float64
	Obstacles []task.Obstacle
	// Certificate is J* of the step before, and +Inf on the first.
	Certificate float64
	// Target is the present target, as a whole state. Nil stands for the task's.
	Target []float64
	// Rooms has an entry for each obstacle, from a [Gauge]. With none, rooms count from the tip.
	Rooms []Room
}

func (v View) target(t *task.Task) []float64 {
	if v.Target != nil {
		return v.Target
	}
	return t.Target
}

// sees reports whether a view and a task have the design's sizes.
func (d *Design) sees(t *task.Task, v View) bool {
	coordinates := 2 * d.Obstacles * d.Dimensions
	return t != nil && len(v.State) == len(d.StateScale) && (v.target(t) == nil || len(v.target(t)) == len(v.State)) && d.takes(len(v.Obstacles)) &&
		(len(v.Rooms) == 0 || len(v.Rooms) == len(v.Obstacles)) &&
		(len(v.Obstacles) == 0 || t.Tip != nil && (d.Dimensions == 2 || d.Dimensions == 3) && len(d.ObstacleCentre) == coordinates && len(d.ObstacleScale) == coordinates)
}

func (d *Design) takes(obstacles int) bool { return obstacles == d.Obstacles || d.Form == Threat }

// Begins returns the time at which a policy of the form first proposes in a case. But for the form [Threat],
// it waits until every obstacle has appeared, and its episode begins then.
func (f Form) Begins(c loop.Case) float64 {
	if f == Threat || len(c.Appears) == 0 {
		return 0
	}
	return slices.Max(c.Appears)
}

// FirstSeen returns the case with each obstacle as it is when a policy of the form first sees it, and there from the start.
func (f Form) FirstSeen(c loop.Case) loop.Case {
	if begins := f.Begins(c); begins > 0 {
		c.Obstacles = c.ObstaclesAt(nil, begins)
	}
	c.Appears = nil
	return c
}

// impulseIsState reports whether the impulse is the first state alone.
func (d *Design) impulseIsState() bool {
	return d.Form == Paper || d.Form == Printed || d.Form != Threat && d.Obstacles == 0
}

func appendNaN(to []float64, count int) []float64 {
	return append(to, slices.Repeat([]float64{math.NaN()}, max(count, 0))...)
}

// AppendImpulse appends the LRU's input on an episode's first step.
// Here and in the other Append methods, arguments that do not have the design's sizes give NaN.
func (d *Design) AppendImpulse(to []float64, t *task.Task, first View) []float64 {
	if !d.sees(t, first) {
		size, _ := d.Sizes()
		return appendNaN(to, size)
	}
	if d.Form == Plain {
		return to
	}
	to = d.appendState(to, first.target(t), first.State)
	if d.impulseIsState() {
		return to
	} else if d.Form == Threat {
		return append(to, 1) // a sum of states alone is zero for some starts
	}
	// The 1 stands for the obstacles' centre, which scaling took away.
	return append(d.appendObstacles(to, first.Obstacles), 1)
}

// AppendDisturbance appends the LRU's input on a later step: the state less the model's prediction of it.
func (d *Design) AppendDisturbance(to, state, predicted []float64) []float64 {
	if len(state) != len(d.StateScale) || len(predicted) != len(state) {
		return appendNaN(to, len(d.StateScale))
	}
	for i, x := range state {
		to = append(to, limit((x-predicted[i])/d.StateScale[i]))
	}
	return to
}

// AppendFeatures appends the network's input, and returns the gate too.
// The scaled state comes first, and J*, if it is seen, last.
func (d *Design) AppendFeatures(to []float64, t *task.Task, v View) (features []float64, gate float64) {
	if !d.sees(t, v) {
		_, size := d.Sizes()
		return appendNaN(to, size), math.NaN()
	}
	to = d.appendState(to, v.target(t), v.State)
	state := to[len(to)-len(v.State):]
	shut := 1 / (1 + 4*dot(state, state))
	if d.Form == Threat {
		to, shut = d.appendThreats(to, t, v, shut)
	} else if d.Obstacles > 0 {
		tip := t.Tip(v.State)
		for k := range v.Obstacles {
			to = d.appendBearing(to, tip, v, k, k)
			room := v.roomAhead(k, tip) / (1.5 * d.Reach)
			shut *= 1 - math.Exp(-min(room*room, 50))
		}
	}
	if d.Certificate {
		decades := math.Log10(max(v.Certificate, 0) / d.CertificateScale)
		to = append(to, 1+min(max(decades, -certificateDecades), 1)/3)
	}
	if d.Without.Gate {
		shut = 0
	}
	return to, 1 - shut
}

// roomAhead is the least room that an obstacle leaves around a resting tip, from now until [foresight].
func roomAhead(tip task.Point, o task.Obstacle) float64 {
	offset := task.Point{tip[0] - o.Position[0], tip[1] - o.Position[1], tip[2] - o.Position[2]}
	if speed := dot(o.Velocity[:], o.Velocity[:]); speed > 0 {
		o = o.After(min(max(dot(offset[:], o.Velocity[:])/speed, 0), foresight))
		offset = task.Point{tip[0] - o.Position[0], tip[1] - o.Position[1], tip[2] - o.Position[2]}
	}
	return max(math.Sqrt(dot(offset[:], offset[:]))-o.Radius, 0)
}

func (d *Design) appendState(to, target, x []float64) []float64 {
	for i, v := range x {
		if target != nil {
			v -= target[i]
		}
		to = append(to, limit(v/d.StateScale[i]))
	}
	return to
}

func (d *Design) appendObstacles(to []float64, obstacles []task.Obstacle) []float64 {
	i := 0
	for _, o := range obstacles {
		for _, point := range [...]task.Point{o.Position, o.Velocity} {
			for _, v := range point[:d.Dimensions] {
				to = append(to, d.scaled(v, i))
				i++
			}
		}
	}
	return to
}

func (d *Design) scaled(v float64, coordinate int) float64 {
	return limit((v - d.ObstacleCentre[coordinate]) / d.ObstacleScale[coordinate])
}

// appendBearing appends, as the direction's obstacle k, where one of the view's is from the tip, its velocity, and how near it is.
// They are sharp nearby and flat far away, so the direction does not change as an obstacle leaves the scene.
func (d *Design) appendBearing(to []float64, tip task.Point, v View, index, k int) []float64 {
	o, squared := v.Obstacles[index], 0.0
	for i := range d.Dimensions {
		offset := o.Position[i] - tip[i]
		squared += offset * offset
	}
	far := math.Sqrt(squared + 9*d.Reach*d.Reach)
	for i := range d.Dimensions {
		to = append(to, 3*((o.Position[i]-tip[i])/far), d.scaled(o.Velocity[i], (2*k+1)*d.Dimensions+i))
	}
	room := math.Sqrt(squared) - o.Radius
	if len(v.Rooms) > 0 {
		room = v.Rooms[index].Now
	}
	return append(to, 2*math.Tanh(room/d.Reach)-1)
}

// Sizes returns the lengths of the impulse and of the features.
func (d *Design) Sizes() (impulse, features int) {
	states := len(d.StateScale)
	features = states + d.Obstacles*(2*d.Dimensions+1)
	if d.Certificate {
		features++
	}
	switch {
	case d.Form == Plain:
		return 0, features
	case d.impulseIsState():
		return states, features
	case d.Form == Threat:
		return states + 1, features
	}
	return states + 2*d.Obstacles*d.Dimensions + 1, features
}

// Drives returns the length of the LRU's input on later steps.
func (d *Design) Drives() int {
	switch d.Form {
	case Disturbance:
		return len(d.StateScale)
	case Threat:
		return 1
	default:
		return 0
	}
}

// leastRate is the slowest decay that MaxRadius allows, per second.
func (d *Design) leastRate() float64 { return -math.Log(d.MaxRadius) / d.Period }

func limit(v float64) float64 { return min(max(v, -featureLimit), featureLimit) }
