package document

import (
	"bytes"
	"strconv"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// A position counts lines and characters from 1.
type position struct{ line, column int32 }

// Place returns the line and the column in the file of a scalar's character number offset, counted from 0. data is what [Parse] read.
// It reports false for a node that was not parsed from a document.
//
// Blocks, quotes and folding change only the white space and the escapes, so it counts the other characters on both sides.
func (n *Node) Place(data []byte, offset int) (line, column int, ok bool) {
	text, err := Text("", data)
	if err != nil || n.from.line == 0 {
		return 0, 0, false
	}
	c := cursor{text, position{1, 1}}
	for len(c.rest) > 0 && c.position != n.from {
		c.take()
	}
	quote := c.open()
	value := []rune(n.Text)
	offset = min(offset, len(value))
	for _, r := range value[:offset] {
		if !unicode.IsSpace(r) {
			c.passSpace(quote)
			c.decode(quote)
		}
	}
	if offset < len(value) && !unicode.IsSpace(value[offset]) {
		c.passSpace(quote)
	}
	return int(c.line), int(c.column), true
}

type cursor struct {
	rest []byte
	position
}

func (c *cursor) peek() rune {
	r, _ := utf8.DecodeRune(c.rest)
	return r
}

func (c *cursor) take() rune {
	r, size := utf8.DecodeRune(c.rest)
	if c.rest, c.column = c.rest[size:], c.column+1; r == '\n' {
		c.position = position{c.line + 1, 1}
	}
	return r
}

func (c *cursor) takeWhile(wanted func(rune) bool) {
	for len(c.rest) > 0 && wanted(c.peek()) {
		c.take()
	}
}

// open passes what stands before a scalar's first character, and returns its quote if it has one.
func (c *cursor) open() (quote rune) {
	for c.peek() == '&' || c.peek() == '!' { // an anchor or a tag
		c.takeWhile(func(r rune) bool { return !unicode.IsSpace(r) })
		c.takeWhile(unicode.IsSpace)
	}
	switch c.peek() {
	case '|', '>':
		c.takeWhile(func(r rune) bool { return r != '\n' })
	case '"', '\'':
		return c.take()
	}
	return 0
}

func (c *cursor) passSpace(quote rune) {
	for ahead := *c; len(ahead.rest) > 0 && unicode.IsSpace(ahead.decode(quote)); {
		*c = ahead
	}
}

// decode takes one character of a scalar, however it is escaped.
func (c *cursor) decode(quote rune) rune {
	r := c.take()
	switch {
	case quote == '\'' && r == '\'':
		return c.take()
	case quote != '"' || r != '\\':
		return r
	}
	r = c.take()
	if digits := map[rune]int{'x': 2, 'u': 4, 'U': 8}[r]; digits > 0 && digits <= len(c.rest) {
		code, _ := strconv.ParseInt(string(c.rest[:digits]), 16, 32) // the document is valid
		c.rest, c.column = c.rest[digits:], c.column+int32(digits)
		if utf16.IsSurrogate(rune(code)) && code < 0xdc00 && bytes.HasPrefix(c.rest, []byte(`\u`)) {
			c.rest, c.column = c.rest[len(`\udc00`):], c.column+int32(len(`\udc00`))
		}
		return rune(code)
	}
	if bytes.ContainsRune([]byte("ntrfv_NLP"), r) {
		return ' '
	}
	return r
}
