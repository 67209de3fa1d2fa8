package config

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
)

// section is the parameters whose names share a first word. The name is empty for those of one word.
type section struct {
	name   string
	params []Param
}

// sections groups the table, in order of first appearance.
func sections() []section {
	var all []section
	for _, p := range table {
		name := sectionOf(p.Name)
		i := slices.IndexFunc(all, func(s section) bool { return s.name == name })
		if i < 0 {
			i, all = len(all), append(all, section{name: name})
		}
		all[i].params = append(all[i].params, p)
	}
	return all
}

// Explain returns the config as a ROS 2 parameter file for people to edit: each key has its
// description, and one that was not given is commented out.
func (c *Config) Explain() []byte {
	var out bytes.Buffer
	out.WriteString("# A safeboost config, for the command and for the nodes.\n" +
		"# A key that is commented out has the value shown. To change it, uncomment it, and its section's name too.\n" +
		"/**:\n  " + parametersKey + ":\n")
	// ROS refuses an empty list, and a section with nothing in it.
	live := func(p Param) bool { return p.Name == versionKey || c.IsSet(p.Name) && Format(c.value(p)) != "[]" }
	unless := map[bool]string{false: "# "}
	for _, s := range sections() {
		indent := "    "
		if s.name != "" {
			fmt.Fprintf(&out, "\n%s%s%s:\n", indent, unless[slices.ContainsFunc(s.params, live)], s.name)
			indent += "  "
		}
		for _, p := range s.params {
			for _, line := range wrap(p.remark(), 110) {
				fmt.Fprintf(&out, "%s## %s\n", indent, line)
			}
			fmt.Fprintf(&out, "%s%s%s: %s\n", indent, unless[live(p)], strings.TrimPrefix(p.Name, s.name+"."), Format(c.value(p)))
		}
	}
	return out.Bytes()
}

func (p Param) remark() string {
	text := p.Description
	if p.Choices != nil {
		text += " One of " + strings.Join(p.Choices, ", ") + "."
	}
	if p.Follows != "" {
		text += " It follows " + p.Follows + " unless given."
	}
	if p.Unit != "" {
		text += " [" + p.Unit + "]"
	}
	return text
}

func wrap(text string, width int) []string {
	var lines []string
	for word := range strings.FieldsSeq(text) {
		if last := len(lines) - 1; last >= 0 && len(lines[last])+1+len(word) <= width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return lines
}
