//go:build ros

package rcl

// #cgo LDFLAGS: -ldl
// #cgo noescape sb_publish
// #cgo nocallback sb_publish
// #include "bridge.h"
import "C"

import (
	"errors"
	"fmt"
	"os"
	"path"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/safeboost/safeboost/nodes/internal/ros"
)

const (
	// linger is how long Close waits for subscribers to acknowledge the last messages.
	linger = 500 * time.Millisecond
	// closeLimit is how long Close waits in all. ros2 launch takes a node for hung after 5 s.
	closeLimit = 3 * time.Second
)

type graph struct {
	node *C.sb_node
	// memory is all that was allocated in C, where handles must be since librcl keeps pointers to them.
	memory []unsafe.Pointer

	publishers    []*C.rcl_publisher_t
	subscriptions []*C.rcl_subscription_t
	receivers     []receiver
	services      []*C.sb_service
	servers       []*service
	replying      sync.WaitGroup

	// waking keeps Wake away from a node that is being closed.
	waking sync.Mutex
	closed atomic.Bool
}

type receiver struct {
	depth   int
	receive func([]byte)
}

// Open joins the graph as a node of that name, which the ROS arguments may change. A process may have one at a time.
func Open(name string, args []string) (ros.Graph, error) {
	g := &graph{}
	g.node = allocate[C.sb_node](g)
	argv := []*C.char{g.text(name)}
	for _, arg := range args {
		argv = append(argv, g.text(arg))
	}
	if err := check(C.sb_open(g.node, argv[0], C.int(len(argv)), &argv[0])); err != nil {
		return nil, fmt.Errorf("cannot start ROS: %w", err)
	}
	return g, nil
}

func allocate[T any](g *graph) *T {
	var zero T
	block := C.calloc(1, C.size_t(unsafe.Sizeof(zero)))
	g.memory = append(g.memory, block)
	return (*T)(block)
}

func (g *graph) text(s string) *C.char {
	copied := C.CString(s)
	g.memory = append(g.memory, unsafe.Pointer(copied))
	return copied
}

// split returns the package and the name of a type such as std_msgs/msg/Float64.
func (g *graph) split(typeName string) (pkg, name *C.char) {
	parts := strings.Split(typeName, "/")
	return g.text(parts[0]), g.text(parts[len(parts)-1])
}

var sourcePlace = regexp.MustCompile(`, at \S+:\d+`)

func check(text *C.char) error {
	if text == nil {
		return nil
	}
	defer C.free(unsafe.Pointer(text))
	return errors.New(strings.Join(strings.Fields(sourcePlace.ReplaceAllString(C.GoString(text), "")), " "))
}

func profile(qos ros.QoS) C.sb_qos {
	return C.sb_qos{depth: C.size_t(qos.Depth), best_effort: C.bool(qos.BestEffort), latched: C.bool(qos.Latched)}
}

func (g *graph) Name() string { return C.GoString(C.sb_name(g.node)) }

func (g *graph) Log(severity ros.Severity, text string) {
	line := C.CString(text)
	defer C.free(unsafe.Pointer(line))
	C.sb_log(g.node, C.int(severity), line)
}

type publisher struct{ handle *C.rcl_publisher_t }

func (g *graph) Publish(topic, typeName string, qos ros.QoS) (ros.RawPublisher, error) {
	handle := allocate[C.rcl_publisher_t](g)
	pkg, name := g.split(typeName)
	if err := check(C.sb_publisher_open(g.node, handle, g.text(topic), pkg, name, profile(qos))); err != nil {
		return nil, fmt.Errorf("cannot publish %s: %w", topic, err)
	}
	g.publishers = append(g.publishers, handle)
	return publisher{handle}, nil
}

func (p publisher) Topic() string { return C.GoString(C.sb_publisher_topic(p.handle)) }

func (p publisher) Peers() int { return int(C.sb_publisher_peers(p.handle)) }

func (p publisher) Send(data []byte) error {
	if err := check(C.sb_publish(p.handle, (*C.uint8_t)(&data[0]), C.size_t(len(data)))); err != nil {
		return fmt.Errorf("cannot publish %s: %w", p.Topic(), err)
	}
	return nil
}

type subscription struct{ handle *C.rcl_subscription_t }

