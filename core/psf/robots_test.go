package psf_test

import (
	"math"
	"testing"

	"github.com/safeboost/safeboost/core/model"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/internal/config"
)

// shipped loads a config, or the default one if it has no name, and sets keys to the values that follow them.
// The filter is the paper's, unless they set filter.avoid.
func shipped(t testing.TB, name string, keysAndValues ...string) (model.Model, psf.Settings) {
	t.Helper()
	c, err := config.Default(), error(nil)
	if name != "" {
		c, err = config.Load(name)
	}
	keysAndValues = append([]string{"filter.avoid", "false"}, keysAndValues...)
	for i := 0; err == nil && i < len(keysAndValues); i += 2 {
		err = c.Set(keysAndValues[i], keysAndValues[i+1])
	}
	if err != nil {
		t.Fatal(err)
	}
	p, err := c.Problem()
	if err != nil {
		t.Fatal(err)
	}
	p.Filter.Target, p.Filter.Hold = p.Task.Target, p.Task.Hold
	return p.NewModel(), p.Filter
}

func TestTheorem1OnTheExamples(t *testing.T) {
	for _, name := range []string{"cartpole", "arm"} {
		underBothTerminals(t, name, func(t *testing.T, terminal psf.Terminal) {
			m, s := shipped(t, name)
			s.Terminal = terminal
			checkTheorem1(t, m, s, *hostileSteps/15)
		})
	}
}

func TestExamplesRestWithoutAllocating(t *testing.T) {
	for _, name := range []string{"cartpole", "arm"} {
		m, s := shipped(t, name)
		w := newWitness(t, m, s)
		w.start([]float64{0.3, -0.1, 0, 0})
		w.run(t, 6000)
		if w.certificate > 1e-18 {
			t.Errorf("%s: J* is still %v", name, w.certificate)
		}
		x, push := []float64{0.3, -0.1, 0, 0}, []float64{20, -20}[:len(s.Cost.Input)]
		if allocations := testing.AllocsPerRun(3, func() { w.filter.Solve(x, push, math.Inf(1)) }); allocations > 0 {
			t.Errorf("%s: a step allocates %v times", name, allocations)
		}
	}
}

func TestNamesTheTerminalConditionWhenThatIsWhatFails(t *testing.T) {
	underBothTerminals(t, "weak motor", func(t *testing.T, terminal psf.Terminal) {
		s := psf.PaperSettings()
		s.Terminal, s.Limits.InputMin[0], s.Limits.InputMax[0] = terminal, -0.6, 0.6
		if step := newFilter(t, paperModel(), s).Step([]float64{2.5, 0}, nil); step.Status != psf.Recovering || !step.Violation.Terminal {
			t.Errorf("%+v", step)
		}
	})
}

// Six inputs under pushes of twice their limits need more work than a step may do.
func TestTheorem1WhereTheFilterMustBeCautious(t *testing.T) {
	t.Parallel()
	m, s := shipped(t, "../../bench/peers/six_joints.yaml")
	w, proposal, cautious := newWitness(t, m, s), make([]float64, 6), 0
	w.start(s.Target)
	for k := range 20 {
		for i := range proposal {
			proposal[i] = 2 * s.Limits.InputMax[i] * math.Sin(0.1*float64(k)+float64(2*i))
		}
		if step := w.run(t, 1, proposal...); step.Cautious {
			cautious++
		}
		// A solve stops at the end of the operation that passes the bound.
		if work, bound := w.filter.Work(), w.filter.StepWork(); work > bound+bound/10 {
			t.Errorf("step %d did %d of work, under a bound of %d", k, work, bound)
		}
	}
	if cautious == 0 || cautious > 17 {
		t.Errorf("%d steps were cautious", cautious)
	}
}
