package training

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/safeboost/safeboost/core/mad"
)

// Algorithm is an off-policy actor-critic method.
type Algorithm string

// The algorithms.
const (
	// DDPG is the paper's method, with one critic.
	DDPG Algorithm = "ddpg"
	// TD3 believes the more pessimistic of two critics, and smooths the action in their target.
	TD3 Algorithm = "td3"
)

// The largest training that [New] accepts.
const (
	MaxEpisodes     = 10_000_000
	MaxEpisodeSteps = 100_000
	MaxUpdates      = 1_000_000_000
	MaxBatch        = 8192
	MaxReplay       = 10_000_000
	MaxCases        = 100_000
	MaxWorkers      = 1024
)

// Settings say what to train and how. Start from [DefaultSettings].
type Settings struct {
	Seed uint64
	// Init is a policy to start from. Its design and sizes then stand in place of Policy.
	Init    *mad.Parameters
	Policy  PolicySettings
	Loss    Loss
	Offline Offline

	Algorithm Algorithm
	// Episodes is the length of the training. The rates, the noise and the margin shrink over it.
	// With recordings it may be zero.
	Episodes int
	// Polish is the share of the episodes, at the end, that follow the model's gradient in place of the critic's.
	// With zero, filter and plant are a black box throughout, as in the paper.
	Polish float64
	// UpdatesPerStep is the number of the critic's updates for each simulated step.
	UpdatesPerStep float64
	Batch          int
	// Replay is the number of latest steps that batches are drawn from.
	Replay int
	// CriticWidth is the width of each of a critic's two hidden layers.
	CriticWidth int
	// ActorRate and CriticRate are Adam's rates at first.
	ActorRate, CriticRate float64
	// Noise is the deviation of the exploration at first, as in [mad.Policy.Explore].
	Noise float64

	// ValidationCases choose the best policy. Zero means 24 for each quantity that varies among cases, and 72 more for [Offline.Validate].
	ValidationCases int
	// TestCases are fresh draws, by which [Trainer.Test] judges it.
	TestCases int
	// Workers is the number of goroutines, and has no effect on the result. Zero means one for each core.
	Workers int
}

// PolicySettings shape a new policy.
type PolicySettings struct {
	Form mad.Form
	// Certificate lets the direction see the last J*.
	Certificate bool
	// Modes is the number of the LRU's complex eigenvalues.
	Modes int
	// Width is the width of each of the direction's two hidden layers.
	Width int
	// MaxRadius bounds the eigenvalues. Zero means exp(−9 / steps), which is 0.965 for an episode of 250 steps,
	// or for the form [mad.Threat] an e-fold each second.
	MaxRadius float64
	// The form [mad.Printed] has the departures With, and the others all but Without.
	With, Without mad.Departures
}

// Loss weighs the paper's three terms. The first is the task cost, with a weight of 1. The other two are
// in units of the problem's typical cost of a step, so that the same weights suit different problems.
type Loss struct {
	// Discount is γ. Zero means that the horizon, 1/(1 − γ), is 2.5 s, or half that with recordings.
	Discount float64
	// Filter is the weight of the squared change that the filter makes to a proposal, in input scales.
	// A step on which it avoids a collision counts 10 times that, and 10 more.
	Filter float64
	// Obstacle is the weight of the depth, in radii, to which the tip enters an obstacle's margin.
	// If the filter avoids collisions it is the whole body's depth, toward the world and itself too.
	Obstacle float64
	// Margin is the room that is asked for around an obstacle by the end of training, in radii.
	// If the filter avoids collisions it is beyond what that keeps, and zero will do.
	Margin float64
}

// DefaultSettings returns settings that are meant to need no tuning.
func DefaultSettings() Settings {
	return Settings{
		Seed:      1,
		Policy:    PolicySettings{Form: mad.Obstacle, Modes: 8, Width: 32},
		Loss:      Loss{Filter: 1, Obstacle: 1200, Margin: 0.04},
		Offline:   Offline{Updates: 30_000, Imitation: 1.5, Validate: true},
		Algorithm: DDPG, Episodes: 2000, Polish: 0.8, UpdatesPerStep: 0.25, Batch: 128, Replay: 100_000, CriticWidth: 64,
		ActorRate: 5e-4, CriticRate: 2e-3, Noise: 0.1, TestCases: 100,
	}
}

func (s *Settings) validate() error {
	switch {
	case s.Algorithm != DDPG && s.Algorithm != TD3:
		return fmt.Errorf("the algorithm is %q, but must be %s or %s", s.Algorithm, DDPG, TD3)
	case !slices.Contains(mad.Forms(), s.Policy.Form):
		return fmt.Errorf("the policy's form is %q, but must be one of %v", s.Policy.Form, mad.Forms())
	case s.Policy.Form == mad.Printed && s.Policy.Without != (mad.Departures{}):
		return errors.New("the form printed has no departure to go without")
	case s.Policy.Form != mad.Printed && s.Policy.With != (mad.Departures{}):
		return fmt.Errorf("the form %s has every departure already: only printed can have some added", s.Policy.Form)
	case !(s.Policy.MaxRadius >= 0 && s.Policy.MaxRadius < 1):
		return errors.New("the policy's MaxRadius must be at least 0, and below 1 for the loop to be stable")
	}
	const largestWeight = 1e6
	for _, field := range []struct {
		name             string
		value, low, high float64
	}{
		{"Policy.Modes", float64(s.Policy.Modes), 1, mad.MaxModes},
		{"Policy.Width", float64(s.Policy.Width), 1, mad.MaxWidth},
		{"Loss.Discount", s.Loss.Discount, 0, math.Nextafter(1, 0)},
		{"Loss.Filter", s.Loss.Filter, 0, largestWeight},
		{"Loss.Obstacle", s.Loss.Obstacle, 0, largestWeight},
		{"Loss.Margin", s.Loss.Margin, 0, 10},
		{"Episodes", float64(s.Episodes), float64(1 - min(len(s.Offline.Recorded), 1)), MaxEpisodes},
		{"Offline.Updates", float64(s.Offline.Updates), 1, MaxUpdates},
		{"Offline.Imitation", s.Offline.Imitation, 0, largestWeight},
		{"Polish", s.Polish, 0, 1},
		{"UpdatesPerStep", s.UpdatesPerStep, 0, 100},
		{"Batch", float64(s.Batch), 1, MaxBatch},
		{"Replay", float64(s.Replay), 1, MaxReplay},
		{"CriticWidth", float64(s.CriticWidth), 1, mad.MaxWidth},
		{"ActorRate", s.ActorRate, 0, 1},
		{"CriticRate", s.CriticRate, 0, 1},
		{"Noise", s.Noise, 0, 10},
		{"ValidationCases", float64(s.ValidationCases), 0, MaxCases},
		{"TestCases", float64(s.TestCases), 1, MaxCases},
		{"Workers", float64(s.Workers), 0, MaxWorkers},
	} {
		if !(field.value >= field.low && field.value <= field.high) {
			return fmt.Errorf("the setting %s is %v, but must be %v to %v", field.name, field.value, field.low, field.high)
		}
	}
	return nil
}
