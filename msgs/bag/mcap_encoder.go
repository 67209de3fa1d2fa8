package bag

import (
	"hash/crc32"
	"slices"
)

// span is the extent in time of some messages.
type span struct{ count, first, last int64 }

func (s span) join(other span) span {
	switch {
	case s.count == 0:
		return other
	case other.count == 0:
		return s
	}
	return span{s.count + other.count, min(s.first, other.first), max(s.last, other.last)}
}

// channel is a topic of a file that is being written.
type channel struct {
	Topic
	// schema and declaration are its two records.
	schema, declaration fields
	// stored counts its messages in the file, and index lists those of the open chunk.
	stored int64
	index  fields
}

const indexEntrySize = 8 + 8

// mcapEncoder lays out an indexed MCAP file. Chunks are not compressed, so a file that is cut loses only its last message.
type mcapEncoder struct {
	channels []*channel
	// chunk holds the records of the open chunk, and open describes its messages.
	chunk fields
	open  span
	// size, stored, chunks and chunkIndex describe what is in the file.
	size       int64
	stored     span
	chunks     uint32
	chunkIndex fields
}

func (e *mcapEncoder) header() fields {
	return fields(mcapMagic).record(opHeader, fields{}.text("ros2").text("safeboost"))
}

// declare adds a channel, and returns its id, which is also its schema's.
func (e *mcapEncoder) declare(topic Topic, definition string) uint16 {
	id := uint16(len(e.channels) + 1)
	c := &channel{
		Topic:  topic,
		schema: fields{}.record(opSchema, fields{}.u16(id).text(topic.Type).text("ros2msg").text(definition)),
		declaration: fields{}.record(opChannel,
			fields{}.u16(id).u16(id).text(topic.Name).text("cdr").list(fields{}.text("offered_qos_profiles").text(""))),
	}
	e.channels, e.chunk = append(e.channels, c), slices.Concat(e.chunk, c.schema, c.declaration)
	return id
}

func (e *mcapEncoder) add(id uint16, time int64, data []byte) {
	c := e.channels[id-1]
	sequence := uint32(c.stored) + uint32(len(c.index)/indexEntrySize)
	c.index = c.index.i64(time).size(len(e.chunk))
	e.chunk = append(e.chunk, opMessage).size(messageHeaderSize + len(data)).u16(id).u32(sequence).i64(time).i64(time)
	e.chunk = append(e.chunk, data...)
	e.open = e.open.join(span{1, time, time})
}

// storeChunk closes the open chunk, and counts it only if store succeeds.
func (e *mcapEncoder) storeChunk(store func([]byte) error) error {
	if len(e.chunk) == 0 {
		return nil
	}
	head := fields{}.i64(e.open.first).i64(e.open.last).size(len(e.chunk)).u32(crc32.ChecksumIEEE(e.chunk)).text("").size(len(e.chunk))
	out := fields{}.record(opChunk, append(head, e.chunk...))
	chunkSize := len(out)
	var offsets fields
	for i, c := range e.channels {
		if id := uint16(i + 1); len(c.index) > 0 {
			offsets = offsets.u16(id).i64(e.size + int64(len(out)))
			out = out.record(opMessageIndex, fields{}.u16(id).list(c.index))
		}
	}
	if err := store(out); err != nil {
		return err
	}
	if e.open.count > 0 {
		e.chunkIndex = e.chunkIndex.record(opChunkIndex, fields{}.i64(e.open.first).i64(e.open.last).i64(e.size).size(chunkSize).
			list(offsets).size(len(out)-chunkSize).text("").size(len(e.chunk)).size(len(e.chunk)))
		e.chunks++
	}
	for _, c := range e.channels {
		c.stored, c.index = c.stored+int64(len(c.index)/indexEntrySize), c.index[:0]
	}
	e.size, e.stored = e.size+int64(len(out)), e.stored.join(e.open)
	e.chunk, e.open = e.chunk[:0], span{}
	return nil
}

// ending returns the summary and the footer for the chunks that were stored.
func (e *mcapEncoder) ending() fields {
	var schemas, declarations, counts fields
	for i, c := range e.channels {
		schemas, declarations = append(schemas, c.schema...), append(declarations, c.declaration...)
		counts = counts.u16(uint16(i + 1)).i64(c.stored)
	}
	statistics := fields{}.record(opStatistics, fields{}.i64(e.stored.count).u16(uint16(len(e.channels))).u32(uint32(len(e.channels))).
		u32(0).u32(0).u32(e.chunks).i64(e.stored.first).i64(e.stored.last).list(counts))

	dataEnd := fields{}.record(opDataEnd, fields{}.u32(0)) // each chunk has a checksum of its own
	start := e.size + int64(len(dataEnd))
	var summary, offsets fields
	for _, group := range []fields{schemas, declarations, statistics, e.chunkIndex} {
		if len(group) > 0 {
			offsets = offsets.record(opSummaryOffset, fields{group[0]}.i64(start+int64(len(summary))).size(len(group)))
			summary = append(summary, group...)
		}
	}
	checked := slices.Concat(summary, offsets, fields{opFooter}.size(8+8+4).i64(start).i64(start+int64(len(summary))))
	return slices.Concat(dataEnd, checked.u32(crc32.ChecksumIEEE(checked)), fields(mcapMagic))
}
