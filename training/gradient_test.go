package training

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/core/psf"
)

// must stops a test by panicking, so that it can wrap a call.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// shaken returns a trainer whose actor has every parameter moved at random, so that none has a gradient of zero.
func shaken(p *loop.Problem, form mad.Form, without mad.Departures) *Trainer {
	s := quick(1)
	s.Policy.Without = without
	s.Policy.Form, s.Policy.Certificate = form, form == mad.Disturbance
	if form == mad.Printed { // a new one is so far into saturation that no difference is small
		s.Init = must(New(p, s)).Best()
		for k, m := range s.Init.Modes {
			for j := range m.In {
				m.In[j] = [2]float64{math.Sin(float64(k + j)), math.Cos(float64(k * j))}
			}
		}
	}
	t, r := must(New(p, s)), rand.New(rand.NewPCG(1, 1))
	for _, vector := range t.learner.actor.vectors() {
		for i := range vector {
			vector[i] += float32(0.02 * r.NormFloat64())
		}
	}
	// Going through a policy clears what is no parameter, such as padding.
	policy := t.learner.actor.policy()
	for _, vector := range t.learner.actor.vectors() {
		clear(vector)
	}
	t.learner.actor.load(policy)
	return t
}

func playOnce(t *Trainer, c loop.Case) episode {
	e, _, err := rollout(context.Background(), t.problem, t.loops[0], c, must(mad.New(t.learner.actor.policy(), t.problem)))
	return must(e, err)
}

func rowsOf(t *Trainer, e episode) [][]float32 {
	l := t.learner
	return slices.Collect(slices.Chunk(l.layout.encode(e, t.problem, l.actor.policy(), l.objective, returnSteps), l.layout.width))
}

// checkSlopes compares gradients with central differences of a loss, in the largest entry of each part of the actor.
func checkSlopes(t *testing.T, a *actor, gradients [][]float32, tolerance float64, loss func() float64) {
	t.Helper()
	for v, vector := range a.vectors() {
		parts := []span{{0, len(vector) / 2}, {len(vector) / 2, len(vector)}}
		if u := a.magnitude; v == 2 {
			parts = []span{u.logRate, u.frequency, u.out, u.disturbance, u.readOut}
			if u.disturbance.size() > 0 { // the stored traces hold the eigenvalues fixed, which the differences would not
				parts = parts[2:]
			}
		}
		for _, part := range parts {
			if part.size() == 0 {
				continue
			}
			at := part.from
			for i := part.from; i < part.to; i++ {
				if math.Abs(float64(gradients[v][i])) > math.Abs(float64(gradients[v][at])) {
					at = i
				}
			}
			old := vector[at]
			vector[at] = old + 1e-4
			high, above := vector[at], loss()
			vector[at] = old - 1e-4
			want := (above - loss()) / float64(high-vector[at])
			vector[at] = old
			if got := float64(gradients[v][at]); !(math.Abs(got-want) <= tolerance*math.Abs(want)+1e-7) || v == 0 && want == 0 {
				t.Errorf("%s: vector %d, entry %d: the gradient is %v, want %v", a.design.Form, v, at, got, want)
			}
		}
	}
}

// The float32 actor, which works from stored rows, must be the float64 policy, which steps through the episode.
func TestTheActorIsThePolicy(t *testing.T) {
	for i, form := range append(mad.Forms(), mad.Obstacle, mad.Threat) {
		var without mad.Departures
		if extra := i - len(mad.Forms()); extra >= 0 {
			without = mad.Departures{Feedback: extra == 0, Division: extra == 0, Gate: extra == 1, Saturation: extra == 1}
		}
		p := gantry()
		p.Nominal.Plant.Noise = []float64{0.01, 0.01, 0.05, 0.05}
		trainer := shaken(p, form, without)
		e, a := playOnce(trainer, p.Nominal), trainer.learner.actor
		rows := rowsOf(trainer, e)[:len(e)-1]
		pass := a.newPass(len(rows))
		a.forward(pass, rows, nil)
		for at, got := range pass.proposal {
			if want := e[at/2].proposal[at%2] / a.design.InputScale[at%2]; !(math.Abs(float64(got)-want) < 1e-4) {
				t.Fatalf("%s: step %d: the actor proposes %v, and the policy %v", form, at/2, got, want)
			}
			pass.gradient[at] = float32(math.Sin(float64(at)))
		}

		gradients := a.newGradients()
		a.backward(pass, rows, &regulariser{lateFrom: math.MaxFloat32}, gradients)
		checkSlopes(t, a, gradients, 0.002, func() (sum float64) {
			policy := must(mad.New(a.policy(), p))
			for step, played := range e[:len(rows)] {
				for i, u := range policy.Propose(played.State, played.Obstacles) {
					sum += math.Sin(float64(2*step+i)) * u / a.design.InputScale[i]
				}
				policy.Observe(psf.Step{Input: played.input, Certificate: e[step+1].Certificate})
			}
			return sum
		})
	}
}

func TestTheAdjointMatchesFiniteDifferences(t *testing.T) {
	for _, c := range []struct {
		delay   float64
		form    mad.Form
		without mad.Departures
	}{{0, mad.Obstacle, mad.Departures{}}, {0.07, mad.Obstacle, mad.Departures{}}, {0, mad.Threat, mad.Departures{Division: true}}} {
		delay := c.delay
		p := gantry()
		// Under this schedule the filter passes every proposal, and the gradient is then exact.
		p.Filter.Schedule.Epsilon, p.Filter.Schedule.RhoMax, p.Nominal.Plant.Delay = 1e-12, 1e9, delay
		trainer := shaken(p, c.form, c.without)
		l := trainer.learner
		obstacle := obstacleLoss{weight: 3, margin: 0.3, width: huberWidth}
		l.regulariser = regulariser{lateFrom: math.MaxFloat32}
		e, j := playOnce(trainer, p.Nominal), must(newAdjoint(p, l))
		if !slices.ContainsFunc(e, func(t transition) bool { return t.margin < 0 }) {
			t.Fatal("the episode must meet the obstacle")
		}
		j.differentiate(e, slices.Concat(rowsOf(trainer, e)...), obstacle, delay)
		checkSlopes(t, l.actor, j.gradients, 0.01+delay, func() (sum float64) {
			for _, played := range playOnce(trainer, p.Nominal)[:p.Task.Steps] {
				sum += played.cost/l.objective.unit + obstacle.weight*obstacle.at(played.margin/l.actor.design.Reach)
			}
			return sum * l.objective.valuePerLoss()
		})
	}
}

func TestTheTimeLimitIsNotTerminal(t *testing.T) {
	p := gantry()
	trainer := must(New(p, quick(1)))
	l, rows := trainer.actorCritic, rowsOf(trainer, playOnce(trainer, p.Nominal))
	l.replay.add(slices.Concat(rows[len(rows)-2:]...)) // the last transition, and the final view
	critic, s := l.targetCritics[0], l.shards[0]
	clear(critic.Params)
	*critic.Bias(2, 0) = float32(rescale(7))
	l.replay.draw(s.random, s.from, s.to, s.indices)
	l.bellmanTargets(s)
	want := float64(rows[len(rows)-2][l.replay.loss])*l.objective.valuePerLoss() + l.objective.Discount*7
	for _, target := range s.targets {
		if got := unscale(float64(target)); math.Abs(got-want) > 1e-4 {
			t.Fatalf("the last step's target is %v, want %v", got, want)
		}
	}
}
