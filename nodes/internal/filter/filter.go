// Package filter is the logic of filter_node.
package filter

import (
	"fmt"
	"strings"
	"time"

	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/supervisor"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/internal/messages/msg"
	"github.com/safeboost/safeboost/internal/messages/wire"
	"github.com/safeboost/safeboost/nodes/internal/marker"
	"github.com/safeboost/safeboost/nodes/internal/ros"
	"github.com/safeboost/safeboost/nodes/internal/sense"
)

const (
	// startUp is how long a plant may take to appear before that is worth a warning.
	startUp = 1500 * time.Millisecond
	// backlog is how long the states are left alone that have queued up while the process stood still.
	backlog = 50 * time.Millisecond
	// stopDelivery is the wait on exit. A best-effort driver acknowledges nothing, and drops a message whose publisher has left.
	stopDelivery = 100 * time.Millisecond
)

// Node answers each control period with one command and one status. Under a servo, each state has a command.
type Node struct {
	*sense.Setup
	supervisor *supervisor.Supervisor
	states     *sense.States
	settings   supervisor.Settings
	proposals  *proposals
	targets    *targets
	watchdog   *watchdog
	drive      *drive
	health     *health
	canvas     *marker.Canvas
	statuses   ros.Publisher[*msg.FilterStatus]
	// avoidance is nil without filter.avoid, and intervened says that the last step avoided a collision.
	avoidance  *avoidance
	intervened bool

	// tick is the newest. While pending it awaits its proposal, until the deadline.
	tick     sense.Tick
	pending  bool
	deadline time.Time
	// answered is the stamp of the last tick that began a period, and step its number in the episode.
	answered      msg.Time
	episode, step uint32
	// seen is the stamp of the last tick that had a command, stepped that of the last that had a step, and commanded that of
	// the servo's last command. The supervisor's time counts from origin, since a servo needs finer steps than a float64 has since 1970.
	seen, stepped, commanded, origin msg.Time
	// opening says that the next answer is an episode's first, and exiting that the process is braking before it ends.
	opening, exiting bool
	// wake is the latest time at which Act is due, and ticks are dropped until resume.
	wake, resume time.Time

	status msg.FilterStatus
	// fault is the cause of a latched stop, with what the node knows beyond the supervisor.
	fault string
	// stopping names the stop, for the log.
	stopping string
}

// New joins the graph. Without a policy to expect, a node in lockstep takes no proposals.
func New(s *sense.Setup, c *config.Config) (*Node, error) {
	problem := *s.Problem
	if problem.Filter.Budget == 0 && !s.Keys.Lockstep {
		problem.Filter.Budget = sense.Duration(s.Keys.Budget * problem.Period)
	}
	stop, err := c.StopCommand(&problem)
	if err != nil {
		return nil, err
	}
	n := &Node{Setup: s, opening: true, stopping: "sending the stop command"}
	if n.hasServo() {
		n.stopping = "braking and holding"
	}
	n.settings = supervisor.Settings{Stop: stop, LatchStops: s.Keys.LatchStops, Monitor: s.Joints.Monitor(s.Keys)}
	if n.supervisor, err = supervisor.New(&problem, n.settings); err != nil {
		return nil, err
	}
	if !s.Keys.Enabled {
		n.supervisor.Disable()
	}
	n.allowAnyStart()
	report, statusQoS := ros.NewDiagnostics(s.Node), ros.QoS{Depth: sense.Outgoing.Depth, Latched: s.Keys.Lockstep}
	n.drive, n.canvas = newDrive(s, stop), marker.NewCanvas(s)
	if problem.Filter.Avoid != nil {
		n.avoidance = newAvoidance(s, report, wire.NewRadii(c, s.Problem), statusQoS)
		solids, _ := c.Solids() // the problem has been made of them, unless it is in Go and there are none
		n.canvas.SetWorld(solids)
	}
	n.statuses = ros.Publish[*msg.FilterStatus](s.Node, msg.TopicFilterStatus, statusQoS)
	n.targets, n.states = newTargets(s), sense.NewStates(s)
	n.states.Each = n.hasServo()
	n.proposals = newProposals(s, len(stop), c.PolicyFile != config.NoPolicy)
	n.watchdog, n.health = newWatchdog(s, n.states), newHealth(s, report, n.states, n.proposals, n.targets.asked, n.drive, n.avoidance)
	ros.ServeTrigger(s.Node, "restart", n.restart)
	ros.ServeSetBool(s.Node, "enable", n.enable)
	return n, nil
}

