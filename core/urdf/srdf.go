package urdf

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/safeboost/safeboost/core/collision"
)

// SRDF is what MoveIt's description of a robot says of collisions. Nil says nothing.
type SRDF struct {
	// Robot is the name of the robot that it is for.
	Robot string
	// Disabled are pairs of links that may touch. A link of DisabledByDefault may touch every other, but for the pairs of Enabled.
	Disabled, Enabled [][2]string
	DisabledByDefault []string
}

// ParseSRDF reads <disable_collisions>, <disable_default_collisions> and <enable_collisions>, and ignores the rest.
func ParseSRDF(data []byte) (*SRDF, error) {
	top, err := parseXML("SRDF", data)
	if err != nil {
		return nil, err
	}
	robot, present := top.child("robot")
	if !present {
		return nil, errors.New("an SRDF must be one <robot> element")
	}
	if links := robot.all("link"); links != nil {
		return nil, fmt.Errorf("line %d: <link> belongs in a URDF, but this must be an SRDF", links[0].line)
	}
	if err := robot.checkExpanded([]string{"xacro"}); err != nil {
		return nil, err
	}
	s := &SRDF{}
	s.Robot, _ = robot.lookup("name")
	for _, e := range robot.children {
		switch e.name {
		case "disable_collisions":
			s.Disabled = append(s.Disabled, [2]string{e.text("link1"), e.text("link2")})
		case "enable_collisions":
			s.Enabled = append(s.Enabled, [2]string{e.text("link1"), e.text("link2")})
		case "disable_default_collisions":
			s.DisabledByDefault = append(s.DisabledByDefault, e.text("link"))
		}
	}
	if robot.fault != nil {
		return nil, robot.fault
	}
	return s, nil
}

// Check returns an error if the SRDF is plainly for another robot, and warnings if it may be.
func (s *SRDF) Check(r *Robot) (warnings []string, err error) {
	if r = r.orEmpty(); s == nil {
		return nil, nil
	}
	named := slices.Clone(s.DisabledByDefault)
	for _, pair := range slices.Concat(s.Disabled, s.Enabled) {
		named = append(named, pair[:]...)
	}
	slices.Sort(named)
	named = slices.Compact(named)
	strangers := slices.DeleteFunc(slices.Clone(named), func(name string) bool {
		_, known := r.links[name]
		return known
	})
	if len(strangers) > 0 && len(named)-len(strangers) < 2 { // a "world" or a "base_link" in common means nothing
		return nil, fmt.Errorf("the SRDF is for another robot: the URDF has none of its links %s", someOf(strangers))
	}
	if len(strangers) > 0 {
		warnings = append(warnings, "the SRDF names links that the URDF lacks, whose pairs are ignored: "+someOf(strangers))
	}
	if s.Robot != r.name {
		warnings = append(warnings, fmt.Sprintf("the SRDF is for the robot %q, but the URDF is of %q: see that its pairs of links may touch on this one too", s.Robot, r.name))
	}
	return warnings, nil
}

func someOf(names []string) string {
	const most = 6
	var quoted []string
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, fmt.Sprintf("%q", name))
	}
	if len(names) > most {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(quoted, ", ")
}

// ignored returns the pairs of the shapes' links that may touch. As in MoveIt, a pair that is both disabled and enabled is disabled.
func (s *SRDF) ignored(shapes []collision.Shape) (pairs [][2]string) {
	if s == nil {
		return nil
	}
	listed, byDefault := map[[2]string]bool{}, map[string]bool{}
	for i, pair := range slices.Concat(s.Enabled, s.Disabled) {
		listed[pair], listed[[2]string{pair[1], pair[0]}] = i >= len(s.Enabled), i >= len(s.Enabled)
	}
	for _, name := range s.DisabledByDefault {
		byDefault[name] = true
	}
	shapes = slices.CompactFunc(slices.Clone(shapes), func(a, b collision.Shape) bool { return a.Link == b.Link && a.Body == b.Body })
	for i, a := range shapes {
		for _, b := range shapes[:i] {
			pair := [2]string{b.Link, a.Link}
			if disabled, isListed := listed[pair]; a.Body != b.Body && (disabled || !isListed && (byDefault[a.Link] || byDefault[b.Link])) {
				pairs = append(pairs, pair)
			}
		}
	}
	return pairs
}
