package recording

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
)

// slack is the share of a period by which two states may be more or less than a period apart, and still make a transition.
const slack = 0.1

// findPauses tells the gaps that a plant leaves between episodes from those in which states were lost.
func (r *Recording) findPauses(obstacleJump float64) {
	jumps, first := r.Pauses, 0
	r.Pauses = nil
	for i := 1; i < len(r.States); i++ {
		end, next := r.States[i-1].Time, r.States[i].Time
		if _, jumped := slices.BinarySearch(jumps, i); !jumped {
			if next-end <= r.timeout || r.countsOn(end, next) {
				continue
			}
			held := first == 0 && r.wasHeld(i)
			if r.warmUp = r.warmUp || held; !held && !r.ranInFull(first, i) && !r.obstaclesJumped(end, next, obstacleJump) && !r.restartedAtOnce(end, next) {
				continue
			}
		}
		r.Pauses, first = append(r.Pauses, i), i
	}
}

// countsOn reports whether the filter's episode went on through a gap, so that only the recorder can have lost the states.
func (r *Recording) countsOn(end, next float64) bool {
	i, j := r.StepFrom(end+r.problem.Period/2)-1, r.StepFrom(next)
	return i >= 0 && j < len(r.Steps) && r.Steps[j].X != nil && r.Steps[i].Episode == r.Steps[j].Episode && r.Steps[i].Number < r.Steps[j].Number &&
		float64(r.Steps[j].Number-r.Steps[i].Number)*r.problem.Period > next-end-r.problem.Period
}

// wasHeld reports whether the states before an index stood still, with hardly a command given.
func (r *Recording) wasHeld(end int) bool {
	const stillness, briefly = 0.05, 1.0
	joints, last := r.problem.Task.Joints, r.States[end-1]
	moved := func(s State) bool { return floats.Distance(s.X[:joints], last.X[:joints], math.Inf(1)) > stillness }
	// A filter that has no state yet sends the stop command, so only its steps count if they are known.
	controlled := r.CommandFrom(0) < r.CommandFrom(last.Time-briefly)
	if len(r.Steps) > 0 {
		controlled = r.StepFrom(0) < r.StepFrom(last.Time-briefly)
	}
	return !controlled && len(r.Commands)+len(r.Steps) > 0 && !slices.ContainsFunc(r.States[:end], moved)
}

// ranInFull reports whether the states from first up to end are a whole episode of the task, counted from the first command.
func (r *Recording) ranInFull(first, end int) bool {
	began, period := r.States[first].Time, r.problem.Period
	full := func(began float64) bool {
		return math.Abs(r.States[end-1].Time-began-float64(r.problem.Task.Steps)*period) < 2*period
	}
	command := r.CommandFrom(began)
	return full(began) || command < len(r.Commands) && full(r.Commands[command].Time)
}

func (r *Recording) obstaclesJumped(end, next, jump float64) bool {
	before, after := r.Obstacles(end), r.Obstacles(next+r.problem.Period)
	return len(before) == len(after) && !slices.EqualFunc(before, after, func(a, b task.Obstacle) bool {
		expected := a.After(next + r.problem.Period - end).Position
		return floats.Distance(expected[:], b.Position[:], 2) <= jump
	})
}

// restartedAtOnce reports whether the filter began a new episode without having missed a state, as in lockstep.
func (r *Recording) restartedAtOnce(end, next float64) bool {
	i := r.StepFrom(next)
	return i > 0 && i < len(r.Steps) && r.Steps[i].Number == 0 && r.Steps[i-1].X != nil && r.Steps[i-1].Time > end-r.problem.Period
}

// endsEpisode reports whether a stop is only the time-out after a simulated plant's episode.
func (r *Recording) endsEpisode(s Stop) bool {
	period := r.problem.Period
	end := r.StateFrom(s.Begin + 1.5*period)
	i, paused := slices.BinarySearch(r.Pauses, end)
	if s.Latched || paused || end < len(r.States) {
		return !s.Latched && paused
	}
	first := 0
	if i > 0 {
		first = r.Pauses[i-1]
	}
	// The filter's count still tells if the recorder missed the episode's beginning.
	last := r.Steps[min(r.StepFrom(s.Begin), len(r.Steps)-1)]
	return r.ranInFull(first, end) || math.Abs(float64(last.Number)-float64(r.problem.Task.Steps)) < 2
}

// Span is a time from Begin to End.
type Span struct{ Begin, End float64 }

// Spans returns the times of each episode's first and last states. An episode is what was driven between two pauses.
// A plant that was held for the nodes to start has had none yet.
func (r *Recording) Spans() (spans []Span) {
	first, driven := 0, r.Driven
	for _, end := range append(slices.Clone(r.Pauses), len(r.States)) {
		from, to := r.States[first].Time, math.Nextafter(r.States[end-1].Time, math.Inf(1))
		for len(driven) > 0 && driven[0].End <= from {
			driven = driven[1:]
		}
		for i := 0; i < len(driven) && driven[i].Begin < to && (first > 0 || !r.warmUp); i++ {
			if span, found := r.measured(max(from, driven[i].Begin), min(to, driven[i].End)); found {
				spans = append(spans, span)
			}
		}
		first = end
	}
	return spans
}

