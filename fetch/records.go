package fetch

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/table"
)

// cell is one named value of a record.
type cell struct{ heading, text string }

// recordKind is what tells the records of quotes from those of closes.
type recordKind interface {
	// rename returns the heading of a value that lies under key, in the object named parent. It is empty for one of no use.
	rename(parent, key string) string
	// shared returns what an object's own cells say of all the records inside it.
	shared(own []cell) []cell
	// keyed returns what a member's key says of the records inside it, as "calls" does. It is false for a member to pass over.
	keyed(key string, around []cell) ([]cell, bool)
	// record returns the row for an object's own cells, joined to those around it, or nil if it is no record.
	record(own, around []cell) []cell
}

// recordTable gathers the records in a JSON document, however deep they lie, as the rows of a table.
type recordTable struct {
	kind recordKind
	rows [][]cell
}

// recordsName names the table of a file's records in messages.
func recordsName(name string) string { return name + " (as a table with record 1 on line 2)" }

// errVendorReply is returned for JSON that is for [body] to read or refuse.
var errVendorReply = errors.New("the JSON is a vendor's reply")

// isReply reports whether a value has the outline of a [body].
func isReply(n jsonNode) bool {
	// Tradier wraps a list in an object named for its items, and writes null for an empty one.
	wraps := func(list, item string) bool {
		m := n.member(list)
		return m.key != "" && (m.kind == jsonScalar || m.member(item, "unmatched_symbols").key != "")
	}
	return n.member("optionChain", "chart", "quoteResponse", "finance").member("result", "error").key != "" ||
		n.member("data").member("current_price").key != "" && n.member("data").member("options").key != "" ||
		len(n.members) == 1 && (wraps("options", "option") || wraps("quotes", "quote") || wraps("history", "day")) ||
		len(n.members) > 0 && strings.HasPrefix(n.members[0].key, "pannier_")
}

// readRecords returns the records in JSON text as CSV. needed says what a record must have.
func readRecords(name string, text []byte, kind recordKind, needed string) ([]byte, error) {
	document, err := parseJSON(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if slices.ContainsFunc(document.members, isReply) {
		return nil, errVendorReply
	}
	t := recordTable{kind: kind}
	for _, n := range document.members {
		t.walk(n, nil)
	}
	if t.rows == nil {
		return nil, fmt.Errorf("%s: the JSON holds no records with %s: check that it is the right file, or name unusual keys in market.columns",
			name, needed)
	}
	data, err := t.csv()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return data, nil
}

// walk adds the records inside n, or else n itself if it is one.
func (t *recordTable) walk(n jsonNode, around []cell) {
	before := len(t.rows)
	var own []cell
	inside := around
	if n.kind == jsonObject {
		own = t.cells(n)
		inside = slices.Concat(t.kind.shared(own), around) // the nearest first
	}
	for _, m := range n.members {
		if m.kind == jsonScalar {
			continue
		}
		if said, ok := t.kind.keyed(m.key, inside); ok {
			t.walk(m, slices.Concat(said, inside))
		}
	}
	if len(t.rows) == before {
		for _, record := range n.asRecords() {
			t.walk(record, inside)
		}
	}
	if len(t.rows) > before {
		return
	}
	if row := t.kind.record(own, around); row != nil {
		t.rows = append(t.rows, row)
	}
}

// numbered matches the number that Alpha Vantage puts before a key: "4. close".
var numbered = regexp.MustCompile(`^\d+[a-z]?\. `)

// cells returns an object's values, and then those of the objects directly inside it.
// A heading that two of those give differently is in doubt, and is left out.
func (t *recordTable) cells(n jsonNode) []cell {
	var own, nested []cell
	add := func(to []cell, parent string, m jsonNode) []cell {
		if m.kind != jsonScalar {
			return to
		}
		if heading := t.kind.rename(parent, numbered.ReplaceAllString(m.key, "")); heading != "" {
			return append(to, cell{heading, m.text})
		}
		return to
	}
	for _, m := range n.members {
		own = add(own, "", m)
		if m.kind == jsonObject && !indexKey.MatchString(m.key) {
			for _, inner := range m.members {
				nested = add(nested, m.key, inner)
			}
		}
	}
	texts, doubted := map[string]string{}, map[string]bool{}
	for _, c := range nested {
		if text, ok := texts[c.heading]; ok && text != c.text {
			doubted[c.heading] = true
		}
		texts[c.heading] = c.text
	}
	for _, c := range nested {
		if !doubted[c.heading] && !slices.ContainsFunc(own, func(o cell) bool { return o.heading == c.heading }) {
			own = append(own, c)
		}
	}
	return own
}

// csv writes the rows under the headings of them all.
func (t *recordTable) csv() ([]byte, error) {
	var header []string
	columns := map[string]int{}
	for _, row := range t.rows {
		for _, c := range row {
			if _, ok := columns[table.Fold(c.heading)]; !ok {
				columns[table.Fold(c.heading)], header = len(header), append(header, c.heading)
			}
		}
	}
	if err := limit.Columns.Check(int64(len(header))); err != nil {
		return nil, err
	}
	var out bytes.Buffer
	w, line := csv.NewWriter(&out), make([]string, len(header))
	_ = w.Write(header) // to memory
	for _, row := range t.rows {
		clear(line)
		for _, c := range slices.Backward(row) {
			line[columns[table.Fold(c.heading)]] = strings.Join(strings.Fields(c.text), " ")
		}
		_ = w.Write(line)
		if err := limit.FileBytes.Check(int64(out.Len())); err != nil {
			return nil, err
		}
	}
	w.Flush()
	return out.Bytes(), w.Error()
}

// best returns the text under the best heading for a key, or "".
func (v vocabulary) best(cells []cell, key string) string {
	text, rank := "", 0
	for _, c := range cells {
		if m := v.meaning(c.heading); m.key == key && c.text != "" && (text == "" || m.rank < rank) {
			text, rank = c.text, m.rank
		}
	}
	return text
}

// names reports whether some cell has a heading for one of the keys.
func (v vocabulary) names(cells []cell, keys ...string) bool {
	return slices.ContainsFunc(cells, func(c cell) bool { return slices.Contains(keys, v.key(c.heading)) })
}

// join adds to a record's own cells those around it for which it has none.
func (v vocabulary) join(own, around []cell) []cell {
	row := slices.Clone(own)
	for _, c := range around {
		if !v.names(row, c.heading) {
			row = append(row, c)
		}
	}
	return row
}
