// Package mad is the paper's learned controller, a magnitude-and-direction policy:
//
//	u_L = scale ⊙ tanh|LRU(impulse)| ⊙ tanh(NN(state, obstacles))
//
// The tanh on the magnitude is the LRU's output layer. With it the LRU can start high and fade fast,
// so that a policy has its full strength for most of an episode and is still silent by the end.
//
// Every eigenvalue of the linear recurrent unit lies inside the unit circle whatever the
// parameters are, so u_L is in ℓ₂, which is all that Theorem 1 asks of a policy.
package mad

import (
	"math"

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
	// Disturbance is [Obstacle], with the LRU also fed x_t − f(x_{t−1}, u_{t−1}) at each step.
	// Its proposals are in ℓ₂ if that disturbance is.
	Disturbance Form = "disturbance"
	// Plain has a constant magnitude. It is for comparison, and has no guarantee of stability.
	Plain Form = "plain"
)

// Forms returns every form.
func Forms() []Form { return []Form{Paper, Obstacle, Disturbance, Plain} }

const (
	// featureLimit bounds a scaled value. An obstacle that has left the scene then looks like one that is leaving.
	featureLimit = 4
	// certificateDecades is how far J* falls under its scale before it looks like zero.
	certificateDecades = 8
)

// Design is all of a policy that training does not change: its form, its sizes, and the scales of what it sees.
type Design struct {
	Form Form `json:"form"`
	// Certificate says that the direction also sees the last J*, as in the paper's footnote.
	Certificate bool `json:"certificate"`
	Obstacles   int  `json:"obstacles"`
	// Dimensions is the number of an obstacle's coordinates, 2 or 3.
	Dimensions int `json:"dimensions"`
	// MaxRadius bounds the LRU's eigenvalues, at a step of Period seconds.
	// At another period the policy keeps its pace in seconds.
	MaxRadius float64 `json:"max_radius"`
	Period    float64 `json:"period"`

	// StateScale is a typical distance of each state from its target, and InputScale a typical size of each proposal.
	StateScale []float64 `json:"state_scale"`
	InputScale []float64 `json:"input_scale"`
	// ObstacleCentre and ObstacleScale hold the position and then the velocity of each obstacle in turn.
	ObstacleCentre []float64 `json:"obstacle_centre"`
	ObstacleScale  []float64 `json:"obstacle_scale"`
	// Reach is the distance in metres at which an obstacle starts to matter.
	Reach            float64 `json:"reach"`
	CertificateScale float64 `json:"certificate_scale"`
}

// View is what a policy knows at one step.
type View struct {
	State     []float64
	Obstacles []task.Obstacle
	// Certificate is J* of the step before, and +Inf on the first.
	Certificate float64
}

// AppendImpulse appends the LRU's input on an episode's first step.
func (d *Design) AppendImpulse(to []float64, t *task.Task, first View) []float64 {
	if d.Form == Plain {
		return to
	}
	to = d.appendState(to, t, first.State)
	if d.Form == Paper || d.Obstacles == 0 {
		return to
	}
	// The 1 stands for the obstacles' centre, which scaling took away.
	return append(d.appendObstacles(to, first.Obstacles), 1)
}

// AppendDisturbance appends the LRU's input on a later step: the state less the model's prediction of it.
func (d *Design) AppendDisturbance(to, state, predicted []float64) []float64 {
	for i, x := range state {
		to = append(to, limit((x-predicted[i])/d.StateScale[i]))
	}
	return to
}

// AppendFeatures appends the direction's input. The scaled state comes first, and J*, if it is seen, last.
func (d *Design) AppendFeatures(to []float64, t *task.Task, v View) []float64 {
	to = d.appendObstacles(d.appendState(to, t, v.State), v.Obstacles)
	if d.Obstacles > 0 {
		to = d.appendBearings(to, t.Tip(v.State), v.Obstacles)
	}
	if d.Certificate {
		decades := math.Log10(max(v.Certificate, 0) / d.CertificateScale)
		to = append(to, 1+min(max(decades, -certificateDecades), 1)/3)
	}
	return to
}

func (d *Design) appendState(to []float64, t *task.Task, x []float64) []float64 {
	for i, v := range x {
		if t.Target != nil {
			v -= t.Target[i]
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
				to = append(to, limit((v-d.ObstacleCentre[i])/d.ObstacleScale[i]))
				i++
			}
		}
	}
	return to
}

// appendBearings appends where each obstacle is from the tip, and how near. Both are sharp nearby and flat far away.
func (d *Design) appendBearings(to []float64, tip task.Point, obstacles []task.Obstacle) []float64 {
	for _, o := range obstacles {
		var squared float64
		for i := range d.Dimensions {
			offset := o.Position[i] - tip[i]
			squared += offset * offset
		}
		far := math.Sqrt(squared + 4*d.Reach*d.Reach)
		for i := range d.Dimensions {
			to = append(to, 2*((o.Position[i]-tip[i])/far))
		}
		to = append(to, 2*math.Tanh((math.Sqrt(squared)-o.Radius)/d.Reach)-1)
	}
	return to
}

// Sizes returns the lengths of the impulse and of the features.
func (d *Design) Sizes() (impulse, features int) {
	states := len(d.StateScale)
	features = states + d.Obstacles*(3*d.Dimensions+1)
	if d.Certificate {
		features++
	}
	switch {
	case d.Form == Plain:
		return 0, features
	case d.Form == Paper || d.Obstacles == 0:
		return states, features
	}
	return states + 2*d.Obstacles*d.Dimensions + 1, features
}

// leastRate is the slowest decay that MaxRadius allows, per second.
func (d *Design) leastRate() float64 { return -math.Log(d.MaxRadius) / d.Period }

func limit(v float64) float64 { return min(max(v, -featureLimit), featureLimit) }
