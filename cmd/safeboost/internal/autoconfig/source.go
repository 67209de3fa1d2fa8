package autoconfig

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"html"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/safeboost/safeboost/core/urdf"
	"github.com/safeboost/safeboost/internal/config"
	"github.com/safeboost/safeboost/internal/files/textfile"
)

const (
	xacroTimeout = 2 * time.Minute
	// maxComplaint is the most of xacro's standard error that is kept, in bytes.
	maxComplaint = 1 << 16
)

// needsXacro reports whether a file is named as xacro, or has some that the model depends on.
func needsXacro(path string, data []byte) bool {
	_, err := urdf.ParseLocked(data)
	return strings.HasSuffix(path, ".xacro") || err != nil && strings.Contains(err.Error(), "unexpanded xacro")
}

// expand runs xacro on a file, with arguments of the form name:=value.
func expand(ctx context.Context, path string, arguments []string) ([]byte, error) {
	program, err := exec.LookPath("xacro")
	if err != nil {
		return nil, fmt.Errorf("%s is xacro, but the program xacro is not on the PATH: source ROS 2 or run `pip install xacro`, "+
			"or expand the file elsewhere with `xacro FILE > robot.urdf`", path)
	}
	absolute, err := filepath.Abs(path) // so that it cannot be taken for a flag
	if err != nil {
		return nil, err
	}
	limited, cancel := context.WithTimeout(ctx, xacroTimeout)
	defer cancel()
	out, complaint := capped{limit: urdf.MaxSize}, capped{limit: maxComplaint}
	cmd := exec.CommandContext(limited, program, append([]string{absolute}, arguments...)...)
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = &out, &complaint, time.Second
	switch err := cmd.Run(); {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case out.full:
		return nil, fmt.Errorf("xacro makes more of %s than the limit of %d MiB", path, urdf.MaxSize>>20)
	case limited.Err() != nil:
		return nil, fmt.Errorf("xacro did not finish %s in %v", path, xacroTimeout)
	case err != nil:
		text := complaint.kept.String()
		return nil, fmt.Errorf("xacro failed on %s (%w): %s", path, err, text[max(len(text)-500, 0):])
	}
	text, err := textfile.Decode(out.kept.Bytes())
	return []byte(text), err
}

var meshFilename = regexp.MustCompile(`(<mesh\b[^>]*?\sfilename=")([^"]*)`)

// keepMeshes gives the whole path of each mesh in xacro's output that is found from the source, but would not be from the new file.
func keepMeshes(data []byte, source, path string) []byte {
	return meshFilename.ReplaceAllFunc(data, func(match []byte) []byte {
		parts := meshFilename.FindSubmatch(match)
		find := func(urdfPath string) string {
			found, _ := config.LocateMesh(html.UnescapeString(string(parts[2])), urdfPath) // what is not found is reported where it is needed
			if found, err := filepath.EvalSymlinks(found); err == nil && found != "." {
				found, _ = filepath.Abs(found)
				return found
			}
			return ""
		}
		if was := find(source); was != "" && was != find(path) {
			return slices.Concat(parts[1], []byte("file://"+html.EscapeString(was)))
		}
		return match
	})
}

// capped is a buffer that refuses what would take it beyond its limit.
type capped struct {
	kept  bytes.Buffer
	limit int
	full  bool
}

func (c *capped) Write(data []byte) (int, error) {
	if c.full = c.full || c.kept.Len()+len(data) > c.limit; c.full {
		return 0, errors.New("too much output")
	}
	return c.kept.Write(data)
}
