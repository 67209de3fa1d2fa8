package main

import (
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/csvfile"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/internal/messages/wire"
)

// readTargets returns the rows of --targets that come before the run ends. With the flag, that is never nil.
func readTargets(cmd *cobra.Command, path string, c *config.Config, p *loop.Problem) ([]loop.Target, error) {
	switch {
	case !cmd.Flags().Changed("targets"):
		return nil, nil
	case path == "":
		return nil, errors.New("--targets is empty, but must name a CSV file")
	}
	columns := slices.Concat([]string{"t"}, p.Names.States[:p.Task.Joints])
	table, err := readTable(cmd, c, path, columns)
	if err != nil {
		return nil, err
	}
	if err := checkTargets(table, columns); err != nil {
		return nil, err
	}
	if err := tryTargets(p, table, 1); err != nil {
		return nil, err
	}
	if len(table.Rows) == 0 {
		warn(cmd, "%s has no rows, so the target is model.target throughout", table.Name)
	}
	targets, warned, limits := []loop.Target{}, false, p.Filter.Limits
	for i, row := range table.Rows {
		if last := float64(p.Task.Steps-1) * p.Period; row[0] > last+p.Period/1e6 {
			warn(cmd, "%v", table.Errorf(i, "t is %v s, but the run's last step is at %.6g s, so this row and any later are not used: --steps sets that", row[0], last))
			break
		}
		if j := limits.Outside(row[1:]); j >= 0 && !warned {
			warned = true
			warn(cmd, "%v", table.Errorf(i, "%s is %.6g, outside its limits [%.6g, %.6g]: the nearest rest takes the place of any such target",
				columns[1+j], row[1+j], limits.StateMin[j], limits.StateMax[j]))
		}
		targets = append(targets, loop.Target{Time: row[0], Positions: row[1:]})
	}
	return targets, nil
}

func checkTargets(table *csvfile.Table, columns []string) error {
	for i, row := range table.Rows {
		for j, name := range columns {
			if !wire.Finite(row[j]) {
				return table.Errorf(i, "%s is %v, but must be a finite number", name, row[j])
			}
		}
		if i > 0 && row[0] < table.Rows[i-1][0] {
			return table.Errorf(i, "t is %v s after %v s, but must not fall: sort the rows by time", row[0], table.Rows[i-1][0])
		}
	}
	return nil
}

// tryTargets names the first row whose target, in the columns from first on, the filter refuses.
func tryTargets(p *loop.Problem, table *csvfile.Table, first int) error {
	filter, err := p.NewFilter()
	if err != nil {
		return err
	}
	for i, row := range table.Rows {
		if len(row) == first {
			break
		}
		if err := filter.SetTarget(row[first:]); err != nil {
			return table.Errorf(i, "%w", err)
		}
	}
	return nil
}
