package config

// Policy holds the keys policy.* that shape a new policy.
type Policy struct{}

// Train holds the keys train.*.
type Train struct{}

func trainParams() []Param { return nil }

func (c *Config) checkTrain() error { return nil }
