// Package display writes numbers for people, and keeps users' text as text in terminals, spreadsheets and file names.
package display

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

// Line spells out control characters, newlines too, so that s cannot drive a terminal.
func Line(s string) string {
	hidden := func(r rune) bool { return !unicode.IsGraphic(r) }
	s = strings.ToValidUTF8(s, "\uFFFD")
	if !strings.ContainsFunc(s, hidden) {
		return s
	}
	var b strings.Builder
	for _, r := range s {
		if hidden(r) {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// Lines is Line for text that keeps its line breaks.
func Lines(s string) string {
	lines := strings.Split(s, "\n")
	for i, line := range lines {
		lines[i] = Line(line)
	}
	return strings.Join(lines, "\n")
}

// Cell returns s for a CSV cell, with an apostrophe before what a spreadsheet would run as a formula.
func Cell(s string) string {
	s = Line(s)
	if t := strings.TrimSpace(s); t != "" && strings.ContainsAny(t[:1], "=+-@") {
		return "'" + s
	}
	return s
}

// FileName returns s as one path element that is legal on every system.
// Unsafe bytes become %XX, so different texts keep different names.
func FileName(s string) string {
	var b strings.Builder
	for i, c := range []byte(s) {
		edgeDot := c == '.' && (i == 0 || i == len(s)-1)
		if c <= ' ' || c == 0x7f || edgeDot || strings.IndexByte(`/\:*?"<>|%`, c) >= 0 {
			fmt.Fprintf(&b, "%%%02X", c)
		} else {
			b.WriteByte(c)
		}
	}
	return b.String()
}

// ShellWord quotes s, if it needs it, as one word of a command that we suggest.
func ShellWord(s string) string {
	special := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("/._-:", r)
	}
	if s != "" && !strings.ContainsFunc(s, special) {
		return s
	}
	return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'"
}
