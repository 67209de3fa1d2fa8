package plots

import (
	"cmp"
	"image/color"
	"maps"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/safeboost/safeboost/core/loop"
)

// pairLength is the most characters that a pair's name takes in a figure.
const pairLength = 56

// cream marks the times in which the filter stepped in.
var cream = color.NRGBA{0xff, 0xe4, 0xa8, 0xff}

const steppedIn = "the filter stepped in"

// shorten keeps a user's text on one line, and within a length.
func shorten(text string, length int) string {
	runes := []rune(strings.Join(strings.FieldsFunc(text, unicode.IsControl), " "))
	if len(runes) > length {
		return string(runes[:length-1]) + "…"
	}
	return string(runes)
}

func nearestDistance(s loop.Sample) float64 {
	if s.Contact.Link == "" {
		return math.NaN()
	}
	return s.Contact.Distance
}

// nearestPanels shows the distance of the nearest pair, and when the filter stepped in.
// If the body is ever nearer to itself or the world, its distance from the obstacles gets a panel too.
func nearestPanels(p *loop.Problem, groups []Group) []panel {
	contact := []level{{name: "contact below", style: stroke(red, 1, 4, 3)}}
	panels := []panel{{xLabel: timeLabel, yLabel: "nearest pair's distance (m)", levels: contact}}
	hidesObstacles := func(g Group) bool {
		return slices.ContainsFunc(g.Runs, func(run []loop.Sample) bool {
			return slices.ContainsFunc(run, func(s loop.Sample) bool { return len(s.Obstacles) > 0 && s.Contact.Other != "" })
		})
	}
	if slices.ContainsFunc(groups, hidesObstacles) {
		curves := groupCurves(groups, func(s loop.Sample) float64 { return s.Clearance.Margin })
		for i := 0; i < len(curves) && len(groups) == 1; i++ {
			curves[i].style.Color = ink
		}
		panels = append(panels, panel{xLabel: timeLabel, yLabel: "body to nearest obstacle (m)", levels: contact, curves: curves})
	}
	if len(groups) == 1 && len(groups[0].Runs) == 1 {
		panels[0].curves = pairCurves(groups[0].Runs[0])
		for i := range panels {
			panels[i].bands = interventions(groups[0].Runs[0], p.Period)
		}
		return panels
	}
	halos := groupCurves(groups, func(s loop.Sample) float64 {
		if !s.Avoidance.Intervened() {
			return math.NaN()
		}
		return nearestDistance(s)
	})
	for i := range halos {
		halos[i].name, halos[i].style = steppedIn, stroke(cream, 6)
	}
	panels[0].curves, panels[0].title = append(groupCurves(groups, nearestDistance), halos...), nearestOfAll(groups)
	return panels
}

// pairCurves gives each of the pairs that came nearest a colour, and the others one together.
func pairCurves(run []loop.Sample) []curve {
	const named = 4
	least := map[string]float64{}
	for _, s := range run {
		if d, seen := least[s.Contact.Pair()]; s.Contact.Link != "" && (!seen || s.Contact.Distance < d) {
			least[s.Contact.Pair()] = s.Contact.Distance
		}
	}
	pairs := slices.SortedFunc(maps.Keys(least), func(a, b string) int { return cmp.Or(cmp.Compare(least[a], least[b]), cmp.Compare(a, b)) })
	pairs = pairs[:min(len(pairs), named)]
	var curves []curve
	for i := range len(pairs) + 1 {
		c := curve{name: "other pairs", style: stroke(grey, 1.5)}
		if i < len(pairs) {
			c.name, c.style = shorten(pairs[i], pairLength), stroke(seriesColour(i), 1.5)
		}
		for k, s := range run {
			y := math.NaN()
			for _, owner := range run[max(k-1, 0) : k+1] { // a piece goes on to the next sample, so that the pieces join
				if j := slices.Index(pairs, owner.Contact.Pair()); owner.Contact.Link != "" && (j == i || j < 0 && i == len(pairs)) {
					y = nearestDistance(s)
				}
			}
			c.x, c.y = append(c.x, s.Time), append(c.y, y)
		}
		curves = append(curves, c)
	}
	return curves
}

// interventions returns the times in which the filter stepped in.
func interventions(run []loop.Sample, period float64) (bands [][2]float64) {
	for i, s := range run {
		if !s.Avoidance.Intervened() {
			continue
		}
		if i == 0 || !run[i-1].Avoidance.Intervened() {
			bands = append(bands, [2]float64{s.Time})
		}
		bands[len(bands)-1][1] = s.Time + period
	}
	return bands
}

func nearestOfAll(groups []Group) (title string) {
	least := math.Inf(1)
	for _, group := range groups {
		for _, s := range slices.Concat(group.Runs...) {
			if nearestDistance(s) < least {
				least, title = s.Contact.Distance, "Nearest of all: "+shorten(s.Contact.Pair(), pairLength)
			}
		}
	}
	return title
}
