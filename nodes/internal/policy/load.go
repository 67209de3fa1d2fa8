package policy

import (
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/nodes/internal/sense"
)

// Load returns the policy that policy.file names, or nil for none.
func Load(s *sense.Setup, c *config.Config) (loop.Policy, error) {
	policy, err := c.LoadPolicy(s.Problem)
	if policy == nil {
		return nil, err
	}
	if policy.Parameters().Design.Form == mad.Plain {
		s.Warnf("policy %s is a plain network, whose proposals need not die away: the limits hold, but convergence is not guaranteed", c.PolicyFile)
	}
	policy.Explore(c.Policy.Exploration, uint64(c.Policy.ExplorationSeed))
	return policy, nil
}
