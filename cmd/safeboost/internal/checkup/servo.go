package checkup

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/plant"
	"github.com/safeboost/safeboost/core/servo"
	"github.com/safeboost/safeboost/training/evaluate"
)

const (
	// returned is how near its target an arm must come once the proposals end, in radians or metres.
	returned = 0.005
	// An episode has pushTime seconds of hostile proposals. It may then take the time to travel back, and settleTime more.
	pushTime, settleTime = 2.0, 5.0
	// maxQuietTime bounds that wait, in seconds.
	maxQuietTime = 60.0
	// ServoEpisodes is the number of episodes in the check of a servo: one for each kind of proposal.
	ServoEpisodes = 4
)

// Trial is what hostile episodes under a servo came to.
type Trial struct {
	// Deviation is the furthest that a state of the driver was from the plan, as that was the known delay earlier.
	Deviation []float64
	// Excess is the furthest that a state was outside its limits, between samples too. It is NaN if a state was.
	Excess float64
	// Travel is the furthest that a joint went from its start, and FinalError the furthest that one ended from its target.
	// Where the filter held it back to avoid a collision, the plan takes the target's place. HeldBack counts those episodes.
	Travel, FinalError float64
	HeldBack           int
	// Contact is the first that the filter should have prevented, or nil.
	Contact *evaluate.Contact
}

// Follow plays episodes of full accelerations, from drawn cases whose plant is changed by truth. Over four episodes they are
// steady, reversed together, reversed at random, and random. With quiet, each then waits for the robot to return.
// Without, they start at any pose that is clear, since a load acts very differently from one to another.
func Follow(ctx context.Context, p *loop.Problem, episodes int, quiet bool, truth func(*plant.Settings)) (Trial, error) {
	unhurried := *p
	unhurried.Filter.Budget = 0
	l, err := loop.New(&unhurried)
	if err != nil {
		return Trial{}, err
	}
	checker, err := newChecker(p)
	if err != nil {
		return Trial{}, err
	}
	target, _ := p.Rest()
	n, random := len(target)/2, rand.New(rand.NewPCG(4, uint64(episodes)))
	trial, proposal := Trial{Deviation: make([]float64, 2*n)}, make([]float64, n)
	lag := int(math.Round(p.Filter.Delay / p.CommandPeriod()))
	for episode := range episodes {
		c := p.Draw(random)
		c.Obstacles, c.Appears, c.Targets = nil, nil, nil
		if truth(&c.Plant); !quiet {
			c.Start = anyClearRest(p, checker, random, c.Start)
		}
		if err := l.Reset(c); err != nil {
			return trial, err
		}
		summary, found, x := loop.NewSummary(), evaluate.NewAvoidance(p, c, nil), c.Start
		var plan [][]float64 // the latest references, oldest first
		step := func(proposal []float64) loop.Sample {
			sample := l.Step(proposal)
			found.Add(sample)
			summary.Add(p, sample)
			x = sample.Next
			trial.Travel = max(trial.Travel, floats.Distance(x[:n], c.Start[:n], math.Inf(1)))
			for _, exchange := range sample.Exchanges {
				plan = append(plan[max(len(plan)-lag, 0):], slices.Clone(exchange.Reference))
				compared := plan[0]
				// A first position command is a noisy reading, so the robot twitches. It is at rest then, far from a speed limit.
				if p.Servo.Interface == servo.Position && exchange.Time < c.Plant.Delay+3*p.CommandPeriod() {
					compared = compared[:n]
				}
				for i, planned := range compared {
					trial.Deviation[i] = max(trial.Deviation[i], math.Abs(exchange.Measured[i]-planned))
				}
			}
			return sample
		}
		for k := 0; float64(k)*p.Period < pushTime && ctx.Err() == nil && finite(x...); k++ {
			hostile(proposal, p, episode, k, random)
			step(proposal)
		}
		if quiet {
			trial.awaitReturn(ctx, p, x, func() (loop.Sample, float64) {
				sample := step(nil)
				return sample, summary.FinalError
			})
		}
		trial.Contact = cmp.Or(trial.Contact, brokenPromise(found, false))
		if trial.Excess = max(trial.Excess, summary.Excess); !finite(x...) {
			trial.Excess = math.NaN()
		}
	}
	return trial, ctx.Err()
}

// awaitReturn takes quiet steps from a state until the robot has settled at its target, or the filter says that it is blocked.
// The time for it counts anew from each step on which the filter steps in, up to twice over.
func (trial *Trial) awaitReturn(ctx context.Context, p *loop.Problem, x []float64, step func() (sample loop.Sample, away float64)) {
	var last loop.Sample
	var away float64
	wait, diverted, n := timeToReturn(p, x), 0.0, len(x)/2
	for t, calm := 0.0, 0.0; t < min(diverted, wait)+wait && calm < 0.5 && !last.Avoidance.Blocked && ctx.Err() == nil && finite(x...); t += p.Period {
		if last, away = step(); away > returned/5 {
			calm = 0
		}
		if x, calm = last.Next, calm+p.Period; last.Avoidance.Intervened() {
			diverted = t
		}
	}
	if away > returned && (last.Avoidance.Blocked || diverted > wait) {
		away = floats.Distance(last.State[:n], last.Reference[:n], math.Inf(1))
		trial.HeldBack++
	}
	trial.FinalError = max(trial.FinalError, away)
}

// anyClearRest is [anyRest], but keeps the checker's margins if there is one. In a cell with hardly any room it returns the fallback.
func anyClearRest(p *loop.Problem, checker *collision.Checker, random *rand.Rand, fallback []float64) []float64 {
	const tries = 1000
	for range tries {
		x := anyRest(p, random)
		if checker == nil {
			return x
		}
		if _, within := crowded(checker, x); !within {
			return x
		}
	}
	return fallback
}

