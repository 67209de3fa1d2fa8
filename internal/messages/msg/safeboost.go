package msg

import (
	"strings"
	"time"

	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/internal/messages/cdr"
)

// The topics' names, relative to the nodes' namespace.
const (
	TopicJointStates   = "joint_states"
	TopicObstacle      = "obstacle"
	TopicObstacleArray = "obstacle_array"
	TopicTarget        = "target"
	TopicFilterTarget  = "filter_target"
	TopicProposal      = "proposal"
	TopicProposalArray = "proposal_array"
	TopicCommand       = "command"
	TopicFilterStatus  = "filter_status"
	TopicAvoidance     = "avoidance"
	TopicMarkers       = "markers"
	TopicRecorded      = "recorded"
	TopicClock         = "/clock"
	TopicDiagnostics   = "/diagnostics"
)

// Proposal is safeboost/Proposal. Proposal.msg explains its fields.
type Proposal struct {
	Header  Header
	Episode uint32
	UL      []float64
}

// Type implements [Message].
func (*Proposal) Type() string { return "safeboost/msg/Proposal" }

// Walk implements [cdr.Value].
func (m *Proposal) Walk(c *cdr.Codec) {
	m.Header.Walk(c)
	c.Uint32(&m.Episode)
	c.Float64s(&m.UL)
}

// FilterStatus is safeboost/FilterStatus. FilterStatus.msg explains its fields.
type FilterStatus struct {
	Header             Header
	Episode, Step      uint32
	X, UL, U           []float64
	Rho, JStar, JBound float64
	Status, Message    string
	Proposed, Stopped  bool
	SolveTime          float64
	Iterations         uint32
}

// Type implements [Message].
func (*FilterStatus) Type() string { return "safeboost/msg/FilterStatus" }

// Walk implements [cdr.Value].
func (m *FilterStatus) Walk(c *cdr.Codec) {
	m.Header.Walk(c)
	c.Uint32(&m.Episode)
	c.Uint32(&m.Step)
	c.Float64s(&m.X)
	c.Float64s(&m.UL)
	c.Float64s(&m.U)
	c.Float64(&m.Rho)
	c.Float64(&m.JStar)
	c.Float64(&m.JBound)
	c.String(&m.Status)
	c.String(&m.Message)
	c.Bool(&m.Proposed)
	c.Bool(&m.Stopped)
	c.Float64(&m.SolveTime)
	c.Uint32(&m.Iterations)
}

// A stopped status's message begins with one of these if the filter waits for its enable service.
const (
	// Disabled is for a filter that was told to stop, or has not yet been told to start.
	Disabled = "disabled"
	// Latched is for one that a fault has stopped. The fault follows.
	Latched = "stopped until enable is called: "
)

// separator comes before what a message says of collisions.
const separator = "; "

// cautious begins the message of a step that is [psf.Step.Cautious].
const cautious = "the input is admissible, but not the nearest to the proposal"

// noPlan begins the message of a step that is [psf.NoPlan], whose status is backup.
const noPlan = "no plan: nothing keeps the limits"

// SetResult fills in all that the filter's answer gives. The message then shares its slices.
func (m *FilterStatus) SetResult(s psf.Step) {
	m.UL, m.U = s.Proposal, s.Input
	m.Rho, m.JStar, m.JBound = s.Rate, s.Certificate, s.Bound
	m.Status, m.Message = s.Status.String(), s.Violation.String()
	if s.Cautious {
		m.Message = cautious
	} else if s.Reported() == psf.NoPlan {
		m.Message = strings.TrimSuffix(noPlan+", and "+m.Message, ", and ")
	}
	m.SolveTime, m.Iterations = s.Elapsed.Seconds(), uint32(s.Iterations)
}

// Result is the inverse of [FilterStatus.SetResult], but for the violation.
func (m *FilterStatus) Result() (psf.Step, error) {
	status, err := psf.ParseStatus(m.Status)
	return psf.Step{
		Input: m.U, Proposal: m.UL, Status: status, Certificate: m.JStar, Bound: m.JBound, Rate: m.Rho,
		Cautious: strings.HasPrefix(m.Message, cautious), Unplanned: m.Stopped || strings.HasPrefix(m.Message, noPlan),
		Iterations: int(m.Iterations), Elapsed: time.Duration(Seconds(m.SolveTime)),
	}, err
}
