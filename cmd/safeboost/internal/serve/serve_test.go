package serve

import (
	"bytes"
	"context"
	"encoding/binary"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/safeboost/safeboost/internal/config"
)

// The answers are tested from the other end of the pipe, in python/tests. These tests are of what Python never sends.

func request(kind uint32, numbers ...float64) []byte {
	var out bytes.Buffer
	_ = (&pipe{out: &out}).write(frame{kind: kind, numbers: numbers}) // a buffer takes all
	return out.Bytes()
}

// converse returns the kinds of the replies after the first frame.
func converse(t *testing.T, what string, input []byte) (kinds []uint32, err error) {
	t.Helper()
	c := config.Default()
	for key, value := range map[string]string{"filter.avoid": "true", "task.steps": "3"} {
		if err := c.Set(key, value); err != nil {
			t.Fatal(err)
		}
	}
	p, err := c.Problem()
	if err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	err = Run(context.Background(), what, c, p, bytes.NewReader(input), &out)
	for rest, order := out.Bytes(), binary.LittleEndian; len(rest) > 0; {
		kinds = append(kinds, order.Uint32(rest))
		rest = rest[headerSize+8*order.Uint32(rest[4:])+order.Uint32(rest[8:]):]
	}
	return kinds[min(len(kinds), 1):], err
}

func TestAListWithAWrongLengthIsRefusedAndServingGoesOn(t *testing.T) {
	kinds, err := converse(t, "filter", slices.Concat(
		request(stepRequest), request(stepRequest, 4, 0, 0, 0), request(stepRequest, -1, 0), request(obstaclesRequest, math.NaN()),
		request(stepRequest, 2, 1, 0, 0),
	))
	if diff := cmp.Diff([]uint32{refused, refused, refused, refused, answered}, kinds); diff != "" || err != nil {
		t.Errorf("error %v, and replies (-want +got):\n%s", err, diff)
	}
}

func TestABrokenFrameEndsServingWithItsCause(t *testing.T) {
	step := request(stepRequest, 2, 1, 0, 0)
	for _, c := range []struct {
		what, want string
		input      []byte
	}{
		{"filter", io.ErrUnexpectedEOF.Error(), step[:5]},
		{"filter", "ends before its numbers", step[:headerSize]},
		{"filter", "but may have 65536", []byte("typed by hand\n")},
		{"task", "no request of kind 3", request(commandRequest)},
		{"tea", `no "tea" to serve`, nil},
	} {
		if kinds, err := converse(t, c.what, c.input); err == nil || !strings.Contains(err.Error(), c.want) || len(kinds) > 0 {
			t.Errorf("replies %v and error %v, want none and %q", kinds, err, c.want)
		}
	}
}

func FuzzRun(f *testing.F) {
	f.Add(false, slices.Concat(
		request(obstaclesRequest, 2, 1, 0.5, 0, 1, 0.2), request(targetRequest, 1), request(startRequest, 1, 0), request(effortRequest, 2, 1, 0, 9),
	))
	f.Add(true, slices.Concat(request(resetRequest, 1, 7, 1, 0), request(stepRequest, 1e300), request(renderRequest)))
	f.Fuzz(func(t *testing.T, isTask bool, input []byte) {
		kinds, _ := converse(t, map[bool]string{false: "filter", true: "task"}[isTask], input)
		if len(kinds) > len(input)/headerSize {
			t.Errorf("%d bytes got %d replies", len(input), len(kinds))
		}
	})
}
