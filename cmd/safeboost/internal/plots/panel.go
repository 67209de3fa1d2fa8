package plots

import (
	"image/color"
	"image/png"
	"io"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

const (
	figureWidth = 7.5 * vg.Inch
	figureDPI   = 160
	margin      = vg.Length(10)
	// keyHeight is that of a key of one row, and keyLine that of each further row.
	keyHeight, keyLine = vg.Length(20), vg.Length(14)
	// decades is the most that a logarithmic axis spans: J* falls for ever.
	decades = 8
	// largest is the largest size of value that is drawn, so that an axis's span cannot overflow.
	largest = 1e100
)

// panel is one pair of axes.
type panel struct {
	title, xLabel, yLabel string
	logY                  bool
	// region is shaded behind the curves.
	region []box
	// bands are the times in which the filter stepped in.
	bands  [][2]float64
	curves []curve
	levels []level
}

// curve is a line through points, with gaps where they are not finite. A name puts it in the key.
type curve struct {
	name  string
	x, y  []float64
	style draw.LineStyle
}

// level is a horizontal line.
type level struct {
	name  string
	y     float64
	style draw.LineStyle
}

type box struct{ left, right, bottom, top float64 }

func stroke(c color.Color, width vg.Length, dashes ...vg.Length) draw.LineStyle {
	return draw.LineStyle{Color: c, Width: width, Dashes: dashes}
}

func lettering(size vg.Length) text.Style {
	return text.Style{
		Color: ink, Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}, Handler: plot.DefaultTextHandler,
	}
}

func drawable(v float64) bool { return math.Abs(v) <= largest }

// drawPanels writes a PNG of panels one above another, with the first one's title and key on top.
func drawPanels(w io.Writer, panels []panel) error {
	height := 1.9*vg.Inch + vg.Length(len(panels))*1.8*vg.Inch
	img := vgimg.NewWith(vgimg.UseWH(figureWidth, height), vgimg.UseDPI(figureDPI))
	page := draw.Crop(draw.New(img), margin, -2*margin, margin, -margin)
	if title := panels[0].title; title != "" {
		style := lettering(12)
		style.XAlign, style.YAlign = draw.XCenter, draw.YTop
		page.FillText(style, vg.Point{X: page.Center().X, Y: page.Max.Y}, title)
		page.Max.Y -= keyHeight
	}
	page.Max.Y -= panels[0].drawKey(page)
	rows := make([][]*plot.Plot, len(panels))
	for i, p := range panels {
		if i < len(panels)-1 {
			p.xLabel = ""
		}
		rows[i] = []*plot.Plot{p.axes()}
	}
	for i, row := range plot.Align(rows, draw.Tiles{Rows: len(rows), Cols: 1, PadY: margin}, page) {
		rows[i][0].Draw(row[0])
	}
	return png.Encode(w, img.Image())
}

// drawKey lays the key out above the axes, where it hides no data, and returns its height.
func (p panel) drawKey(page draw.Canvas) vg.Length {
	var entries []level
	for _, c := range p.curves {
		if slices.ContainsFunc(c.y, drawable) {
			entries = append(entries, level{name: c.name, style: stroke(c.style.Color, keyWidth(c.style), c.style.Dashes...)})
		}
	}
	if len(p.region) > 0 {
		entries = append(entries, level{name: "obstacle", style: stroke(pink, 9)})
	}
	if len(p.bands) > 0 {
		entries = append(entries, level{name: steppedIn, style: stroke(cream, 9)})
	}
	style, seen := lettering(10), map[string]bool{"": true}
	style.YAlign = draw.YCenter
	left := page.Min.X + 4*margin
	x, y, height := left, page.Max.Y-keyHeight/3, keyHeight
	for _, entry := range append(entries, p.levels...) {
		if !seen[entry.name] {
			if seen[entry.name] = true; x > left && x+23+style.Width(entry.name) > page.Max.X+2*margin {
				x, y, height = left, y-keyLine, height+keyLine
			}
			page.StrokeLine2(entry.style, x, y, x+18, y)
			page.FillText(style, vg.Point{X: x + 23, Y: y + 1}, entry.name)
			x += 38 + style.Width(entry.name)
		}
	}
	if len(seen) == 1 {
		return 0
	}
	return height
}

// keyWidth is the same for all lines, but for a halo.
func keyWidth(style draw.LineStyle) vg.Length {
	if style.Color == cream {
		return style.Width
	}
	return 2
}

