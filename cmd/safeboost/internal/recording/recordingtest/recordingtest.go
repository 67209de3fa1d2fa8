// Package recordingtest makes bags for tests: a simulated run, edited into what rigs and recorders leave.
package recordingtest

import (
	"cmp"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/recording"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/internal/messages/cdr"
	"github.com/safeboost/safeboost/internal/messages/msg"
	"github.com/safeboost/safeboost/msgs/bag"
)

// Event is a message as a recorder received it.
type Event struct {
	Topic    string
	Received msg.Time
	Message  msg.Message
}

// Between reports whether the event was received from one time up to another, in seconds.
func (e Event) Between(from, to float64) bool {
	return e.Received >= msg.Seconds(from) && e.Received < msg.Seconds(to)
}

// Stamp returns the message's stamp, or a spare one if it has none.
func (e Event) Stamp() *msg.Time {
	switch m := e.Message.(type) {
	case *msg.JointState:
		return &m.Header.Stamp
	case *msg.Odometry:
		return &m.Header.Stamp
	case *msg.FilterStatus:
		return &m.Header.Stamp
	case *msg.Avoidance:
		return &m.Header.Stamp
	case *msg.ObstacleArray:
		return &m.Header.Stamp
	case *msg.Proposal:
		return &m.Header.Stamp
	}
	return new(msg.Time)
}

// Run is a simulated run with its messages.
type Run struct {
	Config  *config.Config
	Problem *loop.Problem
	// Samples are the truth, of all episodes.
	Samples []loop.Sample
	Events  []Event

	t testing.TB
}

// Simulate records episodes of a shipped config under proposals that sway. Each setting is key=value.
func Simulate(t testing.TB, name string, episodes int, settings ...string) *Run {
	t.Helper()
	return Follow(t, name, episodes, nil, settings...)
}

// Follow is [Simulate] with targets.
func Follow(t testing.TB, name string, episodes int, targets []loop.Target, settings ...string) *Run {
	t.Helper()
	r := &Run{t: t}
	var err error
	r.Config, err = config.Load(name)
	r.check(err)
	for _, setting := range settings {
		key, value, _ := strings.Cut(setting, "=")
		r.check(r.Config.Set(key, value))
	}
	r.Problem, err = r.Config.Problem()
	r.check(err)
	r.Problem.Nominal.Targets = targets
	folder := t.TempDir()
	w, err := recording.NewWriter(folder, r.Config, r.Problem)
	r.check(err)
	l, err := loop.New(r.Problem)
	r.check(err)
	for range episodes {
		r.check(l.Reset(r.Problem.Nominal))
		for step := range r.Problem.Task.Steps {
			measured := slices.Clone(l.Measured())
			sample := l.Step(slices.Repeat([]float64{0.6 * math.Sin(float64(step)/3)}, len(r.Problem.Names.Inputs)))
			r.Samples = append(r.Samples, sample.Clone())
			r.check(w.Add(sample, measured))
		}
	}
	r.check(w.Close())
	_, err = bag.Read(t.Context(), folder, func(bag.Topic) bool { return true }, r.take)
	r.check(err)
	return r
}

func (r *Run) check(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *Run) take(m bag.Message) error {
	kinds := []msg.Message{
		&msg.JointState{}, &msg.Odometry{}, &msg.FilterStatus{}, &msg.Proposal{}, &msg.Float64MultiArray{}, &msg.Float64{},
		&msg.Avoidance{}, &msg.ObstacleArray{},
	}
	message := kinds[slices.IndexFunc(kinds, func(kind msg.Message) bool { return kind.Type() == m.Topic.Type })]
	r.Events = append(r.Events, Event{m.Topic.Name, msg.Time(m.Time), message})
	return cdr.Unmarshal(m.Data, message)
}

// Edit changes each event whose message has the type M.
func Edit[M msg.Message](r *Run, change func(*Event, M)) *Run {
	for i := range r.Events {
		if m, ok := r.Events[i].Message.(M); ok {
			change(&r.Events[i], m)
		}
	}
	return r
}

// Drop removes the events on some topics, or on all if none is named, from one time up to another.
func (r *Run) Drop(from, to float64, topics ...string) *Run {
	r.Events = slices.DeleteFunc(r.Events, func(e Event) bool { return e.Between(from, to) && (topics == nil || slices.Contains(topics, e.Topic)) })
	return r
}

// Without removes whole topics.
func (r *Run) Without(topics ...string) *Run { return r.Drop(0, 9e9, topics...) }

// Sort puts the events in order of receipt.
func (r *Run) Sort() *Run {
	slices.SortStableFunc(r.Events, func(a, b Event) int { return cmp.Compare(a.Received, b.Received) })
	return r
}

// Save writes the events to a new bag, and returns its folder.
func (r *Run) Save() string {
	r.t.Helper()
	folder := filepath.Join(r.t.TempDir(), "run")
	w, err := bag.Create(folder)
	r.check(err)
	for _, e := range r.Events {
		topic := bag.Topic{Name: e.Topic, Type: e.Message.Type()}
		r.check(w.AddTopic(topic, ""))
		r.check(w.Write(bag.Message{Topic: topic, Time: int64(e.Received), Data: cdr.Marshal(e.Message)}))
	}
	r.check(w.Close())
	return folder
}

// Load saves the events and reads them back.
func (r *Run) Load() *recording.Recording {
	r.t.Helper()
	loaded, err := recording.Load(r.t.Context(), r.Save(), r.Config, r.Problem, recording.Topics{})
	r.check(err)
	return loaded
}

// Halt turns a status into that of a filter which sends the stop command, for a reason.
func Halt(m *msg.FilterStatus, why string) {
	zero := make([]float64, len(m.U))
	m.SetResult(psf.Step{Input: zero, Proposal: zero, Status: psf.Stale, Certificate: math.Inf(1), Bound: math.Inf(1)})
	m.X, m.Proposed, m.Stopped, m.Message = nil, false, true, why
}

// Stop has the filter send the stop command from one time up to another, while the pendulum hangs. It then counts its steps anew.
func (r *Run) Stop(from, to float64, why string) *Run {
	for _, e := range r.Events {
		status, isStatus := e.Message.(*msg.FilterStatus)
		if isStatus && e.Received >= msg.Seconds(to) {
			status.Episode, status.Step = status.Episode+1, min(status.Step, uint32((e.Received-msg.Seconds(to))/msg.Seconds(r.Problem.Period)))
		}
		if !e.Between(from, to) {
			continue
		}
		switch m := e.Message.(type) {
		case *msg.FilterStatus:
			Halt(m, why)
		case *msg.Float64MultiArray:
			clear(m.Data)
		case *msg.JointState:
			m.Position[0] = math.Pi
		}
	}
	return r
}
