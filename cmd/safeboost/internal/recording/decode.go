package recording

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/servo"
	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/internal/messages/cdr"
	"github.com/safeboost/safeboost/internal/messages/msg"
	"github.com/safeboost/safeboost/internal/messages/wire"
	"github.com/safeboost/safeboost/msgs/bag"
)

// lap is added to a topic's times of receipt whenever the recorder's clock is set back, as by a simulator's reset.
const lap = 24 * time.Hour

// errPart is for a message that waits to be merged with those of the other joints.
var errPart = errors.New("it has only some of the joints")

// heard is a message's content, with its two times. A command has no stamp, but in lockstep.
type heard[T any] struct {
	received, stamp msg.Time
	value           T
}

type reading struct {
	x        []float64
	complete bool
	effort   []float64
}

type effort struct {
	u        []float64
	labelled bool
}

type sighting struct {
	id string
	// Its radius is zero if the message gave none.
	task.Obstacle
	// gone says that it is no longer there.
	gone bool
}

// progress is how the reading of one topic has gone.
type progress struct {
	last, laps msg.Time
	// refused counts the messages that could not be used, and why says what was wrong with the first.
	used, refused int
	why           error
}

// decoder collects the messages of a run's topics.
type decoder struct {
	problem  *loop.Problem
	keys     config.Nodes
	radii    wire.Radii
	joints   *wire.Joints
	merger   *wire.Merger
	space    *wire.Space
	frames   *frames
	chosen   choice
	progress [roleCount]progress
	total    int
	// strangers are the joints of a message that had none of ours.
	strangers []string

	codec     cdr.Codec
	state     msg.JointState
	readings  []heard[reading]
	efforts   []heard[effort]
	steps     []heard[Step]
	sightings []heard[sighting]
	targets   []heard[[]float64]
	reports   map[stepKey]report
}

func newDecoder(c *config.Config, p *loop.Problem, joints *wire.Joints, frames *frames, chosen choice) *decoder {
	return &decoder{
		problem: p, keys: c.Nodes, radii: wire.NewRadii(c, p), joints: joints, merger: wire.NewMerger(joints, time.Duration(msg.Seconds(p.Period))),
		space: wire.NewSpace(c, p), frames: frames, chosen: chosen, reports: map[stepKey]report{},
	}
}

func (d *decoder) wants(t bag.Topic) bool { return t.Name != "" && slices.Contains(d.chosen[:], t) }

func (d *decoder) decode(m bag.Message) error {
	if d.total++; d.total > MaxMessages {
		return fmt.Errorf("the run has more messages than the limit of %d: give one of the bag's files at a time", MaxMessages)
	}
	r := role(slices.Index(d.chosen[:], m.Topic))
	p := &d.progress[r]
	if msg.Time(m.Time).Add(time.Second) < p.last {
		p.laps += (p.last - msg.Time(m.Time)).Add(lap) / msg.Time(lap) * msg.Time(lap)
	}
	p.last = msg.Time(m.Time)
	err := [roleCount]func(*decoder, msg.Time, bag.Message) error{
		(*decoder).decodeState, (*decoder).decodeStatus, (*decoder).decodeCommand, (*decoder).decodeObstacle, (*decoder).decodeTarget,
		(*decoder).decodeArray, (*decoder).decodeAvoidance,
	}[r](d, p.last+p.laps, m)
	if err == nil {
		p.used++
	} else if !errors.Is(err, wire.ErrOtherJoints) && !errors.Is(err, errPart) {
		p.refused, p.why = p.refused+1, cmp.Or(p.why, err)
	}
	return nil
}

func (d *decoder) decodeState(received msg.Time, m bag.Message) error {
	if err := d.codec.Unmarshal(m.Data, &d.state); err != nil {
		return err
	}
	if d.keys.Joints.Stamp == config.StampArrival {
		d.state.Header.Stamp = received
	}
	state := d.merger.Add(&d.state)
	if state == nil {
		return errPart
	}
	var previous []float64
	if len(d.readings) > 0 {
		previous = d.readings[len(d.readings)-1].value.x
	}
	x := make([]float64, len(d.problem.Names.States))
	complete, err := d.joints.Read(x, previous, state)
	if err == nil {
		d.readings = append(d.readings, heard[reading]{received, state.Header.Stamp, reading{x, complete, d.effortOf(state)}})
	} else if errors.Is(err, wire.ErrOtherJoints) && d.strangers == nil {
		d.strangers = slices.Clone(d.state.Name[:min(len(d.state.Name), 8)])
	}
	return err
}

// effortOf returns the efforts of a message that has all joints, if it has them and the commands are none.
func (d *decoder) effortOf(m *msg.JointState) []float64 {
	if s := d.problem.Servo; s == nil || s.Interface == servo.Effort || len(m.Effort) != len(m.Name) {
		return nil
	}
	// Efforts change sign as velocities do.
	x := make([]float64, len(d.problem.Names.States))
	if complete, _ := d.joints.Read(x, nil, &msg.JointState{Name: m.Name, Position: m.Position, Velocity: m.Effort}); !complete {
		return nil
	}
	return x[len(x)/2:]
}

