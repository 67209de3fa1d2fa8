package main

import (
	"encoding/csv"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/csvfile"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/internal/files/textfile"
	"github.com/safeboost/safeboost/internal/messages/wire"
)

func init() { commands = append(commands, newSolve) }

func newSolve(o *options) *cobra.Command {
	return &cobra.Command{
		Use:   "solve CASES.csv",
		Short: "Run independent filter steps, and print them as CSV",
		Long: "Run one filter step for each row. The columns theta, omega, u_l and j_bound are read, and printed\n" +
			"with u, j_star and status. A trajectory.csv from sim is such a file. The name - is standard input.\n" +
			"Its target and, under a servo, its reference are read too. With filter.avoid so are its obstacles,\n" +
			"but no row has the escape that its run had in hand: sim --inputs replays those steps.",
		Args: oneArgument("solve needs one CSV file of cases, or - for standard input"),
		RunE: func(cmd *cobra.Command, args []string) error { return solveCases(cmd, o, args[0]) },
	}
}

// readTable reads columns of a CSV file, or of standard input for "-".
func readTable(cmd *cobra.Command, c *config.Config, path string, columns []string) (*csvfile.Table, error) {
	name, text, err := readCSVText(cmd, path)
	if err != nil {
		return nil, err
	}
	return parseTable(c, name, text, columns)
}

func parseTable(c *config.Config, name, text string, columns []string) (*csvfile.Table, error) {
	table, err := csvfile.Parse(name, text, columns)
	if err != nil {
		return nil, err
	}
	return table, table.CheckUnits(c.ColumnUnits())
}

// readCSVText also returns what messages call the file.
func readCSVText(cmd *cobra.Command, path string) (name, text string, err error) {
	if path == "-" {
		text, err = textfile.ReadFrom(cmd.InOrStdin(), "stdin", csvfile.MaxFileSize)
		return "stdin", text, err
	}
	text, err = textfile.Read(path, csvfile.MaxFileSize)
	return path, text, err
}

type solveReport struct {
	Statuses statusCounts `json:"statuses"`
	// Cases holds each row by its columns' names.
	Cases []map[string]any `json:"cases"`
}

// solved is one row of the answer: its numbers, and then its words.
type solved struct {
	numbers []float64
	status  psf.Status
	words   []string
}

