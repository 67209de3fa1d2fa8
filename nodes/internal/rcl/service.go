//go:build ros

package rcl

// #include "bridge.h"
import "C"

import (
	"fmt"
	"slices"
	"time"

	"github.com/safeboost/safeboost/nodes/internal/ros"
)

const (
	// backlog is the number of replies that may wait to be sent, for each service.
	backlog = 64
	// discovery is how long a caller may take to become reachable.
	discovery = 5 * time.Second
)

// service answers on the node's thread, but sends from its own. The middleware blocks
// for 100 ms on a caller that it has not yet discovered, which must not hold up a command.
type service struct {
	handle  *C.sb_service
	answer  func([]byte) []byte
	replies chan reply
}

type reply struct {
	caller   C.rmw_request_id_t
	data     []byte
	deadline time.Time
}

func (g *graph) Serve(name, typeName string, answer func([]byte) []byte) error {
	s := &service{handle: allocate[C.sb_service](g), answer: answer, replies: make(chan reply, backlog)}
	pkg, kind := g.split(typeName)
	if err := check(C.sb_service_open(g.node, s.handle, g.text(name), pkg, kind)); err != nil {
		return fmt.Errorf("cannot serve %s: %w", name, err)
	}
	g.services, g.servers = append(g.services, s.handle), append(g.servers, s)
	g.replying.Go(func() { g.sendReplies(s) })
	return nil
}

func (g *graph) serve(s *service) {
	if !C.sb_take_request(g.node, s.handle) {
		return
	}
	select {
	case s.replies <- reply{s.handle.caller, slices.Clone(s.answer(g.taken())), time.Now().Add(discovery)}:
	default:
		g.Log(ros.Warn, "a service's caller got no answer: too many are waiting")
	}
}

func (g *graph) sendReplies(s *service) {
	for r := range s.replies {
		for check(C.sb_respond(s.handle, r.caller, (*C.uint8_t)(&r.data[0]), C.size_t(len(r.data)))) != nil {
			if g.closed.Load() {
				return
			}
			if time.Now().After(r.deadline) { // the caller has gone
				break
			}
			time.Sleep(10 * time.Millisecond)
		}
	}
}

func (g *graph) closeServices() {
	for _, s := range g.servers {
		close(s.replies)
	}
	g.replying.Wait()
	for _, handle := range g.services {
		C.sb_service_close(g.node, handle)
	}
}
