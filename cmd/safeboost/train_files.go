package main

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/plots"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/internal/files/atomicfile"
	"github.com/safeboost/safeboost/internal/files/textfile"
	"github.com/safeboost/safeboost/training"
)

// A file that train wrote has its signature near the beginning.
const (
	policySignature     = `"policy_version"`
	metricsSignature    = "episodes,steps,updates,"
	checkpointSignature = "safeboost checkpoint "
)

// trainFiles are the paths that train writes. The curve's is empty if there is to be none.
type trainFiles struct {
	policy, metrics, checkpoint, curve string
	// While there is an earlier policy at the path, the new one goes to candidate. If it takes that one's place, that goes to previous.
	candidate, previous string
	guarded             bool
	// avoids says that the filter avoids collisions, so that the files say how often it stepped in.
	avoids bool
}

func newTrainFiles(out string, withCurve bool) trainFiles {
	stem := strings.TrimSuffix(out, ".json")
	files := trainFiles{
		policy: out, metrics: stem + ".metrics.csv", checkpoint: stem + ".checkpoint",
		candidate: stem + ".candidate.json", previous: stem + ".previous.json", guarded: begins(out, policySignature),
	}
	if withCurve {
		files.curve = stem + ".learning.png"
	}
	return files
}

// newPolicy is where the policy in training is saved.
func (f trainFiles) newPolicy() string {
	if f.guarded {
		return f.candidate
	}
	return f.policy
}

func (f trainFiles) all() []string {
	paths := []string{f.newPolicy(), f.metrics, f.checkpoint}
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
	written := [][2]string{{f.policy, policySignature}, {f.metrics, metricsSignature}, {f.checkpoint, checkpointSignature}}
	if f.guarded {
		written = append(written, [2]string{f.candidate, policySignature}, [2]string{f.previous, policySignature})
	}
	for _, file := range written {
		path, signature := file[0], file[1]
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

// earlier returns the policy that is at the path, or nil if it cannot be read.
func (f trainFiles) earlier() *mad.Parameters {
	path, _ := filepath.Abs(f.policy) // so that it is no shipped policy's name
	data, _ := config.ReadPolicy(path)
	parameters, _ := mad.Parse(data)
	return parameters
}

// promote puts the candidate in the earlier policy's place, and keeps that one.
func (f *trainFiles) promote() error {
	for _, move := range [][2]string{{f.policy, f.previous}, {f.candidate, f.policy}} {
		text, err := textfile.Read(move[0], config.MaxPolicySize)
		if err == nil {
			err = atomicfile.WriteFile(move[1], []byte(text))
		}
		if err != nil {
			return err
		}
	}
	f.guarded = false
	return os.Remove(f.candidate)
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
	for _, path := range append(f.all(), f.policy) {
		if err := atomicfile.Check(path); err != nil {
			return err
		}
	}
	return nil
}

// save leaves the last checkpoint as it is, unless the trainer is between two rounds.
func (f trainFiles) save(trainer *training.Trainer, origin mad.Origin, betweenRounds bool) error {
	policy := trainer.Best()
	policy.Origin = origin
	data, err := policy.Marshal()
	if err != nil {
		return err
	}
	if err := atomicfile.WriteFile(f.newPolicy(), data); err != nil {
		return err
	}
	if err := atomicfile.Write(f.metrics, func(w io.Writer) error { return writeMetrics(w, trainer.History(), f.avoids) }); err != nil || !betweenRounds {
		return err
	}
	return atomicfile.Write(f.checkpoint, trainer.Checkpoint)
}

func writeMetrics(w io.Writer, history []training.Progress, avoids bool) error {
	rows := [][]string{strings.Split(metricsSignature+"limit_violations,critic_error,training_cost,training_clearance,training_collisions,"+
		"task_cost,clearance,collisions,best_task_cost,best_clearance,best_collisions", ",")}
	if avoids {
		rows[0] = append(rows[0], "training_intervention_share", "intervention_share", "best_intervention_share")
	}
	for _, p := range history {
		var row, shares []string
		for _, value := range []any{p.Episodes, p.Steps, p.Updates, p.Violations, p.CriticError} {
			row = append(row, fmt.Sprint(value))
		}
		for _, s := range []training.Score{p.Exploring, p.Latest, p.Best} {
			if s.Cases == 0 {
				row, shares = append(row, "", "", ""), append(shares, "")
			} else {
				row = append(row, fmt.Sprint(s.Cost), fmt.Sprint(s.Clearance.Distance), fmt.Sprint(s.Collisions))
				shares = append(shares, fmt.Sprint(s.InterventionShare()))
			}
		}
		if avoids {
			row = append(row, shares...)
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
	unit, done := "episodes", func(p training.Progress) int { return p.Episodes }
	if len(history) > 0 && history[len(history)-1].Episodes == 0 {
		unit, done = "updates", func(p training.Progress) int { return p.Updates }
	}
	series := func(name string, value func(training.Progress) float64) plots.Series {
		s := plots.Series{Name: name}
		for _, progress := range history {
			if progress.Best.Cases > 0 {
				s.X, s.Y = append(s.X, float64(done(progress))), append(s.Y, value(progress))
			}
		}
		return s
	}
	charts := []plots.Chart{{Title: "Learning curve", XLabel: unit, YLabel: "mean task cost", LogY: true, Series: []plots.Series{
		series("latest, on the first validation cases", func(p training.Progress) float64 { return p.Latest.Cost }),
		series("best, on all", func(p training.Progress) float64 { return p.Best.Cost }),
	}}}
	if len(p.Nominal.Obstacles) > 0 {
		charts = append(charts, plots.Chart{XLabel: unit, YLabel: "least room around an obstacle (m)", Series: []plots.Series{
			series("latest", func(p training.Progress) float64 { return p.Latest.Clearance.Margin }),
			series("best", func(p training.Progress) float64 { return p.Best.Clearance.Margin }),
			series("collision", func(training.Progress) float64 { return 0 }),
		}})
	}
	if f.avoids {
		charts = append(charts, plots.Chart{XLabel: unit, YLabel: "steps on which the filter stepped in (%)", Series: []plots.Series{
			series("latest", func(p training.Progress) float64 { return 100 * p.Latest.InterventionShare() }),
			series("best", func(p training.Progress) float64 { return 100 * p.Best.InterventionShare() }),
		}})
	}
	if len(charts[0].Series[0].X) == 0 { // as with --bag-only
		var misses plots.Series
		for _, progress := range history {
			misses.X, misses.Y = append(misses.X, float64(progress.Updates)), append(misses.Y, progress.CriticError)
		}
		charts = []plots.Chart{{Title: "Learning curve", XLabel: "updates", YLabel: "critic's error", LogY: true, Series: []plots.Series{misses}}}
	}
	curve := plots.Figure{Name: filepath.Base(f.curve), Draw: func(w io.Writer) error { return plots.Lines(w, charts...) }}
	return plots.Save(filepath.Dir(f.curve), []plots.Figure{curve})
}
