package policy

import (
	"cmp"
	"slices"
	"time"

	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/internal/messages/msg"
	"github.com/safeboost/safeboost/nodes/internal/tracking"
)

const (
	// threatMargin is the [task.Obstacle.PredictedMargin] under which an obstacle is a threat, in metres.
	threatMargin = 0.5
	// hitMargin is the most that an obstacle on a collision course has.
	hitMargin = 0.2
	// silenceWeight is the margin that a second without a message adds, so that a dead track fades.
	silenceWeight = 0.05
	// To replace an obstacle that is still heard, another needs less than switchShare of its margin, by switchMargin.
	switchShare, switchMargin = 0.8, 0.02
	// It needs that in dwellMessages messages in a row, over at least dwell.
	dwell, dwellMessages = 200 * time.Millisecond, 3
)

type track = tracking.Track

func threatens(k *track) bool { return k.Margin < threatMargin }

// outranks reports whether a track should have the place of a chosen one.
func outranks(k, chosen *track) bool {
	if chosen.Silent {
		return !threatens(chosen) || k.Margin < chosen.Margin && !k.Passed
	}
	return threatens(k) && !k.Passed && k.Margin < switchShare*chosen.Margin-switchMargin
}

// selection gives the policy's fixed number of places to the greatest threats.
// Threat is to the tip at the target: the present tip would rank an obstacle lower for being avoided.
// A chosen obstacle also threatens the tip's way back, which the policy takes as soon as it no longer sees it.
type selection struct {
	count  int
	tip    task.Point
	radius float64
	// wayBack holds points between the present tip and that of the target.
	wayBack []task.Point
	// chosen are the policy's tracks, in the order of their names.
	chosen []*track
}

func (s *selection) has(k *track) bool { return slices.Contains(s.chosen, k) }

func (s *selection) assess(k *track, now msg.Time) {
	o := k.InSpace(now) // what is far from a planar task's plane is no threat, wherever its projection falls
	o.Radius = cmp.Or(o.Radius, s.radius)
	closest := o.Approach(s.tip)
	margin := o.PredictedMargin(s.tip)
	if s.has(k) {
		for _, p := range s.wayBack {
			margin = min(margin, o.PredictedMargin(p))
		}
	}
	k.Margin = margin + silenceWeight*k.Silence.Seconds()
	k.Passed = closest.Time == 0 && closest.Margin > 0 && tracking.Speed(o.Velocity) > tracking.Slow
}

func byMargin(a, b *track) int { return cmp.Compare(a.Margin, b.Margin) }

// update chooses among at least count assessed tracks, and reports whether the choice changed.
func (s *selection) update(tracks []*track, now msg.Time) (changed bool) {
	if len(s.chosen) == 0 {
		s.chosen = slices.SortedStableFunc(slices.Values(tracks), byMargin)[:s.count]
	} else if !s.replace(tracks, now) {
		return false
	}
	tracking.SortByID(s.chosen)
	return true
}

// replace gives a place to the greatest threat that has outranked a chosen track for long enough.
func (s *selection) replace(tracks []*track, now msg.Time) bool {
	var best, loser *track
	for _, k := range tracks {
		if !k.Fresh || k.Silent || s.has(k) {
			continue
		}
		weakest := s.weakestBelow(k)
		if weakest == nil || flickersBeside(k, weakest) {
			k.Leads = 0
			continue
		}
		if k.Leads++; k.Leads == 1 {
			k.LeadSince = now
		}
		if k.Leads >= dwellMessages && now.Sub(k.LeadSince) >= dwell && (best == nil || k.Margin < best.Margin) {
			best, loser = k, weakest
		}
	}
	if best != nil {
		s.chosen[slices.Index(s.chosen, loser)], best.Leads = best, 0
	}
	return best != nil
}

// flickersBeside reports whether a track missed several scans of a chosen one that is too urgent to give up for a ghost.
func flickersBeside(k, chosen *track) bool {
	return !chosen.Silent && chosen.Margin < hitMargin && k.Interval > max(3*chosen.Interval, dwell*3/4)
}

// weakestBelow returns the least threat among the chosen tracks that k outranks, or nil.
func (s *selection) weakestBelow(k *track) (weakest *track) {
	for _, chosen := range s.chosen {
		if outranks(k, chosen) && (weakest == nil || chosen.Margin > weakest.Margin) {
			weakest = chosen
		}
	}
	return weakest
}