func (n *Node) mode() supervisor.Mode {
	mode, _ := n.supervisor.Mode()
	return mode
}

// allowAnyStart lets an episode in lockstep begin outside the limits, as one of a [loop.Loop] may. No stop comes before it.
func (n *Node) allowAnyStart() {
	if n.Keys.Lockstep && n.mode() == supervisor.Waiting {
		n.supervisor.Enable()
	}
}

func (n *Node) restart() string {
	n.open(n.episode + 1)
	return "a new episode begins with the next state"
}

func (n *Node) enable(on bool) string {
	if !on {
		n.supervisor.Disable()
		if !n.hasServo() {
			n.drive.sendStop()
		}
		n.Infof("disabled: %s", n.stopping)
		return "disabled: " + n.stopping
	}
	if n.exiting {
		return "not enabled: filter_node is ending"
	}
	if n.mode() == supervisor.Driving {
		return "already enabled"
	}
	n.supervisor.Enable()
	n.proposals.expect()
	n.open(n.episode + 1)
	n.Infof("enabled")
	return "enabled: a new episode begins with the next state"
}

func (n *Node) open(episode uint32) {
	n.supervisor.Restart()
	n.episode, n.opening = episode, true
}

// Act implements [ros.Logic].
func (n *Node) Act() (time.Duration, error) {
	now := n.Now()
	// A driver's watchdog will have stopped the plant meanwhile.
	if late := now.Sub(n.wake); late > n.Timeout && !n.Keys.Lockstep && n.mode() == supervisor.Driving {
		n.pending, n.resume = false, now.Add(backlog)
		n.interrupt(1, fmt.Sprintf("filter_node was held up for %v", late.Round(time.Millisecond)))
	}
	if !now.Before(n.resume) {
		if tick, ok := n.states.Take(); ok {
			n.begin(tick, now)
		}
	}
	if n.pending && !n.supervisor.Due(n.seconds(n.tick.Stamp)) {
		n.answerWithinPeriod()
	}
	if n.pending && !n.awaitsObstacles() {
		if proposal, settled := n.proposals.pick(n.tick, now, !now.Before(n.deadline)); settled || n.mode() >= supervisor.Disabled {
			n.answer(proposal, -n.overdue())
		}
	}
	wait := ros.Idle
	switch {
	case n.Keys.Lockstep:
		n.repeat(now)
	case n.pending:
		wait = n.deadline.Sub(n.Now())
	case now.Before(n.resume):
		wait = n.resume.Sub(now)
	default:
		wait = n.watch(now)
	}
	mode, reason := n.supervisor.Mode()
	if mode == supervisor.Latched {
		reason = n.fault
	}
	wait = min(wait, n.health.publish(mode, reason, n.watchdog.expired, &n.status))
	n.wake = now.Add(max(wait, 0))
	return wait, nil
}

// awaitsObstacles reports whether a filter in lockstep that is to drive lacks some of the period's obstacles.
func (n *Node) awaitsObstacles() bool {
	return n.avoidance != nil && n.Keys.Lockstep && n.mode() < supervisor.Disabled && !n.avoidance.Complete(n.tick.Stamp)
}

func (n *Node) begin(tick sense.Tick, now time.Time) {
	gap := tick.Stamp.Sub(n.tick.Stamp)
	if gap > n.Timeout && !n.Keys.Lockstep && n.mode() == supervisor.Driving {
		n.interrupt(1, fmt.Sprintf("the states leave a gap of %v", gap.Round(time.Millisecond)))
	}
	if tick.Break {
		if !n.Keys.Lockstep {
			n.Warnf("the stamps jumped by %v: beginning a new episode", gap)
		}
		if !n.bridged(tick) {
			n.reset(tick.Stamp)
		}
		if n.avoidance != nil { // in lockstep it is another world
			n.avoidance.Restart(tick.Stamp, !n.Keys.Lockstep)
		}
		n.proposals.expect()
		n.open(n.episode + 1)
	} else if n.hasServo() && n.tick.X == nil {
		n.origin = tick.Stamp
	} else if n.hasServo() {
		n.health.intervals = append(n.health.intervals, gap)
	}
	// A tick that overtakes another keeps its deadline, so that a fast simulation cannot put the answer off for ever.
	if !n.pending {
		n.deadline = now.Add(n.proposals.wait())
	}
	n.tick, n.pending = tick, true
	n.watchdog.feed(tick)
	if age, known := n.watchdog.age(tick); known {
		n.health.ages = append(n.health.ages, age)
	}
}

