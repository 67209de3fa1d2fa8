package urdf

// XML is read here as tinyxml2 reads it for urdfdom. encoding/xml, even when not strict, refuses files that the rest of ROS
// loads: -- in a comment, < in an attribute, a version other than 1.0, a control character, or a byte that is not UTF-8.

import (
	"errors"
	"fmt"
	"html"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const space = " \t\n\v\f\r"

var (
	declaredEncoding = regexp.MustCompile(`^\s*<\?xml[^>]*\sencoding\s*=\s*["']([^"']+)`)
	entity           = regexp.MustCompile(`&(amp|lt|gt|quot|apos|#\d+|#x[[:xdigit:]]+);`)
	// skipped are the delimiters of comments, character data, declarations and document types.
	skipped = [][2]string{{"<!--", "-->"}, {"<![CDATA[", "]]>"}, {"<?", "?>"}, {"<!", ">"}}
)

// decode returns the text in UTF-8, or as it is if its encoding is unknown.
func decode(data []byte) (string, error) {
	from := encoding.Nop
	// Valid UTF-8 has been decoded already, whatever it declares.
	if declared := declaredEncoding.FindSubmatch(data); declared != nil && !utf8.Valid(data) {
		if known, _ := ianaindex.IANA.Encoding(string(declared[1])); known != nil {
			from = known
		}
	}
	data, _, err := transform.Bytes(unicode.BOMOverride(from.NewDecoder()), data)
	return string(data), err
}

// parseXML returns an element with no name, whose children are those at the top of the file. The format is for messages.
func parseXML(format string, data []byte) (*element, error) {
	if len(data) > MaxSize {
		return nil, fmt.Errorf("the %s has %d bytes, but may have at most %d", format, len(data), MaxSize)
	}
	text, err := decode(data)
	if err != nil {
		return nil, fmt.Errorf("the %s cannot be decoded: %w", format, err)
	}
	s, top := scanner{rest: text, line: 1}, &element{document: &document{}}
	if err := s.children(top, 0); err != nil {
		return nil, fmt.Errorf("line %d: the %s is not valid XML: %w", s.line, format, err)
	}
	return top, nil
}

// scanner holds the text that is yet to be read, and the line on which it begins.
type scanner struct {
	rest string
	line int
}

func (s *scanner) advance(count int) string {
	passed := s.rest[:count]
	s.rest, s.line = s.rest[count:], s.line+strings.Count(passed, "\n")
	return passed
}

// accept passes white space, and then the token if it is next.
func (s *scanner) accept(token string) bool {
	s.advance(len(s.rest) - len(strings.TrimLeft(s.rest, space)))
	if !strings.HasPrefix(s.rest, token) {
		return false
	}
	s.advance(len(token))
	return true
}

// through passes the next delimiter, if there is one, and returns what stood before it.
func (s *scanner) through(delimiter string) (string, bool) {
	before, _, found := strings.Cut(s.rest, delimiter)
	if found {
		s.advance(len(before) + len(delimiter))
	}
	return before, found
}

// name keeps a namespace's prefix, so that <drake:joint> is no <joint>.
func (s *scanner) name() string {
	s.accept("")
	return s.advance(max(strings.IndexAny(s.rest, space+`<>/="'`), 0))
}

// nextTag passes everything up to an element's tag, and its <.
func (s *scanner) nextTag() (found bool, err error) {
search:
	for {
		start := strings.IndexByte(s.rest, '<')
		if start < 0 {
			return false, nil
		}
		s.advance(start)
		for _, delimiters := range skipped {
			if !s.accept(delimiters[0]) {
				continue
			}
			if _, closed := s.through(delimiters[1]); !closed {
				return false, fmt.Errorf("%s has no %s", delimiters[0], delimiters[1])
			}
			continue search
		}
		return s.accept("<"), nil
	}
}

// children reads an element's content, through its end tag.
func (s *scanner) children(parent *element, depth int) error {
	for {
		switch found, err := s.nextTag(); {
		case err != nil, !found && depth == 0:
			return err
		case !found:
			return fmt.Errorf("<%.60s> of line %d is never closed", parent.name, parent.line)
		}
		if s.accept("/") {
			// A stray end tag at the top ends the file.
			if name := s.name(); depth > 0 && (name != parent.name || !s.accept(">")) {
				return fmt.Errorf("</%.60s> does not close <%.60s> of line %d", name, parent.name, parent.line)
			}
			return nil
		}
		if depth == MaxDepth {
			return fmt.Errorf("elements may nest at most %d deep", MaxDepth)
		}
		e := parent.newChild(s.name(), s.line)
		parent.children = append(parent.children, e)
		empty, err := s.attributes(e)
		if err == nil && !empty {
			err = s.children(e, depth+1)
		}
		if err != nil {
			return err
		}
	}
}

// attributes reads the rest of a start tag, and reports whether the element ends with it.
func (s *scanner) attributes(e *element) (empty bool, err error) {
	if e.name == "" {
		return false, errors.New("a < begins no element: write it as &lt;")
	}
	for !s.accept(">") {
		if s.accept("/>") {
			return true, nil
		}
		name, value, quoted := s.name(), "", false
		if name != "" && s.accept("=") {
			for _, quote := range []string{`"`, `'`} {
				if s.accept(quote) {
					value, quoted = s.through(quote)
					break
				}
			}
		}
		if !quoted {
			return false, fmt.Errorf(`<%.60s> must have attributes of the form name="value", and end with > or />`, e.name)
		}
		if strings.Contains(value, "&") {
			value = entity.ReplaceAllStringFunc(value, html.UnescapeString)
		}
		e.attributes = append(e.attributes, [2]string{name, value})
	}
	return false, nil
}
