package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/checkup"
	"github.com/safeboost/safeboost/cmd/safeboost/internal/plots"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/internal/config"
)

// mostPairs is the number of exceptions of one kind that the text names.
const mostPairs = 10

// note is something that a user should know, and that fails no check.
type note struct {
	Name   string `json:"name"`
	Detail string `json:"detail"`
}

// describeGeometry adds what the filter takes the robot to be, and returns the picture of it, if there is one.
func (r *checkReport) describeGeometry(c *config.Config, p *loop.Problem) ([]plots.Figure, error) {
	if !c.Filter.Avoid {
		if c.Robot().HasCollisions() {
			r.Notes = []note{{"geometry", "the URDF has <collision> elements, but filter.avoid is off, so nothing keeps them clear"}}
		}
		return nil, nil
	}
	solids, err := c.Solids()
	if err != nil {
		return nil, err
	}
	if r.Geometry, err = checkup.Describe(p, c.Robot(), solids); r.Geometry == nil {
		return nil, err
	}
	r.Notes = slices.Concat(coverNotes(r.Geometry), exceptionNotes(r.Geometry.Exceptions))
	hidden, err := c.HiddenPairs()
	if err != nil {
		return nil, err
	}
	if len(hidden) > 0 {
		r.Notes = append(r.Notes, note{"srdf", "model.srdf disables these pairs though they can collide, so nothing keeps them apart: " + strings.Join(hidden, ", ")})
	}
	draw := func(w io.Writer) error { return plots.Cover(w, plots.NewBody(c.Robot(), solids), p.Nominal.Start) }
	return []plots.Figure{{Name: "cover.png", Draw: draw}}, nil
}

func coverNotes(g *checkup.Geometry) (notes []note) {
	var exact, swept []string
	for _, l := range g.Links {
		if l.Swept {
			swept = append(swept, l.Link)
		}
		if l.Waste > 0 {
			notes = append(notes, note{"cover", fmt.Sprintf("%s wastes up to %.1f mm, in %s", l.Link, 1e3*l.Waste, counted(l.Pieces, "piece"))})
		} else if !l.Swept {
			exact = append(exact, l.Link)
		}
	}
	if swept != nil {
		notes = append(notes, note{"cover", "a gripper may open, so these are covered over their whole travel: " + strings.Join(swept, ", ")})
	}
	if exact != nil {
		notes = append(notes, note{"cover", "no room is wasted on " + strings.Join(exact, ", ")})
	}
	if len(g.Uncovered) > 0 {
		notes = append(notes, note{"uncovered", "these links move but have no <collision>, so nothing keeps them clear: " + strings.Join(g.Uncovered, ", ")})
	}
	return notes
}

// exceptionNotes has one for each kind. The exceptions are sorted by that.
func exceptionNotes(exceptions []checkup.Exception) (notes []note) {
	for len(exceptions) > 0 {
		why, count := exceptions[0].Why, 0
		var pairs []string
		for ; count < len(exceptions) && exceptions[count].Why == why; count++ {
			if links := exceptions[count].Links; count < mostPairs {
				pairs = append(pairs, links[0]+" and "+links[1])
			}
		}
		if count > mostPairs {
			pairs = append(pairs, fmt.Sprintf("and %d more, which --json lists", count-mostPairs))
		}
		effect := "not checked"
		if exceptions[0].Checked {
			effect = "checked with less margin"
		}
		notes, exceptions = append(notes, note{"pairs", fmt.Sprintf("%s (%s): %s", effect, why, strings.Join(pairs, ", "))}), exceptions[count:]
	}
	return notes
}
