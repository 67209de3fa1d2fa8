package filter

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/safeboost/safeboost/core/monitor"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/supervisor"
	"github.com/safeboost/safeboost/internal/messages/msg"
	"github.com/safeboost/safeboost/nodes/internal/ros"
	"github.com/safeboost/safeboost/nodes/internal/sense"
)

// leastAge is the age of states that is never worth a warning, however short the period.
const leastAge = 10 * time.Millisecond

// rateTolerance is the share by which a driver's rate may differ from command.rate.
const rateTolerance = 0.2

// health sums up each second for /diagnostics, and logs what is wrong.
type health struct {
	*sense.Setup
	report    *ros.Diagnostics
	states    *sense.States
	proposals *proposals
	targets   *sense.Targets
	drive     *drive
	// avoidance is nil without filter.avoid.
	avoidance *avoidance
	started   time.Time
	// driverWasUp says that there were states at the last report, and loggedAge is the last age that the log was told of.
	driverWasUp bool
	loggedAge   time.Duration

	periods [psf.Stale + 1]int
	// driven counts the periods with a state that the filter answered, of which unproposed had no proposal.
	driven, unproposed, stopped, skipped int
	slowest                              float64
	// intervals are those between a servo's states, and blind counts its commands that had none.
	ages, intervals []time.Duration
	blind           int
}

func newHealth(s *sense.Setup, report *ros.Diagnostics, states *sense.States, p *proposals, t *sense.Targets, d *drive, a *avoidance) *health {
	return &health{Setup: s, report: report, states: states, proposals: p, targets: t, drive: d, avoidance: a, started: s.Now()}
}

func (h *health) count(d supervisor.Decision, m *msg.FilterStatus) {
	h.slowest = max(h.slowest, m.SolveTime)
	if m.Stopped {
		h.stopped++
	}
	if d.Mode < supervisor.Disabled {
		h.periods[d.Status]++
	}
	if !m.Stopped && d.Status != psf.Stale {
		if h.driven++; !m.Proposed {
			h.unproposed++
		}
	}
	switch {
	case d.Verdict == monitor.Outlier:
		h.skipped++
		h.report.Raise(ros.Warn, "%v", d.Reason)
	case m.Stopped:
	case d.Verdict == monitor.Jumped:
		h.report.Raise(ros.Warn, "driving on, though %s", d.Reason)
	case d.Status == psf.Recovering && (d.Violation != psf.Violation{} || !d.Avoidance.Intervened()): // avoidance reports its own
		h.report.Raise(ros.Error, "recovering: %s", m.Message)
	case d.Status == psf.Stale:
		h.report.Add(ros.Warn, "states are late or lost")
	case d.Status == psf.Backup:
		h.report.Raise(ros.Warn, "the solver failed or ran out of time after %v: following the last plan", d.Elapsed)
	case d.Verdict == monitor.Held:
		h.report.Raise(ros.Warn, "the mechanism does not follow its commands: taking it to be held, for up to monitor.hold, %v s", h.Keys.MonitorHold)
	}
}

// publish reports if it is time, and returns the time until it next is. The reason is that of a mode that is not Driving.
func (h *health) publish(mode supervisor.Mode, reason string, statesLost bool, last *msg.FilterStatus) time.Duration {
	if wait := h.report.Wait(); wait > 0 {
		return wait
	}
	switch mode {
	case supervisor.Disabled:
		h.report.Add(ros.Warn, msg.Disabled)
	case supervisor.Latched:
		h.report.Raise(ros.Error, msg.Latched+"%s", reason)
	case supervisor.Planning:
		h.report.Add(ros.Error, "stopped: "+reason)
	case supervisor.Waiting:
		if reason == "" {
			reason = h.states.Trouble()
		}
		h.report.Add(ros.Error, "stopped: "+reason)
	case supervisor.Driving:
		if h.driven+h.periods[psf.Stale] == 0 {
			h.report.Add(ros.Warn, "no period has passed")
		}
	}
	if trouble := h.states.Trouble(); mode >= supervisor.Disabled && statesLost && trouble != reason {
		h.report.Add(ros.Warn, trouble)
	}
	if conflict, _ := h.states.Conflict(); conflict != "" && conflict != reason {
		h.report.Raise(ros.Error, "%s", conflict)
	}
	if h.Now().Sub(h.started) > startUp {
		h.drive.diagnose(h.report, h.driverWasUp)
		h.proposals.diagnose(h.report, h.unproposed, h.driven)
		if h.targets.Diagnose(h.report); h.avoidance != nil {
			h.avoidance.diagnose()
		}
	}
	h.driverWasUp = h.Now().Sub(h.states.Advanced) < h.Timeout
	values := append(h.counts(last), h.diagnoseAge())
	if h.Problem.Servo != nil {
		values = append(values, h.diagnoseDriver()...)
	}
	if h.avoidance != nil {
		values = append(values, h.avoidance.values()...)
	}
	h.report.Publish(last.Header.Stamp, "filtering", values...)
	h.blind, h.intervals = 0, h.intervals[:0]
	clear(h.periods[:])
	h.driven, h.unproposed, h.stopped, h.skipped, h.slowest, h.ages = 0, 0, 0, 0, 0, h.ages[:0]
	return h.report.Wait()
}

