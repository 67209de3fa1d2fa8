// Package config reads, checks and writes the parameters that the command and the nodes share.
// One table of [Param] drives all of it. Each keys_*.go file holds a part of the table,
// the fields it fills, and the checks that span several of its keys.
package config

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
)

// Version is the newest config format.
const Version = 1

// Config holds a value for every parameter. Read its fields freely, and change them with
// [Config.Set] or [Config.SetValue], which check them.
type Config struct {
	Version  int
	Model    Model
	Limits   Limits
	Filter   Filter
	Schedule Schedule
	Robust   Robust
	Command  Command
	Obstacle Obstacle
	Task     Task
	Plant    Plant
	// PolicyFile is the name of a shipped policy, a path, or [NoPolicy].
	PolicyFile string
	Policy     Policy
	Train      Train
	Ranges     Ranges
	Nodes      Nodes

	// Path is the file that was loaded. It is empty for a shipped config.
	Path string
	// Warnings name parts of the file, and of its URDFs, that may not have been read as they were meant. They follow changes of keys.
	Warnings []string
	// robotWarnings are those of them that are about a URDF.
	robotWarnings []string
	// origins holds each key that was given, with the place for messages: robot.yaml:14.
	origins map[string]string
	loaded  *loadedRobot
	// derived are the keys whose defaults are the robot's.
	derived []string
}

// Default returns the paper's example.
func Default() *Config {
	c := &Config{origins: map[string]string{}}
	for _, p := range table {
		if p.Default == nil {
			continue
		}
		value, err := p.accept(p.Default)
		if err != nil {
			panic(fmt.Sprintf("the table's default: %v", err))
		}
		c.field(p).Set(reflect.ValueOf(value))
	}
	c.follow()
	return c
}

// Clone returns a copy that shares nothing with c.
func (c *Config) Clone() *Config {
	clone := *c
	clone.origins, clone.Warnings = maps.Clone(c.origins), slices.Clone(c.Warnings)
	for _, p := range table {
		clone.field(p).Set(reflect.ValueOf(c.value(p)))
	}
	return &clone
}

// Get returns a copy of a key's value, in the Go type of its [Type].
func (c *Config) Get(key string) (any, error) {
	p, err := Lookup(key)
	if err != nil {
		return nil, err
	}
	return c.value(p), nil
}

// IsSet reports whether the key was given a value, and does not just have its default.
func (c *Config) IsSet(key string) bool {
	_, set := c.origins[key]
	return set
}

// Set gives a key a value written in YAML. On an error nothing changes.
func (c *Config) Set(key, text string) error {
	p, err := Lookup(key)
	if err != nil {
		return err
	}
	value, err := p.parse(text)
	if err != nil {
		return err
	}
	return c.assign(p, value, "")
}

// SetValue gives a key a Go value: a bool, int, int64, float64 or string, or a slice of one of them.
// Integers stand for reals, and a single value for a list of one. On an error nothing changes.
func (c *Config) SetValue(key string, value any) error {
	p, err := Lookup(key)
	if err != nil {
		return err
	}
	return c.assign(p, value, "")
}

// Validate checks what no single key shows, such as the lengths of lists.
func (c *Config) Validate() error {
	for _, p := range table { // a field may have been written directly
		if _, err := p.accept(c.value(p)); err != nil {
			return err
		}
	}
	for _, check := range []func() error{c.checkProblem, c.checkRobust, c.checkTask, c.checkTrain, c.checkNodes} {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}

// Errorf returns an error about a key, led by the file and line that gave its value. A robot's states appear in it by name.
func (c *Config) Errorf(key, format string, args ...any) error {
	return at(c.origins[key], fmt.Errorf(format, args...))
}

func at(place string, err error) error {
	if place == "" || err == nil {
		return err
	}
	return fmt.Errorf("%s: %w", place, err)
}

func (c *Config) assign(p Param, given any, place string) error {
	value, err := p.accept(given)
	if err != nil {
		return at(place, err)
	}
	c.field(p).Set(reflect.ValueOf(value))
	c.origins[p.Name] = place
	c.follow()
	return nil
}

func (c *Config) follow() {
	for _, p := range table {
		if p.Follows != "" && !c.IsSet(p.Name) {
			value, _ := c.Get(p.Follows)
			c.field(p).Set(reflect.ValueOf(value))
		}
	}
	c.followAvoid()
	c.followRobot()
	c.followRobotWarnings()
}

func (c *Config) field(p Param) reflect.Value { return reflect.ValueOf(p.Field(c)).Elem() }

func (c *Config) value(p Param) any {
	switch field := p.Field(c).(type) {
	case *[]float64:
		return slices.Clone(*field)
	case *[]string:
		return slices.Clone(*field)
	}
	return c.field(p).Interface()
}
