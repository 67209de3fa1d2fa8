package psf

// A known delay τ is compensated by planning from the state x(t + τ), which the model
// predicts from x(t) and the commands that were sent in the last τ seconds.

import (
	"fmt"
	"math"
	"slices"

	"github.com/safeboost/safeboost/core/internal/intersample"
	"github.com/safeboost/safeboost/core/model"
)

// predictor holds the commands in flight.
type predictor struct {
	flow model.Flow
	// inFlight is oldest first. The oldest acts for remainder seconds more, and each other for a period.
	inFlight  [][]float64
	remainder float64
	state     []float64
}

func newPredictor(m model.Model, s Settings) (predictor, error) {
	if s.Delay == 0 {
		return predictor{}, nil
	}
	flow, ok := m.(model.Flow)
	if !ok {
		return predictor{}, fmt.Errorf("a delay needs a model.Flow, such as model.RK4, but the model is a %T", m)
	}
	periods := s.Delay / flow.Period()
	if !(periods > 0 && periods <= MaxDelay) {
		return predictor{}, fmt.Errorf("the delay is %v s, but must be 0 to %d periods", s.Delay, MaxDelay)
	}
	whole := max(math.Ceil(periods-1e-9)-1, 0)
	p := predictor{flow: flow, remainder: s.Delay - whole*flow.Period(), state: slices.Clone(s.Target)}
	for range int(whole) + 1 {
		p.inFlight = append(p.inFlight, slices.Clone(s.Hold))
	}
	return p, nil
}

// tighten returns the settings' tightened limits, narrowed if the delay is no whole number of periods. The plant's
// samples then fall between the plan's, where a state may pass a limit that it keeps at both ends of the period.
func (p *predictor) tighten(s Settings) ([]Limits, error) {
	if p.flow == nil || integrates(p.flow) || math.Abs(math.Remainder(s.Delay/p.flow.Period(), 1)) < 1e-9 {
		return s.Tightened, nil
	}
	margins, err := intersample.Deviation(p.flow, intersample.Limits(s.Limits), nil)
	if err != nil {
		return nil, fmt.Errorf("a delay of %v s is no whole number of periods, so it needs margins: %w", s.Delay, err)
	}
	tightened := make([]Limits, max(len(s.Tightened), 1))
	for k := range tightened {
		inner := s.limitsAt(k + 1).clone()
		for i, margin := range margins {
			inner.StateMin[i] = max(inner.StateMin[i], s.Limits.StateMin[i]+margin)
			inner.StateMax[i] = min(inner.StateMax[i], s.Limits.StateMax[i]-margin)
		}
		tightened[k] = inner
	}
	return tightened, nil
}

func (p *predictor) reset(hold []float64) {
	for _, command := range p.inFlight {
		copy(command, hold)
	}
}

func (p *predictor) send(command []float64) {
	if len(p.inFlight) == 0 {
		return
	}
	shifted := p.inFlight[0]
	copy(p.inFlight, p.inFlight[1:])
	copy(shifted, command)
	p.inFlight[len(p.inFlight)-1] = shifted
}

// predict returns x itself if there is no delay.
func (p *predictor) predict(x []float64) []float64 {
	if len(p.inFlight) == 0 {
		return x
	}
	copy(p.state, x)
	p.flow.Flow(p.state, p.inFlight[0], p.remainder)
	for _, command := range p.inFlight[1:] {
		p.flow.Flow(p.state, command, p.flow.Period())
	}
	return p.state
}

// Sent takes the place of Step or Coast in a period whose command is not the filter's: the
// stop command, say. The last plan is then no longer one to fall back on.
// A command of the wrong length or not finite is taken to have left the last one in force.
func (f *Filter) Sent(command []float64) {
	if f.remaining = 0; f.avoider != nil {
		f.avoider.holds = false
		f.avoider.advance()
	}
	if usable(command, len(f.input)) {
		f.predictor.send(command)
	} else if inFlight := f.predictor.inFlight; len(inFlight) > 0 {
		f.predictor.send(inFlight[len(inFlight)-1])
	}
}
