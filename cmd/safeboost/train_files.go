package main

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/internal/atomicfile"
	"github.com/safeboost/safeboost/internal/plots"
	"github.com/safeboost/safeboost/training"
)

// A file that train wrote has its signature near the beginning.
const (
	policySignature     = `"policy_version"`
	metricsSignature    = "episodes,steps,updates,"
	checkpointSignature = "safeboost checkpoint "
)

// trainFiles are the paths that train writes. The curve's is empty if there is to be none.
type trainFiles struct{ policy, metrics, checkpoint, curve string }

func newTrainFiles(out string, withCurve bool) trainFiles {
	stem := strings.TrimSuffix(out, ".json")
	files := trainFiles{policy: out, metrics: stem + ".metrics.csv", checkpoint: stem + ".checkpoint"}
	if withCurve {
		files.curve = stem + ".learning.png"
	}
	return files
}

func (f trainFiles) all() []string {
	paths := []string{f.policy, f.metrics, f.checkpoint}
	if f.curve != "" {
		paths = append(paths, f.curve)
	}
	return paths
}

// check refuses if a file of the user's would be lost. What an earlier training wrote is there to be replaced.
func (f trainFiles) check(inputs ...string) error {
	if info, err := os.Stat(f.policy); err == nil && info.IsDir() || os.IsPathSeparator(f.policy[len(f.policy)-1]) {
		return fmt.Errorf("--out %s is a folder, but must name the policy's file", f.policy)
	}
	for i, signature := range []string{policySignature, metricsSignature, checkpointSignature} {
		path := f.all()[i]
		for _, input := range inputs {
			if sameFile(path, input) {
				return fmt.Errorf("%s is an input, and would be overwritten: choose another --out", input)
			}
		}
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && info.Size() > 0 && !begins(path, signature) {
			return fmt.Errorf("%s was not written by train, and would be overwritten: move it, or choose another --out", path)
		}
	}
	return nil
}

// begins reports whether the first kilobyte of a file holds the signature.
func begins(path, signature string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	head, _ := io.ReadAll(io.LimitReader(file, 1024)) // what cannot be read holds no signature
	return bytes.Contains(head, []byte(signature))
}

// prepare makes the folder, and finds out before the long work whether its result can be written.
func (f trainFiles) prepare() error {
	if err := os.MkdirAll(filepath.Dir(f.policy), 0o777); err != nil {
		return fmt.Errorf("cannot make the folder for --out: %w", err)
	}
	for _, path := range f.all() {
		if err := atomicfile.Check(path); err != nil {
			return err
		}
	}
	return nil
}

func (f trainFiles) save(trainer *training.Trainer, origin mad.Origin) error {
	policy := trainer.Best()
	policy.Origin = origin
	data, err := policy.Marshal()
	if err != nil {
		return err
	}
	if err := atomicfile.WriteFile(f.policy, data); err != nil {
		return err
	}
	if err := atomicfile.Write(f.metrics, func(w io.Writer) error { return writeMetrics(w, trainer.History()) }); err != nil {
		return err
	}
	return atomicfile.Write(f.checkpoint, trainer.Checkpoint)
}

func writeMetrics(w io.Writer, history []training.Progress) error {
	rows := [][]string{strings.Split(metricsSignature+"limit_violations,critic_error,training_cost,training_clearance,training_collisions,"+
		"task_cost,clearance,collisions,best_task_cost,best_clearance,best_collisions", ",")}
	for _, p := range history {
		var row []string
		for _, value := range []any{p.Episodes, p.Steps, p.Updates, p.Violations, p.CriticError} {
			row = append(row, fmt.Sprint(value))
		}
		for _, s := range []training.Score{p.Exploring, p.Latest, p.Best} {
			if s.Cases == 0 {
				row = append(row, "", "", "")
			} else {
				row = append(row, fmt.Sprint(s.Cost), fmt.Sprint(s.Clearance.Distance), fmt.Sprint(s.Collisions))
			}
		}
		rows = append(rows, row)
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// draw plots the cost, and under it the clearance, of the policy at each validation and of the best so far.
func (f trainFiles) draw(history []training.Progress, p *loop.Problem) error {
	if f.curve == "" {
		return nil
	}
	series := func(name string, value func(training.Progress) float64) plots.Series {
		s := plots.Series{Name: name}
		for _, progress := range history {
			if progress.Best.Cases > 0 {
				s.X, s.Y = append(s.X, float64(progress.Episodes)), append(s.Y, value(progress))
			}
		}
		return s
	}
	charts := []plots.Chart{{Title: "Learning curve", XLabel: "episodes", YLabel: "mean task cost", LogY: true, Series: []plots.Series{
		series("latest, on the first validation cases", func(p training.Progress) float64 { return p.Latest.Cost }),
		series("best, on all", func(p training.Progress) float64 { return p.Best.Cost }),
	}}}
	if len(p.Nominal.Obstacles) > 0 {
		charts = append(charts, plots.Chart{XLabel: "episodes", YLabel: "least room around an obstacle (m)", Series: []plots.Series{
			series("latest", func(p training.Progress) float64 { return p.Latest.Clearance.Margin }),
			series("best", func(p training.Progress) float64 { return p.Best.Clearance.Margin }),
			series("collision", func(training.Progress) float64 { return 0 }),
		}})
	}
	if len(charts[0].Series[0].X) == 0 { // recordings alone give no validation
		var misses plots.Series
		for _, progress := range history {
			misses.X, misses.Y = append(misses.X, float64(progress.Updates)), append(misses.Y, progress.CriticError)
		}
		charts = []plots.Chart{{Title: "Learning curve", XLabel: "updates", YLabel: "critic's error", LogY: true, Series: []plots.Series{misses}}}
	}
	return atomicfile.Write(f.curve, func(w io.Writer) error { return plots.Lines(w, charts...) })
}
