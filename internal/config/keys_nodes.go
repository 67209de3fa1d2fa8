package config

// Nodes holds the keys that only the nodes read.
type Nodes struct{}

func nodeParams() []Param { return nil }

func (c *Config) checkNodes() error { return nil }
