// Package page prints measured tables as Markdown, and keeps a manual page's copies of them up to date.
package page

import (
	"fmt"
	"math"
	"os"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
)

// A Table is Markdown that grows by rows.
type Table struct{ text strings.Builder }

// NewTable starts a table. A heading that starts with ">" marks a column of figures.
func NewTable(headings ...string) *Table {
	names, rules := make([]string, len(headings)), make([]string, len(headings))
	for i, h := range headings {
		names[i], rules[i] = strings.TrimPrefix(h, ">"), "---"
		if names[i] != h {
			rules[i] = "---:"
		}
	}
	t := new(Table)
	t.Row(names...)
	t.Row(rules...)
	return t
}

// Row adds a row.
func (t *Table) Row(cells ...string) {
	fmt.Fprintf(&t.text, "| %s |\n", strings.Join(cells, " | "))
}

// Caption ends the table with a line of text.
func (t *Table) Caption(text string) { fmt.Fprintf(&t.text, "\n%s\n", text) }

// A Page is the name of a Markdown file. The empty Page only prints.
type Page string

// Put prints t, and writes it between the page's lines "<!-- name -->" and "<!-- end -->".
func (p Page) Put(name string, t *Table) error {
	fmt.Printf("%s:\n\n%s\n", name, &t.text)
	if p == "" {
		return nil
	}
	data, err := os.ReadFile(string(p))
	if err != nil {
		return err
	}
	start, end := "<!-- "+name+" -->\n", "<!-- end -->"
	before, rest, _ := strings.Cut(string(data), start)
	_, after, ok := strings.Cut(rest, end)
	if !ok {
		return fmt.Errorf("%s has no place for the table %q: add the lines %q and %q", p, name, start, end)
	}
	return os.WriteFile(string(p), []byte(before+start+t.text.String()+end+after), 0o644)
}

// Digits writes x to so many significant digits, with no exponent.
func Digits(x float64, digits int) string {
	if x == 0 {
		return "0"
	}
	decimals := digits - 1 - int(math.Floor(math.Log10(math.Abs(x))))
	scale := math.Pow10(decimals)
	return display.Fixed(math.Round(x*scale)/scale, max(decimals, 0))
}

// Millis writes seconds as milliseconds.
func Millis(seconds float64) string { return Digits(1000*seconds, 3) + " ms" }
