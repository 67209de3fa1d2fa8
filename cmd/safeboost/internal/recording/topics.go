package recording

import (
	"cmp"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/safeboost/safeboost/internal/messages/msg"
	"github.com/safeboost/safeboost/msgs/bag"
)

// NoTopic stands in place of a topic's name, to leave that part of a run out.
const NoTopic = "none"

// Topics names the topics of a run.
type Topics struct {
	JointStates  string `json:"joint_states"`
	FilterStatus string `json:"filter_status"`
	Command      string `json:"command"`
	Obstacle     string `json:"obstacle"`
	Target       string `json:"target"`
	// ObstacleArray is left out with Obstacle, unless it is named.
	ObstacleArray string `json:"obstacle_array,omitempty"`
	Avoidance     string `json:"avoidance,omitempty"`
}

// role is a part that a topic can play. States come first, since the others are looked for beside them.
type role int

const (
	stateRole role = iota
	statusRole
	commandRole
	obstacleRole
	targetRole
	arrayRole
	avoidanceRole
	roleCount
)

var roles = [roleCount]struct {
	name  string
	types []string
}{
	{msg.TopicJointStates, []string{new(msg.JointState).Type()}},
	{msg.TopicFilterStatus, []string{new(msg.FilterStatus).Type()}},
	{msg.TopicCommand, []string{new(msg.Float64MultiArray).Type(), new(msg.Float64).Type()}},
	{msg.TopicObstacle, []string{new(msg.Odometry).Type()}},
	{msg.TopicTarget, []string{new(msg.JointState).Type()}},
	{msg.TopicObstacleArray, []string{new(msg.ObstacleArray).Type()}},
	{msg.TopicAvoidance, []string{new(msg.Avoidance).Type()}},
}

func (r role) flag() string { return strings.ReplaceAll(roles[r].name, "_", "-") + "-topic" }

func (t *Topics) fields() [roleCount]*string {
	return [...]*string{&t.JointStates, &t.FilterStatus, &t.Command, &t.Obstacle, &t.Target, &t.ObstacleArray, &t.Avoidance}
}

// AddFlags declares an option for each topic, by the names that errors give. It takes a flag set's StringVar.
func (t *Topics) AddFlags(stringVar func(value *string, name, initial, usage string)) {
	for r, field := range t.fields() {
		if *field != NoTopic { // the caller has no use for it
			stringVar(field, role(r).flag(), "", "the bag's `TOPIC` for "+roles[r].name+", or none (default: found by type)")
		}
	}
}

// choice holds the topic of each role, or the zero value.
type choice [roleCount]bag.Topic

func (c choice) names() (t Topics) {
	for r, field := range t.fields() {
		*field = c[r].Name
	}
	return t
}

func choose(counts map[bag.Topic]int, given Topics) (chosen choice, err error) {
	all := slices.SortedFunc(maps.Keys(counts), func(a, b bag.Topic) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Type, b.Type)) })
	all = where(all, func(t bag.Topic) bool { return counts[t] > 0 })
	if given.Obstacle == NoTopic {
		given.ObstacleArray = cmp.Or(given.ObstacleArray, NoTopic)
	}
	for r := range roleCount {
		switch name := *given.fields()[r]; name {
		case NoTopic:
		case "":
			chosen[r], err = r.find(all, cmp.Or(chosen[stateRole].Name, chosen[statusRole].Name))
		default:
			chosen[r], err = r.named(all, name)
		}
		if err != nil {
			return chosen, err
		}
	}
	if chosen[stateRole].Name == "" && chosen[statusRole].Name == "" {
		return chosen, fmt.Errorf("there are no messages of type %s; it has %s", roles[stateRole].types[0], list(all))
	}
	return chosen, nil
}

// offered reports whether there are proposals beside the filter's statuses.
func (c choice) offered(counts map[bag.Topic]int) bool {
	for t, count := range counts {
		isProposal := t.Type == new(msg.Proposal).Type() || path.Base(t.Name) == msg.TopicProposalArray
		if count > 0 && isProposal && path.Dir(t.Name) == path.Dir(c[statusRole].Name) {
			return true
		}
	}
	return false
}

