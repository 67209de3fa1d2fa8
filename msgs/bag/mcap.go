package bag

import "encoding/binary"

// An MCAP file is the magic, records, and the magic again. A record is an
// opcode, a 64-bit length and that many bytes. All numbers are little-endian.
const (
	mcapMagic        = "\x89MCAP0\r\n"
	recordHeaderSize = 1 + 8
	// messageHeaderSize covers a message's channel, sequence number, and two times.
	messageHeaderSize = 2 + 4 + 8 + 8
)

const (
	opHeader        = 0x01
	opFooter        = 0x02
	opSchema        = 0x03
	opChannel       = 0x04
	opMessage       = 0x05
	opChunk         = 0x06
	opMessageIndex  = 0x07
	opChunkIndex    = 0x08
	opStatistics    = 0x0b
	opSummaryOffset = 0x0e
	opDataEnd       = 0x0f
)

var little = binary.LittleEndian

// fields builds the content of records.
type fields []byte

func (f fields) u16(v uint16) fields  { return little.AppendUint16(f, v) }
func (f fields) u32(v uint32) fields  { return little.AppendUint32(f, v) }
func (f fields) i64(v int64) fields   { return little.AppendUint64(f, uint64(v)) }
func (f fields) size(v int) fields    { return f.i64(int64(v)) }
func (f fields) text(v string) fields { return append(f.u32(uint32(len(v))), v...) }

// list appends an array or a map, which is led by its size in bytes.
func (f fields) list(items fields) fields { return append(f.u32(uint32(len(items))), items...) }

func (f fields) record(op byte, content fields) fields {
	return append(append(f, op).size(len(content)), content...)
}
