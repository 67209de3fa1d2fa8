package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/csvfile"
	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/training/evaluate"
)

// trajectoryHeader returns the columns of trajectory.csv.
func trajectoryHeader(p *loop.Problem) []string {
	columns := slices.Concat([]string{"t"}, p.Names.States, p.Names.Proposals, p.Names.Inputs,
		[]string{"rho", "j_star", "j_bound", "status", "solve_us"})
	columns = append(columns, obstacleColumns(p)...)
	if followsTargets(p) {
		columns = slices.Concat(columns, targetColumns(p), prefixed("command_", p.Names.Driven))
	}
	if p.Servo != nil {
		columns = append(columns, referenceColumns(p)...)
	}
	if p.Filter.Avoid != nil {
		columns = slices.Concat(columns, []string{actionColumn}, pairColumns)
	}
	return columns
}

const actionColumn = "avoidance"

var pairColumns = []string{"nearest_link", "nearest_other", "nearest_distance"}

func obstacleColumns(p *loop.Problem) (columns []string) {
	for i := range p.Nominal.Obstacles {
		for _, axis := range []string{"_x", "_y", "_z"}[:p.Task.Dimensions] {
			columns = append(columns, obstacleName(i)+axis)
		}
	}
	return columns
}

func obstacleName(index int) string {
	if index == 0 {
		return "obstacle"
	}
	return fmt.Sprint("obstacle", index+1)
}

func followsTargets(p *loop.Problem) bool { return p.Servo != nil || p.Nominal.Targets != nil }

func targetColumns(p *loop.Problem) []string    { return prefixed("target_", p.Names.Joints) }
func referenceColumns(p *loop.Problem) []string { return prefixed("reference_", p.Names.States) }

func prefixed(prefix string, names []string) (columns []string) {
	for _, name := range names {
		columns = append(columns, prefix+name)
	}
	return columns
}

func appendTrajectoryRow(cells []string, p *loop.Problem, s loop.Sample) []string {
	cells = appendReals(cells, s.Time)
	cells = appendReals(cells, s.State...)
	cells = appendReals(cells, s.Proposal...)
	cells = appendReals(cells, s.Input...)
	cells = appendReals(cells, s.Rate, s.Certificate, s.Bound)
	cells = append(cells, s.Status.String())
	cells = appendReals(cells, float64(s.Elapsed)/float64(time.Microsecond))
	positions := slices.Repeat([]task.Point{{math.NaN(), math.NaN(), math.NaN()}}, len(p.Nominal.Obstacles))
	for i, index := range evaluate.Appeared(p.Nominal, s.Time) {
		positions[index] = s.Obstacles[i].Position
	}
	for _, position := range positions {
		cells = appendReals(cells, position[:p.Task.Dimensions]...)
	}
	if followsTargets(p) {
		cells = appendTargets(cells, p, s)
	}
	if p.Filter.Avoid != nil {
		cells = appendPair(append(cells, s.Avoidance.Action.String()), s.Contact)
	}
	return cells
}

func appendPair(cells []string, c collision.Contact) []string {
	return appendReals(append(cells, csvfile.Text(c.Link), csvfile.Text(otherOf(c))), c.Distance)
}

func appendTargets(cells []string, p *loop.Problem, s loop.Sample) []string {
	if s.Target == nil {
		s.Target, _ = p.Rest()
	}
	if s.Command == nil {
		s.Command = s.Input
	}
	return appendReals(cells, slices.Concat(s.Target[:len(p.Names.Joints)], s.Command, s.Reference)...)
}

// appendReals writes each value in the fewest digits that read back to the same bits.
func appendReals(cells []string, values ...float64) []string {
	for _, v := range values {
		text := strconv.FormatFloat(v, 'g', -1, 64)
		if math.IsInf(v, 0) || math.IsNaN(v) {
			text = strings.ToLower(strings.TrimPrefix(text, "+"))
		}
		cells = append(cells, text)
	}
	return cells
}
