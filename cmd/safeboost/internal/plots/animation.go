package plots

import (
	"errors"
	"fmt"
	"image"
	"image/color"
	"io"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/safeboost/safeboost/core/loop"
)

const (
	// frameTime is the time between frames, in hundredths of a second. The animation plays in real time.
	frameTime = 5
	// endPause holds the last frame, so that the loop's restart is seen as one.
	endPause = 100
	// longestAnimation is how much of a run is shown, in seconds.
	longestAnimation        = 20
	sceneWidth, sceneHeight = 400, 340 // pixels
)

// animation returns the figure that shows the last run of each group, side by side. There is none for a model with no shape.
func animation(name string, p *loop.Problem, body *Body, groups []Group) []Figure {
	if p.Task.Tip == nil {
		return nil
	}
	return []Figure{{name, func(w io.Writer) error { return animate(w, p, body, groups) }}}
}

func animate(w io.Writer, p *loop.Problem, body *Body, groups []Group) error {
	var scenes []*scene
	var duration float64
	for i, group := range groups {
		if len(group.Runs) > 0 && len(group.Runs[len(group.Runs)-1]) > 0 {
			run := group.Runs[len(group.Runs)-1]
			run = run[:sampleAt(run, run[0].Time+longestAnimation)+1]
			scenes = append(scenes, &scene{problem: p, caption: group.Name, run: run, colour: seriesColour(i)})
			duration = max(duration, run[len(run)-1].Time-run[0].Time)
		}
	}
	if len(scenes) == 0 {
		return errors.New("there are no samples to animate")
	}
	style := renditionOf(p, body, scenes)
	canvas, picture, err := newPicture(len(scenes)*style.width, style.height)
	if err != nil {
		return err
	}
	for frame := range int(duration*100/frameTime+0.5) + 1 {
		for i := range picture.Pix {
			picture.Pix[i] = 0xff
		}
		for column, s := range scenes {
			s.advance(float64(frame*frameTime) / 100)
			style.draw(column, picture, draw.Tiles{Rows: 1, Cols: len(scenes)}.At(canvas, column, 0))
		}
		style.encoder.add(picture, frameTime)
	}
	style.encoder.add(picture, endPause)
	return style.encoder.encode(w)
}

// rendition is a way to draw each scene into a column of the picture.
type rendition struct {
	width, height int
	encoder       *gifEncoder
	draw          func(column int, picture *image.RGBA, c draw.Canvas)
}

func renditionOf(p *loop.Problem, body *Body, scenes []*scene) rendition {
	if body != nil {
		return solids(p, body, scenes)
	}
	return skeletons(p, scenes)
}

func skeletons(p *loop.Problem, scenes []*scene) rendition {
	views := viewsOf(p, scenes)
	return rendition{sceneWidth, len(views) * sceneHeight, newGIFEncoder(ink, grey, red, pink, blue, orange), func(column int, _ *image.RGBA, c draw.Canvas) {
		for row, v := range views {
			scenes[column].draw(draw.Tiles{Rows: len(views), Cols: 1}.At(c, 0, row), v)
		}
	}}
}

func solids(p *loop.Problem, body *Body, scenes []*scene) rendition {
	stages, encoder := newStages(p, body, scenes), newGIFEncoder(append([]color.NRGBA{ink, red, ochre}, mechanismColours...)...)
	encoder.palette = append(encoder.palette, stagePalette()...)
	return rendition{stageWidth, stageHeight, encoder, func(column int, picture *image.RGBA, c draw.Canvas) { stages[column].draw(picture, c) }}
}

// newPicture returns a white picture, and a canvas on it whose lengths are pixels.
func newPicture(width, height int) (draw.Canvas, *image.RGBA, error) {
	canvas := vgimg.NewWith(vgimg.UseWH(vg.Length(width), vg.Length(height)), vgimg.UseDPI(72))
	picture, ok := canvas.Image().(*image.RGBA)
	if !ok {
		return draw.Canvas{}, nil, fmt.Errorf("the canvas is a %T, not an RGBA image", canvas.Image())
	}
	return draw.New(canvas), picture, nil
}
