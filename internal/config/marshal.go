package config

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Marshal returns the config as a ROS 2 parameter file for all nodes. A key that follows
// another is left out, so that it still does. So is an empty list, which ROS cannot give a type.
func (c *Config) Marshal() []byte {
	var out bytes.Buffer
	out.WriteString("/**:\n  " + parametersKey + ":\n")
	for _, p := range table {
		if text := Format(c.value(p)); text != "[]" && (p.Follows == "" || c.IsSet(p.Name)) {
			fmt.Fprintf(&out, "    %s: %s\n", p.Name, text)
		}
	}
	return out.Bytes()
}

// Format writes a value from [Config.Get] in YAML, in a form to which ROS gives the same type.
func Format(value any) string {
	switch v := value.(type) {
	case float64:
		return formatReal(v)
	case string:
		return strconv.Quote(v) // Go's escapes are all YAML's too
	case []float64:
		return formatList(v)
	case []string:
		return formatList(v)
	}
	return fmt.Sprint(value)
}

func formatList[T any](items []T) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = Format(item)
	}
	return "[" + strings.Join(texts, ", ") + "]"
}

func formatReal(v float64) string {
	if math.IsInf(v, 0) {
		return strings.Replace(number(v), "inf", ".inf", 1)
	}
	// Python's parser, which launch files go through, needs a point before an exponent too.
	digits, exponent, scaled := strings.Cut(number(v), "e")
	if !strings.Contains(digits, ".") {
		digits += ".0"
	}
	if scaled {
		return digits + "e" + exponent
	}
	return digits
}
