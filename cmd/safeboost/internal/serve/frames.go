package serve

// What the filter and the task both read from a request, and write into a reply.

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/internal/messages/wire"
)

// describe returns the first frame. JSON has no infinity, so the limits of states and inputs are its numbers, and then the holding input.
func describe(c *config.Config, p *loop.Problem) (frame, error) {
	digest, err := digestOf(c)
	if err != nil {
		return frame{}, err
	}
	text, err := json.Marshal(map[string]any{
		"joints": p.Names.Joints, "states": p.Names.States, "inputs": p.Names.Inputs, "dt": p.Period,
		"interface": c.Command.Interface, "commands_per_step": commandsPerStep(p), "avoids": p.Filter.Avoid != nil,
		"dimensions": p.Task.Dimensions, "obstacles": len(p.Nominal.Obstacles), "steps": p.Task.Steps, "digest": digest,
	})
	limits := p.Filter.Limits
	_, hold := p.Rest()
	return frame{answered, slices.Concat(limits.StateMin, limits.StateMax, limits.InputMin, limits.InputMax, hold), text}, err
}

// digestOf tells a copy of the client whether it has found the same config. Files count by their content, wherever they are.
func digestOf(c *config.Config) (string, error) {
	var text []byte
	for _, param := range config.Params() {
		value, err := c.Get(param.Name)
		if path, _ := value.(string); param.Name == "policy.file" {
			continue
		} else if param.Locate != nil && path != "" {
			value, _ = config.ReadURDF(path) // one that is needed has been read before
		}
		if err != nil {
			return "", err
		}
		text = fmt.Appendf(text, "%s %s\n", param.Name, config.Format(value))
	}
	if c.Filter.Avoid {
		solids, err := c.Solids()
		if err != nil {
			return "", err
		}
		for _, solid := range solids {
			text = fmt.Appendf(text, "%.6f\n", solid.Triangles)
		}
	}
	return fmt.Sprintf("%x", sha256.Sum256(text)), nil
}

func commandsPerStep(p *loop.Problem) int { return int(math.Round(p.Period / p.CommandPeriod())) }

// checkVector refuses all but one finite number for each name. The filter would take a bad state for a lost one, and a bad
// proposal for none, which suits a rig. In a program they are mistakes.
func checkVector(what string, values []float64, names []string) error {
	if len(values) != len(names) {
		return fmt.Errorf("%s has length %d, but needs %d (%s)", what, len(values), len(names), strings.Join(names, ", "))
	}
	for i, v := range values {
		if !wire.Finite(v) {
			return fmt.Errorf("%s has %s = %v, but that must be a finite number", what, names[i], v)
		}
	}
	return nil
}

// cut takes a list off the front of some numbers, which begin with its length.
func cut(numbers []float64) (list, rest []float64, err error) {
	if len(numbers) == 0 || !(numbers[0] >= 0 && numbers[0] < float64(len(numbers))) {
		return nil, nil, errors.New("a list in the request lacks its length")
	}
	end := 1 + int(numbers[0])
	return numbers[1:end], numbers[end:], nil
}

// addStep writes what python/safeboost/_step.py reads.
func (f *frame) addStep(s psf.Step, mismatch string) {
	a, nearest, distance := s.Avoidance, "", math.Inf(1)
	if a.Nearest.Link != "" {
		nearest, distance = a.Nearest.Pair(), a.Nearest.Distance
	}
	f.add(s.Certificate, s.Bound, s.Rate, distance)
	f.addFlags(s.Cautious, a.Intervened(), a.NoEscape, a.Tight, a.Blocked, a.TargetInContact)
	f.add(s.Input...)
	f.add(s.Proposal...)
	f.addTexts(s.Reported().String(), s.Violation.String(), mismatch, a.Action.String(), nearest, a.String())
}
