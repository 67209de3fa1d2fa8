package recording_test

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/recording"
	rt "github.com/safeboost/safeboost/cmd/safeboost/internal/recording/recordingtest"
	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/internal/messages/msg"
)

const (
	steps = 40
	epoch = msg.Time(1_800_000_000e9)
)

func pendulum(t *testing.T, episodes int, settings ...string) *rt.Run {
	return rt.Simulate(t, "pendulum", episodes, append(settings, "task.steps=40")...)
}

// expectTruth checks that the periods are the simulation's, with a next state for all but each episode's last.
func expectTruth(t *testing.T, run *rt.Run, r *recording.Recording, episodes int) {
	t.Helper()
	var got []loop.Sample
	for _, span := range r.Spans() {
		for _, period := range r.Periods(span) {
			period.Time -= span.Begin
			got = append(got, period.Sample)
		}
	}
	want := slices.Clone(run.Samples)
	for i := range want {
		if (i+1)%steps == 0 {
			want[i].Next = nil
		}
		if a := &want[i].Avoidance; a.Action != psf.NotAvoiding && a.Cause.Link == "" {
			a.Cause = collision.NoContact() // as a message has it
		}
		if len(r.Steps) == 0 {
			want[i].Step = psf.Step{Input: want[i].Input, Certificate: math.NaN(), Bound: math.NaN(), Rate: math.NaN()}
		}
	}
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(1e-9, 1e-9), cmpopts.EquateNaNs()); diff != "" || len(r.Spans()) != episodes {
		t.Errorf("%d episodes, want %d; (-want +got):\n%.1500s", len(r.Spans()), episodes, diff)
	}
}

func TestARecordedRunReadsBack(t *testing.T) {
	for name, run := range map[string]*rt.Run{
		"pendulum":          pendulum(t, 2),
		"a driver's frame":  pendulum(t, 2, "joints.names=[motor]", "joints.offset=[3]", "joints.sign=[-1]", "command.type=float64", "obstacle.plane=xz"),
		"arm":               rt.Simulate(t, "arm", 2, "task.steps=40"),
		"no joint states":   pendulum(t, 2).Without("/joint_states"),
		"no filter's steps": pendulum(t, 2).Without("/filter_status"),
	} {
		t.Run(name, func(t *testing.T) { expectTruth(t, run, run.Load(), 2) })
	}
}

func TestClocks(t *testing.T) {
	for name, change := range map[string]func(*rt.Event, msg.Message){
		"wall time, 3 ms old": func(e *rt.Event, _ msg.Message) { e.Received, *e.Stamp() = e.Received+epoch+3e6, *e.Stamp()+epoch },
		"a fast simulation":   func(e *rt.Event, _ msg.Message) { e.Received = epoch + e.Received/100 },
		"no stamps": func(e *rt.Event, _ msg.Message) {
			if e.Received += epoch; e.Topic == "/filter_status" {
				e.Topic, e.Message = "/other", &msg.Clock{}
			}
			*e.Stamp() = 0
		},
		"a tracker's own clock": func(e *rt.Event, _ msg.Message) {
			if e.Topic == "/obstacle" {
				*e.Stamp() += 30e9
			}
		},
		"stamps that start again": func(e *rt.Event, _ msg.Message) { *e.Stamp() %= 2.4e9 },
		"all clocks start again":  func(e *rt.Event, _ msg.Message) { e.Received, *e.Stamp() = e.Received%2.4e9, *e.Stamp()%2.4e9 },
		"a jump to wall time": func(e *rt.Event, _ msg.Message) {
			if e.Between(2.4, 9) {
				*e.Stamp() += epoch
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			run := rt.Edit(pendulum(t, 2), change)
			r := run.Load()
			expectTruth(t, run, r, 2)
			for i, c := range r.Commands {
				if math.Abs(c.Time-r.States[i].Time) > 1e-9 {
					t.Fatalf("command %d is at %v s, and its state at %v s", i, c.Time, r.States[i].Time)
				}
			}
		})
	}
}

func TestLockstepLabelsPlaceAndMergeCommands(t *testing.T) {
	run := rt.Edit(pendulum(t, 1).Without("/filter_status"), func(e *rt.Event, m *msg.Float64MultiArray) {
		m.Dim = []msg.Dimension{{Label: strconv.Itoa(int(e.Received))}}
		e.Received += 70e6 // overtaken by the next state
	})
	run.Events = append(run.Events, run.Events[len(run.Events)-5:]...)
	expectTruth(t, run, run.Sort().Load(), 1)
}

func TestStrayMessagesAreLeftOut(t *testing.T) {
	run := pendulum(t, 1)
	stray := func(stamp msg.Time, name string, position float64, velocity ...float64) rt.Event {
		return rt.Event{Topic: "/joint_states", Received: 1.01e9, Message: &msg.JointState{Header: msg.Header{Stamp: stamp}, Name: []string{name}, Position: []float64{position}, Velocity: velocity}}
	}
	run.Events = append(run.Events, stray(1.01e9, "gripper", 9, 9), stray(1.01e9, "pivot", 9), stray(1.01e9, "pivot", math.NaN(), 0),
		stray(1e9, "pivot", 9, 9), stray(0.2e9, "pivot", 9, 9), stray(epoch, "pivot", 9, 9))
	r := run.Sort().Load()
	if expectTruth(t, run, r, 1); len(r.States) != steps || len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], "the position of pivot is NaN") {
		t.Errorf("%d states, and %q", len(r.States), r.Warnings)
	}
}

