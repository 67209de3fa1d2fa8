package collision

// Some pairs can never be apart: links that meet at a joint, or one that turns close above the table.
// They are found by measuring every pair at random poses within the limits.

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

const (
	samplePoses = 128
	// Shapes on neighbouring bodies meet at their joint if they are within jointGap in three poses of four.
	jointGap = 0.02
	// A convex solid of the world with a larger bounding radius is a table or a wall, and no part of a joint.
	largestBase = 0.3
	// Pieces that are never further apart than closeFit are a close fit. They may come fitPlay nearer than they usually are.
	closeFit, fitPlay = 0.005, 0.001
	// Pieces that are never further apart than alwaysNear, as at a wrist, would hide every other pair from a report of the nearest.
	alwaysNear = 0.05
	// farApart is where a sampled distance stops mattering.
	farApart = 0.15
)

// Exception is a pair of links that is not kept apart in full.
type Exception struct {
	Links [2]string
	Kind  ExceptionKind
}

// ExceptionKind says why a pair is an [Exception].
type ExceptionKind int

// The kinds of exception. All but the first are worked out, and apply only to those parts of the links that they are true of.
const (
	Listed      ExceptionKind = iota // in [Geometry.Ignore]: not checked
	Joined                           // they meet at a joint: not checked
	Overlapping                      // they overlap in every pose: not checked
	CloseFit                         // they are within 5 mm in every pose: kept from coming nearer than usual, with no margin
	Narrowed                         // the margins would forbid most poses: kept apart with less
)

var exceptionTexts = []string{"listed as ignored", "meet at a joint", "always overlap", "always within 5 mm", "too close for the whole margin"}

// String describes the kind.
func (k ExceptionKind) String() string {
	if k < 0 || int(k) >= len(exceptionTexts) {
		return fmt.Sprintf("exception %d", int(k))
	}
	return exceptionTexts[k]
}

// Exceptions returns the pairs of links that are not checked, or not in full. Links of one body are never checked, and are left out.
func (m *Model) Exceptions() []Exception {
	if m == nil {
		return nil
	}
	return slices.Clone(m.exceptions)
}

// group is a pair of bodies, or of an obstacle and a body.
type group struct {
	a, b int
	// obstacle takes the place of a, unless it is negative.
	obstacle int
	levers   []lever
}

// pair is two pieces. In a group with an obstacle, a is not used.
type pair struct {
	a, b, group int32
	// usual is the median distance where they are apart, up to farApart, and allowance how far a close fit may overlap.
	usual, allowance float64
	close            bool
	// noted is the distance under which [Checker.Nearest] counts the pair, unless that is zero.
	noted float64
}

// samples returns the same random poses on every call.
func (m *Model) samples() []*pose {
	random, q := rand.New(rand.NewPCG(1, 0)), make([]float64, m.Joints())
	poses := make([]*pose, samplePoses)
	for i := range poses {
		for _, b := range m.geometry.Bodies {
			low, high := b.Lower, b.Upper
			if !b.Slides && !(high-low < 2*math.Pi) {
				low, high = -math.Pi, math.Pi
			}
			q[b.Joint] = low + (high-low)*random.Float64()
		}
		poses[i] = m.newPose()
		m.move(poses[i], q)
	}
	return poses
}

func (m *Model) choosePairs() error {
	count := 0
	for b := range m.own {
		for a := range b {
			count += len(m.own[a]) * len(m.own[b])
		}
	}
	if count > MaxPairs {
		return fmt.Errorf("the covers have %d pairs of convex pieces, but may have %d: simplify the collision meshes", count, MaxPairs)
	}
	poses, shapes := m.samples(), m.geometry.Shapes
	byShape := make([][]int32, len(shapes))
	for _, i := range slices.Concat(m.own...) {
		byShape[m.pieces[i].shape] = append(byShape[m.pieces[i].shape], i)
	}
	for b := range m.geometry.Bodies {
		for a := World; a < b; a++ {
			levers, _ := m.levers(a, b)
			m.groups = append(m.groups, group{a: a, b: b, obstacle: -1, levers: levers})
			for i := range shapes {
				for j := 0; j < len(shapes) && shapes[i].Body == a; j++ {
					for first := range slices.Chunk(byShape[i], m.unit(byShape[i])) {
						if shapes[j].Body == b && len(byShape[j]) > 0 {
							m.pairShapes(first, byShape[j], poses)
						}
					}
				}
			}
		}
	}
	return nil
}

