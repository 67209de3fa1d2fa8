package main

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/checkup"
	"github.com/safeboost/safeboost/cmd/safeboost/internal/plots"
	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/core/psf"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/internal/files/atomicfile"
)

func init() { commands = append(commands, newCheck) }

func newCheck(o *options) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Examine a config before anything moves",
		Long: "Say whether the model is controllable at the target, the terminal ingredients are valid, the starts are\n" +
			"feasible, the integration is accurate, and solves fit in the period. With command.interface, also whether the motors\n" +
			"can give the accelerations, the servo follows, and the margins hold. With filter.avoid, also whether the target is\n" +
			"clear and hostile proposals touch nothing, and what the cover wastes and leaves out. Exit with 1 if a check fails.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return check(cmd, o) },
	}
	cmd.Flags().String("out", "", "draw the feasible starts under both terminal conditions, and with filter.avoid the cover, into `DIR`")
	return cmd
}

type checkReport struct {
	Passed   bool              `json:"passed"`
	Checks   []checkup.Finding `json:"checks"`
	Notes    []note            `json:"notes,omitempty"`
	Geometry *checkup.Geometry `json:"geometry,omitempty"`
	// FeasibleShare is by terminal condition and joint.
	FeasibleShare map[string]map[string]float64 `json:"feasible_share,omitempty"`
	Files         []string                      `json:"files,omitempty"`
}

func check(cmd *cobra.Command, o *options) error {
	c, err := o.loadConfig()
	if err != nil {
		return err
	}
	// A terminal set that cannot be built is a finding, and no bad input.
	terminal, _ := psf.ParseTerminal(c.Filter.Terminal)
	if !c.HasServo() {
		c.Filter.Terminal = psf.Equality.String()
	}
	p, err := c.Problem()
	if err != nil {
		return err
	}
	p.Filter.Terminal = terminal
	ctx, stop := interruptible(cmd.Context())
	defer stop()
	cmd.SetContext(ctx)
	var report checkReport
	cover, err := report.describeGeometry(c, p)
	if err != nil {
		return err
	}
	if report.Checks, err = await(cmd, func() string { return "running the checks" }, func() ([]checkup.Finding, error) { return examine(ctx, c, p) }); err != nil {
		return err
	}
	if cmd.Flags().Changed("out") {
		if err := report.drawStarts(cmd, p, cmd.Flag("out").Value.String(), cover); err != nil {
			return err
		}
	}
	var text strings.Builder
	var failed []string
	for _, finding := range report.Checks {
		verdict := "ok"
		if !finding.Passed {
			verdict, failed = "FAILED", append(failed, finding.Name)
		}
		fmt.Fprintf(&text, "%-13s %-7s%s\n", finding.Name, verdict, printable(finding.Detail))
	}
	for _, n := range report.Notes {
		fmt.Fprintf(&text, "%-13s %-7s%s\n", n.Name, "note", printable(n.Detail))
	}
	for _, file := range report.Files {
		fmt.Fprintf(&text, "%-13s %s\n", "wrote", file)
	}
	report.Passed = len(failed) == 0
	if err := o.print(cmd.OutOrStdout(), report, text.String()); err != nil || report.Passed {
		return err
	}
	return checkFailed("these checks failed: %s", strings.Join(failed, ", "))
}

// progressInterval is the time between lines of progress.
const progressInterval = 2 * time.Second

// await prints the status while the work runs. On an interrupt it returns at once, since one solve of a large robot can take
// seconds. The work is left to notice by itself, so it must write nothing.
func await[T any](cmd *cobra.Command, status func() string, work func() (T, error)) (T, error) {
	var result, none T
	began, ticker, done := time.Now(), time.NewTicker(progressInterval), make(chan error, 1)
	defer ticker.Stop()
	go func() {
		var err error
		result, err = work()
		done <- err
	}()
	for {
		select {
		case err := <-done:
			return result, err
		case <-cmd.Context().Done():
			return none, cmd.Context().Err()
		case <-ticker.C:
			cmd.PrintErrf("%s, %v\n", status(), time.Since(began).Round(time.Second))
		}
	}
}