// reset is for a plant that starts anew, or whose clock was set.
func (n *Node) reset(stamp msg.Time) {
	if n.hasServo() {
		n.origin = stamp
	}
	// In lockstep it is another robot, so what the servo has learned of the load goes too.
	if n.hasServo() && n.Keys.Lockstep && n.mode() < supervisor.Disabled {
		n.supervisor, _ = supervisor.New(n.Problem, n.settings) // it has been made before
	}
	n.supervisor.Reset()
	n.allowAnyStart()
}

// take makes the pending tick the one that commands are for.
func (n *Node) take() {
	n.pending, n.seen = false, n.tick.Stamp
	n.drive.label(n.seen)
}

// conflict describes two publishers of the states between which nothing decides, if that keeps the filter from starting.
func (n *Node) conflict() string {
	if n.mode() == supervisor.Driving || n.mode() >= supervisor.Disabled && !n.hasServo() {
		return ""
	}
	if conflict, undecided := n.states.Conflict(); undecided {
		return conflict
	}
	return ""
}

// answerWithinPeriod serves a servo's state for which there is no plan to make.
func (n *Node) answerWithinPeriod() {
	if n.take(); n.conflict() != "" {
		n.followBlind(0)
	} else {
		n.follow()
	}
}

// answer plans the period that begins with the newest state or, under a servo, some commands later or earlier.
func (n *Node) answer(proposal []float64, later int) {
	if episode, changed := n.proposals.episodeChange(); changed {
		n.open(episode)
	}
	n.take()
	if n.step += uint32(max(n.Periods(n.stamp(later).Sub(n.answered)), 1)); n.opening {
		n.step = 0
	}
	n.opening, n.answered, n.stepped = false, n.stamp(later), n.seen
	if conflict := n.conflict(); conflict != "" {
		n.interrupt(0, conflict)
		return
	}
	n.targets.update(n.supervisor, n.answered)
	if n.avoidance != nil {
		n.avoidance.update(n.tick)
		_ = n.supervisor.SetObstacles(n.time(0), n.avoidance.list) // update has checked them
	}
	d := n.supervisor.Step(n.reading(), proposal)
	if n.send(d, later, proposal != nil); later <= 0 {
		n.follow()
	} else {
		n.followBlind(later)
	}
	n.draw(d)
}

// draw shows the obstacles in a stop too, which is when a user looks for what is in the way.
func (n *Node) draw(d supervisor.Decision) {
	driving := d.Mode == supervisor.Driving && d.Status != psf.Stale
	if d.Avoidance.Intervened() && !n.intervened { // it may be over before the next drawing
		n.canvas.Hasten()
	}
	if n.intervened = d.Avoidance.Intervened(); !driving && n.avoidance == nil || !n.canvas.Due() {
		return
	}
	var escape [][]float64
	if driving {
		plan, _ := n.supervisor.Plan()
		n.canvas.Mechanism(n.tick.X, d.Status, plan)
		escape = n.supervisor.Escape()
	}
	if n.avoidance != nil {
		n.canvas.Avoidance(&n.avoidance.message, escape)
	}
}

// watch acts for each period that has no state, and returns the time until the next is due.
func (n *Node) watch(now time.Time) time.Duration {
	missed, expired, wait := n.watchdog.check(now)
	if missed == 0 {
		return wait
	}
	trouble := n.states.Trouble()
	switch {
	case n.tick.X == nil: // a driver may still hold the command of a filter that was killed
		if d := n.supervisor.Interrupt(0, trouble); n.hasServo() {
			n.drive.sendStop()
		} else {
			n.drive.send(d.Input)
		}
		if time.Duration(missed)*n.CommandPeriod > startUp {
			n.Warnf("%s until there is a state: %s", n.drive.idle(), trouble)
		}
	case !n.supervisor.Due(n.time(missed)) && (!expired || n.mode() != supervisor.Driving):
		n.followBlind(missed)
	case expired:
		n.interrupt(missed, trouble)
	case n.mode() == supervisor.Driving && n.seen != n.stepped && n.stamp(missed).Sub(n.seen) < n.Period-n.CommandPeriod/2:
		// A servo's plan begins at the reference, so any state of the last period will do.
		proposal, _ := n.proposals.pick(n.tick, now, true)
		n.answer(proposal, missed)
	default:
		n.send(n.supervisor.Coast(n.time(missed), trouble), missed, false)
		n.followBlind(missed)
	}
	return wait
}

