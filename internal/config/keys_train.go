package config

import (
	"slices"

	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/training"
)

// Policy holds the keys policy.*, apart from the file.
type Policy struct {
	Exploration     float64
	ExplorationSeed int
	// The rest shape a new policy.
	Form          string
	Certificate   bool
	Modes, Width  int
	MaxRadius     float64
	With, Without []string
}

// Train holds the keys train.*.
type Train struct {
	Algorithm                                    string
	Episodes, Batch, Replay, CriticWidth         int
	Polish                                       float64
	UpdatesPerStep, ActorRate, CriticRate, Noise float64
	Loss                                         training.Loss
	OfflineUpdates                               int
	Imitation                                    float64
	ValidationCases, TestCases                   int
}

// Training returns the settings of a training with that seed.
func (c *Config) Training(seed uint64) training.Settings {
	p, t := c.Policy, c.Train
	return training.Settings{
		Seed: seed,
		Policy: training.PolicySettings{
			Form: mad.Form(p.Form), Certificate: p.Certificate, Modes: p.Modes, Width: p.Width, MaxRadius: p.MaxRadius,
			With: departures(p.With), Without: departures(p.Without),
		},
		Loss: t.Loss, Algorithm: training.Algorithm(t.Algorithm), Episodes: t.Episodes, UpdatesPerStep: t.UpdatesPerStep,
		Batch: t.Batch, Replay: t.Replay, CriticWidth: t.CriticWidth, ActorRate: t.ActorRate, CriticRate: t.CriticRate,
		Noise: t.Noise, Polish: t.Polish, ValidationCases: t.ValidationCases, TestCases: t.TestCases,
		Offline: training.Offline{Updates: t.OfflineUpdates, Imitation: t.Imitation, Validate: true},
	}
}

var departureNames = []string{"feedback", "gate", "saturation", "division"}

func departures(names []string) mad.Departures {
	has := func(i int) bool { return slices.Contains(names, departureNames[i]) }
	return mad.Departures{Feedback: has(0), Gate: has(1), Saturation: has(2), Division: has(3)}
}

func trainParams() []Param {
	defaults := training.DefaultSettings()
	return slices.Concat(policyParams(defaults.Policy), learnerParams(defaults), lossParams(defaults.Loss), rangeParams())
}

func policyParams(defaults training.PolicySettings) []Param {
	var forms []string
	for _, form := range mad.Forms() {
		forms = append(forms, string(form))
	}
	return []Param{
		{
			Name: "policy.exploration", Field: func(c *Config) any { return &c.Policy.Exploration }, Range: Between(0, 10),
			Description: "Deviation of noise on the policy's direction, in sim and policy_node. It fades with the magnitude.",
		},
		{
			Name: "policy.exploration_seed", Field: func(c *Config) any { return &c.Policy.ExplorationSeed },
			Range: AtLeast(0), Description: "Seed of that noise.",
		},
		{
			Name: "policy.form", Field: func(c *Config) any { return &c.Policy.Form }, Default: string(defaults.Form), Choices: forms,
			Description: "What drives a new policy's magnitude: the first state (paper), the obstacles' too, disturbances too, or each obstacle as it nears (threat). " +
				"printed is the paper's policy with none of our departures. A plain network has no guarantee of stability.",
		},
		{
			Name: "policy.with", Field: func(c *Config) any { return &c.Policy.With }, Choices: departureNames,
			Description: "Departures from the paper that are added to the form printed.",
		},
		{
			Name: "policy.without", Field: func(c *Config) any { return &c.Policy.Without }, Choices: departureNames,
			Description: "Departures that are left out of any other form.",
		},
		{
			Name: "policy.certificate", Field: func(c *Config) any { return &c.Policy.Certificate }, Default: defaults.Certificate,
			Description: "A new policy's direction also sees the last J*.",
		},
		{
			Name: "policy.modes", Field: func(c *Config) any { return &c.Policy.Modes }, Default: defaults.Modes,
			Range: Between(1, mad.MaxModes), Description: "Number of a new policy's LRU eigenvalues.",
		},
		{
			Name: "policy.width", Field: func(c *Config) any { return &c.Policy.Width }, Default: defaults.Width,
			Range: Between(1, mad.MaxWidth), Description: "Width of each of its direction's two hidden layers.",
		},
		{
			Name: "policy.max_radius", Field: func(c *Config) any { return &c.Policy.MaxRadius }, Default: defaults.MaxRadius,
			Range:       Range{Max: 1, OpenMax: true, Why: "for the loop to be stable"},
			Description: "Bound on its eigenvalues. 0 means exp(-9 / task.steps), or exp(-model.dt / 1 s) for the form threat.",
		},
	}
}

