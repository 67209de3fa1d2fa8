package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/plots"
	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/internal/messages/wire"
	"github.com/safeboost/safeboost/training/evaluate"
)

// mostSpans is the number of interventions, of notices and of contacts that a summary's text gives.
const mostSpans = 8

// avoidanceReport is an [evaluate.Avoidance] for scripts. Its methods give nothing for nil, which stands for filter.avoid off.
type avoidanceReport struct {
	// Nearest is null if there was no pair.
	Nearest       *pairReport     `json:"nearest"`
	Steps         int             `json:"steps"`
	Interventions []spanReport    `json:"interventions"`
	Statuses      statusCounts    `json:"statuses"`
	Notices       []noticeReport  `json:"messages"`
	Contacts      []contactReport `json:"contacts"`

	found *evaluate.Avoidance
}

type spanReport struct {
	Begin float64 `json:"t"`
	End   float64 `json:"t_end"`
}

type pairReport struct {
	Link     string   `json:"link"`
	Other    string   `json:"other"`
	Distance jsonReal `json:"distance"`
	Time     float64  `json:"t"`
}

type noticeReport struct {
	spanReport
	Kind evaluate.NoticeKind `json:"kind"`
	Text string              `json:"text"`
}

type contactReport struct {
	pairReport
	End         float64  `json:"t_end"`
	Speed       jsonReal `json:"speed"`
	Unavoidable bool     `json:"unavoidable"`
	BackedOut   bool     `json:"backed_out"`
}

func newPairReport(c collision.Contact, time float64) *pairReport {
	if c.Link == "" {
		return nil
	}
	return &pairReport{c.Link, otherOf(c), jsonReal(c.Distance), time}
}

// otherOf calls an obstacle as the obstacle topic does.
func otherOf(c collision.Contact) string {
	if c.IsObstacle() {
		return wire.ObstacleID(c.Obstacle)
	}
	return c.Other
}

func newAvoidanceReport(a *evaluate.Avoidance) *avoidanceReport {
	if a == nil {
		return nil
	}
	r := &avoidanceReport{
		Nearest: newPairReport(a.Nearest, a.NearestTime), Steps: a.Steps, Statuses: a.Statuses,
		Interventions: []spanReport{}, Notices: []noticeReport{}, Contacts: []contactReport{}, found: a,
	}
	for _, span := range a.Interventions {
		r.Interventions = append(r.Interventions, spanReport(span))
	}
	for _, n := range a.Notices {
		r.Notices = append(r.Notices, noticeReport{spanReport(n.Span), n.Kind, n.Text})
	}
	for _, c := range a.Contacts {
		pair := pairReport{c.Deepest.Link, otherOf(c.Deepest), jsonReal(c.Deepest.Distance), c.Begin}
		r.Contacts = append(r.Contacts, contactReport{pair, c.End, jsonReal(c.Speed), c.Unavoidable(), c.BackedOut})
	}
	return r
}

// bodyToDraw returns the robot's solids if they are wanted, and if they are what the filter keeps clear.
func bodyToDraw(c *config.Config, wanted bool) (*plots.Body, error) {
	if !wanted || !c.Filter.Avoid {
		return nil, nil
	}
	solids, err := c.Solids()
	return plots.NewBody(c.Robot(), solids), err
}

func clearOrCollided(collided bool) string {
	if collided {
		return "collided"
	}
	return "clear"
}

func nearestText(a *evaluate.Avoidance) string {
	verdict := clearOrCollided(a.Collided())
	if c := a.Collision(); c != nil && c.Unavoidable() {
		verdict += " at rest, with no escape"
	} else if c == nil && len(a.Contacts) > 0 {
		verdict = "began in contact, and backed out"
	}
	if a.Nearest.Link == "" && !a.Collided() {
		return "there was no pair to measure"
	} else if a.Nearest.Link == "" {
		return fmt.Sprintf("no pair was measured (%s)", verdict)
	}
	return fmt.Sprintf("%.4f m between %s, at %.2f s (%s)", a.Nearest.Distance, printable(a.Nearest.Pair()), a.NearestTime, verdict)
}

// summarise gives the distances, and when the filter stepped in on a run of so many steps. With none, that is not known.
func (r *avoidanceReport) summarise(t *summaryText, clearance jsonReal, steps int) {
	if r == nil {
		return
	}
	t.line("nearest", "%s", nearestText(r.found))
	t.known(clearance, "clearance", "%.4f m from an obstacle's centre", clearance)
	var when []string
	for _, span := range r.found.Interventions[:min(len(r.Interventions), mostSpans)] {
		when = append(when, span.String())
	}
	if more := len(r.Interventions) - mostSpans; more > 0 {
		when = append(when, "and "+counted(more, "more time"))
	}
	if r.Steps > 0 {
		t.line("stepped in", "on %d of %d steps: %s", r.Steps, steps, strings.Join(when, ", "))
	} else if steps > 0 {
		t.line("stepped in", "never")
	}
}

// list gives what the filter said, and the contacts. It ends a summary, where it is seen.
func (r *avoidanceReport) list(t *summaryText) {
	if r == nil {
		return
	}
	for _, n := range r.found.Notices[:min(len(r.Notices), mostSpans)] {
		t.line("FILTER SAID", "%v: %s", n.Span, printable(n.Text))
	}
	for _, c := range r.found.Contacts[:min(len(r.Contacts), mostSpans)] {
		t.line("CONTACT", "%v: %s", c.Span, printable(c.String()))
	}
	if more := max(len(r.Notices)-mostSpans, 0) + max(len(r.Contacts)-mostSpans, 0); more > 0 {
		t.line("", "and %d more, which --json lists", more)
	}
}

func (r *avoidanceReport) statusNote() string {
	if r == nil {
		return ""
	}
	return avoidingNote(r.Statuses)
}

// avoidingNote follows a list of statuses, so that these are not taken for trouble with the solver or the limits.
func avoidingNote(statuses statusCounts) string {
	if len(statuses) == 0 {
		return ""
	}
	return fmt.Sprintf("; of these, to avoid a collision: %v", statuses)
}

// firstNotices returns the first of each kind.
func firstNotices(a *evaluate.Avoidance) (first []evaluate.Notice) {
	if a == nil {
		return nil
	}
	for _, n := range a.Notices {
		if !slices.ContainsFunc(first, func(other evaluate.Notice) bool { return other.Kind == n.Kind }) {
			first = append(first, n)
		}
	}
	return first
}

// warnOfNotices reaches a user whose standard output goes to a script.
func warnOfNotices(cmd *cobra.Command, a *evaluate.Avoidance) {
	for _, n := range firstNotices(a) {
		warn(cmd, "at %.2f s, %s", n.Begin, n.Text)
	}
}
