package diff

import (
	"bytes"
	"encoding/json"
	"maps"
	"reflect"
	"slices"
	"strings"
)

// Change is a stated thing that differs.
type Change struct {
	// Subject is what the key belongs to, if anything: a trade, a fund, a policy, its type, a table, a symbol or an input.
	Subject string `json:"subject,omitempty"`
	// Key is a path such as price.tolerance. It is empty if the whole subject was added or removed.
	Key string `json:"key,omitempty"`
	// From and To are JSON values, and null where there is none.
	From json.RawMessage `json:"from"`
	To   json.RawMessage `json:"to"`
}

// Texts returns the two values for people: a string without its quotes, and "(none)" for null.
func (c Change) Texts() (from, to string) {
	text := func(value json.RawMessage) (s string) {
		if string(value) == "null" {
			return "(none)"
		}
		if json.Unmarshal(value, &s) != nil {
			return string(value)
		}
		return s
	}
	return text(c.From), text(c.To)
}

// fields collects the changes between values, by their JSON. It keeps its first error.
type fields struct {
	changes []Change
	err     error
}

func (f *fields) encode(v any) json.RawMessage {
	var b bytes.Buffer
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(v); err != nil {
		f.err = err
	}
	return bytes.TrimSpace(b.Bytes())
}

func (f *fields) compare(subject string, from, to any) {
	decode := func(text []byte) (tree any) {
		decoder := json.NewDecoder(bytes.NewReader(text))
		decoder.UseNumber() // a seed has more digits than a float
		if err := decoder.Decode(&tree); err != nil {
			f.err = err
		}
		return tree
	}
	if a, b := f.encode(from), f.encode(to); !bytes.Equal(a, b) {
		f.walk(subject, nil, decode(a), decode(b))
	}
}

// walk descends through objects. A list is one value, since its items have no names.
func (f *fields) walk(subject string, path []string, from, to any) {
	a, isA := from.(map[string]any)
	b, isB := to.(map[string]any)
	if !isA || !isB {
		if !reflect.DeepEqual(from, to) {
			f.changes = append(f.changes, Change{subject, strings.Join(path, "."), f.encode(from), f.encode(to)})
		}
		return
	}
	for _, key := range union(a, b) {
		f.walk(subject, append(path, key), a[key], b[key])
	}
}

// compareEach compares the things of the same name, in the order of their names.
func compareEach[T any](f *fields, from, to map[string]T) {
	for _, name := range union(from, to) {
		f.compare(name, from[name], to[name])
	}
}

func union[T any](a, b map[string]T) []string {
	keys := slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b))
	slices.Sort(keys)
	return slices.Compact(keys)
}

// take returns the first top of the changes so far, and starts anew.
func (f *fields) take(top int) List[Change] {
	list := List[Change]{Count: len(f.changes), Items: f.changes}
	list.trim(top, func(Change, Change) int { return 0 })
	f.changes = nil
	return list
}