func TestNoTransitionSpansAGapOrARestart(t *testing.T) {
	run := rt.Edit(pendulum(t, 1).Drop(0.5, 0.55).Drop(1, 1.6), func(e *rt.Event, m *msg.FilterStatus) {
		if e.Between(1.8, 9) {
			m.Episode, m.Step = 1, m.Step-36
		}
	})
	r := run.Load()
	var open []float64
	for _, period := range r.Periods(r.Spans()[0]) {
		if period.Next == nil {
			open = append(open, period.Time)
		}
	}
	if want := []float64{0.45, 0.95, 1.75, 1.95}; !cmp.Equal(open, want, cmpopts.EquateApprox(0, 1e-9)) || r.Pauses != nil {
		t.Errorf("no next state at %v, want %v; pauses %v", open, want, r.Pauses)
	}
}

func TestAPlantThatWasHeldHasHadNoEpisode(t *testing.T) {
	run := pendulum(t, 1)
	rt.Edit(run, func(e *rt.Event, _ msg.Message) { e.Received, *e.Stamp() = e.Received+5e9, *e.Stamp()+5e9 })
	for i := range msg.Time(60) {
		held := &msg.JointState{Header: msg.Header{Stamp: i * 50e6}, Name: []string{"pivot"}, Position: []float64{2.5}, Velocity: []float64{0}}
		run.Events = append(run.Events, rt.Event{Topic: "/joint_states", Received: i * 50e6, Message: held})
	}
	expectTruth(t, run, run.Sort().Load(), 1)
}

func TestVelocitiesAreEstimatedIfNoneWereMeasured(t *testing.T) {
	run := rt.Edit(pendulum(t, 1), func(_ *rt.Event, m *msg.JointState) { m.Velocity = nil })
	r := run.Load()
	if want := (run.Samples[21].State[0] - run.Samples[19].State[0]) / 0.1; !r.Estimated || math.Abs(r.States[20].X[1]-want) > 1e-9 {
		t.Errorf("%v, want %v", r.States[20], want)
	}
}

func TestTopicsAreFoundByType(t *testing.T) {
	all := func(space string) []string {
		return []string{space + "/joint_states", space + "/filter_status", space + "/command", space + "/obstacle"}
	}
	run := pendulum(t, 1)
	kinds := map[byte]msg.Message{'j': run.Events[1].Message, 'f': run.Events[4].Message, 'c': run.Events[3].Message, 'o': run.Events[0].Message}
	for _, c := range []struct {
		topics []string // each has the type of its last part's first letter
		given  recording.Topics
		want   string
	}{
		{topics: all("/rig"), want: strings.Join(all("/rig"), " ")},
		{topics: []string{"/a/joints", "/b/cmd", "/c/odom"}, want: "/a/joints  /b/cmd /c/odom"},
		{topics: append(all(""), "/joint_targets", "/odom", "/costs", "/x/command"), want: strings.Join(all(""), " ")},
		{topics: append(all("/a"), all("/b")...), want: `"/a/joint_states", "/b/joint_states" could each be joint_states: choose one, or none, with --joint-states-topic`},
		{topics: append(all("/a"), all("/b")...), given: recording.Topics{JointStates: "b/joint_states"}, want: strings.Join(all("/b"), " ")},
		{topics: append(all("/a"), "/b/joint_states"), given: recording.Topics{JointStates: "/b/joint_states"}, want: "/b/joint_states   "},
		{topics: []string{"/joint_states", "/costs", "/effort_controller/commands"}, want: "/joint_states  /effort_controller/commands "},
		{topics: []string{"/joint_states", "/cmd", "/costs"}, want: "with --command-topic"},
		{topics: all(""), given: recording.Topics{Obstacle: "none", Command: "none"}, want: "/joint_states /filter_status  "},
		{topics: all(""), given: recording.Topics{Command: "/obstacle"}, want: `--command-topic is "/obstacle", but of type`},
		{topics: []string{"/odom"}, want: `no messages of type sensor_msgs/msg/JointState; it has "/odom"`},
	} {
		run.Events = nil
		for _, name := range c.topics {
			run.Events = append(run.Events, rt.Event{Topic: name, Message: kinds[name[strings.LastIndex(name, "/")+1]]})
		}
		r, err := recording.Load(t.Context(), run.Save(), run.Config, run.Problem, c.given)
		if err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%v: %v, want %q", c.topics, err, c.want)
		} else if err == nil && strings.Join([]string{r.Topics.JointStates, r.Topics.FilterStatus, r.Topics.Command, r.Topics.Obstacle}, " ") != c.want {
			t.Errorf("%v: %+v, want %q", c.topics, r.Topics, c.want)
		}
	}
}

func TestAnotherRobotsBagIsNamed(t *testing.T) {
	ours := pendulum(t, 1)
	for want, theirs := range map[string]*rt.Run{
		`has the joints ["motor"], but the config has ["pivot"]: joints.names`: pendulum(t, 1, "joints.names=[motor]"),
		"it has 2 values, but the config's model needs 1":                      rt.Edit(pendulum(t, 1), func(_ *rt.Event, m *msg.Float64MultiArray) { m.Data = []float64{1, 2} }),
	} {
		if _, err := recording.Load(t.Context(), theirs.Save(), ours.Config, ours.Problem, recording.Topics{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}
