package formula

import (
	"slices"
	"unicode"
)

// A span is a part of the text, in characters.
type span struct{ from, to int }

// A clause is a statement, or the heading of some. It ends at a semicolon, a colon, or the end of a line outside brackets.
type clause struct {
	span
	indent int
	// opens is set if it ends with a colon.
	opens bool
}

// inline is what a clause that follows a colon on its line adds to the indent. No line can be indented as far.
const inline = 1 << 20

// outermost lists the words that start a clause outside any block.
var outermost = []string{"parameter", "symbol", "variable", "require", "on", "at"}

// split blanks the comments in r.code, and cuts it into clauses.
func (r *reader) split() {
	const tabStop = 8
	for at := 0; at < len(r.code) && r.err == nil; at++ {
		indent := 0
		for ; at < len(r.code) && r.code[at] != '\n' && unicode.IsSpace(r.code[at]); at++ {
			if indent++; r.code[at] == '\t' {
				indent += (tabStop - indent%tabStop) % tabStop
			}
		}
		at = r.splitLine(at, indent)
	}
}

// splitLine adds the clauses of one line, and returns its end.
// Those after the first get the indent that they would have on lines of their own.
func (r *reader) splitLine(at, indent int) int {
	var ifs []int // the indents of the line's ifs that have no else yet
	for first := true; ; at++ {
		end := r.clauseEnd(at)
		c := clause{r.trim(span{at, end}), indent, end < len(r.code) && r.code[end] == ':'}
		word, rest := r.firstWord(c.span)
		switch {
		case first:
		case slices.Contains(outermost, word):
			c.indent, ifs = r.clauses[0].indent, nil
		case word == "else" && len(ifs) > 0:
			c.indent, ifs = ifs[len(ifs)-1], ifs[:len(ifs)-1]
		}
		if next, _ := r.firstWord(rest); word == verbIf || word == "else" && next == verbIf {
			ifs = append(ifs, c.indent)
		}
		if c.from < c.to || c.opens {
			r.clauses, first = append(r.clauses, c), false
		}
		if indent, at = c.indent, end; c.opens {
			indent += inline
		}
		if at == len(r.code) || r.code[at] == '\n' {
			return at
		}
	}
}

func (r *reader) clauseEnd(at int) int {
	var open []int
	for ; at < len(r.code); at++ {
		switch c := r.code[at]; {
		case c == '#':
			for ; at < len(r.code) && r.code[at] != '\n'; at++ {
				r.code[at] = ' '
			}
			at--
		case c == '[':
			at = r.symbolEnd(at)
		case c == '"':
			at = r.quoteEnd(at)
		case c == '(':
			open = append(open, at)
		case c == ')' && len(open) > 0:
			open = open[:len(open)-1]
		case len(open) == 0 && (c == '\n' || c == ';' || c == ':'):
			return at
		case c == ';' || c == ':':
			r.fail(open[len(open)-1], "this bracket is not closed: add )")
		}
	}
	if len(open) > 0 {
		r.fail(open[len(open)-1], "this bracket is not closed: add )")
	}
	return len(r.code)
}

// symbolEnd returns the place of the ] that closes a symbol, which may hold any character.
func (r *reader) symbolEnd(open int) int {
	for at := open; at < len(r.code) && r.code[at] != '\n'; at++ {
		if r.code[at] == ']' {
			return at
		}
	}
	r.fail(open, "this bracket is not closed: add ] after the symbol")
	return len(r.code) - 1
}

// quoteEnd returns the place of the quote that closes one on its line or, if none does, of that one.
func (r *reader) quoteEnd(open int) int {
	for at := open + 1; at < len(r.code) && r.code[at] != '\n'; at++ {
		if r.code[at] == '"' {
			return at
		}
	}
	return open
}

// firstQuote returns the place of the first quote in s that is no part of a symbol, or else the end of s.
func (r *reader) firstQuote(s span) int {
	at := s.from
	for ; at < s.to && r.code[at] != '"'; at++ {
		if r.code[at] == '[' {
			at = r.symbolEnd(at)
		}
	}
	return min(at, s.to)
}

func (r *reader) string(s span) string { return string(r.code[s.from:s.to]) }

func (r *reader) trim(s span) span {
	for s.from < s.to && unicode.IsSpace(r.code[s.from]) {
		s.from++
	}
	for s.from < s.to && unicode.IsSpace(r.code[s.to-1]) {
		s.to--
	}
	return s
}

func inWord(c rune) bool { return c == '_' || unicode.IsLetter(c) || unicode.IsDigit(c) }

// firstWord returns the name that s starts with, which may be empty, and the rest of s.
func (r *reader) firstWord(s span) (word string, rest span) {
	end := s.from
	for end < s.to && inWord(r.code[end]) {
		end++
	}
	return r.string(span{s.from, end}), r.trim(span{end, s.to})
}

// lastWord returns what follows the last space of s, and the rest of s.
func (r *reader) lastWord(s span) (word, rest span) {
	start := s.to
	for start > s.from && !unicode.IsSpace(r.code[start-1]) {
		start--
	}
	return span{start, s.to}, r.trim(span{s.from, start})
}

// cutWords returns s without the words that it ends with, if it does.
func (r *reader) cutWords(s span, words ...string) (span, bool) {
	rest := s
	for _, want := range slices.Backward(words) {
		var word span
		if word, rest = r.lastWord(rest); r.string(word) != want {
			return s, false
		}
	}
	return rest, true
}

// items cuts s at the commas outside brackets.
func (r *reader) items(s span) (items []span) {
	from, depth := s.from, 0
	for at := s.from; at < s.to; at++ {
		switch c := r.code[at]; {
		case c == '(' || c == '[':
			depth++
		case c == ')' || c == ']':
			depth--
		case c == ',' && depth == 0:
			items, from = append(items, r.trim(span{from, at})), at+1
		}
	}
	return append(items, r.trim(span{from, s.to}))
}
