// Package policy is the logic of policy_node.
package policy

import (
	"time"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/internal/files/textfile"
	"github.com/safeboost/safeboost/internal/messages/msg"
	"github.com/safeboost/safeboost/internal/messages/wire"
	"github.com/safeboost/safeboost/nodes/internal/marker"
	"github.com/safeboost/safeboost/nodes/internal/ros"
	"github.com/safeboost/safeboost/nodes/internal/sense"
)

// Node answers each control period with a proposal, once it knows of the obstacles. With no policy it needs none.
type Node struct {
	*sense.Setup
	policy loop.Policy
	// trained is the policy, if it is one of ours.
	trained   *mad.Policy
	states    *sense.States
	obstacles *obstacles
	// targets is nil for a policy that takes none.
	targets   *targets
	health    *health
	canvas    *marker.Canvas
	proposals ros.Publisher[*msg.Proposal]

	tick    sense.Tick
	pending bool
	// proposal is the last one sent, and step its number in the episode.
	proposal msg.Proposal
	step     int
	// next is the episode of the next proposal. If it is not that of the last, the policy starts again.
	next uint32
	// observed says that the filter has answered the last proposal. In lockstep, a policy that needs to know waits for it.
	observed, needsObserve bool
	heardFilter            bool
}

// New joins the graph. A nil policy proposes zero.
func New(s *sense.Setup, policy loop.Policy) (*Node, error) {
	n := &Node{Setup: s, policy: policy, next: 1, observed: true, needsObserve: policy != nil}
	if policy == nil {
		n.policy = &loop.Replay{}
	}
	if p, ok := policy.(interface{ NeedsObserve() bool }); ok {
		n.needsObserve = p.NeedsObserve()
	}
	n.proposals, n.canvas = ros.Publish[*msg.Proposal](s.Node, msg.TopicProposal, sense.Outgoing), marker.NewCanvas(s)
	statusQoS := sense.Sensor
	if s.Keys.Lockstep {
		statusQoS = ros.QoS{Depth: 1, Latched: true}
	}
	ros.Subscribe(s.Node, msg.TopicFilterStatus, statusQoS, n.observe)
	n.health = &health{Diagnostics: ros.NewDiagnostics(s.Node), setup: s}
	n.trained, _ = policy.(*mad.Policy)
	takesAll := n.trained != nil && n.trained.Parameters().Design.Form == mad.Threat
	var err error
	n.targets, err = newTargets(s, policy)
	n.obstacles, n.states = newObstacles(s, n.health.Diagnostics, takesAll, policy != nil), sense.NewStates(s)
	return n, err
}

// observe follows the filter, which begins episodes of its own on restart and enable.
func (n *Node) observe(m *msg.FilterStatus) {
	switch episode := n.proposal.Episode; {
	case !n.heardFilter && (m.Episode > episode || m.Episode == episode && int(m.Step) > n.step+1):
		n.next = m.Episode + 1 // the filter's episode is from before this process
	case m.Episode > n.next:
		n.next = m.Episode
	}
	n.heardFilter = true
	step, err := m.Result()
	if _, inputs := n.Problem.Dynamics.Dims(); err != nil || len(m.U) != inputs || len(m.UL) != inputs || !wire.Finite(m.U...) {
		n.Warnf("ignoring a message on %s that is not for this model: give all nodes the same config", msg.TopicFilterStatus)
		return
	}
	if n.states.Observer != nil {
		n.states.Observer.SetInput(m.U)
	}
	late := m.Header.Stamp.Sub(n.proposal.Header.Stamp)
	answers := late.Abs() < n.Period/2
	if n.Problem.Servo != nil && !n.Keys.Lockstep { // the filter does not wait, and takes a proposal in its next period
		answers = late >= 0 && late <= n.Period
	}
	if !n.observed && answers {
		if n.observed = true; step.Status != psf.Stale {
			n.policy.Observe(step)
		}
	}
}

