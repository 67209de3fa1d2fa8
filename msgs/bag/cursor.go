package bag

import (
	"bufio"
	"errors"
	"io"
	"slices"
)

var errOverrun = errors.New("a field is longer than its record")

// cursor reads the fields of MCAP records from a stream. After the first error all reads give zero.
type cursor struct {
	in *bufio.Reader
	// offset counts the bytes read, and end is where the present record stops.
	offset, end uint64
	err         error
	scratch     []byte
}

// Read implements [io.Reader] for the rest of the record.
func (c *cursor) Read(p []byte) (int, error) {
	if c.left() == 0 || c.err != nil {
		return 0, io.EOF
	}
	n, err := c.in.Read(p[:min(uint64(len(p)), c.left())])
	c.offset += uint64(n)
	c.fail(err)
	return n, c.err
}

func (c *cursor) left() uint64 { return c.end - c.offset }

func (c *cursor) fail(err error) {
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	if c.err == nil {
		c.err = err
	}
}

// appendBytes reads some bytes onto a slice, which grows only as they arrive.
func (c *cursor) appendBytes(to []byte, count uint64) []byte {
	if count > c.left() {
		c.fail(errOverrun)
	}
	for count > 0 && c.err == nil {
		step := int(min(count, 64<<10))
		to = slices.Grow(to, step)
		n, err := io.ReadFull(c.in, to[len(to):len(to)+step])
		to, count, c.offset = to[:len(to)+n], count-uint64(n), c.offset+uint64(n)
		c.fail(err)
	}
	return to
}

// number reads an unsigned integer of some bytes.
func (c *cursor) number(size uint64) uint64 {
	var whole [8]byte
	if c.scratch = c.appendBytes(c.scratch[:0], size); c.err == nil {
		copy(whole[:], c.scratch)
	}
	return little.Uint64(whole[:])
}

// skipRest passes over what is left of the record.
func (c *cursor) skipRest() {
	for c.left() > 0 && c.err == nil {
		n, err := c.in.Discard(int(min(c.left(), 1<<30)))
		c.offset += uint64(n)
		c.fail(err)
	}
}

// next reads a record's opcode and length. The caller checks the length before it calls enter.
func (c *cursor) next() (op byte, length uint64) {
	c.end = c.offset + recordHeaderSize
	return byte(c.number(1)), c.number(8)
}

func (c *cursor) enter(length uint64) { c.end = c.offset + length }