func (n *Node) interrupt(later int, why string) {
	n.send(n.supervisor.Interrupt(n.time(later), why), later, false)
	n.followBlind(later)
	n.Warnf("%s: %s", n.stopping, why)
}

// stamp is that of the command that is some after the last state's, and time the same for the supervisor.
func (n *Node) stamp(later int) msg.Time { return n.seen.Add(time.Duration(later) * n.CommandPeriod) }

func (n *Node) time(later int) float64 { return n.seconds(n.stamp(later)) }

func (n *Node) seconds(stamp msg.Time) float64 { return stamp.Sub(n.origin).Seconds() }

// send publishes the status for a period that begins some commands after the last state's. Without a servo its input is the command.
func (n *Node) send(d supervisor.Decision, later int, proposed bool) {
	if !n.hasServo() {
		n.drive.send(d.Input)
	}
	m := &n.status
	m.SetResult(d.Step)
	m.Header.Stamp, m.Episode = n.stamp(later), n.episode
	m.Step = n.step + uint32(n.Periods(m.Header.Stamp.Sub(n.answered)))
	m.X, m.Stopped = m.X[:0], d.Mode != supervisor.Driving
	if m.Proposed = proposed && !m.Stopped && d.Status != psf.Stale; n.hasServo() {
		m.X = append(m.X, d.Reference...)
	} else if d.Status != psf.Stale {
		m.X = append(m.X, n.tick.X...)
	}
	switch {
	case d.Mode == supervisor.Latched:
		n.latch(d.Reason)
		m.Message = msg.Latched + n.fault
	case d.Mode == supervisor.Planning:
		n.Warnf("not driving yet: %s", d.Reason)
		m.Message = d.Reason
	case d.Reason != "" && (m.Message == "" || m.Stopped):
		m.Message = d.Reason
	}
	if d.Mode != supervisor.Latched {
		n.fault = ""
	}
	if n.avoidance != nil {
		n.avoidance.send(m, d.Avoidance)
	}
	n.statuses.Send(m)
	n.health.count(d, m)
	if n.states.Observer != nil {
		n.states.Observer.SetInput(m.U)
	}
}

// latch notes the cause of a stop that has just begun, and has it reported at once.
func (n *Node) latch(reason string) {
	if strings.HasPrefix(n.fault, reason) {
		return
	}
	n.fault = reason
	if age, known := n.watchdog.age(n.tick); known && n.health.ageTrouble(age) != "" {
		n.fault += "; the states are " + n.health.ageTrouble(age)
	}
	n.health.report.Hasten()
}

// repeat serves a plant in lockstep that has had no answer.
func (n *Node) repeat(now time.Time) {
	switch repeated := n.states.Repeated(); {
	case n.pending && now.Sub(n.tick.Arrived) > 3*time.Second && n.awaitsObstacles():
		n.Warnf("lockstep is waiting for obstacles with the state's stamp: start obstacle_node, or set obstacle.count to 0")
	case n.pending && now.Sub(n.tick.Arrived) > 3*time.Second:
		n.Warnf("lockstep is waiting for a proposal: start policy_node, or set policy.file to %s", config.NoPolicy)
	case repeated && !n.pending && len(n.drive.array.Data) > 0:
		n.drive.repeat()
	}
}

// Stop implements [ros.Logic]: a driver would hold the last command for ever.
func (n *Node) Stop() (err error) {
	if n.hasServo() && !n.Keys.Lockstep {
		err = n.brake()
	}
	n.drive.unlabel()
	n.drive.sendStop()
	if !n.Keys.Lockstep {
		time.Sleep(stopDelivery)
	}
	return err
}
