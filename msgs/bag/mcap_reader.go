package bag

import (
	"bufio"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/pierrec/lz4/v4"
)

// maxHeld bounds the memory for a chunk's messages, which wait for its checksum.
// Those of a larger chunk are handed over as they come.
const (
	maxHeld      = 32 << 20
	heldOverhead = 32
)

// mcapReader reads an MCAP file from front to back, so that it needs neither index nor summary.
type mcapReader struct {
	*reader
	types    map[uint64]string
	channels map[uint64]*stream
	// orphans counts the messages whose channel was lost.
	orphans int

	// held are the messages that wait, with the wanted ones' data in arena.
	held  []heldMessage
	arena []byte

	chunkBuffer *bufio.Reader
	lz4         *lz4.Reader
}

type heldMessage struct {
	stream     *stream
	time       int64
	begin, end int
}

func (r *reader) readMCAP(in *bufio.Reader) error {
	m := &mcapReader{reader: r, types: map[uint64]string{}, channels: map[uint64]*stream{}, chunkBuffer: bufio.NewReaderSize(nil, 64<<10)}
	c := &cursor{in: in}
	c.enter(uint64(len(mcapMagic)))
	c.skipRest()
	err := m.readRecords(c)
	if m.orphans > 0 {
		r.warn("%s: %d messages are left out, since their topic's description was lost", r.path, m.orphans)
	}
	return err
}

func (m *mcapReader) readRecords(c *cursor) error {
	for {
		start := c.offset
		op, err := m.readRecord(c, true)
		if err == nil && op == opFooter {
			if !begins(c.in, mcapMagic) {
				return fmt.Errorf("is cut short after byte %d", c.offset)
			}
			return nil
		}
		if stop := m.release(); stop != nil {
			return stop
		}
		switch {
		case errors.As(err, &refusal{}):
			return refusal{fmt.Errorf("%w (in the record at byte %d)", err, start)}
		case errors.Is(err, io.ErrUnexpectedEOF):
			return fmt.Errorf("is cut short after byte %d", c.offset)
		case err != nil:
			return fmt.Errorf("is damaged at byte %d (%w)", start, err)
		}
	}
}

// readRecord reads one record, of the file itself or of a chunk.
func (m *mcapReader) readRecord(c *cursor, outermost bool) (op byte, err error) {
	op, length := c.next()
	if c.err != nil {
		return op, c.err
	} else if op == 0 {
		return op, errors.New("there is no record")
	} else if err := m.checkSize("a record", length, MaxRecordSize); err != nil {
		return op, err
	}
	switch c.enter(length); {
	case op == opSchema:
		err = m.readSchema(c)
	case op == opChannel:
		err = m.readChannel(c)
	case op == opMessage:
		err = m.readMessage(c)
	case op == opChunk && outermost:
		err = m.readChunk(c)
	default:
		c.skipRest()
	}
	if err != nil {
		return op, err
	}
	return op, c.err
}

func (m *mcapReader) readName(c *cursor) (string, error) {
	length := c.number(4)
	if err := m.checkSize("a name", length, MaxNameLength); err != nil {
		return "", err
	}
	name := c.appendBytes(nil, length)
	return string(name), c.err
}

func (m *mcapReader) readSchema(c *cursor) error {
	id := c.number(2)
	name, err := m.readName(c)
	if err == nil {
		m.types[id] = name
		c.skipRest()
	}
	return err
}

func (m *mcapReader) readChannel(c *cursor) error {
	id, schema := c.number(2), c.number(2)
	name, err := m.readName(c)
	if err != nil {
		return err
	}
	c.skipRest()
	m.channels[id], err = m.declare(name, m.types[schema])
	return err
}

func (m *mcapReader) readMessage(c *cursor) error {
	id, _, time, _ := c.number(2), c.number(4), c.number(8), c.number(8)
	s, begin := m.channels[id], len(m.arena)
	if s != nil && s.wanted && c.err == nil {
		if err := m.checkSize("a message", c.left(), MaxMessageSize); err != nil {
			return err
		}
		m.arena = c.appendBytes(m.arena, c.left())
	}
	switch c.skipRest(); {
	case c.err != nil:
		return c.err
	case s == nil:
		m.orphans++
		return nil
	}
	m.held = append(m.held, heldMessage{s, int64(time), begin, len(m.arena)})
	if len(m.arena)+heldOverhead*len(m.held) > maxHeld {
		return m.release()
	}
	return nil
}

// release hands over the messages that wait.
func (m *mcapReader) release() error {
	held, arena := m.held, m.arena
	m.held, m.arena = held[:0], arena[:0]
	for _, h := range held {
		if err := m.deliver(h.stream, h.time, arena[h.begin:h.end]); err != nil {
			return err
		}
	}
	return m.checkInterrupted()
}

// readChunk keeps the whole messages of a chunk that is cut, and none of one that is damaged.
func (m *mcapReader) readChunk(c *cursor) error {
	start := c.offset - recordHeaderSize
	_, _, size, sum := c.number(8), c.number(8), c.number(8), c.number(4)
	compression, err := m.readName(c)
	if err != nil {
		return err
	}
	packed := c.number(8)
	if err := m.checkSize("a chunk", max(size, packed), MaxRecordSize); err != nil {
		return err
	}
	end := c.end
	c.end = min(end, c.offset+packed)
	err = m.readChunkRecords(c, compression, size, uint32(sum))
	c.end = end
	if errors.As(err, &refusal{}) {
		return err
	}
	if c.skipRest(); err != nil && c.err == nil {
		m.held, m.arena = m.held[:0], m.arena[:0]
		m.warn("%s: the chunk at byte %d is damaged, and is left out (%v)", m.path, start, err)
	}
	return c.err
}

func (m *mcapReader) readChunkRecords(in io.Reader, compression string, size uint64, sum uint32) error {
	switch compression {
	case "":
	case "zstd":
		if err := decoder(&m.chunkDecoder, maxWindow).Reset(in); err != nil {
			return err
		}
		in = m.chunkDecoder
	case "lz4":
		if m.lz4 == nil {
			m.lz4 = lz4.NewReader(nil)
		}
		m.lz4.Reset(in)
		in = m.lz4
	default:
		return fmt.Errorf("its compression is %.20q, not zstd or lz4", compression)
	}
	hash := crc32.NewIEEE()
	m.chunkBuffer.Reset(io.TeeReader(io.LimitReader(in, int64(size)), hash))
	for c := (&cursor{in: m.chunkBuffer}); c.offset < size; {
		if _, err := m.readRecord(c, false); err != nil {
			return err
		}
	}
	if sum != 0 && sum != hash.Sum32() {
		return errors.New("its checksum is wrong")
	}
	return nil
}
