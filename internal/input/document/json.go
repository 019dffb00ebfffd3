package document

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"unicode/utf8"
)

func isJSON(text []byte) bool {
	text = bytes.TrimLeft(text, " \t\n")
	return len(text) > 0 && (text[0] == '{' || text[0] == '[') && json.Valid(text)
}

// jsonWalker builds nodes from text that is known to be valid JSON. It is here
// because encoding/json gives no lines, and the YAML parser is ten times slower.
type jsonWalker struct {
	*Decoder
	text     string
	at, line int
	// column counts the line's characters before the byte counted.
	column, counted int
	stack           []Node // the items of the lists and maps that are still open
}

func (d *Decoder) fromJSON(text string) Node {
	w := jsonWalker{Decoder: d, text: text, line: 1}
	return w.value(1)
}

// skip passes blanks and separators, and returns the next byte; at the end, a closing bracket.
func (w *jsonWalker) skip() byte {
	for ; w.at < len(w.text); w.at++ {
		switch c := w.text[w.at]; c {
		case '\n':
			w.line, w.column, w.counted = w.line+1, 0, w.at+1
		case ' ', '\t', ',', ':':
		default:
			return c
		}
	}
	return ']'
}

func (w *jsonWalker) value(depth int) Node {
	switch w.skip() {
	case '{':
		return w.items(Map, depth)
	case '[':
		return w.items(List, depth)
	case '"':
		w.column, w.counted = w.column+utf8.RuneCountInString(w.text[w.counted:w.at]), w.at
		return Node{Kind: Scalar, Line: w.line, Text: w.quoted(), from: position{int32(w.line), int32(w.column + 1)}}
	}
	start := w.at
	w.at += strings.IndexAny(w.text[start:], ",]} \t\n")
	if w.text[start] == 'n' {
		return Node{Line: w.line}
	}
	return Node{Kind: Scalar, Line: w.line, Text: w.text[start:w.at]}
}

func (w *jsonWalker) items(kind Kind, depth int) Node {
	n := Node{Kind: kind, Line: w.line}
	if !w.within(depth, w.line) {
		w.at = len(w.text)
		return n
	}
	w.at++
	base := len(w.stack)
	for c := w.skip(); c != ']' && c != '}'; c = w.skip() {
		line, key := w.line, ""
		if kind == Map {
			key = w.quoted()
		}
		item := w.value(depth + 1)
		item.Line, item.Key = line, key
		w.stack = append(w.stack, item)
	}
	w.at++
	n.Items, w.stack = slices.Clone(w.stack[base:]), w.stack[:base]
	if kind == Map {
		w.checkKeys(n.Items)
	}
	return n
}

func (w *jsonWalker) quoted() string {
	start, escaped := w.at, false
	for w.at++; w.text[w.at] != '"'; w.at++ {
		if w.text[w.at] == '\\' {
			escaped = true
			w.at++
		}
	}
	w.at++
	if !escaped {
		return w.text[start+1 : w.at-1]
	}
	var s string
	_ = json.Unmarshal([]byte(w.text[start:w.at]), &s) // the text is valid
	return s
}