func (h *health) counts(last *msg.FilterStatus) (values []msg.KeyValue) {
	for status, count := range h.periods {
		values = append(values, msg.KeyValue{Key: psf.Status(status).String(), Value: strconv.Itoa(count)})
	}
	return append(values,
		msg.KeyValue{Key: "without proposal", Value: strconv.Itoa(h.unproposed)},
		msg.KeyValue{Key: "longest solve (ms)", Value: fmt.Sprintf("%.3f", 1e3*h.slowest)},
		msg.KeyValue{Key: "episode", Value: fmt.Sprint(last.Episode)},
		msg.KeyValue{Key: "j_star", Value: fmt.Sprintf("%.6g", last.JStar)},
		msg.KeyValue{Key: "stopped", Value: strconv.Itoa(h.stopped)},
		msg.KeyValue{Key: "skipped states", Value: strconv.Itoa(h.skipped)})
}

// diagnoseDriver reports a driver whose rate is not the one that the servo's gains and commands are for.
func (h *health) diagnoseDriver() []msg.KeyValue {
	rate, expected := "unknown", 1/h.CommandPeriod.Seconds()
	if len(h.intervals) > 0 {
		slices.Sort(h.intervals)
		measured := 1 / h.intervals[len(h.intervals)/2].Seconds()
		if rate = fmt.Sprintf("%.0f", measured); math.Abs(measured/expected-1) > rateTolerance {
			h.report.Raise(ros.Warn, "states are answered at %s Hz, but command.rate is %.4g: set it to the driver's rate, or lighten this machine's load", rate, expected)
		}
	}
	return []msg.KeyValue{
		{Key: "interface", Value: h.Problem.Servo.Interface.String()},
		{Key: "state rate (Hz)", Value: rate},
		{Key: "commands without a state", Value: strconv.Itoa(h.blind)},
	}
}

func (h *health) diagnoseAge() msg.KeyValue {
	value := msg.KeyValue{Key: "state age (ms)", Value: "unknown"}
	if len(h.ages) == 0 {
		return value
	}
	slices.Sort(h.ages)
	age := h.ages[len(h.ages)/2]
	if text := h.ageTrouble(age); text != "" && (age-h.loggedAge).Abs() > h.loggedAge.Abs()/2 {
		h.report.Raise(ros.Warn, "the states are %s", text)
		h.loggedAge = age
	} else if text != "" {
		h.report.Add(ros.Warn, "the states are "+text)
	}
	value.Value = fmt.Sprintf("%.1f", 1e3*age.Seconds())
	return value
}

// ageTrouble completes "the states are", if they are older than the config allows for, or from the future.
func (h *health) ageTrouble(age time.Duration) string {
	unknown := max(sense.Duration(h.Problem.Bounds.Delay), h.Period/2, leastAge)
	switch allowed := sense.Duration(h.Problem.Filter.Delay) + unknown; {
	case age > allowed:
		return fmt.Sprintf("%d ms old when they arrive, where %d ms are allowed for: mend the delay or the driver's clock, or set model.delay",
			age.Milliseconds(), allowed.Milliseconds())
	case age < -unknown:
		return fmt.Sprintf("stamped %d ms in the future: the driver's clock is not this machine's", -age.Milliseconds())
	}
	return ""
}