// Act implements [ros.Logic].
func (n *Node) Act() (time.Duration, error) {
	n.answer()
	return n.health.report(n.obstacles), nil
}

// answer proposes for the newest state, if that is still to do and can be done.
func (n *Node) answer() {
	if tick, ok := n.states.Take(); ok {
		n.health.ticks++
		if tick.Break {
			n.renew()
			n.obstacles.restart(tick.Stamp)
		}
		n.tick, n.pending = tick, true
	}
	if n.states.Repeated() && n.Keys.Lockstep && !n.pending {
		n.proposals.Send(&n.proposal)
	}
	if !n.pending || n.Keys.Lockstep && n.needsObserve && !n.observed && n.next == n.proposal.Episode {
		return
	}
	obstacles, changed, known := n.obstacles.at(n.tick)
	// Without a policy nothing waits for the obstacles, so in lockstep the period of their arrival is not repeatable.
	if changed && (n.obstacles.needed || !n.Keys.Lockstep) {
		n.renew()
	}
	if !known && n.obstacles.needed {
		n.health.wait(n.obstacles)
		return
	}
	n.propose(obstacles)
	n.checkRanges(obstacles)
	n.health.proposals, n.health.waiting = n.health.proposals+1, time.Time{}
}

func (n *Node) renew() { n.next = max(n.next, n.proposal.Episode+1) }

func (n *Node) propose(obstacles []task.Obstacle) {
	periods := min(max(n.Periods(n.tick.Stamp.Sub(n.proposal.Header.Stamp)), 1), n.Periods(n.Timeout)+1)
	if n.step += periods; n.next != n.proposal.Episode {
		n.policy.Reset()
		n.step, periods = 0, 1
	}
	if n.targets != nil {
		n.targets.tell(n.tick.Stamp, n.step == 0)
	}
	// The policy counts time in calls, so it gets one for each period whose state was lost.
	var values []float64
	for range periods {
		values = n.policy.Propose(n.tick.X, obstacles)
	}
	if late, ok := n.policy.(interface{ Began() bool }); ok && n.step > 0 && late.Began() { // it has waited for its obstacles
		n.renew()
		n.step = 0
	}
	n.proposal.UL = append(n.proposal.UL[:0], values...)
	if _, inputs := n.Problem.Dynamics.Dims(); values == nil {
		n.proposal.UL = append(n.proposal.UL, make([]float64, inputs)...)
	}
	n.proposal.Header.Stamp, n.proposal.Episode = n.tick.Stamp, n.next
	n.proposals.Send(&n.proposal)
	n.pending, n.observed = false, false
	if len(obstacles) > 0 && n.Problem.Filter.Avoid == nil && n.canvas.Due() { // a filter that avoids them draws them
		n.canvas.Obstacles(obstacles)
	}
}

// checkRanges warns of obstacles that the policy was not trained for.
func (n *Node) checkRanges(obstacles []task.Obstacle) {
	if n.trained == nil {
		return
	}
	if err := n.trained.CheckCount(obstacles); err != nil && !n.obstacles.awaited() {
		n.health.Raise(ros.Warn, "the policy is outside the ranges that it was trained on, and may collide: there are %v", err)
	}
	for i, o := range obstacles {
		k, known := n.obstacles.chosen[i], time.Duration(n.step)*n.Period
		if n.obstacles.takesAll {
			known = n.tick.Stamp.Sub(k.FirstMeasured)
		}
		if err := n.trained.CheckObstacle(o, known.Seconds()); err == nil {
			k.Untrained = 0
		} else if k.Untrained++; float64(k.Untrained)*n.Problem.Period >= mad.LastingSeconds {
			n.health.Raise(ros.Warn, "obstacle %s is outside the ranges that the policy was trained on, and may collide: %v", textfile.Quote(k.ID), err)
		}
	}
}

// Stop implements [ros.Logic].
func (*Node) Stop() error { return nil }
