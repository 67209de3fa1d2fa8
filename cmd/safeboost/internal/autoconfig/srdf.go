package autoconfig

import (
	"cmp"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/safeboost/safeboost/core/urdf"
	"github.com/safeboost/safeboost/internal/files/textfile"
	"github.com/safeboost/safeboost/launch"
)

// srdfPlaces are where packages keep SRDFs, each as a folder seen from the URDF's and a pattern in it.
var srdfPlaces = [][2]string{{".", "*.srdf"}, {".", "srdf/*.srdf"}, {"..", "srdf/*.srdf"}, {"..", "config/*.srdf"}, {"../..", "*moveit_config/config/*.srdf"}}

// chooseSRDF takes only an SRDF with the robot's name or the file's, since its pairs go unchecked.
func (d *draft) chooseSRDF(source string) {
	source, err := filepath.Abs(source)
	if _, shipped := launch.Robot(d.config.Model.URDF); shipped || err != nil || d.isGiven("model.srdf") {
		return
	}
	type candidate struct {
		path          string
		doubts, pairs int
	}
	var fitting []candidate
	var others []string
	for _, place := range srdfPlaces {
		folder := filepath.Join(filepath.Dir(source), place[0])
		names, _ := fs.Glob(os.DirFS(folder), place[1]) // the patterns are well formed
		for _, name := range names {
			path := filepath.Join(folder, name)
			srdf := readSRDF(path)
			if doubts, err := srdf.Check(d.config.Robot()); srdf == nil || err != nil || srdf.Robot != d.config.Robot().Name() && stem(path) != stem(source) {
				others = append(others, path)
			} else {
				fitting = append(fitting, candidate{path, len(doubts), len(srdf.Disabled) + len(srdf.DisabledByDefault)})
			}
		}
	}
	if fitting == nil {
		if others != nil {
			d.warn("no SRDF is used, since none of %s loads as that of the robot %q: `--set model.srdf=FILE` takes one, or says what is wrong with it",
				quoted(others), d.config.Robot().Name())
		}
		return
	}
	if i := slices.IndexFunc(fitting, func(c candidate) bool { return stem(c.path) == stem(source) }); i >= 0 {
		fitting = fitting[i : i+1]
	}
	best := slices.MinFunc(fitting, func(a, b candidate) int { return cmp.Or(a.doubts-b.doubts, a.pairs-b.pairs) })
	d.guess("model.srdf", best.path, "Found near the URDF. The pairs of links that it disables are never checked. Without it, only those that cannot be kept apart go unchecked.")
}

func stem(path string) string { return strings.Split(filepath.Base(path), ".")[0] }

// readSRDF returns nil for a file that does not load.
func readSRDF(path string) *urdf.SRDF {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() { // a pipe would never answer
		return nil
	}
	text, _ := textfile.Read(path, urdf.MaxSize) // no text is no SRDF
	srdf, _ := urdf.ParseSRDF([]byte(text))
	return srdf
}

// vetSRDF drops an SRDF that init has found, if it would let the robot collide. It is often older than the meshes.
func (d *draft) vetSRDF() error {
	hidden, err := d.config.HiddenPairs()
	switch {
	case err != nil || hidden == nil:
		return err
	case d.isGiven("model.srdf"):
		d.warn("model.srdf disables %s, which can collide within the limits, and nothing will stop them", quoted(hidden))
	default:
		d.warn("%q is not used, since it disables %s, which can collide within the limits: if those may touch, give it by `--set model.srdf=FILE`",
			d.config.Model.SRDF, quoted(hidden))
		d.choose("model.srdf", "", "None, so only the pairs of links that cannot be kept apart go unchecked.")
	}
	return d.err
}
