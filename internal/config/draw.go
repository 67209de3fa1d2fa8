package config

import (
	"math/rand/v2"
	"slices"

	"github.com/safeboost/safeboost/core/loop"
)

// draw takes a random number only for what varies.
func (c *Config) draw(r *rand.Rand) loop.Case {
	start := slices.Clone(c.Task.StartMin)
	for i, high := range c.Task.StartMax {
		if high > start[i] {
			start[i] += (high - start[i]) * r.Float64()
		}
	}
	drawn := c.caseFrom(start)
	if drawn.Plant.Noise != nil {
		drawn.Plant.Seed ^= r.Uint64()
	}
	return drawn
}
