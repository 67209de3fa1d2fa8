package psf

import (
	"fmt"
	"slices"
)

// Shape is the form of the tightening schedule between its two plateaus.
type Shape int

// The shapes of a [Schedule].
const (
	Smooth Shape = iota // the smoothstep 3a² − 2a³ of the ramp a
	Linear              // the ramp of the paper's equation (7)
	Fixed               // RhoBar always: a conventional filter
	None                // no bound on J, and so no pull toward the target: the classic predictive safety filter
)

var shapeNames = []string{"smooth", "linear", "fixed", "none"}

// String returns the shape's name in a config.
func (s Shape) String() string { return nameOf(shapeNames, int(s)) }

// ParseShape is the inverse of [Shape.String].
func ParseShape(name string) (Shape, error) {
	i, err := indexOf(shapeNames, "schedule shape", name)
	return Shape(i), err
}

// Schedule is the tightening schedule ψ of the paper's Definition 2. It maps the size
// of a proposal to ρ: J* must fall by (1 − ρ) times the last stage cost, and may rise if ρ > 1.
type Schedule struct {
	Shape   Shape
	RhoBar  float64 // ρ for small proposals, in [0, 1)
	Epsilon float64 // ρ starts to rise at this size of proposal, and reaches RhoMax at twice this size
	RhoMax  float64 // at least 1
}

// Rate returns ρ for a proposal of the given Euclidean norm. NaN counts as zero.
func (s Schedule) Rate(size float64) float64 {
	if s.Shape >= Fixed || !(size > s.Epsilon) {
		return s.RhoBar
	}
	return s.RhoBar + (s.RhoMax-s.RhoBar)*s.ramp(size)
}

// ramp rises from 0 for a quiet proposal to 1 for one of twice Epsilon. With no bound on J, no proposal is quiet.
func (s Schedule) ramp(size float64) float64 {
	if s.Shape == None {
		return 1
	}
	if s.Shape == Fixed || !(size > s.Epsilon) {
		return 0
	}
	ramp := min((size-s.Epsilon)/s.Epsilon, 1)
	if s.Shape == Smooth {
		ramp *= ramp * (3 - 2*ramp)
	}
	return ramp
}

func nameOf(names []string, i int) string {
	if i < 0 || i >= len(names) {
		return fmt.Sprintf("unknown(%d)", i)
	}
	return names[i]
}

func indexOf(names []string, what, name string) (int, error) {
	if i := slices.Index(names, name); i >= 0 {
		return i, nil
	}
	return 0, fmt.Errorf("%s is %q, but must be one of %v", what, name, names)
}