func (d *decoder) decodeStatus(received msg.Time, m bag.Message) error {
	var status msg.FilterStatus
	if err := d.codec.Unmarshal(m.Data, &status); err != nil {
		return err
	}
	result, err := status.Result()
	if err != nil {
		return err
	}
	states, inputs := len(d.problem.Names.States), len(d.problem.Names.Inputs)
	noPlan := result.Reported() == psf.NoPlan
	if status.Stopped { // no plan was followed, whether the states or the solver were to blame
		result.Status = psf.Stale
	}
	if result.Status == psf.Stale {
		status.X = nil
	}
	if status.X != nil && !wire.Finite(status.X...) {
		return errors.New("its state is not finite")
	} else if result.Status != psf.Stale && len(status.X) != states || len(status.U) != inputs || len(status.UL) != inputs {
		return fmt.Errorf("it has %d states and %d inputs, but the config's model has %d and %d", len(status.X), len(status.U), states, inputs)
	}
	mode, cause := modeOf(&status)
	d.steps = append(d.steps, heard[Step]{received, status.Header.Stamp, Step{
		X: status.X, Step: result, Episode: status.Episode, Number: status.Step, Proposed: status.Proposed, Stopped: status.Stopped,
		Mode: mode, NoPlan: noPlan, cause: cause,
	}})
	return nil
}

func (d *decoder) decodeCommand(received msg.Time, m bag.Message) error {
	var array msg.Float64MultiArray
	var err error
	if m.Topic.Type == array.Type() {
		err = d.codec.Unmarshal(m.Data, &array)
	} else {
		var single msg.Float64
		err = d.codec.Unmarshal(m.Data, &single)
		array.Data = []float64{single.Data}
	}
	if inputs := len(d.problem.Names.Inputs); err != nil || len(array.Data) != inputs {
		return cmp.Or(err, fmt.Errorf("it has %d values, but the config's model needs %d", len(array.Data), inputs))
	}
	command := heard[effort]{received: received, value: effort{u: array.Data}}
	if u, finite := d.joints.ReadCommand(nil, array.Data); finite {
		command.value.u = u
	}
	if len(array.Dim) > 0 {
		stamp, err := strconv.ParseInt(array.Dim[0].Label, 10, 64)
		command.stamp, command.value.labelled = msg.Time(stamp), err == nil
	}
	d.efforts = append(d.efforts, command)
	return nil
}

func (d *decoder) decodeObstacle(received msg.Time, m bag.Message) error {
	var odometry msg.Odometry
	if err := d.codec.Unmarshal(m.Data, &odometry); err != nil {
		return err
	}
	o, err := d.frames.locate(d.space, &odometry, m.Time)
	if err != nil {
		return err
	}
	d.sightings = append(d.sightings, heard[sighting]{received, odometry.Header.Stamp, sighting{id: odometry.ChildFrameID, Obstacle: o}})
	return nil
}

// decodeArray keeps the entries that can be used, also of a message that has others.
func (d *decoder) decodeArray(received msg.Time, m bag.Message) (fault error) {
	var scan msg.ObstacleArray
	if err := d.codec.Unmarshal(m.Data, &scan); err != nil {
		return err
	}
	d.total += len(scan.Obstacles) + len(scan.Gone) // each is held as a message would be
	for _, id := range scan.Gone {
		d.sightings = append(d.sightings, heard[sighting]{received, scan.Header.Stamp, sighting{id: id, gone: true}})
	}
	seen := map[string]bool{}
	for i, entry := range scan.Obstacles {
		odometry := scan.Odometry(i)
		o, err := d.frames.locate(d.space, &odometry, m.Time)
		if entry.Radius > 0 && wire.Finite(entry.Radius) {
			o.Radius = entry.Radius
		}
		if seen[entry.ID] { // as the filter tells them apart
			entry.ID = fmt.Sprintf("%s#%d", entry.ID, i)
		}
		seen[entry.ID] = true
		if fault = cmp.Or(fault, err); err == nil {
			d.sightings = append(d.sightings, heard[sighting]{received, scan.Header.Stamp, sighting{id: entry.ID, Obstacle: o}})
		}
	}
	return fault
}

// faults returns a warning for each topic that had messages refused, and an error for one that had nothing else.
func (d *decoder) faults() (warnings []string, err error) {
	for r, p := range d.progress {
		switch name := d.chosen[r].Name; {
		case name == "":
		case p.used == 0 && role(r) == stateRole && d.merger.Trouble() != nil:
			return nil, fmt.Errorf("%q never has the whole state: %w", name, d.merger.Trouble())
		case p.used == 0 && p.why == nil && role(r) == stateRole:
			return nil, fmt.Errorf("%q has the joints %.60q, but the config has %q: joints.names sets the driver's names", name, d.strangers, d.joints.Names())
		case p.used == 0 && p.why != nil && role(r) != targetRole: // the filter refused those targets too
			return nil, fmt.Errorf("no message on %q can serve as %s: %w; give the run's --config, or another topic or %s with --%s",
				name, roles[r].name, p.why, NoTopic, role(r).flag())
		case p.refused > 0:
			warnings = append(warnings, fmt.Sprintf("%d of %d messages on %q are left out; of the first, %v", p.refused, p.refused+p.used, name, p.why))
		}
	}
	return append(warnings, d.frames.warnings()...), nil
}
