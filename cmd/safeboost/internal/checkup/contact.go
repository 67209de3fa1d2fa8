package checkup

import (
	"fmt"
	"slices"
	"strings"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/urdf"
	"github.com/safeboost/safeboost/training/evaluate"
)

// Geometry is what the filter takes a robot to be, and what it leaves out.
type Geometry struct {
	Links []LinkCover `json:"links"`
	// Uncovered are the links that move, and have no <collision>.
	Uncovered  []string    `json:"uncovered"`
	Exceptions []Exception `json:"exceptions"`
}

// LinkCover is the convex pieces of one link. Waste is the furthest that they reach from its solids, in metres.
type LinkCover struct {
	Link   string  `json:"link"`
	Pieces int     `json:"pieces"`
	Waste  float64 `json:"waste"`
	// Swept says that it is a gripper's, and is covered over all of its travel. Waste leaves that out.
	Swept bool `json:"swept"`
}

// Exception is a [collision.Exception] in words.
type Exception struct {
	Links [2]string `json:"links"`
	Why   string    `json:"why"`
	// Checked says that the pair is still kept apart, with less of a margin or none.
	Checked bool `json:"checked"`
}

// newChecker returns one with the margins that the filter keeps, or nil if that avoids nothing.
func newChecker(p *loop.Problem) (*collision.Checker, error) {
	avoid, err := p.Avoid()
	if avoid == nil || err != nil {
		return nil, err
	}
	return collision.NewChecker(avoid.Model, avoid.Margins)
}

// Describe returns the geometry of a problem that avoids collisions with some solids, or else nil.
func Describe(p *loop.Problem, robot *urdf.Robot, solids []urdf.Solid) (*Geometry, error) {
	checker, err := newChecker(p)
	if checker == nil || len(solids) == 0 {
		return nil, err
	}
	g := &Geometry{Uncovered: append([]string{}, robot.Uncovered()...), Exceptions: []Exception{}}
	for i, s := range solids {
		if i == 0 || s.Link != solids[i-1].Link {
			g.Links = append(g.Links, LinkCover{Link: s.Link})
		}
		l := &g.Links[len(g.Links)-1]
		l.Pieces, l.Waste, l.Swept = l.Pieces+len(s.Cover), max(l.Waste, s.Waste), l.Swept || s.Swept
	}
	exceptions := checker.Exceptions()
	slices.SortStableFunc(exceptions, func(a, b collision.Exception) int { return int(a.Kind - b.Kind) })
	for _, e := range exceptions {
		g.Exceptions = append(g.Exceptions, Exception{e.Links, e.Kind.String(), e.Kind == collision.CloseFit || e.Kind == collision.Narrowed})
	}
	return g, nil
}

// crowded returns the pair that is furthest within its margins at a pose, of the world and the robot itself.
func crowded(checker *collision.Checker, q []float64) (collision.Contact, bool) {
	worst := checker.Worst(collision.Stay{Positions: q}, collision.Scope{Static: true, Margins: true}, 0)
	return checker.Contact(worst), worst.Room < 0
}

// Poses checks that the target keeps its margins from the world and from the robot itself, and says whether the start does.
// It finds nothing if there is no such pair.
func Poses(p *loop.Problem) ([]Finding, error) {
	checker, err := newChecker(p)
	if checker == nil || err != nil {
		return nil, err
	}
	describe := func(q []float64) (text string, apart bool) {
		pair, within := crowded(checker, q)
		switch nearest := checker.Nearest(q, 0, collision.Scope{Static: true}); {
		case nearest.Distance < 0:
			return fmt.Sprintf("is in contact, with %s overlapping by %.4f m", nearest.Pair(), -nearest.Distance), false
		case within:
			return fmt.Sprintf("is within the margins, with %s %.4f m apart", pair.Pair(), pair.Distance), false
		case nearest.Link != "":
			return fmt.Sprintf("is clear, with %s nearest at %.4f m", nearest.Pair(), nearest.Distance), true
		}
		return "", true
	}
	rest, _ := p.Rest()
	target, reachable := describe(rest)
	start, free := describe(p.Nominal.Start)
	if target == "" && start == "" {
		return nil, nil
	}
	if !reachable {
		target += ", so the robot can only rest near it: move it, or list a pair that may touch in model.srdf"
	}
	if !free {
		start += ", so the filter will first back out"
	}
	parts := slices.DeleteFunc([]string{"model.target " + target, "task.start " + start}, func(part string) bool { return strings.HasSuffix(part, " ") })
	return []Finding{{"poses", reachable, strings.Join(parts, "; ")}}, nil
}

// brokenPromise returns the first contact that the filter should have prevented, or nil.
// An episode that is too brief to back out in is not judged on the contact that it began in.
func brokenPromise(episode *evaluate.Avoidance, brief bool) *evaluate.Contact {
	if episode == nil {
		return nil
	}
	i := slices.IndexFunc(episode.Contacts, func(c evaluate.Contact) bool { return !c.Unavoidable() && !c.BackedOut && (!brief || !c.Initial) })
	if i < 0 {
		return nil
	}
	return &episode.Contacts[i]
}

// Contacts checks that nothing touched, but at rest with no escape. It finds nothing if there was no pair that could.
func Contacts(visits []Visit) []Finding {
	const name = "contacts"
	nearest, steps, unavoidable := collision.NoContact(), 0, 0
	for i, v := range visits {
		if v.Episode == nil || i > 0 && v.Episode == visits[i-1].Episode {
			continue
		}
		if c := brokenPromise(v.Episode, i < shortEpisodes*shortLength); c != nil {
			return []Finding{{name, false, fmt.Sprintf("on the filter's own model, at %.2f s from %.4g, %v", c.Begin, v.State, c)}}
		}
		if c := v.Episode.Collision(); c != nil && c.Unavoidable() {
			unavoidable++
		}
		if steps += v.Episode.Steps; v.Episode.Nearest.Distance < nearest.Distance {
			nearest = v.Episode.Nearest
		}
	}
	if nearest.Link == "" {
		return nil
	}
	if why := unmeasured(visits); why != "" {
		return []Finding{{name, false, why}}
	}
	but := ""
	if unavoidable > 0 {
		but = fmt.Sprintf(" but at rest with no escape (in %d episodes)", unavoidable)
	} else if nearest.Distance < 0 {
		but = " but at the start"
	}
	return []Finding{{name, true, fmt.Sprintf("none in those steps%s: the filter stepped in on %d, and %s came nearest, at %.4f m", but, steps, nearest.Pair(), nearest.Distance)}}
}
