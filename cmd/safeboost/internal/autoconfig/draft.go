package autoconfig

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/safeboost/safeboost/core/collision"
	"github.com/safeboost/safeboost/internal/config"
)

const (
	commentWidth = 120
	// maxQuoted is the most names that a message lists.
	maxQuoted = 32
)

// Choice is a key that init gave a value, and why.
type Choice struct {
	Key    string `json:"key"`
	Value  string `json:"value"`
	Reason string `json:"reason"`
	// Guessed says that no file gave what the value depends on, so the user should look at it.
	Guessed bool `json:"guessed"`
}

// draft is a config while it is filled in. It keeps the first error, so that callers need not check each key.
type draft struct {
	config *config.Config
	// given are the keys that the user set, which stay as they are.
	given    []string
	joints   []joint
	choices  map[string]Choice
	warnings []string
	// geometry is nil unless filter.avoid is on.
	geometry *collision.Model
	err      error
}

// choose gives a key a value, unless the user did. Users' text must be quoted in the reason, which becomes a comment.
func (d *draft) choose(key string, value any, format string, args ...any) {
	d.put(Choice{Key: key, Reason: fmt.Sprintf(format, args...)}, value)
}

// guess is choose for a value that the user should look at.
func (d *draft) guess(key string, value any, format string, args ...any) {
	d.put(Choice{Key: key, Reason: fmt.Sprintf(format, args...), Guessed: true}, value)
}

func (d *draft) put(choice Choice, value any) {
	if d.err == nil && !d.isGiven(choice.Key) {
		d.choices[choice.Key], d.err = choice, d.config.SetValue(choice.Key, value)
	}
}

func (d *draft) isGiven(key string) bool { return slices.Contains(d.given, key) }

func (d *draft) warn(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(d.warnings, text) {
		d.warnings = append(d.warnings, text)
	}
}

// list returns the keys that have a value, section by section. Paths are as a config in the folder names them.
func (d *draft) list(folder string) (choices []Choice) {
	var sections []string
	for _, p := range config.Params() {
		choice, chosen := d.choices[p.Name]
		if !chosen && !d.isGiven(p.Name) {
			continue
		} else if !chosen {
			choice = Choice{Key: p.Name, Reason: "Given by --set."}
		}
		value, _ := d.config.Get(p.Name)
		if path, isText := value.(string); isText && p.Locate != nil {
			value = seenFrom(folder, path)
		}
		if choice.Value = config.Format(value); choice.Value != "[]" { // ROS refuses an empty list
			choices, sections = append(choices, choice), append(sections, section(p.Name))
		}
	}
	slices.SortStableFunc(choices, func(a, b Choice) int {
		return slices.Index(sections, section(a.Key)) - slices.Index(sections, section(b.Key))
	})
	return choices
}

// section is empty for a key of one word.
func section(key string) string { return key[:max(strings.Index(key, "."), 0)] }

// render writes the choices as a ROS 2 parameter file.
func (d *draft) render(choices []Choice) []byte {
	var out bytes.Buffer
	comment(&out, "", "Written by `safeboost init`. Look at each GUESS before the robot moves, and run `safeboost check --config` on this file "+
		"after a change. `safeboost config` on it explains every other key.")
	comment(&out, "", "Lists follow the joints "+quoted(d.config.Names().Joints)+". A state is their positions, and then their velocities.")
	for _, warning := range d.warnings {
		comment(&out, "", "WARNING: "+warning)
	}
	out.WriteString("/**:\n  ros__parameters:\n")
	open := ""
	for _, c := range choices {
		indent, name := "    ", section(c.Key)
		if name != open && name != "" {
			fmt.Fprintf(&out, "\n%s%s:\n", indent, name)
		}
		if open = name; name != "" {
			indent += "  "
		}
		if c.Guessed {
			c.Reason = "GUESS: " + c.Reason
		}
		comment(&out, indent, c.Reason)
		fmt.Fprintf(&out, "%s%s: %s\n", indent, strings.TrimPrefix(c.Key, name+"."), c.Value)
	}
	return out.Bytes()
}

// comment wraps the text, and leaves nothing in it that could end a comment or that YAML refuses.
func comment(out *bytes.Buffer, indent, text string) {
	line := indent + "#"
	for i, word := range strings.FieldsFunc(strings.ToValidUTF8(text, "?"), func(r rune) bool { return r == ' ' || !strconv.IsPrint(r) }) {
		if i > 0 && len(line)+1+len(word) > commentWidth {
			fmt.Fprintln(out, line)
			line = indent + "#"
		}
		line += " " + word
	}
	fmt.Fprintln(out, line)
}

func quoted(names []string) string {
	text := strings.Trim(config.Format(names[:min(len(names), maxQuoted)]), "[]")
	if len(names) > maxQuoted {
		text += fmt.Sprintf(" and %d more", len(names)-maxQuoted)
	}
	return text
}

// rounded returns a value that is not negative in two significant digits, by math.Floor, math.Ceil or math.Round.
func rounded(value float64, round func(float64) float64) float64 {
	if !(value > 0) || math.IsInf(value, 0) {
		return value
	}
	unit := math.Pow(10, math.Floor(math.Log10(value))-1)
	short, _ := strconv.ParseFloat(fmt.Sprintf("%.3g", round(math.Round(value/unit*1e9)/1e9)*unit), 64)
	return short
}
