package chain

// A control point moves by c⁺ = c + h v⁺. A joint that brakes at a from v⁺ on, for m whole periods and the part of one more, moves it by
//
//	d = h (m + 1) (v⁺ − m h a/2),      m = ⌊v⁺/(h a)⌋
//
// and no plan moves it by less. So whether a plan keeps the limits, and the best plan if none does, have closed forms.

import "math"

// stoppable returns the highest v⁺ from which the control point moves by no more than a distance.
func stoppable(distance, braking, h float64) float64 {
	m := math.Floor(math.Sqrt(0.25+2*max(distance, 0)/(braking*h*h)) - 0.5)
	if math.IsInf(m, 0) {
		return m
	}
	return distance/(h*(m+1)) + m*h*braking/2
}

// firstInputs returns the inputs that keep the position within Outer in the first period, as far as the next control points do not
// see to that. If c₀ is outside, the joint must turn within the period, at q + v²/2|u|.
func (j *Joint) firstInputs(q, v, h float64) Range {
	inputs, gap := j.Input, j.Outer.High-q
	if v < 0 {
		gap = q - j.Outer.Low
	}
	// A joint that is on its limit may pass it by rounding.
	if room := max(gap-backOff, limitTolerance/2); gap > -limitTolerance && h*math.Abs(v)/2 > room {
		if v > 0 {
			inputs.High = -v * v / (2 * room)
		} else {
			inputs.Low = v * v / (2 * room)
		}
	}
	return inputs
}

// viableInputs returns the first inputs of the plans from a state that keep the limits and come to rest within the horizon, and whether there are any.
func (j *Joint) viableInputs(q, v, h float64, horizon int) (inputs Range, viable bool) {
	first, point, time := j.firstInputs(q, v, h), q+h*v/2, float64(horizon-1)*h
	high := min(v+h*first.High, j.Velocity.High, -j.Input.Low*time, stoppable(j.Position.High-point, -j.Input.Low, h))
	low := max(v+h*first.Low, j.Velocity.Low, -j.Input.High*time, -stoppable(point-j.Position.Low, j.Input.High, h))
	return Range{j.Input.Clamp((low - v) / h), j.Input.Clamp((max(high, low) - v) / h)}, low <= high+limitTolerance
}

// ViableInputs returns the inputs with which a joint's plans may begin, and whether there are any. The position is not counted from the target.
func (s *Solver) ViableInputs(j int, q, v float64) (inputs Range, viable bool) {
	return s.Joints[j].viableInputs(q, v, s.Period, s.Horizon)
}

// Toward returns the input that brings a joint soonest to rest within a range. The positions are not counted from the target.
func (s *Solver) Toward(j int, q, v float64, to Range) float64 {
	joint, h := &s.Joints[j], s.Period
	// Like a solve's plan, it keeps a little under the greatest speed.
	return joint.Input.Clamp((joint.fastest(to.from(q+h*v/2), h, s.Horizon-1)*(1-100*backOff) - v) / h)
}

// fastest returns the v⁺ that takes the control point soonest to a range, which is counted from it. From that velocity
// the joint can stop at the range's near end, and within so many steps.
func (j *Joint) fastest(to Range, h float64, steps int) (velocity float64) {
	if to.High < 0 {
		velocity = -stoppable(-to.High, j.Input.High, h)
	} else if to.Low > 0 {
		velocity = stoppable(to.Low, -j.Input.Low, h)
	}
	time := float64(steps) * h
	return Range{-j.Input.High * time, -j.Input.Low * time}.Clamp(j.Velocity.Clamp(velocity))
}

// guessActive returns the limits that the fastest plan toward the target meets. The cheapest plan to a far target meets much the same.
func (q *qp) guessActive(position float64) []limit {
	h, v, horizon := q.period, q.velocity, len(q.factor)+1
	point := position + h*v/2
	q.guess = q.guess[:0]
	for k := range horizon {
		wanted := q.joint.fastest(Range{}.from(point), h, horizon-1-k)
		input := q.joint.Input.Clamp((wanted - v) / h)
		if v += h * input; q.joint.Input.narrowed(q.margins[inputRow]).Clamp(input) != input {
			q.guess = append(q.guess, limit{k*stepRows + inputRow, math.Copysign(1, -input)})
		} else if wanted == q.joint.Velocity.Low || wanted == q.joint.Velocity.High {
			q.guess = append(q.guess, limit{k*stepRows + velocityRow, math.Copysign(1, -wanted)})
		}
		point += h * v
	}
	return q.guess
}

// Brake fills a plan, from its first state, with the hardest braking of every joint. One that is outside
// its range of positions, or comes to be, returns as fast as it can while still stopping at the range's end.
// The first inputs are the given ones, unless those are nil.
func (s *Solver) Brake(plan, given []float64) {
	h := s.Period
	for j := range s.Joints {
		joint := &s.Joints[j]
		rests := s.Rests(j).from(s.Target[j])
		for k := range s.Horizon {
			x := s.State(plan, k)
			v := x[s.Inputs+j]
			wanted := joint.fastest(rests.from(x[j]+h*v/2), h, s.Horizon-1-k)
			inputs := joint.Input
			if k == 0 && given != nil {
				inputs = Range{given[j], given[j]}
			} else if k == 0 {
				first := joint.firstInputs(s.Target[j]+x[j], v, h)
				inputs = Range{inputs.Clamp(first.Low), inputs.Clamp(first.High)}
			}
			s.Input(plan, k)[j] = inputs.Clamp((wanted - v) / h)
			s.advance(plan, j, k)
		}
		s.stop(plan, j)
	}
}