func learnerParams(defaults training.Settings) []Param {
	return []Param{
		{
			Name: "train.algorithm", Field: func(c *Config) any { return &c.Train.Algorithm }, Default: string(defaults.Algorithm),
			Choices: []string{string(training.DDPG), string(training.TD3)}, Description: "One critic, or twin critics with a smoothed target.",
		},
		{
			Name: "train.episodes", Field: func(c *Config) any { return &c.Train.Episodes }, Default: defaults.Episodes,
			Range: Between(1, training.MaxEpisodes), Description: "Length of a training. Rates, noise and margin shrink over it.",
		},
		{
			Name: "train.polish", Field: func(c *Config) any { return &c.Train.Polish }, Default: defaults.Polish, Range: Between(0, 1),
			Description: "Share of the episodes, at the end, that follow the model's gradient. 0 is the paper's actor-critic alone.",
		},
		{
			Name: "train.updates_per_step", Field: func(c *Config) any { return &c.Train.UpdatesPerStep }, Default: defaults.UpdatesPerStep,
			Range: Between(0, 100), Description: "Updates of the critic for each simulated step.",
		},
		{
			Name: "train.batch", Field: func(c *Config) any { return &c.Train.Batch }, Default: defaults.Batch,
			Range: Between(1, training.MaxBatch), Description: "Transitions in an update. Cores share them in pieces of 32.",
		},
		{
			Name: "train.replay", Field: func(c *Config) any { return &c.Train.Replay }, Default: defaults.Replay,
			Range: Between(1, training.MaxReplay), Unit: "periods", Description: "Number of latest steps that batches are drawn from.",
		},
		{
			Name: "train.critic_width", Field: func(c *Config) any { return &c.Train.CriticWidth }, Default: defaults.CriticWidth,
			Range: Between(1, mad.MaxWidth), Description: "Width of each of a critic's two hidden layers.",
		},
		{
			Name: "train.actor_rate", Field: func(c *Config) any { return &c.Train.ActorRate }, Default: defaults.ActorRate,
			Range: Between(0, 1), Description: "Adam's first rate for the policy, in the actor-critic.",
		},
		{
			Name: "train.critic_rate", Field: func(c *Config) any { return &c.Train.CriticRate }, Default: defaults.CriticRate,
			Range: Between(0, 1), Description: "Adam's first rate for the critics.",
		},
		{
			Name: "train.noise", Field: func(c *Config) any { return &c.Train.Noise }, Default: defaults.Noise,
			Range: Between(0, 10), Description: "First deviation of the exploration, as policy.exploration.",
		},
		{
			Name: "train.offline_updates", Field: func(c *Config) any { return &c.Train.OfflineUpdates }, Default: defaults.Offline.Updates,
			Range: Between(1, training.MaxUpdates), Description: "Updates from recordings alone, with --bag.",
		},
		{
			Name: "train.imitation", Field: func(c *Config) any { return &c.Train.Imitation }, Default: defaults.Offline.Imitation,
			Range: Between(0, 1e6), Unit: "typical costs", Description: "Weight that holds the policy near the recorded proposals, and near --init.",
		},
		{
			Name: "train.validation_cases", Field: func(c *Config) any { return &c.Train.ValidationCases }, Default: defaults.ValidationCases,
			Range: Between(0, training.MaxCases), Description: "Cases that choose the best policy. 0 means 24 for each quantity that varies, and 72 more with --bag.",
		},
		{
			Name: "train.test_cases", Field: func(c *Config) any { return &c.Train.TestCases }, Default: defaults.TestCases,
			Range: Between(1, training.MaxCases), Description: "Fresh cases that judge it at the end.",
		},
	}
}

func lossParams(defaults training.Loss) []Param {
	return []Param{
		{
			Name: "train.discount", Field: func(c *Config) any { return &c.Train.Loss.Discount }, Default: defaults.Discount,
			Range: Range{Max: 1, OpenMax: true}, Description: "The loss's discount for each period. 0 means a horizon of 2.5 s, or half that with --bag.",
		},
		{
			Name: "train.filter_weight", Field: func(c *Config) any { return &c.Train.Loss.Filter }, Default: defaults.Filter,
			Range: Between(0, 1e6), Unit: "typical costs", Description: "Weight of the filter's squared change to a proposal, and of each step on which it avoids a collision.",
		},
		{
			Name: "train.obstacle_weight", Field: func(c *Config) any { return &c.Train.Loss.Obstacle }, Default: defaults.Obstacle,
			Range: Between(0, 1e6), Unit: "typical costs", Description: "Weight of the depth, in radii, to which the tip, or with filter.avoid the whole body, enters a margin.",
		},
		{
			Name: "train.margin", Field: func(c *Config) any { return &c.Train.Loss.Margin }, Default: defaults.Margin,
			Range: Between(0, 10), Unit: "radii", Description: "Room around an obstacle that the loss asks for by the end of training. " +
				"With filter.avoid it is beyond what the filter keeps, and the default is 0.",
		},
	}
}

// followAvoid drops the default margin if the filter avoids collisions, since a near miss is then no danger.
func (c *Config) followAvoid() {
	if c.IsSet("train.margin") {
		return
	}
	if c.Train.Loss.Margin = training.DefaultSettings().Loss.Margin; c.Filter.Avoid {
		c.Train.Loss.Margin = 0
	}
}

func (c *Config) checkTrain() error { return c.checkRanges() }
