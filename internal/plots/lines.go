package plots

import (
	"fmt"
	"io"
)

// Chart is a plain line plot.
type Chart struct {
	Title, XLabel, YLabel string
	LogY                  bool
	Series                []Series
}

// Series is one line of a chart. Points that are not finite leave a gap.
type Series struct {
	Name string
	X, Y []float64
}

// Lines writes the chart as a PNG.
func Lines(w io.Writer, chart Chart) error {
	p := panel{title: chart.Title, xLabel: chart.XLabel, yLabel: chart.YLabel, logY: chart.LogY}
	for i, s := range chart.Series {
		if len(s.X) != len(s.Y) {
			return fmt.Errorf("series %q has %d values of x, but %d of y", s.Name, len(s.X), len(s.Y))
		}
		p.curves = append(p.curves, curve{name: s.Name, x: s.X, y: s.Y, style: stroke(seriesColour(i), 1.4)})
	}
	return drawPanels(w, []panel{p})
}
