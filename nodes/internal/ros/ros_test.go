package ros

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/safeboost/safeboost/internal/config"
)

func TestSplitArguments(t *testing.T) {
	overrides, rest, err := SplitArguments(strings.Fields(
		"--ros-args -r a:=b --params-file f.yaml -p k:=1 --disable-stdout-logs -- --ros-args --param n:k:=x:=y --log-level warn"))
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff([]config.Override{{File: "f.yaml"}, {Key: "k", Value: "1"}, {Node: "n", Key: "k", Value: "x:=y"}}, overrides); diff != "" {
		t.Error(diff)
	}
	if got := strings.Join(rest, " "); got != "--ros-args -r a:=b --disable-stdout-logs -- --ros-args --log-level warn" {
		t.Errorf("rcl would get %s", got)
	}
	for args, want := range map[string]string{
		"-p k:=1": "only --ros-args", "--ros-args -p": "needs a value", "--ros-args -p k=1": "name:=value", "--ros-args k:=1": "follows -p",
	} {
		if _, _, err := SplitArguments(strings.Fields(args)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v", args, err)
		}
	}
}

func TestListingByPrefixAndDepth(t *testing.T) {
	all := parameters{"top": {}, "a.x": {}, "a.b.y": {}, "ab.z": {}}
	for _, test := range []struct {
		request listRequest
		want    []string
	}{
		{listRequest{}, []string{"a.b.y", "a.x", "ab.z", "top"}},
		{listRequest{depth: 1}, []string{"top"}},
		{listRequest{prefixes: []string{"a"}}, []string{"a.b.y", "a.x"}},
		{listRequest{prefixes: []string{"a", "top"}, depth: 1}, []string{"a.x", "top"}},
	} {
		var got listResponse
		if all.list(&test.request, &got); !slices.Equal(got.names, test.want) {
			t.Errorf("%+v lists %v, want %v", test.request, got.names, test.want)
		}
	}
}

type silentGraph struct{ Graph }

func (silentGraph) Wake() {}

type panicking struct{ stopped bool }

func (*panicking) Act() (time.Duration, error) { panic("a user's model") }

func (p *panicking) Stop() error {
	p.stopped = true
	return nil
}

func TestAPanicStillStopsTheLogic(t *testing.T) {
	logic := &panicking{}
	defer func() {
		if recover() == nil || !logic.stopped {
			t.Error("want the panic, after a call of Stop")
		}
	}()
	_ = NewNode(silentGraph{}).Spin(context.Background(), logic)
}
