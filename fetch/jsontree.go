package fetch

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/pannier-go/pannier/internal/base/limit"
)

// jsonStart tells JSON from a table whose headings are in brackets.
var jsonStart = regexp.MustCompile(`^\s*(\{|\[\s*[\[{\]])`)

// jsonText returns data as UTF-8, if it starts as an object or as a list of records does.
func jsonText(data []byte) (text []byte, isJSON bool) {
	decode := func(data []byte) []byte {
		text, _, _ := transform.Bytes(unicode.BOMOverride(transform.Nop), data) // the start may end in half a character
		return text
	}
	if !jsonStart.Match(decode(data[:min(len(data), 256)])) {
		return nil, false
	}
	return decode(data), true
}

type jsonKind uint8

const (
	jsonScalar jsonKind = iota
	jsonObject
	jsonList
)

// jsonNode is a value with its members in the file's order.
type jsonNode struct {
	// key is the value's name in its object. text is a string or number, and empty for null, true and false.
	key, text string
	members   []jsonNode
	kind      jsonKind
}

// pythonNumber matches a string, or what Python writes for a number that JSON lacks.
var pythonNumber = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|-?Infinity|NaN`)

// parseJSON reads one value, or one on each line, as a list.
func parseJSON(text []byte) (jsonNode, error) {
	if bytes.Contains(text, []byte("NaN")) || bytes.Contains(text, []byte("Infinity")) {
		text = pythonNumber.ReplaceAllFunc(text, func(word []byte) []byte {
			if word[0] == '"' {
				return word
			}
			return []byte("null")
		})
	}
	r := jsonReader{Decoder: json.NewDecoder(bytes.NewReader(text))}
	r.UseNumber()
	all := jsonNode{kind: jsonList}
	for len(bytes.TrimSpace(text[r.InputOffset():])) > 0 {
		n, err := r.node(0)
		if tooLarge := (*limit.Error)(nil); errors.As(err, &tooLarge) {
			return all, err
		}
		if err != nil {
			line := 1 + bytes.Count(text[:r.InputOffset()], []byte("\n"))
			return all, fmt.Errorf("the JSON is cut short or damaged at line %d (%w): fetch or save it again", line, err)
		}
		all.members = append(all.members, n)
	}
	return all, nil
}

type jsonReader struct {
	*json.Decoder
	entries int64
}

func (r *jsonReader) node(depth int64) (jsonNode, error) {
	r.entries++
	if err := errors.Join(limit.Nesting.Check(depth), limit.Entries.Check(r.entries)); err != nil {
		return jsonNode{}, err
	}
	token, err := r.token()
	switch token := token.(type) {
	case string:
		return jsonNode{text: token}, nil
	case json.Number:
		return jsonNode{text: unambiguous(string(token))}, nil
	case json.Delim:
		return r.members(token == '{', depth)
	}
	return jsonNode{}, err
}

func (r *jsonReader) token() (json.Token, error) {
	token, err := r.Token()
	if errors.Is(err, io.EOF) {
		return nil, io.ErrUnexpectedEOF
	}
	return token, err
}

func (r *jsonReader) members(keyed bool, depth int64) (jsonNode, error) {
	n := jsonNode{kind: jsonList}
	if keyed {
		n.kind = jsonObject
	}
	for r.More() {
		var key json.Token
		var err error
		if keyed {
			if key, err = r.token(); err != nil {
				return n, err
			}
		}
		member, err := r.node(depth + 1)
		if err != nil {
			return n, err
		}
		member.key, _ = key.(string)
		n.members = append(n.members, member)
	}
	_, err := r.token()
	return n, err
}

// unambiguous writes 1.234 as 1.2340, which no table takes for a number in thousands.
func unambiguous(number string) string {
	if point := strings.IndexByte(number, '.'); point >= 0 && len(number)-point == len(".234") && !strings.ContainsAny(number, "eE") {
		return number + "0"
	}
	return number
}

// holds reports whether n has members, and all are of a kind.
func (n jsonNode) holds(kind jsonKind) bool {
	return len(n.members) > 0 && !slices.ContainsFunc(n.members, func(m jsonNode) bool { return m.kind != kind })
}

func (n jsonNode) member(keys ...string) jsonNode {
	if i := slices.IndexFunc(n.members, func(m jsonNode) bool { return slices.Contains(keys, m.key) }); i >= 0 {
		return n.members[i]
	}
	return jsonNode{}
}

// indexKey matches the keys of pandas' rows: numbers, times and dates.
var indexKey = regexp.MustCompile(`^\d[\d\-T :.+Z]*$`)

// asRecords returns the records of a table that n holds by columns, or as rows under one list of headings.
// Where pandas gives a row an index, it comes under the key "index".
func (n jsonNode) asRecords() []jsonNode {
	if n.kind == jsonList {
		if !n.holds(jsonList) {
			return nil
		}
		return underHeadings(n.members[0], n.members[1:], jsonNode{})
	}
	if rows := n.member("data"); rows.holds(jsonList) {
		return underHeadings(n.member("columns", "column_names"), rows.members, n.member("index"))
	}
	var records []jsonNode
	at := map[string]int{}
	for _, column := range n.members {
		byIndex := column.kind == jsonObject &&
			!slices.ContainsFunc(column.members, func(m jsonNode) bool { return !indexKey.MatchString(m.key) })
		if !column.holds(jsonScalar) || column.kind == jsonObject && !byIndex {
			continue
		}
		if !byIndex && records != nil && len(column.members) != len(records) {
			return nil
		}
		for i, cell := range column.members {
			row, known := at[cell.key]
			if !byIndex {
				row, known = i, i < len(records)
			}
			if !known {
				row, at[cell.key] = len(records), len(records)
				records = append(records, jsonNode{kind: jsonObject, members: []jsonNode{{key: "index", text: cell.key}}})
			}
			records[row].members = append(records[row].members, jsonNode{key: column.key, text: cell.text})
		}
	}
	return records
}

func underHeadings(headings jsonNode, rows []jsonNode, index jsonNode) []jsonNode {
	var records []jsonNode
	for i, row := range rows {
		if len(row.members) != len(headings.members) {
			return nil
		}
		record := jsonNode{kind: jsonObject}
		if i < len(index.members) {
			record.members = []jsonNode{{key: "index", text: index.members[i].text}}
		}
		for col, cell := range row.members {
			record.members = append(record.members, jsonNode{key: headings.members[col].text, text: cell.text})
		}
		records = append(records, record)
	}
	return records
}