func (g *graph) Subscribe(topic, typeName string, qos ros.QoS, receive func([]byte)) (ros.Endpoint, error) {
	handle := allocate[C.rcl_subscription_t](g)
	pkg, name := g.split(typeName)
	if err := check(C.sb_subscription_open(g.node, handle, g.text(topic), pkg, name, profile(qos))); err != nil {
		return nil, fmt.Errorf("cannot subscribe to %s: %w", topic, err)
	}
	g.subscriptions, g.receivers = append(g.subscriptions, handle), append(g.receivers, receiver{qos.Depth, receive})
	return subscription{handle}, nil
}

func (s subscription) Topic() string { return C.GoString(C.sb_subscription_topic(s.handle)) }

func (s subscription) Peers() int { return int(C.sb_subscription_peers(s.handle)) }

func (g *graph) Wait(timeout time.Duration) error {
	if err := check(C.sb_wait(g.node, unsafe.SliceData(g.subscriptions), C.size_t(len(g.subscriptions)),
		unsafe.SliceData(g.services), C.size_t(len(g.services)), C.int64_t(timeout))); err != nil {
		return fmt.Errorf("cannot wait for messages: %w", err)
	}
	for i, ready := range unsafe.Slice(g.node.waits.subscriptions, len(g.subscriptions)) {
		// Taking at most a queue's worth keeps a flood on one topic from starving the rest.
		for taken := 0; ready != nil && taken < g.receivers[i].depth && C.sb_take(g.node, ready); taken++ {
			g.receivers[i].receive(g.taken())
		}
	}
	for i, ready := range unsafe.Slice(g.node.waits.services, len(g.services)) {
		if ready != nil {
			g.serve(g.servers[i])
		}
	}
	return nil
}

func (g *graph) taken() []byte {
	return unsafe.Slice((*byte)(g.node.taken.buffer), g.node.taken.buffer_length)
}

func (g *graph) Delivery() (d ros.Delivery) {
	info := &g.node.taken_info
	for i := range d.Publisher {
		d.Publisher[i] = byte(info.publisher_gid.data[i])
	}
	if info.received_timestamp > 0 {
		d.Waited = max(time.Since(time.Unix(0, int64(info.received_timestamp))), 0)
	}
	return d
}

func (g *graph) Survey(topic string) (publishers, subscribers []ros.Peer) {
	name := C.CString(topic)
	defer C.free(unsafe.Pointer(name))
	return g.survey(name, true), g.survey(name, false)
}

//nolint:gocritic // cgo writes 0 == 0 into the calls that take &list
func (g *graph) survey(topic *C.char, publishers bool) (peers []ros.Peer) {
	var list C.rcl_topic_endpoint_info_array_t
	if !C.sb_survey(g.node, topic, C.bool(publishers), &list) {
		return nil
	}
	defer C.sb_survey_free(&list)
	for _, info := range unsafe.Slice(list.info_array, list.size) {
		peers = append(peers, ros.Peer{Node: path.Join(C.GoString(info.node_namespace), C.GoString(info.node_name)), Type: C.GoString(info.topic_type)})
	}
	return peers
}

func (g *graph) Wake() {
	g.waking.Lock()
	defer g.waking.Unlock()
	if !g.closed.Load() {
		C.sb_wake(g.node)
	}
}

// Close abandons a middleware that hangs. Fast DDS can, when a peer leaves at the same moment (eProsima/Fast-DDS#6513).
func (g *graph) Close() {
	g.waking.Lock()
	g.closed.Store(true)
	g.waking.Unlock()
	name, released := g.Name(), make(chan struct{})
	go func() {
		defer close(released)
		g.release()
	}()
	select {
	case <-released:
	case <-time.After(closeLimit): // ROS's own log may be closed by now
		fmt.Fprintf(os.Stderr, "[WARN] [%s]: the middleware has not shut down after %v: ending without it\n", name, closeLimit)
	}
}

func (g *graph) release() {
	deadline := time.Now().Add(linger)
	for _, handle := range g.publishers {
		C.sb_publisher_close(g.node, handle, C.int64_t(time.Until(deadline)))
	}
	for _, handle := range g.subscriptions {
		C.sb_subscription_close(g.node, handle)
	}
	g.closeServices()
	C.sb_close(g.node)
	for _, block := range g.memory {
		C.free(block)
	}
}