func solveCases(cmd *cobra.Command, o *options, path string) error {
	c, p, err := o.load()
	if err != nil {
		return err
	}
	filter, err := p.NewFilter()
	if err != nil {
		return err
	}
	name, text, err := readCSVText(cmd, path)
	if err != nil {
		return err
	}
	given := caseColumns(p, text)
	table, err := parseTable(c, name, text, given)
	if err != nil {
		return err
	}
	obstacles, err := readObstacles(cmd, c, p, name, text)
	if err != nil {
		return err
	}
	states := len(p.Names.States)
	bound := states + len(p.Names.Proposals)
	if err := checkCases(table, given, states, bound); err != nil {
		return err
	}
	if err := tryTargets(p, table, bound+1); err != nil {
		return err
	}
	warnOfLostProposals(cmd, table, states, bound)

	columns := slices.Concat(given, p.Names.Inputs, []string{"j_star", "status"})
	if p.Filter.Avoid != nil {
		columns = append(columns, actionColumn)
	}
	answer := func(i int) solved {
		row := table.Rows[i]
		if obstacles != nil {
			_ = filter.SetObstacles(obstacles[i]) // they have been checked
		}
		if target := row[bound+1:]; len(target) > 0 {
			_ = filter.SetTarget(target) // it has been tried
		}
		step := filter.Solve(row[:states], row[states:bound], row[bound])
		result := solved{slices.Concat(row, step.Input, []float64{step.Certificate}), step.Reported(), []string{step.Reported().String()}}
		if p.Filter.Avoid != nil {
			result.words = append(result.words, step.Avoidance.Action.String())
		}
		return result
	}
	if o.json {
		return o.print(cmd.OutOrStdout(), newSolveReport(len(table.Rows), columns, answer), "")
	}
	out := csv.NewWriter(cmd.OutOrStdout())
	if err := out.Write(columns); err != nil {
		return err
	}
	for i := range table.Rows {
		result := answer(i)
		if err := out.Write(append(appendReals(nil, result.numbers...), result.words...)); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// caseColumns returns the columns to read: the state, the proposal, j_bound and, if the file has one, the target.
// A servo's reference takes the place of the state. One column of either calls for all, so that a misspelt one is not passed over.
func caseColumns(p *loop.Problem, text string) []string {
	has := func(column string) bool { return csvfile.Has(text, []string{"j_bound", column}) }
	states, targets := p.Names.States, targetColumns(p)
	if p.Servo != nil && slices.ContainsFunc(referenceColumns(p), has) {
		states = referenceColumns(p)
	}
	if !slices.ContainsFunc(targets, has) {
		targets = nil
	}
	return slices.Concat(states, p.Names.Proposals, []string{"j_bound"}, targets)
}

// readObstacles returns each row's obstacles, which have the config's velocities and radii. It is nil without filter.avoid, or without their columns.
func readObstacles(cmd *cobra.Command, c *config.Config, p *loop.Problem, name, text string) ([][]task.Obstacle, error) {
	if p.Filter.Avoid == nil {
		return nil, nil
	}
	has := func(column string) bool { return csvfile.Has(text, []string{"j_bound", column}) }
	if has(actionColumn) {
		warn(cmd, "no row has the escape that its run had in hand, so steps near a collision may differ: sim --inputs replays a whole run")
	}
	if count := len(p.Nominal.Obstacles); has(obstacleName(count) + "_x") {
		warn(cmd, "%s has more obstacles than the config's %d, and those are left out: they have no velocity or radius", name, count)
	}
	columns, size := obstacleColumns(p), p.Task.Dimensions
	if !slices.ContainsFunc(columns, has) {
		if len(columns) > 0 {
			warn(cmd, "%s has no column %s, so the config's obstacles are left out", name, columns[0])
		}
		return nil, nil
	}
	table, err := parseTable(c, name, text, columns)
	if err != nil {
		return nil, err
	}
	obstacles := make([][]task.Obstacle, len(table.Rows))
	for i, row := range table.Rows {
		for j, o := range p.Nominal.Obstacles {
			position := row[j*size:][:size]
			if !slices.ContainsFunc(position, func(v float64) bool { return !math.IsNaN(v) }) {
				continue
			}
			if copy(o.Position[:], position); !wire.Finite(position...) {
				return nil, table.Errorf(i, "obstacle %d is at %v, but must be finite, or all nan before it appears", j+1, position)
			}
			obstacles[i] = append(obstacles[i], o)
		}
	}
	return obstacles, nil
}

// checkCases looks at all rows before any is printed, so that a refused file leaves no partial answer.
func checkCases(table *csvfile.Table, columns []string, states, bound int) error {
	for i, row := range table.Rows {
		for j, name := range columns {
			if (j < states || j > bound) && !wire.Finite(row[j]) {
				return table.Errorf(i, "%s is %v, but must be a finite number", name, row[j])
			}
		}
		if math.IsNaN(row[bound]) {
			return table.Errorf(i, "j_bound is NaN, but must be a number, or inf for no bound")
		}
	}
	return nil
}

func newSolveReport(rows int, columns []string, answer func(row int) solved) solveReport {
	report := solveReport{Statuses: statusCounts{}, Cases: make([]map[string]any, rows)}
	for i := range rows {
		result := answer(i)
		report.Statuses[result.status]++
		report.Cases[i] = map[string]any{}
		for j, v := range result.numbers {
			report.Cases[i][columns[j]] = jsonReal(v)
		}
		for j, word := range result.words {
			report.Cases[i][columns[len(result.numbers)+j]] = word
		}
	}
	return report
}
