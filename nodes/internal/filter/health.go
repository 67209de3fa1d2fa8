package filter

import (
	"fmt"
	"strconv"
	"time"

	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/internal/cdr"
	"github.com/safeboost/safeboost/internal/msg"
	"github.com/safeboost/safeboost/nodes/internal/ros"
	"github.com/safeboost/safeboost/nodes/internal/sense"
)

// The levels of diagnostic_msgs/DiagnosticStatus.
const (
	levelOK = iota
	levelWarn
	levelError
)

// reportEvery is the usual period of /diagnostics.
const reportEvery = time.Second

// health sums up each second for /diagnostics.
type health struct {
	*sense.Setup
	publisher ros.Publisher[*diagnostics]
	reported  time.Time

	periods    map[string]int
	unproposed int
	slowest    float64
	violation  string
}

func newHealth(s *sense.Setup) *health {
	return &health{
		Setup: s, reported: s.Now(), periods: map[string]int{},
		publisher: ros.Publish[*diagnostics](s.Node, msg.TopicDiagnostics, ros.QoS{Depth: 1}),
	}
}

func (h *health) count(m *msg.FilterStatus) {
	h.periods[m.Status]++
	h.slowest = max(h.slowest, m.SolveTime)
	if !m.Proposed {
		h.unproposed++
	}
	if m.Status == psf.Recovering.String() {
		h.violation = m.Message
	}
}

// report publishes if it is time, and returns the time until it next is.
func (h *health) report(now time.Time, last *msg.FilterStatus, states *sense.States, enabled bool) time.Duration {
	if wait := reportEvery - now.Sub(h.reported); wait > 0 {
		return wait
	}
	m := &diagnostics{header: msg.Header{Stamp: msg.Time(now.UnixNano())}, name: h.Graph.Name(), message: "filtering"}
	if h.SimTime {
		m.header.Stamp = last.Header.Stamp
	}
	switch {
	case !enabled:
		m.level, m.message = levelWarn, "disabled"
	case last.Stopped || last.Status == "":
		m.level, m.message = levelError, "stopped: "+states.Trouble()
	case h.periods[psf.Recovering.String()] > 0:
		m.level, m.message = levelError, "recovering: "+h.violation
	case h.periods[psf.Stale.String()] > 0:
		m.level, m.message = levelWarn, "states are late or lost"
	case h.periods[psf.Backup.String()] > 0:
		m.level, m.message = levelWarn, "the solver failed or ran out of time"
	case len(h.periods) == 0:
		m.level, m.message = levelWarn, "no period has passed"
	}
	for status := psf.Passed; status <= psf.Stale; status++ {
		m.values = append(m.values, keyValue{status.String(), strconv.Itoa(h.periods[status.String()])})
	}
	m.values = append(m.values,
		keyValue{"without proposal", strconv.Itoa(h.unproposed)}, keyValue{"longest solve (ms)", fmt.Sprintf("%.3f", 1e3*h.slowest)},
		keyValue{"episode", fmt.Sprint(last.Episode)}, keyValue{"j_star", fmt.Sprintf("%.6g", last.JStar)})
	h.publisher.Send(m)
	clear(h.periods)
	h.reported, h.unproposed, h.slowest = now, 0, 0
	return reportEvery
}

// diagnostics is a diagnostic_msgs/DiagnosticArray of one status.
type diagnostics struct {
	header        msg.Header
	level         uint8
	name, message string
	values        []keyValue
}

func (*diagnostics) Type() string { return "diagnostic_msgs/msg/DiagnosticArray" }

func (m *diagnostics) Walk(c *cdr.Codec) {
	statuses, hardware := uint32(1), "safeboost"
	m.header.Walk(c)
	c.Uint32(&statuses)
	c.Uint8(&m.level)
	c.String(&m.name)
	c.String(&m.message)
	c.String(&hardware)
	cdr.Sequence(c, &m.values)
}

type keyValue struct{ key, value string }

func (m *keyValue) Walk(c *cdr.Codec) {
	c.String(&m.key)
	c.String(&m.value)
}
