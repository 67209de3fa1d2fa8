package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/mad"
	"github.com/safeboost/safeboost/core/task"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/training"
)

// rows are the table's names, each with the keys that differ from the defaults.
var rows = [][2]string{
	{"default", ""},
	{"paper", "policy.form=paper"},
	{"disturbance", "policy.form=disturbance"},
	{"plain", "policy.form=plain"},
	{"certificate", "policy.certificate=true"},
	{"td3", "train.algorithm=td3"},
	{"ddpg-alone", "train.polish=0 train.episodes=600"},
	{"td3-alone", "train.algorithm=td3 train.polish=0 train.episodes=600"},
	{"fixed-rate", "schedule.shape=fixed"},
}

// referenceStarts are those at which the best possible cost is known.
var referenceStarts = []float64{-2.5, -2, -1.5, -1, -0.5, -0.1, 0.1, 0.5, 1, 1.5, 2, 2.5}

// outcome is one training, judged from 101 evenly spaced starts. Its cost is the mean over the reference starts.
type outcome struct {
	// These two are over the reference starts too.
	reference                          task.Clearance
	finalError                         float64
	cost, clearance, settling, seconds float64
	collisions, violations             int
	// share is that of the steps on which the filter stepped in.
	share float64
}

func trainAndJudge(name, keys string, seed uint64) (outcome, error) {
	c, err := config.Load(name)
	if err != nil {
		return outcome{}, err
	}
	for set := range strings.FieldsSeq(keys + " train.test_cases=1") {
		key, value, _ := strings.Cut(set, "=")
		if err := c.Set(key, value); err != nil {
			return outcome{}, err
		}
	}
	p, err := c.Problem()
	if err != nil {
		return outcome{}, err
	}
	began := time.Now()
	trainer, err := training.New(p, c.Training(seed))
	for err == nil && !trainer.Done() {
		err = trainer.Round()
	}
	if err != nil {
		return outcome{}, err
	}
	o := outcome{clearance: math.Inf(1), reference: task.Clear(), seconds: time.Since(began).Seconds(), violations: trainer.Progress().Violations}
	return o, o.judge(p, trainer.Best())
}

func (o *outcome) judge(p *loop.Problem, parameters *mad.Parameters) error {
	policy, err := mad.New(parameters, p)
	if err != nil {
		return err
	}
	l, err := loop.New(p)
	if err != nil {
		return err
	}
	for i := range 101 {
		c := p.Nominal
		c.Start = []float64{float64(i-50) / 20, 0}
		s, err := l.Run(c, policy, p.Task.Steps, nil)
		if err != nil {
			return err
		}
		o.clearance, o.settling = min(o.clearance, s.Clearance.Distance), max(o.settling, s.SettlingTime)
		o.share += float64(s.Interventions) / float64(101*s.Steps)
		if s.Clearance.Collided() {
			o.collisions++
		}
		if slices.Contains(referenceStarts, c.Start[0]) {
			o.cost += s.Cost / float64(len(referenceStarts))
			o.reference, o.finalError = o.reference.Join(s.Clearance), max(o.finalError, s.FinalError)
		}
	}
	return nil
}

func seeds(keys string, given []string) error {
	if len(given) == 0 {
		given = strings.Fields("1 2 3 4 5 6 7 8 9 10")
	}
	fmt.Println("| seed | starts that collide | least clearance | task cost | settling time | training steps beyond a limit | steps on which the filter steps in | time |")
	fmt.Println("|---|---|---|---|---|---|---|---|")
	var all []outcome
	for _, text := range given {
		seed, err := strconv.ParseUint(text, 10, 64)
		if err != nil {
			return err
		}
		o, err := trainAndJudge("pendulum", keys, seed)
		if err != nil {
			return err
		}
		fmt.Printf("| %d | %d | %.4f m | %.1f | %.2f s | %d | %.2f%% | %.0f s |\n",
			seed, o.collisions, o.clearance, o.cost, o.settling, o.violations, 100*o.share, o.seconds)
		all = append(all, o)
	}
	fmt.Println("task cost:", spread(all, "%.1f", func(o outcome) float64 { return o.cost }))
	return nil
}

func table(names []string) error {
	for _, name := range names {
		if !slices.ContainsFunc(rows, func(row [2]string) bool { return row[0] == name }) {
			return fmt.Errorf("there is no row %q", name)
		}
	}
	fmt.Println("| row | keys | seeds that clear | starts that collide | least clearance (m) | task cost | settling time (s) |")
	fmt.Println("|---|---|---|---|---|---|---|")
	for _, row := range rows {
		if len(names) > 0 && !slices.Contains(names, row[0]) {
			continue
		}
		var all []outcome
		cleared := 0
		for seed := range uint64(5) {
			o, err := trainAndJudge("pendulum", row[1], 1+seed)
			if err != nil {
				return err
			}
			if all = append(all, o); o.collisions == 0 {
				cleared++
			}
		}
		fmt.Printf("| %s | %s | %d of 5 | %s | %s | %s | %s |\n", row[0], row[1], cleared,
			spread(all, "%.0f", func(o outcome) float64 { return float64(o.collisions) }),
			spread(all, "%.3f", func(o outcome) float64 { return o.clearance }),
			spread(all, "%.0f", func(o outcome) float64 { return o.cost }),
			spread(all, "%.1f", func(o outcome) float64 { return o.settling }))
	}
	return nil
}

// spread gives the median, and the range in brackets.
func spread(all []outcome, format string, value func(outcome) float64) string {
	var values []float64
	for _, o := range all {
		values = append(values, value(o))
	}
	slices.Sort(values)
	median := (values[len(values)/2] + values[(len(values)-1)/2]) / 2
	return fmt.Sprintf(format+" ("+format+" to "+format+")", median, values[0], values[len(values)-1])
}
