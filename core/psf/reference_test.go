package psf_test

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"strconv"
	"testing"

	"github.com/safeboost/safeboost/core/model"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/urdf"
)

func paperModel() model.Model { return model.NewRK4(model.PaperPendulum(), 0.05, 1) }

func newFilter(t testing.TB, m model.Model, s psf.Settings) *psf.Filter {
	t.Helper()
	filter, err := psf.New(m, s)
	if err != nil {
		t.Fatal(err)
	}
	return filter
}

// referenceCase is one filter step with IPOPT's answer.
type referenceCase struct {
	x                            []float64
	proposal, bound, input, cost float64
	status                       string
}

// referenceCases reads single steps with IPOPT's answers, which SciPy's SLSQP confirmed.
// SAFEBOOST_CASES names another file of them.
func referenceCases(t testing.TB) []referenceCase {
	t.Helper()
	file, err := os.Open(cmp.Or(os.Getenv("SAFEBOOST_CASES"), "testdata/filter_cases.csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil || len(rows) < 301 {
		t.Fatalf("read %d rows, error %v", len(rows), err)
	}
	var cases []referenceCase
	for _, row := range rows[1:] {
		v := make([]float64, 6)
		for i := range v {
			if v[i], err = strconv.ParseFloat(row[i], 64); err != nil {
				t.Fatal(err)
			}
		}
		cases = append(cases, referenceCase{v[:2], v[2], v[3], v[4], v[5], row[6]})
	}
	return cases
}

func TestAgreesWithIPOPT(t *testing.T) {
	t.Run("built in", func(t *testing.T) { checkReference(t, paperModel()) })
	t.Run("not recorded", func(t *testing.T) { checkReference(t, struct{ model.Model }{paperModel()}) })
	// The second hangs in the file and is turned upright, which leaves rounding in its equilibrium.
	for name, mount := range map[string]string{
		"URDF": `<axis xyz="0 -1 0"/>`, "turned URDF": `<axis xyz="0.6 0.8 0"/><origin xyz="1 2 3" rpy="3.141592653589793 0 0.3"/>`,
	} {
		t.Run(name, func(t *testing.T) {
			height := map[bool]float64{true: 0.5, false: -0.5}[name == "URDF"]
			robot, err := urdf.Parse(fmt.Appendf(nil, `<robot><link name="base"/><link name="rod"><inertial><origin xyz="0 0 %v"/>
				<mass value="0.2"/><inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/></inertial></link>
				<joint name="pivot" type="continuous"><parent link="base"/><child link="rod"/>%s<dynamics damping="0.02"/></joint></robot>`, height, mount))
			if err != nil {
				t.Fatal(err)
			}
			d, err := robot.Dynamics([]string{"pivot"}, 9.81)
			if err != nil {
				t.Fatal(err)
			}
			checkReference(t, model.NewRK4(d, 0.05, 1))
		})
	}
}

func checkReference(t *testing.T, m model.Model) {
	t.Helper()
	filter := newFilter(t, m, psf.PaperSettings())
	var worstInput, worstCost float64
	for i, c := range referenceCases(t) {
		step := filter.Solve(c.x, []float64{c.proposal}, c.bound)
		if step.Status.String() != c.status {
			t.Errorf("line %d: status %v, want %s", i+2, step.Status, c.status)
			continue
		}
		if step.Status == psf.Recovering {
			if brake := -math.Copysign(3, c.x[0]); math.Abs(step.Input[0]-brake) > 1e-9 || step.Violation.Amount*brake >= 0 {
				t.Errorf("line %d: input %v and %q, want full braking and a breach on the other side", i+2, step.Input, step.Violation)
			}
			continue
		}
		size := max(math.Abs(c.input), min(1, max(math.Abs(c.x[0]), math.Abs(c.x[1]))))
		inputError, costError := math.Abs(step.Input[0]-c.input)/size, math.Abs(step.Certificate/c.cost-1)
		if !(inputError <= 1e-5 && costError <= 1e-5) || step.Status == psf.Passed && step.Input[0] != c.proposal {
			t.Errorf("line %d: u %v and J* %v, want %v and %v", i+2, step.Input[0], step.Certificate, c.input, c.cost)
		}
		worstInput, worstCost = max(worstInput, inputError), max(worstCost, costError)
	}
	t.Logf("largest relative errors: u %.1e, J* %.1e", worstInput, worstCost)
}
