package plots

import (
	"cmp"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"io"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/safeboost/safeboost/cmd/safeboost/internal/render"
	"github.com/safeboost/safeboost/core/collision"
)

const (
	// The picture of the covers has two views of the whole, and then rows of links, of which it shows the most wasteful.
	coverColumns, coverLinks = 4, 32
	linkSize, wholeHeight    = 320, 520 // pixels
	labelHeight              = 26
)

// Cover writes a PNG of the solids at a state, each within the outlines of the convex pieces that cover it.
func Cover(w io.Writer, b *Body, x []float64) error {
	if b == nil {
		return errors.New("there are no solids")
	}
	links := b.byLink()
	slices.SortStableFunc(links, func(a, b []part) int { return cmp.Compare(wasteOf(b), wasteOf(a)) })
	links = links[:min(len(links), coverLinks)]
	height := wholeHeight + (len(links)+coverColumns-1)/coverColumns*linkSize
	canvas, picture, err := newPicture(coverColumns*linkSize, height)
	if err != nil {
		return err
	}
	var moving []render.Point
	for _, p := range b.parts {
		if !p.fixed() {
			moving = b.corners(moving, p, x)
		}
	}
	page, whole := coverPage{b, x, canvas, picture}, b.withWorld(moving, 1.25)
	const half, elevation = coverColumns * linkSize / 2, 24
	azimuth := b.clearestAzimuth(elevation, whole, [][]float64{x})
	page.draw(image.Rect(0, 0, half, wholeHeight), "the solids, and their covers in orange", b.parts, azimuth, elevation, whole)
	page.draw(image.Rect(half, 0, 2*half, wholeHeight), "from above", b.parts, -90, 90, whole)
	for i, parts := range links {
		var points []render.Point
		for _, p := range parts {
			points = b.corners(points, p, x)
		}
		tile := image.Rect(0, 0, linkSize, linkSize).Add(image.Pt(i%coverColumns*linkSize, wholeHeight+i/coverColumns*linkSize))
		page.draw(tile, fmt.Sprintf("%s: %.1f mm", shorten(parts[0].Link, pairLength/2), 1e3*wasteOf(parts)), parts, azimuth, elevation, points)
	}
	return png.Encode(w, picture)
}

func (b *Body) byLink() (links [][]part) {
	for i, p := range b.parts {
		if i == 0 || p.Link != b.parts[i-1].Link {
			links = append(links, nil)
		}
		links[len(links)-1] = append(links[len(links)-1], p)
	}
	return links
}

func wasteOf(parts []part) (waste float64) {
	for _, p := range parts {
		waste = max(waste, p.Waste)
	}
	return waste
}

// coverPage is a picture of a body at a state.
type coverPage struct {
	body    *Body
	x       []float64
	canvas  draw.Canvas
	picture *image.RGBA
}

// draw fills a tile with some parts. The covers are filled in behind them, so what shows of that colour is wasted room.
func (page coverPage) draw(tile image.Rectangle, title string, parts []part, azimuth, elevation float64, framed []render.Point) {
	corner, top := tile.Min.Add(image.Pt(0, labelHeight)), page.canvas.Max.Y
	solids := render.NewCanvas(render.NewCamera(azimuth, elevation, framed, tile.Dx(), tile.Dy()-labelHeight))
	area := page.canvas
	area.Min, area.Max = vg.Point{X: vg.Length(tile.Min.X), Y: top - vg.Length(tile.Max.Y)}, vg.Point{X: vg.Length(tile.Max.X), Y: top - vg.Length(corner.Y)}
	var outlines [][]vg.Point
	for _, p := range parts {
		solid := page.body.solid(p, page.x)
		solids.DrawFixed(solid)
		for _, piece := range p.Cover {
			outline := silhouette(piece, solid.Place, &solids.Camera)
			for i, point := range outline {
				outline[i] = vg.Point{X: area.Min.X + point.X, Y: area.Max.Y - point.Y}
			}
			if area.FillPolygon(amber, area.ClipPolygonXY(outline)); len(outline) > 0 {
				outlines = append(outlines, append(outline, outline[0]))
			}
		}
	}
	solids.Paint(page.picture, corner)
	area.StrokeLines(stroke(color.NRGBA{orange.R, orange.G, orange.B, 0xc0}, 0.8), area.ClipLinesXY(outlines...)...)
	style := lettering(16)
	style.XAlign = draw.XCenter
	area.FillText(style, vg.Point{X: area.Center().X, Y: area.Max.Y + 2}, title)
}

// silhouette returns a convex piece's outline in a camera's pixels. That of an orthographic camera is the hull of a disc about each point.
func silhouette(piece collision.Convex, place func(render.Point) render.Point, camera *render.Camera) []vg.Point {
	const sides = 48
	var centres, points []vg.Point
	for _, p := range piece.Points {
		seen := camera.Project(place(p))
		centres = append(centres, vg.Point{X: vg.Length(seen[0]), Y: vg.Length(seen[1])})
	}
	for _, centre := range hull(centres) {
		for i := range sides {
			sin, cos := math.Sincos(2 * math.Pi * float64(i) / sides)
			points = append(points, centre.Add(vg.Point{X: vg.Length(cos), Y: vg.Length(sin)}.Scale(vg.Length(piece.Radius*camera.Scale))))
		}
	}
	return hull(points)
}

// hull returns the corners of the convex hull in order, by Andrew's monotone chain.
func hull(points []vg.Point) (corners []vg.Point) {
	slices.SortFunc(points, func(a, b vg.Point) int { return cmp.Or(cmp.Compare(a.X, b.X), cmp.Compare(a.Y, b.Y)) })
	if points = slices.Compact(points); len(points) < 3 {
		return points
	}
	for range 2 {
		first := len(corners)
		for _, p := range points {
			for n := len(corners); n >= first+2; n-- {
				if a, b := corners[n-1].Sub(corners[n-2]), p.Sub(corners[n-2]); a.X*b.Y > a.Y*b.X {
					break
				}
				corners = corners[:n-1]
			}
			corners = append(corners, p)
		}
		corners = corners[:len(corners)-1]
		slices.Reverse(points)
	}
	return corners
}
