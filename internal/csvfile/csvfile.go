// Package csvfile reads columns of numbers from tables as people and spreadsheets save them.
package csvfile

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/safeboost/safeboost/internal/textfile"
)

// The limits on a file.
const (
	MaxFileSize   = 512 << 20 // bytes
	MaxLineLength = 1 << 20   // bytes
	MaxRows       = 10_000_000
	// MaxTitleLines is the most lines that may stand above the header.
	MaxTitleLines = 100
)

// Table holds the columns that were asked for, in that order. Values may be infinite or NaN.
type Table struct {
	Name string
	Rows [][]float64
	// Lines holds each row's line in the file.
	Lines []int
}

// Errorf returns an error about a row, led by its file and line.
func (t *Table) Errorf(row int, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %w", t.Name, t.Lines[row], fmt.Errorf(format, args...))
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
	for reader := newReader(body, h.separator); ; {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		} else if fault, ok := errors.AsType[*csv.ParseError](err); ok {
			return nil, fmt.Errorf("%s:%d: %w", name, h.line+fault.StartLine, fault.Err)
		}
		if filled(cells) == 0 || isRemark(cells[0]) || h.repeatedBy(cells) {
			continue
		}
		line, _ := reader.FieldPos(0)
		table.Lines = append(table.Lines, h.line+line)
		row, err := h.values(cells, &marks, h.line+line)
		if len(table.Rows) == MaxRows {
			err = fmt.Errorf("there are more rows than the limit of %d", MaxRows)
		}
		if err != nil {
			return nil, table.Errorf(len(table.Rows), "%w", err)
		}
		table.Rows = append(table.Rows, row)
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

// isRemark reports whether a line that begins with the cell is a comment, or a Markdown fence that was pasted along.
func isRemark(cell string) bool { return strings.HasPrefix(cell, "# ") || cell == "```" }

// filled returns the number of cells up to the last one that is not blank.
func filled(cells []string) int {
	count := len(cells)
	for count > 0 && strings.TrimSpace(cells[count-1]) == "" {
		count--
	}
	return count
}

// header is the line that names the columns.
type header struct {
	line      int
	separator rune
	width     int
	// indices holds where each of the wanted columns is.
	columns []string
	indices []int
	// missing are the wanted columns that it lacks, and doubled those that it has twice.
	missing, doubled []string
}

// findHeader returns the first line that names all the columns, and the text below it.
func findHeader(name, text string, columns []string) (header, string, error) {
	if strings.TrimSpace(text) == "" {
		return header{}, "", fmt.Errorf("%s is empty, but needs a header with %s", name, strings.Join(columns, ", "))
	}
	nearest := header{missing: columns}
	for line := 1; line <= MaxTitleLines+1 && text != ""; line++ {
		var content string
		content, text, _ = strings.Cut(text, "\n")
		h := splitHeader(content, columns)
		h.line = line
		switch {
		case len(h.missing) == 0 && len(h.doubled) > 0:
			return h, "", fmt.Errorf("%s:%d: there are two columns called %s: keep one", name, line, h.doubled[0])
		case len(h.missing) == 0:
			return h, text, nil
		case len(h.missing) < len(nearest.missing):
			nearest = h
		}
	}
	if nearest.line == 0 {
		return nearest, "", fmt.Errorf("%s has no header line with %s", name, strings.Join(columns, ", "))
	}
	return nearest, "", fmt.Errorf("%s:%d: the header lacks %s (it needs %s)",
		name, nearest.line, strings.Join(nearest.missing, ", "), strings.Join(columns, ", "))
}

// splitHeader tries each separator, and keeps the one that finds the most columns.
// A lone column gets the semicolon, so that a decimal comma does not split its cells.
func splitHeader(line string, columns []string) header {
	best := header{missing: columns}
	for _, separator := range ";,\t| " {
		// NumPy writes the header as a comment.
		cells, err := newReader(strings.TrimPrefix(line, "# "), separator).Read()
		if err != nil {
			continue
		}
		h := header{separator: separator, width: filled(cells), columns: columns}
		for _, column := range columns {
			matches := func(cell string) bool { return sameName(cell, column) }
			index := slices.IndexFunc(cells, matches)
			if h.indices = append(h.indices, index); index < 0 {
				h.missing = append(h.missing, column)
			} else if slices.ContainsFunc(cells[index+1:], matches) {
				h.doubled = append(h.doubled, column)
			}
		}
		// A title in words may well mention a lone column's name.
		if len(h.missing) < len(best.missing) && (separator != ' ' || len(columns) > 1) {
			best = h
		}
	}
	return best
}

var underscores = strings.NewReplacer(" ", "_", "-", "_")

func sameName(cell, column string) bool {
	return strings.EqualFold(underscores.Replace(strings.TrimSpace(cell)), underscores.Replace(column))
}

// repeatedBy reports whether the cells are the header again, as in files that were joined.
func (h header) repeatedBy(cells []string) bool {
	for i, index := range h.indices {
		if index >= len(cells) || !sameName(cells[index], h.columns[i]) {
			return false
		}
	}
	return true
}

func (h header) values(cells []string, marks *decimalMarks, line int) ([]float64, error) {
	switch count := filled(cells); {
	case count > h.width && h.separator == ',':
		return nil, fmt.Errorf("the row has %d cells, but the header has %d (decimal commas need semicolons between cells)", count, h.width)
	case count > h.width || len(cells) < h.width:
		return nil, fmt.Errorf("the row has %d cells, but the header has %d", count, h.width)
	}
	row := make([]float64, len(h.indices))
	for i, index := range h.indices {
		var err error
		if row[i], err = marks.parse(cell{column: h.columns[i], text: strings.TrimSpace(cells[index]), line: line}); err != nil {
			return nil, err
		}
	}
	return row, nil
}
