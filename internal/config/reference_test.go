package config

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite the tables in docs/config.md")

const (
	referencePage = "../../docs/config.md"
	tablesBegin   = "<!-- The rest of this page is made by: go test ./internal/config -run ReferencePage -update -->\n"
)

func referenceTables() string {
	var b strings.Builder
	defaults, cell := Default(), strings.NewReplacer("|", `\|`, "*", `\*`, "<", "&lt;").Replace
	for _, s := range sections() {
		if s.name != "" {
			fmt.Fprintf(&b, "\n### %s\n", s.name)
		}
		b.WriteString("\n| key | type | default | allowed | unit | meaning |\n|---|---|---|---|---|---|\n")
		for _, p := range s.params {
			value, allowed := "`"+Format(defaults.value(p))+"`", p.Range.String()
			if p.Follows != "" {
				value = "as `" + p.Follows + "`"
			}
			if p.Choices != nil {
				allowed = "`" + strings.Join(p.Choices, "`, `") + "`"
			}
			fmt.Fprintf(&b, "| `%s` | %s | %s | %s | %s | %s |\n", p.Name, p.Type(), value, allowed, cell(p.Unit), cell(p.Description))
		}
	}
	return b.String()
}

func TestReferencePageMatchesTheTable(t *testing.T) {
	page, err := os.ReadFile(referencePage)
	if err != nil {
		t.Fatal(err)
	}
	prose, tables, found := strings.Cut(string(page), tablesBegin)
	switch want := referenceTables(); {
	case !found:
		t.Fatalf("docs/config.md has lost the line %q", tablesBegin)
	case *update:
		if err := os.WriteFile(referencePage, []byte(prose+tablesBegin+want), 0o644); err != nil {
			t.Fatal(err)
		}
	case tables != want:
		t.Error("docs/config.md is out of step with the table of parameters. Run: go test ./internal/config -run ReferencePage -update")
	}
}
