package main

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/recording"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/internal/messages/wire"
	"github.com/safeboost/safeboost/training"
)

// fewEpisodes is the number under which a critic is unlikely to learn enough from recordings.
const fewEpisodes = 30

// recordingsUse says what train took from the bags, and what it left out.
type recordingsUse struct {
	Bags        int `json:"bags"`
	Episodes    int `json:"episodes"`
	Transitions int `json:"transitions"`
	// Dropped counts periods by the reason.
	Dropped map[string]int `json:"dropped"`
}

func (u *recordingsUse) text() string {
	if u == nil {
		return ""
	}
	return fmt.Sprintf("used        %d transitions of %d episodes\ndropped     %s\n", u.Transitions, u.Episodes, u.droppedText())
}

func (u *recordingsUse) droppedText() string {
	if len(u.Dropped) == 0 {
		return "nothing"
	}
	var parts []string
	for _, reason := range slices.Sorted(maps.Keys(u.Dropped)) {
		parts = append(parts, fmt.Sprint(u.Dropped[reason], " ", reason))
	}
	return strings.Join(parts, ", ")
}

// readBags puts the bags' transitions into the settings. With no bags it returns nil.
func (t *trainCommand) readBags(ctx context.Context, cmd *cobra.Command, c *config.Config, p *loop.Problem, s *training.Settings) (*recordingsUse, error) {
	if len(t.bags) == 0 {
		return nil, nil
	}
	use := &recordingsUse{Bags: len(t.bags), Dropped: map[string]int{}}
	for _, path := range t.bags {
		r, err := loadRecording(ctx, cmd, path, c, p, t.topics)
		if err != nil {
			return nil, err
		}
		if len(r.Steps)+len(r.Commands) == 0 {
			return nil, fmt.Errorf("%s has neither filter_status nor command, so its inputs are not known", path)
		}
		before := use.Transitions
		for _, span := range r.Spans() {
			s.Offline.Recorded = append(s.Offline.Recorded, use.episodes(p, r.Periods(span), len(r.Steps) > 0)...)
		}
		if !r.Drove() {
			warn(cmd, "%s has no transition to learn from: %v", path, errNeverDrove)
		} else if use.Transitions == before && len(t.bags) > 1 {
			warn(cmd, "%s has no transition to learn from", path)
		}
	}
	switch use.Episodes = len(s.Offline.Recorded); {
	case use.Transitions == 0:
		return nil, fmt.Errorf("the bags have no transition to learn from (dropped: %s)", use.droppedText())
	case use.Episodes < fewEpisodes:
		warn(cmd, "the bags have %d episodes, and learning takes some hundreds, recorded with policy.exploration", use.Episodes)
	}
	if !t.simulate {
		s.Episodes = 0
	}
	return use, nil
}

// episodes returns the usable periods of a span, with times from their episode's beginning.
// Where the filter reported its steps, they are numbered, and each of its restarts begins an episode.
func (u *recordingsUse) episodes(p *loop.Problem, periods []recording.Period, numbered bool) (episodes [][]loop.Sample) {
	lastStep, lastEpisode := 0, uint32(0)
	for _, period := range periods {
		step := int(period.Number)
		if !numbered {
			step = int(math.Round((period.Time - periods[0].Time) / p.Period))
		}
		fresh := len(episodes) == 0 || numbered && (period.Episode != lastEpisode || step <= lastStep)
		if reason := unusable(p, period, step, !fresh && step <= lastStep); reason != "" {
			u.Dropped[reason]++
			continue
		}
		if fresh {
			episodes = append(episodes, nil)
		}
		period.Time, lastStep, lastEpisode = float64(step)*p.Period, step, period.Episode
		episodes[len(episodes)-1] = append(episodes[len(episodes)-1], period.Sample)
		u.Transitions++
	}
	return episodes
}

// unusable returns the reason to drop a period, if there is one.
func unusable(p *loop.Problem, period recording.Period, step int, repeated bool) string {
	switch {
	case period.Next == nil:
		return "before a gap or an episode's end"
	case step >= p.Task.Steps:
		return "after task.steps"
	case repeated:
		return "repeating a period"
	case len(period.Obstacles) > len(p.Nominal.Obstacles) || len(period.Obstacles) < len(p.Nominal.ObstaclesAt(nil, 0)):
		return "without the config's obstacles"
	case period.Status == psf.Backup:
		return "with a backup input"
	case !wire.Finite(slices.Concat(period.State, period.Next, period.Input, period.Proposal, []float64{period.Cost, min(period.Clearance.Margin, 0)})...):
		return "with a number that is not finite"
	}
	return ""
}
