// Package csvfile reads columns of numbers from tables as people and spreadsheets save them.
package csvfile

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/safeboost/safeboost/internal/files/textfile"
)

// The limits on a file.
const (
	MaxFileSize   = 512 << 20 // bytes
	MaxLineLength = 1 << 20   // bytes
	MaxRows       = 10_000_000
	// MaxTitleLines is the most lines that may stand above the header.
	MaxTitleLines = 100
)

// Table holds the columns that were asked for, in that order and in SI units. Values may be infinite or NaN.
type Table struct {
	Name string
	Rows [][]float64
	// Lines holds each row's line in the file.
	Lines []int
	// stated holds each unit that the file gives a column.
	stated []statement
}

// Errorf returns an error about a row, led by its file and line.
func (t *Table) Errorf(row int, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %w", t.Name, t.Lines[row], fmt.Errorf(format, args...))
}

// Text returns a user's text as a cell that a spreadsheet does not take for a formula.
func Text(text string) string {
	if trimmed := strings.TrimSpace(text); trimmed != "" && strings.ContainsRune("=+-@", rune(trimmed[0])) {
		return "'" + text
	}
	return text
}

// Read reads the named columns of a file, and ignores the others.
func Read(path string, columns []string) (*Table, error) {
	text, err := textfile.Read(path, MaxFileSize)
	if err != nil {
		return nil, err
	}
	return Parse(path, text, columns)
}

// Has reports whether the text has a header that names all the columns.
func Has(text string, columns []string) bool {
	h, _, _ := findHeader("", text, columns) // Parse names any other fault
	return h.line > 0 && len(h.missing) == 0
}

// Parse is [Read] for decoded text, which messages call by the given name.
func Parse(name, text string, columns []string) (*Table, error) {
	line := 0
	for content := range strings.Lines(text) {
		if line++; len(content) > MaxLineLength {
			return nil, fmt.Errorf("%s:%d: the line is longer than the limit of %d MiB", name, line, MaxLineLength>>20)
		}
	}
	h, body, err := findHeader(name, text, columns)
	if err != nil {
		return nil, err
	}
	table, marks := &Table{Name: name}, decimalMarks{commaIsDecimal: h.separator == ';' && h.width > 1}
	belowHeader, first := true, true
	for reader := newReader(body, h.separator); ; {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		} else if fault, ok := errors.AsType[*csv.ParseError](err); ok {
			return nil, fmt.Errorf("%s:%d: %w", name, h.line+fault.StartLine, fault.Err)
		}
		if filled(cells) == 0 {
			continue
		}
		line, _ := reader.FieldPos(0)
		cells, remark := uncomment(cells, h.separator)
		again, repeated := h.repeatedBy(cells)
		switch {
		case repeated && (!remark || again.fault == nil && again.width == h.width):
			h, belowHeader, first, err = again, true, true, again.fault
		case belowHeader && h.statesUnits(cells, remark):
			belowHeader, err = false, h.takeUnits(cells)
		case !remark:
			belowHeader, first, err = false, false, table.add(h, cells, &marks, h.line+line, first)
		}
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", name, h.line+line, err)
		}
	}
	if err := marks.settle(name); err != nil {
		return nil, err
	}
	return table, nil
}

func newReader(text string, separator rune) *csv.Reader {
	if separator == ' ' {
		text = strings.ReplaceAll(text, "\t", " ")
	}
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.ReuseRecord = separator, -1, true
	reader.TrimLeadingSpace = separator != '\t' // it would swallow an empty cell's tab
	return reader
}

// uncomment strips the mark from a comment, and reports whether the line is one, or a Markdown fence that was pasted along.
func uncomment(cells []string, separator rune) (_ []string, remark bool) {
	if cells[0] == "#" && separator == ' ' {
		return cells[1:], true
	}
	cells[0], remark = strings.CutPrefix(cells[0], "# ")
	return cells, remark || cells[0] == "```"
}

// filled returns the number of cells up to the last one that is not blank.
func filled(cells []string) int {
	count := len(cells)
	for count > 0 && strings.TrimSpace(cells[count-1]) == "" {
		count--
	}
	return count
}

// add reads a row of numbers, which may be the first below its header.
func (t *Table) add(h header, cells []string, marks *decimalMarks, line int, first bool) error {
	switch count := filled(cells); {
	case len(t.Rows) == MaxRows:
		return fmt.Errorf("there are more rows than the limit of %d", MaxRows)
	case count > h.width && h.separator == ',':
		return fmt.Errorf("the row has %d cells, but the header has %d (decimal commas need semicolons between cells)", count, h.width)
	case count > h.width || len(cells) < h.width:
		return fmt.Errorf("the row has %d cells, but the header has %d", count, h.width)
	}
	if first {
		for i, u := range h.units {
			if u != unstated {
				t.stated = append(t.stated, statement{column: h.columns[i], si: u.si, row: len(t.Rows)})
			}
		}
	}
	row := make([]float64, len(h.indices))
	for i, index := range h.indices {
		value, err := marks.parse(cell{column: h.columns[i], text: strings.TrimSpace(cells[index]), line: line})
		if err != nil {
			return err
		}
		row[i] = value * h.units[i].times / h.units[i].over
	}
	t.Rows, t.Lines = append(t.Rows, row), append(t.Lines, line)
	return nil
}
