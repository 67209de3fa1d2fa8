package ros

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/safeboost/safeboost/internal/messages/cdr"
	"github.com/safeboost/safeboost/internal/messages/msg"
)

// The least time between two warnings of one kind, and between two of the very same text.
const (
	throttle = time.Second
	reminder = 10 * time.Second
)

type warning struct {
	text string
	at   time.Time
}

// Idle is the wait of a logic that has nothing planned.
const Idle = time.Second

// ErrDone is what a logic returns when its work is finished.
var ErrDone = errors.New("the node's work is done")

// Logic is what a node does. Its callbacks check and store, and Act alone decides.
type Logic interface {
	// Act is called after each batch of messages, and again once the wait that it returns is over.
	Act() (wait time.Duration, err error)
	// Stop is called once, on every exit that can be caught.
	Stop() error
}

// Node adds typed messages, time and throttled warnings to a [Graph].
// It keeps the first error of any call for [Node.Err], so that callers need not check each.
type Node struct {
	Graph Graph
	// Now is the wall clock, with Go's monotonic reading.
	Now func() time.Time
	// SimTime is the parameter use_sim_time.
	SimTime bool

	codec  cdr.Codec
	warned map[string]warning
	err    error
}

// NewNode returns a node on the graph.
func NewNode(g Graph) *Node { return &Node{Graph: g, Now: time.Now, warned: map[string]warning{}} }

// Err returns the first failure of the middleware.
func (n *Node) Err() error { return n.err }

// Received returns the time at which the middleware received the message that is being handed over.
func (n *Node) Received() time.Time { return n.Now().Add(-n.Graph.Delivery().Waited) }

func (n *Node) keep(err error) { n.err = cmp.Or(n.err, err) }

// Spin runs the logic until it is done or fails, or the context ends.
func (n *Node) Spin(ctx context.Context, logic Logic) (err error) {
	defer func() { err = cmp.Or(err, logic.Stop()) }()
	defer context.AfterFunc(ctx, n.Graph.Wake)()
	for ctx.Err() == nil && n.err == nil {
		wait, err := logic.Act()
		if errors.Is(err, ErrDone) {
			break
		} else if err != nil {
			return err
		}
		n.keep(n.Graph.Wait(max(wait, 0)))
	}
	return n.err
}

// Infof logs a line to the console and to /rosout.
func (n *Node) Infof(format string, args ...any) { n.Graph.Log(Info, fmt.Sprintf(format, args...)) }

// Notef is [Node.Warnf] for what is no fault.
func (n *Node) Notef(format string, args ...any) { n.logThrottled(Info, format, args...) }

// Warnf logs a warning, unless one with the same format was logged lately.
func (n *Node) Warnf(format string, args ...any) { n.logThrottled(Warn, format, args...) }

// Errorf is [Node.Warnf] for an error.
func (n *Node) Errorf(format string, args ...any) { n.logThrottled(Error, format, args...) }

func (n *Node) logThrottled(severity Severity, format string, args ...any) {
	now, last := n.Now(), n.warned[format]
	if now.Sub(last.at) < throttle {
		return
	}
	if text := fmt.Sprintf(format, args...); text != last.text || now.Sub(last.at) >= reminder {
		n.warned[format] = warning{text, now}
		n.Graph.Log(severity, text)
	}
}

// Publisher sends messages of one type.
type Publisher[M msg.Message] struct {
	RawPublisher
	node *Node
}

// Publish makes a publisher.
func Publish[M msg.Message](n *Node, topic string, qos QoS) Publisher[M] {
	var none M
	raw, err := n.Graph.Publish(topic, none.Type(), qos)
	n.keep(err)
	return Publisher[M]{RawPublisher: raw, node: n}
}

// Send publishes a message.
func (p Publisher[M]) Send(m M) {
	if p.RawPublisher != nil {
		p.node.keep(p.RawPublisher.Send(p.node.codec.Marshal(m)))
	}
}

// Subscribe calls receive for each message. It is always the same one, filled anew.
func Subscribe[T any, M interface {
	*T
	msg.Message
}](n *Node, topic string, qos QoS, receive func(M)) Endpoint {
	m := M(new(T))
	endpoint, err := n.Graph.Subscribe(topic, m.Type(), qos, func(data []byte) {
		if err := n.codec.Unmarshal(data, m); err != nil {
			n.Warnf("ignoring a message on %s: %v", topic, err)
			return
		}
		receive(m)
	})
	n.keep(err)
	return endpoint
}

// Serve answers a service. A request that cannot be read gets the zero response.
func Serve[Request, Response any, In interface {
	*Request
	cdr.Value
}, Out interface {
	*Response
	cdr.Value
}](n *Node, service, typeName string, answer func(In, Out)) {
	n.keep(n.Graph.Serve(service, typeName, func(data []byte) []byte {
		request, response := In(new(Request)), Out(new(Response))
		if err := n.codec.Unmarshal(data, request); err != nil {
			n.Warnf("refusing a request to %s: %v", service, err)
		} else {
			answer(request, response)
		}
		return cdr.Marshal(response)
	}))
}

// ServeTrigger answers a std_srvs/Trigger with success and the text that act returns.
func ServeTrigger(n *Node, service string, act func() string) {
	Serve(n, service, "std_srvs/srv/Trigger", func(_ *Flag, out *Outcome) { *out = Outcome{true, act()} })
}

// ServeSetBool answers a std_srvs/SetBool with success and the text that set returns.
func ServeSetBool(n *Node, service string, set func(bool) string) {
	Serve(n, service, "std_srvs/srv/SetBool", func(in *Flag, out *Outcome) { *out = Outcome{true, set(bool(*in))} })
}

// Flag is the request of SetBool, and also the one byte that stands for Trigger's empty request.
type Flag bool

// Walk implements [cdr.Value].
func (m *Flag) Walk(c *cdr.Codec) { c.Bool((*bool)(m)) }

// Outcome is the response of Trigger and SetBool, and rcl_interfaces/SetParametersResult.
type Outcome struct {
	Success bool
	Message string
}

// Walk implements [cdr.Value].
func (m *Outcome) Walk(c *cdr.Codec) {
	c.Bool(&m.Success)
	c.String(&m.Message)
}