// silent reports whether the bag lists a topic for a role, with no message on it.
func silent(counts map[bag.Topic]int, r role) bool {
	return slices.ContainsFunc(slices.Collect(maps.Keys(counts)), func(t bag.Topic) bool { return r.fits(t) && counts[t] == 0 })
}

func where(topics []bag.Topic, keep func(bag.Topic) bool) []bag.Topic {
	return slices.DeleteFunc(slices.Clone(topics), func(t bag.Topic) bool { return !keep(t) })
}

func (r role) fits(t bag.Topic) bool { return slices.Contains(roles[r].types, t.Type) }

func (r role) named(all []bag.Topic, name string) (bag.Topic, error) {
	fitting := where(all, r.fits)
	if i := slices.IndexFunc(fitting, func(t bag.Topic) bool { return path.Join("/", t.Name) == path.Join("/", name) }); i >= 0 {
		return fitting[i], nil
	}
	return bag.Topic{}, fmt.Errorf("--%s is %q, but of type %s it has %s", r.flag(), name, strings.Join(roles[r].types, " or "), list(fitting))
}

// controllerCommands is the last part of the name of a ros2_control controller's input.
const controllerCommands = "commands"

// find takes the only topic of the role's type, or else the only one with its usual name, or with ros2_control's for commands.
// One in the namespace of other joint states than ours is another robot's. Targets have the type of joint states, so only their
// names tell them apart, and the filter's report of them comes before what it was asked.
func (r role) find(all []bag.Topic, states string) (bag.Topic, error) {
	isTarget := func(t bag.Topic) bool {
		return path.Base(t.Name) == msg.TopicTarget || path.Base(t.Name) == msg.TopicFilterTarget
	}
	robots := where(all, func(t bag.Topic) bool { return stateRole.fits(t) && !isTarget(t) })
	found := where(all, func(t bag.Topic) bool {
		if stateRole.fits(t) && isTarget(t) != (r == targetRole) {
			return false
		}
		home := owner(t.Name, robots)
		return r.fits(t) && path.Base(t.Name) != msg.TopicProposalArray && (states == "" || home == "" || home == path.Dir(states))
	})
	if reported := where(found, func(t bag.Topic) bool { return r == targetRole && path.Base(t.Name) == msg.TopicFilterTarget }); len(reported) > 0 {
		found = reported
	}
	if usual := where(found, func(t bag.Topic) bool { return path.Base(t.Name) == roles[r].name }); len(usual) == 1 {
		found = usual
	} else if beside := where(usual, func(t bag.Topic) bool { return states != "" && path.Dir(t.Name) == path.Dir(states) }); len(beside) == 1 {
		found = beside
	} else if r == commandRole && len(usual) == 0 {
		if inputs := where(found, func(t bag.Topic) bool { return path.Base(t.Name) == controllerCommands }); len(inputs) > 0 {
			found = inputs
		}
	}
	switch len(found) {
	case 0:
		return bag.Topic{}, nil
	case 1:
		return found[0], nil
	}
	return bag.Topic{}, fmt.Errorf("%s could each be %s: choose one, or %s, with --%s", list(found), roles[r].name, NoTopic, r.flag())
}

// owner returns the deepest namespace that holds both a topic and joint states, if there is one.
func owner(name string, robots []bag.Topic) (home string) {
	for _, robot := range robots {
		if space := path.Dir(robot.Name); strings.HasPrefix(name, strings.TrimSuffix(space, "/")+"/") && len(space) > len(home) {
			home = space
		}
	}
	return home
}

func list(topics []bag.Topic) string {
	const most = 8
	if len(topics) == 0 {
		return "no messages"
	}
	var names []string
	for _, t := range topics[:min(len(topics), most)] {
		names = append(names, fmt.Sprintf("%.100q", t.Name))
	}
	if len(topics) > most {
		names = append(names, fmt.Sprint("and ", len(topics)-most, " more"))
	}
	return strings.Join(names, ", ")
}
