// Package serve is the child process behind the Python package. It holds one filter, or one task, and answers requests on a pipe.
//
// A request and a reply are each one frame, in little-endian order:
//
//	kind uint32, count uint32, size uint32, count float64s, size bytes
//
// The first frame is the server's, and describes the problem. After it, each request gets one reply.
// A refused request changes nothing, and replies depend on nothing but the requests since the last reset,
// so a client can rebuild a server's state by sending those again. python/safeboost/_session.py is the other end.
package serve

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/safeboost/safeboost/core/loop"
	"github.com/safeboost/safeboost/internal/config"
)

// Protocol changes with the layout of any frame.
const Protocol = 1

const (
	headerSize = 12
	// maxNumbers bounds a request.
	maxNumbers = 1 << 16
)

// The kinds of request. Each handler says what its numbers are.
const (
	resetRequest uint32 = iota
	stepRequest
	effortRequest
	commandRequest
	targetRequest
	obstaclesRequest
	startRequest
	renderRequest
)

// The kinds of reply. A refusal's bytes are its message.
const (
	answered uint32 = iota
	refused
)

type frame struct {
	kind    uint32
	numbers []float64
	bytes   []byte
}

func (f *frame) add(numbers ...float64) { f.numbers = append(f.numbers, numbers...) }

func (f *frame) addFlags(flags ...bool) {
	for _, flag := range flags {
		if f.add(0); flag {
			f.numbers[len(f.numbers)-1] = 1
		}
	}
}

// addTexts ends each text with a zero byte, which no name from a URDF can have.
func (f *frame) addTexts(texts ...string) {
	for _, text := range texts {
		f.bytes = append(append(f.bytes, text...), 0)
	}
}

// A handler answers one kind of request. If it returns an error, it has changed nothing.
type handler func(numbers []float64, reply *frame) error

// Run serves a "filter" or a "task" until the input ends.
func Run(ctx context.Context, what string, c *config.Config, p *loop.Problem, in io.Reader, out io.Writer) error {
	var handlers map[uint32]handler
	hello, err := describe(c, p)
	switch {
	case err != nil:
	case what == "filter":
		handlers, err = newFilter(c, p)
	case what == "task":
		handlers, err = newTask(ctx, c, p)
	default:
		err = fmt.Errorf("there is no %q to serve: give filter or task", what)
	}
	if err != nil {
		return err
	}
	pipe, request, reply := pipe{in: bufio.NewReader(in), out: out}, frame{}, hello
	for {
		if err := pipe.write(reply); err != nil {
			return err
		}
		if err := pipe.read(&request); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		handle, known := handlers[request.kind]
		if !known {
			return fmt.Errorf("a %s takes no request of kind %d", what, request.kind)
		}
		reply = frame{answered, reply.numbers[:0], reply.bytes[:0]}
		if err := handle(request.numbers, &reply); err != nil {
			reply = frame{kind: refused, bytes: []byte(err.Error())}
		}
	}
}

type pipe struct {
	in     io.Reader
	out    io.Writer
	buffer []byte
}

// read returns [io.EOF] only between frames.
func (p *pipe) read(f *frame) error {
	if err := p.fill(headerSize); err != nil {
		return err
	}
	order := binary.LittleEndian
	count, size := order.Uint32(p.buffer[4:]), order.Uint32(p.buffer[8:])
	if count > maxNumbers || size > 0 {
		return fmt.Errorf("a request has %d numbers and %d bytes, but may have %d and none", count, size, maxNumbers)
	}
	f.kind, f.numbers = order.Uint32(p.buffer), f.numbers[:0]
	if err := p.fill(8 * int(count)); err != nil {
		return errors.New("a request ends before its numbers do")
	}
	for i := range count {
		f.add(math.Float64frombits(order.Uint64(p.buffer[8*i:])))
	}
	return nil
}

func (p *pipe) fill(size int) error {
	p.buffer = append(p.buffer[:0], make([]byte, size)...)
	_, err := io.ReadFull(p.in, p.buffer)
	return err
}

// write makes one system call, so that the client wakes once.
func (p *pipe) write(f frame) error {
	order := binary.LittleEndian
	p.buffer = order.AppendUint32(order.AppendUint32(order.AppendUint32(p.buffer[:0], f.kind), uint32(len(f.numbers))), uint32(len(f.bytes)))
	for _, v := range f.numbers {
		p.buffer = order.AppendUint64(p.buffer, math.Float64bits(v))
	}
	p.buffer = append(p.buffer, f.bytes...)
	_, err := p.out.Write(p.buffer)
	return err
}