// anyRest draws a state of rest inside the limits and their margins.
func anyRest(p *loop.Problem, random *rand.Rand) []float64 {
	limits := p.Filter.Limits
	x, margins := make([]float64, len(limits.StateMin)), make([]float64, len(limits.StateMin))
	copy(margins, p.Bounds.Tracking)
	for i := range len(x) / 2 {
		from, to := span(limits.StateMin[i]+margins[i], limits.StateMax[i]-margins[i])
		x[i] = from + (to-from)*(0.05+0.9*random.Float64())
	}
	return x
}

// hostile changes the proposal for the k-th period of an episode.
func hostile(proposal []float64, p *loop.Problem, episode, k int, random *rand.Rand) {
	limits, turn := p.Filter.Limits, random.Float64() < p.Period/0.5
	for i := range proposal {
		ends := [2]float64{limits.InputMin[i], limits.InputMax[i]}
		switch kind := episode % 4; {
		case k == 0 || kind == 3 && random.Float64() < p.Period/0.06:
			proposal[i] = ends[random.IntN(2)]
		case kind == 1 && turn || kind == 2 && random.Float64() < p.Period/0.5:
			proposal[i] = ends[0] + ends[1] - proposal[i]
		}
	}
}

func timeToReturn(p *loop.Problem, x []float64) (longest float64) {
	target, _ := p.Rest()
	n, limits := len(x)/2, p.Filter.Limits
	for i := range n {
		speed, acceleration := min(limits.StateMax[n+i], -limits.StateMin[n+i]), min(limits.InputMax[i], -limits.InputMin[i])
		distance := math.Abs(x[i]-target[i]) + x[n+i]*x[n+i]/acceleration
		longest = max(longest, 2*distance/speed+2*math.Sqrt(distance/acceleration))
	}
	return min(longest+settleTime, maxQuietTime)
}

// Servo checks the servo on the robot as it is believed to be: hostile proposals move it, break no limit and touch nothing, and then it returns.
func Servo(ctx context.Context, p *loop.Problem, episodes int) (Finding, error) {
	trial, err := Follow(ctx, p, episodes, true, func(s *plant.Settings) { *s = plant.Settings{Dynamics: p.Servo.Robot, Delay: p.Filter.Delay} })
	finding := Finding{Name: "servo"}
	switch {
	case math.IsNaN(trial.Excess):
		finding.Detail = "the believed robot's state became NaN or infinite: lower command.bandwidth, or raise command.rate"
	case trial.Travel <= stillness:
		finding.Detail = "nothing was measured: hostile proposals did not move the robot"
	case trial.Excess > loop.LimitTolerance:
		finding.Detail = fmt.Sprintf("under hostile proposals the believed robot passed a limit by %.2g: raise robust.tracking", trial.Excess)
	case trial.Contact != nil:
		finding.Detail = fmt.Sprintf("under hostile proposals on the believed robot, %v", trial.Contact)
	default:
		finding.Passed = trial.FinalError <= returned
		finding.Detail = fmt.Sprintf("hostile proposals moved the believed robot by up to %.2g, within its limits; it returned to %.2g from the target (%v is allowed)",
			trial.Travel, trial.FinalError, returned)
		if trial.HeldBack > 0 {
			finding.Detail += fmt.Sprintf(", or from the plan's rest in the %d of %d episodes in which its way back was blocked", trial.HeldBack, episodes)
		}
	}
	return finding, err
}

// AtBounds gives a plant at least the delay and the noise that the problem's bounds allow. A bound on noise is four standard deviations.
func AtBounds(p *loop.Problem, s *plant.Settings) {
	noise := make([]float64, len(p.Filter.Limits.StateMin))
	copy(noise, s.Noise)
	for i, bound := range p.Bounds.Noise {
		noise[i] = max(noise[i], bound/4)
	}
	s.Noise, s.Delay = noise, max(s.Delay, p.Filter.Delay+p.Bounds.Delay)
}

// Margins checks that the simulated truth, as the keys plant.* describe it and [AtBounds], stays within robust.tracking of the plan.
func Margins(ctx context.Context, p *loop.Problem) (Finding, error) {
	const name = "margins"
	trial, err := Follow(ctx, p, 2*ServoEpisodes, false, func(s *plant.Settings) { AtBounds(p, s) })
	if err != nil || math.IsNaN(trial.Excess) {
		return Finding{name, false, "the simulated robot's state became NaN or infinite: lower command.bandwidth, or look at the keys plant.*"}, err
	}
	if trial.Travel <= stillness {
		return Finding{name, false, "nothing was measured: hostile proposals did not move the robot"}, nil
	}
	margins, shares := make([]float64, len(trial.Deviation)), slices.Clone(trial.Deviation)
	copy(margins, p.Bounds.Tracking)
	for i, margin := range margins {
		shares[i] /= margin + loop.LimitTolerance
	}
	worst := floats.MaxIdx(shares)
	finding := Finding{name, shares[worst] <= 1 && trial.Excess <= loop.LimitTolerance, fmt.Sprintf("on the simulated truth, %s comes nearest to its margin: %.2g from the plan, of %v",
		p.Names.State(worst), trial.Deviation[worst], margins[worst])}
	if !finding.Passed {
		finding.Detail = fmt.Sprintf("the simulated truth strayed from the plan by %.2g, and passed a limit by %.2g: raise robust.tracking above that, most of all for %s",
			trial.Deviation, trial.Excess, p.Names.State(worst))
	} else if trial.Contact != nil {
		finding.Passed, finding.Detail = false, fmt.Sprintf("the simulated truth kept within its margins, and yet %v", trial.Contact)
	}
	return finding, nil
}
