package bag

import (
	"encoding/binary"
	"errors"
	"math/bits"
	"os"
)

// SQLite reaches rows through inner pages that may lie anywhere in the file, so it can lose
// all of a database that is cut. This file reads the rows from the leaf pages alone.

const (
	databaseHeaderSize = 100
	tableLeaf          = 0x0d
)

var big = binary.BigEndian

// pages is a database as an array of pages, numbered from 1.
type pages struct {
	file *os.File
	// usable is a page's size less the bytes that are reserved at its end.
	fileSize, size, usable int64
	// cut says that the file is shorter than its header promises.
	cut      bool
	overflow []byte
	// unwalked counts down the pages that a pass may yet follow chains to. No page is in two chains, unless by damage.
	unwalked int64
}

func openPages(path string) (*pages, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, refusal{err}
	}
	header := make([]byte, databaseHeaderSize)
	_, readErr := file.ReadAt(header, 0)
	info, statErr := file.Stat()
	size := int64(big.Uint16(header[16:]))
	if size == 1 {
		size = 1 << 16
	}
	if readErr != nil || statErr != nil || size < 512 || bits.OnesCount64(uint64(size)) != 1 {
		_ = file.Close()
		return nil, errors.New("is damaged or cut short at its beginning")
	}
	return &pages{
		file: file, fileSize: info.Size(), size: size, usable: size - int64(header[20]), overflow: make([]byte, size),
		cut: info.Size()%size != 0 || info.Size() < size*int64(big.Uint32(header[28:])),
	}, nil
}

// cell is a row of a table. Its content begins with local, and goes on in a chain of pages from next.
type cell struct {
	id, size, next int64
	local          []byte
}

// eachCell visits the rows of all tables, on the pages that are whole. The first page lists only the tables themselves.
func (p *pages) eachCell(visit func(cell) error) error {
	page := make([]byte, p.size)
	p.unwalked = p.fileSize / p.size
	for offset := p.size; offset+p.size <= p.fileSize; offset += p.size {
		if _, err := p.file.ReadAt(page, offset); err != nil || page[0] != tableLeaf {
			continue
		}
		for i := range min(int64(big.Uint16(page[3:])), p.size/4) {
			if c, ok := p.parseCell(page[min(int64(big.Uint16(page[8+2*i:])), p.size):]); ok {
				if err := visit(c); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (p *pages) parseCell(data []byte) (c cell, ok bool) {
	c.size, data = varint(data)
	c.id, data = varint(data)
	if c.size <= 0 || c.size > p.fileSize {
		return c, false
	}
	// The file format's rule for how much of a row stays on its leaf.
	most, least := p.usable-35, (p.usable-12)*32/255-23
	local := c.size
	if c.size > most {
		if local = least + (c.size-least)%(p.usable-4); local > most {
			local = least
		}
		if int64(len(data)) < local+4 {
			return c, false
		}
		c.next = int64(big.Uint32(data[local:]))
	}
	if int64(len(data)) < local {
		return c, false
	}
	c.local = data[:local]
	return c, true
}

// walk hands over the parts of a row that lie beyond its leaf, and reports whether they are all there.
func (p *pages) walk(c cell, visit func([]byte)) bool {
	for left := c.size - int64(len(c.local)); left > 0; left -= p.usable - 4 {
		if _, err := p.file.ReadAt(p.overflow, (c.next-1)*p.size); err != nil || p.unwalked == 0 {
			return false
		}
		p.unwalked--
		visit(p.overflow[4:min(p.usable, 4+left)])
		c.next = int64(big.Uint32(p.overflow))
	}
	return true
}

// varint reads SQLite's integer of 1 to 9 bytes. It gives zero if the data ends first.
func varint(data []byte) (value int64, rest []byte) {
	for i, b := range data {
		if i == 8 {
			return value<<8 | int64(b), data[9:]
		}
		if value = value<<7 | int64(b&0x7f); b < 0x80 {
			return value, data[i+1:]
		}
	}
	return 0, nil
}

// column is a value's serial type, which says what it is and how long.
type column int64

func (c column) isInteger() bool { return c >= 1 && c <= 9 && c != 7 }
func (c column) isBlob() bool    { return c >= 12 && c%2 == 0 }
func (c column) isText() bool    { return c >= 13 && c%2 == 1 }

func (c column) size() int64 {
	switch {
	case c >= 12:
		return int64(c-12) / 2
	case c < 0:
		return 0
	}
	return [12]int64{0, 1, 2, 3, 4, 6, 8, 8}[c]
}

func (c column) integer(data []byte) int64 {
	if c >= 8 { // 0 and 1 have types of their own
		return int64(c - 8)
	}
	value := int64(int8(data[0]))
	for _, b := range data[1:c.size()] {
		value = value<<8 | int64(b)
	}
	return value
}

// columns returns the types of a row's values, and the offset of the first value. It gives none for a row that does not add up.
func (c cell) columns() ([]column, int64) {
	start, rest := varint(c.local)
	used := int64(len(c.local) - len(rest))
	if start < used || start > int64(len(c.local)) {
		return nil, 0
	}
	var columns []column
	left := c.size - start
	for rest = c.local[used:start]; len(rest) > 0 && left >= 0; {
		var kind int64
		kind, rest = varint(rest)
		columns, left = append(columns, column(kind)), left-column(kind).size()
	}
	if left != 0 {
		return nil, 0
	}
	return columns, start
}