func (p panel) axes() *plot.Plot {
	axes := plot.New()
	for _, axis := range []*plot.Axis{&axes.X, &axes.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = lettering(11).Font, lettering(10).Font
		axis.Label.Padding, axis.Padding = 4, 0
		axis.Tick.Length, axis.Tick.Marker = 4, plot.TickerFunc(roundTicks)
	}
	axes.X.Label.Text, axes.Y.Label.Text = p.xLabel, p.yLabel
	if p.logY {
		axes.Y.Tick.Marker = plot.TickerFunc(decadeTicks)
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = lightGrey, lightGrey
	axes.Add(grid, p)
	return axes
}

// height is a value's place on the vertical axis. Zero on a logarithmic axis is far below the picture.
func (p panel) height(y float64) float64 {
	if p.logY {
		return max(math.Log10(y), -400)
	}
	return y
}

// DataRange implements [plot.DataRanger].
func (p panel) DataRange() (left, right, bottom, top float64) {
	left, right, bottom, top = math.Inf(1), math.Inf(-1), math.Inf(1), math.Inf(-1)
	include := func(y float64) {
		if drawable(y) && (!p.logY || y > 0) {
			bottom, top = min(bottom, p.height(y)), max(top, p.height(y))
		}
	}
	for _, c := range p.curves {
		for i, x := range c.x {
			if drawable(x) {
				left, right = min(left, x), max(right, x)
				include(c.y[i])
			}
		}
	}
	for _, l := range p.levels {
		include(l.y)
	}
	left, right = widen(left, right)
	bottom, top = widen(bottom, top)
	if p.logY {
		return left, right, max(math.Floor(bottom), math.Ceil(top)-decades), math.Ceil(top)
	}
	room := 0.04 * (top - bottom)
	return left, right, bottom - room, top + room
}

// widen gives an empty range, or one too narrow to label, some extent.
func widen(low, high float64) (float64, float64) {
	switch {
	case low > high:
		return 0, 1
	case high-low <= 1e-9*math.Abs(high)+1/largest:
		room := max(1, math.Abs(high)/10)
		return low - room, high + room
	}
	return low, high
}

// Plot implements [plot.Plotter].
func (p panel) Plot(c draw.Canvas, axes *plot.Plot) {
	toX, toY := axes.Transforms(&c)
	c.SetColor(cream)
	for _, band := range p.bands {
		c.Fill(vg.Rectangle{Min: vg.Point{X: toX(band[0]), Y: c.Min.Y}, Max: vg.Point{X: min(toX(band[1]), c.Max.X), Y: c.Max.Y}}.Path())
	}
	var shade vg.Path // one path, so that no seams show between the boxes
	for _, b := range p.region {
		low, high := vg.Point{X: toX(b.left), Y: max(toY(b.bottom), c.Min.Y)}, vg.Point{X: toX(b.right), Y: min(toY(b.top), c.Max.Y)}
		if low.Y < high.Y {
			shade = append(shade, vg.Rectangle{Min: low, Max: high}.Path()...)
		}
	}
	c.SetColor(pink)
	c.Fill(shade)
	for _, l := range p.levels {
		if drawable(l.y) {
			c.StrokeLine2(l.style, c.Min.X, toY(p.height(l.y)), c.Max.X, toY(p.height(l.y)))
		}
	}
	for i := range p.curves {
		line := p.curves[len(p.curves)-1-i] // the first is on top
		pieces := [][]vg.Point{nil}
		for j, x := range line.x {
			last := &pieces[len(pieces)-1]
			if y := p.height(line.y[j]); drawable(x) && drawable(y) {
				*last = append(*last, vg.Point{X: toX(x), Y: toY(y)})
			} else if *last != nil {
				pieces = append(pieces, nil)
			}
		}
		for _, piece := range pieces {
			drawPiece(c, line.style, thin(piece))
		}
	}
}

func drawPiece(c draw.Canvas, style draw.LineStyle, points []vg.Point) {
	if len(points) == 1 {
		c.DrawGlyph(draw.GlyphStyle{Color: style.Color, Radius: 2, Shape: draw.CircleGlyph{}}, points[0])
	} else if len(points) > 1 {
		c.StrokeLines(style, c.ClipLinesY(points)...)
	}
}

// thin keeps only the extremes of the points in one column of pixels, which is all that shows.
func thin(points []vg.Point) []vg.Point {
	var kept []vg.Point
	for first := 0; first < len(points); {
		low, high, next := first, first, first
		for ; next < len(points) && math.Abs((points[next].X-points[first].X).Dots(figureDPI)) < 1; next++ {
			if points[next].Y < points[low].Y {
				low = next
			} else if points[next].Y > points[high].Y {
				high = next
			}
		}
		kept = append(kept, points[min(low, high)])
		if low != high {
			kept = append(kept, points[max(low, high)])
		}
		first = next
	}
	return kept
}

// roundTicks labels the multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64) []plot.Tick {
	const most = 8
	step := math.Pow(10, math.Floor(math.Log10((high-low)/most)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if (high-low)/(step*factor) <= most {
			step *= factor
			break
		}
	}
	var ticks []plot.Tick
	for i := math.Ceil(low / step); i*step <= high; i++ {
		ticks = append(ticks, plot.Tick{Value: i * step, Label: strconv.FormatFloat(i*step+0, 'g', 11, 64)})
	}
	return ticks
}

// decadeTicks labels an axis of logarithms.
func decadeTicks(low, high float64) []plot.Tick {
	var ticks []plot.Tick
	for power := int(math.Ceil(low)); float64(power) <= high; power++ {
		ticks = append(ticks, plot.Tick{Value: float64(power), Label: strconv.FormatFloat(math.Pow10(power), 'g', 6, 64)})
	}
	return ticks
}