// measured returns the extent of the states from one time up to another, be they the recorder's or the filter's.
func (r *Recording) measured(from, to float64) (span Span, found bool) {
	span = Span{math.Inf(1), math.Inf(-1)}
	if states := r.States[r.StateFrom(from):r.StateFrom(to)]; len(states) > 0 {
		span = Span{states[0].Time, states[len(states)-1].Time}
	}
	for _, s := range r.Steps[r.StepFrom(from):r.StepFrom(to)] {
		if s.Mode == Solving {
			span = Span{min(span.Begin, s.Time), max(span.End, s.Time)}
		}
	}
	return span, span.Begin <= span.End
}

// Period is one control period that has a state and an input.
//
// Its Time is the recording's. Next is nil unless a state was recorded one period later, with no restart of the
// filter between, so no transition spans a gap or an episode's end. Cost and Clearance then go by the model's prediction.
// Without filter_status, the input is the command's, Proposal is nil, and J* is NaN; under a servo there are then no periods.
// Exchanges is never set.
type Period struct {
	loop.Sample
	// Episode and Number are as in [Step], and zero without filter_status.
	Episode, Number uint32
	Proposed        bool
}

// Periods returns the control periods of an episode.
func (r *Recording) Periods(span Span) []Period {
	periods := r.reportedPeriods(span)
	if len(r.Steps) == 0 && r.problem.Servo == nil {
		periods = r.commandedPeriods(span)
	}
	p := r.problem
	model, predicted := p.NewModel(), make([]float64, len(p.Names.States))
	var previous []float64
	for i := range periods {
		now := &periods[i]
		now.Next = r.next(periods[i:])
		next := now.Next
		if next == nil {
			model.Step(predicted, now.State, now.Input)
			next = predicted
		}
		aimed := p.Task
		if target, set := r.TargetAt(now.Time); set {
			now.Target, aimed.Target, aimed.Hold = target.State, target.State, target.Hold
		}
		now.Cost, previous = aimed.Cost(next, now.Input, previous), now.Input
		measured := r.Measure(now.Time, now.State, next, p.Period)
		now.Obstacles, now.Clearance, now.Contact = measured.Obstacles, measured.Clearance, measured.Contact
	}
	return periods
}

func (r *Recording) reportedPeriods(span Span) (periods []Period) {
	margin := r.problem.Period / 2 // the recorder may have lost a state that the filter had
	for _, s := range r.Steps[r.StepFrom(span.Begin-margin):r.StepFrom(span.End+margin)] {
		sample := loop.Sample{Time: s.Time, State: s.X, Step: s.Step}
		if s.X != nil && r.problem.Servo != nil {
			sample.Reference, sample.State = s.X, r.stateNear(s.Time)
			if i := r.CommandFrom(s.Time); i < len(r.Commands) && r.Commands[i].Time < s.Time+r.problem.Period {
				sample.Command = r.Commands[i].U
			}
		}
		if sample.State != nil {
			periods = append(periods, Period{sample, s.Episode, s.Number, s.Proposed})
		}
	}
	return periods
}

// commandedPeriods begins a period with each command, at the state before it, but with none within a period of the last.
func (r *Recording) commandedPeriods(span Span) (periods []Period) {
	period, unknown := r.problem.Period, math.NaN()
	earliest := span.Begin
	for _, c := range r.Commands[r.CommandFrom(span.Begin):r.CommandFrom(span.End+period*(1-slack))] {
		s := r.States[r.StateFrom(math.Nextafter(c.Time, math.Inf(1)))-1]
		if s.Time >= earliest && c.Time-s.Time < period*(1-slack) {
			step := psf.Step{Input: c.U, Certificate: unknown, Bound: unknown, Rate: unknown}
			periods, earliest = append(periods, Period{Sample: loop.Sample{Time: s.Time, State: s.X, Step: step}}), s.Time+period*(1-3*slack)
		}
	}
	return periods
}

// next returns the state one period after the first of some periods, if it is known.
func (r *Recording) next(periods []Period) []float64 {
	period := r.problem.Period
	due := periods[0].Time + period
	if r.drivenUntil(periods[0].Time) <= due { // the stop command cut the period short, or the next state was the reason for it
		return nil
	}
	if len(periods) > 1 && len(r.Steps) > 0 {
		if following := periods[1]; following.Number == 0 || following.Time < due-slack*period {
			return nil
		} else if following.Time <= due+slack*period {
			return following.State
		}
	}
	return r.stateNear(due)
}