func examine(ctx context.Context, c *config.Config, p *loop.Problem) ([]checkup.Finding, error) {
	findings := []checkup.Finding{checkup.Controllability(p), checkup.Terminal(p)}
	if !findings[1].Passed {
		return findings, nil
	}
	starts := checkup.Finding{Name: "starts", Passed: true, Detail: "task.start and both ends of its range are feasible"}
	for _, err := range []error{c.CheckStartRange(p), c.CheckStart(p)} {
		if err != nil {
			starts.Passed, starts.Detail = false, err.Error()
		}
	}
	visits, err := checkup.Exercise(ctx, p)
	if err != nil {
		return nil, err
	}
	poses, err := checkup.Poses(p)
	if err != nil {
		return nil, err
	}
	findings = append(append(findings, starts), poses...)
	findings = append(findings, checkup.Integration(p, visits), checkup.Solves(visits))
	findings = append(append(findings, checkup.Contacts(visits)...), checkup.Timing(p, visits))
	if p.Servo == nil {
		return findings, nil
	}
	following, err := checkup.Servo(ctx, p, checkup.ServoEpisodes)
	if err != nil {
		return nil, err
	}
	margins, err := checkup.Margins(ctx, p)
	return append(findings, checkup.Motors(p), following, margins), err
}

// startMap is the feasible starts under one terminal condition, for each joint.
type startMap struct {
	terminal psf.Terminal
	regions  []checkup.Region
}

// mapProgress counts the work of [mapStarts].
type mapProgress struct{ planes, done, tried atomic.Int64 }

func (m *mapProgress) String() string {
	return fmt.Sprintf("%d of %d planes mapped, %d starts tried", m.done.Load(), m.planes.Load(), m.tried.Load())
}

// mapStarts leaves out a terminal condition that the model cannot have.
func mapStarts(ctx context.Context, p *loop.Problem, progress *mapProgress) ([]startMap, error) {
	var maps []startMap
	var group sync.WaitGroup
	faults, workers := make([]error, 2*p.Task.Joints), make(chan struct{}, runtime.GOMAXPROCS(0))
	progress.planes.Store(int64(len(faults)))
	for i, terminal := range []psf.Terminal{psf.LQR, psf.Equality} {
		variant := *p
		variant.Filter.Terminal = terminal
		if _, err := variant.NewFilter(); err != nil || p.Servo != nil && terminal == psf.LQR {
			progress.planes.Add(-int64(p.Task.Joints))
			continue
		}
		regions := make([]checkup.Region, p.Task.Joints)
		maps = append(maps, startMap{terminal, regions})
		for joint := range regions {
			workers <- struct{}{}
			group.Go(func() {
				regions[joint], faults[2*joint+i] = checkup.FeasibleStarts(ctx, &variant, joint, func() { progress.tried.Add(1) })
				progress.done.Add(1)
				<-workers
			})
		}
	}
	group.Wait()
	return maps, errors.Join(faults...)
}

// drawStarts saves the other figures first, since the starts may take minutes.
func (r *checkReport) drawStarts(cmd *cobra.Command, p *loop.Problem, path string, others []plots.Figure) error {
	planes := make([]plots.Plane, p.Task.Joints)
	draw := func(w io.Writer) error { return plots.Outlines(w, "Feasible starts", planes) }
	starts := []plots.Figure{{Name: "feasible_starts.png", Draw: draw}}
	out := outDir{path: path, table: "feasible_starts.csv", signature: "terminal,joint", figures: slices.Concat(starts, others)}
	if err := out.prepare(); err != nil {
		return err
	}
	for _, figure := range others {
		if err := plots.Save(out.path, []plots.Figure{figure}); err != nil {
			return err
		}
		cmd.PrintErrln("drew", filepath.Join(out.path, figure.Name))
	}
	var progress mapProgress
	ctx := cmd.Context()
	cmd.PrintErrln("mapping the feasible starts")
	maps, err := await(cmd, progress.String, func() ([]startMap, error) { return mapStarts(ctx, p, &progress) })
	if err != nil {
		return err
	}
	r.FeasibleShare, r.Files = map[string]map[string]float64{}, out.files()
	rows := [][]string{{"terminal", "joint", "position", "velocity"}}
	for _, m := range maps {
		name := m.terminal.String()
		r.FeasibleShare[name] = map[string]float64{}
		for joint, region := range m.regions {
			r.FeasibleShare[name][p.Names.Joints[joint]] = region.Share
			plane := &planes[joint]
			plane.XLabel, plane.YLabel, plane.Limits = "position of the same joint", p.Names.States[p.Task.Joints+joint], region.Window
			if len(planes) == 1 {
				plane.XLabel = p.Names.States[0]
			}
			plane.Outlines = append(plane.Outlines, plots.Outline{Name: name, Segments: region.Edge})
			for _, segment := range region.Edge {
				rows = append(rows, []string{name, strconv.Itoa(joint), fmt.Sprint(segment[0][0]), fmt.Sprint(segment[0][1])})
			}
		}
	}
	if err := atomicfile.Write(out.tablePath(), func(w io.Writer) error { return csv.NewWriter(w).WriteAll(rows) }); err != nil {
		return err
	}
	return plots.Save(out.path, starts)
}
