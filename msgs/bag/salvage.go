package bag

import (
	"slices"
	"strings"
)

// salvage reads what SQLite could not. Rows are known by their shape: both tables begin with the id, which is stored as null.
func (d *database) salvage(p *pages) error {
	if len(d.topics) == 0 {
		if err := p.eachCell(func(c cell) error { return d.salvageTopic(p, c) }); err != nil {
			return err
		}
	}
	return p.eachCell(func(c cell) error { return d.salvageMessage(p, c) })
}

// salvageTopic takes a row of name, type and format. A message definition has its encoding in the type's place.
func (d *database) salvageTopic(p *pages, c cell) error {
	columns, start := c.columns()
	if len(columns) < 4 || columns[0] != 0 || !columns[1].isText() || !columns[2].isText() || c.size > MaxMessageSize {
		return d.checkInterrupted()
	}
	row, middle := slices.Clone(c.local), start+columns[1].size()
	p.walk(c, func(part []byte) { row = append(row, part...) }) // the end of a long row is not needed
	if end := middle + columns[2].size(); end <= int64(len(row)) && strings.Contains(string(row[middle:end]), "/") {
		return d.addTopic(c.id, string(row[start:middle]), string(row[middle:end]))
	}
	return nil
}

// salvageMessage takes a row of topic, time and data.
func (d *database) salvageMessage(p *pages, c cell) error {
	columns, start := c.columns()
	if c.id <= d.last || len(columns) < 4 || columns[0] != 0 || !columns[1].isInteger() || !columns[2].isInteger() || !columns[3].isBlob() {
		return nil
	}
	timeAt := start + columns[1].size()
	dataAt := timeAt + columns[2].size()
	if dataAt > int64(len(c.local)) {
		return nil
	}
	s := d.topics[columns[1].integer(c.local[start:])]
	if s == nil {
		return nil
	}
	var data []byte
	keep := func([]byte) {}
	if s.wanted {
		if err := d.checkSize("a message", uint64(columns[3].size()), MaxMessageSize); err != nil {
			return err
		}
		keep = func(part []byte) {
			data = append(data, part[:min(int64(len(part)), columns[3].size()-int64(len(data)))]...)
		}
	}
	if keep(c.local[dataAt:]); !p.walk(c, keep) {
		return nil
	}
	if err := d.checkInterrupted(); err != nil {
		return err
	}
	return d.deliver(s, columns[2].integer(c.local[timeAt:]), data)
}