// unit returns how many of a shape's pieces are judged together. A large shape of the world may be a mount and a table in one, so its are judged one by one.
func (m *Model) unit(pieces []int32) int {
	for _, i := range pieces {
		p, first := &m.pieces[i], &m.pieces[pieces[0]]
		if m.geometry.Shapes[p.shape].Body == World && p.centre.minus(first.centre).norm()+p.bound+first.bound > 2*largestBase {
			return 1
		}
	}
	return max(len(pieces), 1)
}

// pairShapes adds the pairs of two shapes' pieces to the last group.
func (m *Model) pairShapes(first, second []int32, poses []*pose) {
	index := int32(len(m.groups) - 1) //nolint:gosec // at most MaxBodies squared
	g, links := &m.groups[index], m.links(pair{a: first[0], b: second[0]})
	if ignore := m.geometry.Ignore; slices.Contains(ignore, links) || slices.Contains(ignore, [2]string{links[1], links[0]}) {
		m.exceptions = except(m.exceptions, links, Listed)
		return
	}
	var pairs []pair
	var kinds []ExceptionKind
	distances, meet := make([]float64, len(poses)), make([]bool, len(poses))
	for _, a := range first {
		for _, b := range second {
			p := pair{a: a, b: b, group: index}
			m.measure(distances, p, poses)
			for i, d := range distances {
				meet[i] = meet[i] || d < jointGap
			}
			slices.Sort(distances)
			most, median := distances[len(distances)-1], distances[len(distances)/2]
			apart, _ := slices.BinarySearch(distances, 0)
			switch p.usual = distances[min((apart+len(distances))/2, len(distances)-1)]; {
			case most < -closeFit:
				kinds = append(kinds, Overlapping)
				continue
			case most < closeFit:
				kinds = append(kinds, CloseFit)
				p.close, p.allowance, p.noted = true, max(0, Tolerance+fitPlay-max(median, most-closeFit)), Tolerance/2
			case most < alwaysNear:
				p.noted = max(p.usual, Tolerance) / 2
			}
			pairs = append(pairs, p)
		}
	}
	furniture := g.a == World && len(first) == 1 && m.pieces[first[0]].bound > largestBase
	if meetings := len(slices.DeleteFunc(meet, func(met bool) bool { return !met })); m.neighbours(g) && !furniture && 4*meetings >= 3*len(poses) {
		pairs, kinds = nil, []ExceptionKind{Joined}
	}
	m.pairs = append(m.pairs, pairs...)
	for _, kind := range kinds {
		m.exceptions = except(m.exceptions, links, kind)
	}
}

// measure writes a pair's distance at each pose, up to farApart.
func (m *Model) measure(distances []float64, p pair, poses []*pose) {
	g, a, b := &m.groups[p.group], &m.pieces[p.a], &m.pieces[p.b]
	var normal vector
	for i, at := range poses {
		centre := at.frames[g.a+1].unplace(at.centres[p.b])
		if distances[i] = farApart; !spheresApart(a, b, centre, centre, normal, farApart) {
			relative := at.frames[g.a+1].relative(&at.frames[g.b+1])
			s := separate(a, b, &relative, normal)
			distances[i], normal = min(s.distance, farApart), s.normal
		}
	}
}

// neighbours reports whether a group's first body carries its second, with nothing solid between them.
func (m *Model) neighbours(g *group) bool {
	parent := m.geometry.Bodies[g.b].Parent
	for parent != World && len(m.own[parent+1]) == 0 {
		parent = m.geometry.Bodies[parent].Parent
	}
	return parent == g.a
}

func (m *Model) links(p pair) [2]string {
	return [2]string{m.geometry.Shapes[m.pieces[p.a].shape].Link, m.geometry.Shapes[m.pieces[p.b].shape].Link}
}

func except(list []Exception, links [2]string, kind ExceptionKind) []Exception {
	if e := (Exception{links, kind}); !slices.Contains(list, e) {
		return append(list, e)
	}
	return list
}

// spheresApart is the broad phase. It reports whether b's bounding sphere stays some distance from a while its centre
// goes straight from one point of a's frame to another. The normal is that of an earlier plane between them, or zero.
func spheresApart(a, b *piece, from, to, normal vector, distance float64) bool {
	begin, end := from.minus(a.centre), to.minus(a.centre)
	nearest := begin.plus(end.minus(begin).times(nearestOnSegment(begin, end)))
	if least := distance + a.bound + b.bound; least < 0 || nearest.dot(nearest) >= least*least {
		return true
	}
	return normal != (vector{}) && min(normal.dot(from), normal.dot(to))-a.extent(normal)-b.bound >= distance
}
