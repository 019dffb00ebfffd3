// Package document reads YAML and JSON strictly. It keeps each value's spelling
// and line, refuses unknown and repeated keys, enforces the limits on size,
// nesting and aliases, and reports every fault of a file at once.
package document

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/base/limit"
)

// Kind is the shape of a Node.
type Kind uint8

// The kinds of node.
const (
	Null Kind = iota
	Scalar
	List
	Map
)

// Node is one value of a document.
type Node struct {
	Kind Kind
	// Line counts from 1. For a value in a map it is the line of its key.
	Line int
	// Key is set for a value in a map.
	Key string
	// Text is a scalar as it was spelled, less its quotes.
	Text string
	// Items are a list's or a map's values, in the document's order.
	Items []Node

	// from is where a scalar starts in its document.
	from position
}

// Get returns the value of a map's key, or nil if it is absent or null. n may be nil.
func (n *Node) Get(key string) *Node {
	if n == nil {
		return nil
	}
	for i := range n.Items {
		if item := &n.Items[i]; item.Key == key && item.Kind != Null {
			return item
		}
	}
	return nil
}

// At returns the value of a map's key or, failing that, the map itself: the place to report a fault of that key.
func (n *Node) At(key string) *Node { return cmp.Or(n.Get(key), n) }

// String describes n for a message.
func (n *Node) String() string {
	switch n.Kind {
	case Scalar:
		return fmt.Sprintf("%.60q", n.Text)
	case List:
		return "a list"
	case Map:
		return "a set of keys"
	default:
		return "an empty value"
	}
}

// Parse reads a YAML or JSON document, in UTF-8, UTF-16 or Windows-1252. Name is for messages.
func Parse(name string, data []byte) (*Node, error) {
	text, err := Text(name, data)
	if err != nil {
		return nil, err
	}
	d := Decoder{Name: name}
	var root Node
	// A value takes far more memory than its text, so count what can start one before building any.
	switch json := isJSON(text); {
	case json && d.fewEnough(text, ",", "[", "{"):
		root = d.fromJSON(string(text))
	case !json && d.fewEnough(text, ",", "[", "{", ": ", ":\n", "- ", "-\n", "? ", "?\n"):
		root = d.fromYAML(text)
	}
	return &root, d.Err()
}

func (d *Decoder) fewEnough(text []byte, marks ...string) bool {
	var count int64
	for _, mark := range marks {
		count += int64(bytes.Count(text, []byte(mark)))
	}
	err := limit.Entries.Check(count)
	if err != nil {
		d.Faultf(nil, "%w", err)
	}
	return err == nil
}

// Check refuses a document that is malformed, repeats a key or is past a limit.
// It returns the text as UTF-8, fit to hand to another reader.
func Check(name string, data []byte) ([]byte, error) {
	if _, err := Parse(name, data); err != nil {
		return nil, err
	}
	return Text(name, data)
}

// Unmarshal parses a document and decodes it into what v points to, as [Decoder.Decode] does.
func Unmarshal(name string, data []byte, v any) error {
	root, err := Parse(name, data)
	if err != nil {
		return err
	}
	d := Decoder{Name: name}
	d.Decode(root, v)
	return d.Err()
}

// Decoder turns nodes into Go values, and gathers the faults that it and its caller find.
type Decoder struct {
	// Name is the file's name, and Subject what is being read, such as `trade "a"`. Both lead each fault.
	Name, Subject string
	// Amounts holds, by key, how to write a figure that no fraction can stand for. It answers a percentage at or under that key.
	Amounts map[string]string
	// Percents lists the keys at or under which a percentage is read as its fraction.
	Percents []string

	path   []string // the keys that lead to the value being decoded
	faults []placed
	count  int
}

type placed struct {
	line int
	err  error
}

// maxFaults bounds a report: a wrong column repeats its fault on every row.
const maxFaults = 50

// Faultf records a fault at n's line. n may be nil, for a fault of the whole file.
func (d *Decoder) Faultf(n *Node, format string, args ...any) {
	if d.count >= maxFaults {
		d.count++
		return
	}
	line, place := 0, d.Name
	if n != nil && n.Line > 0 {
		line, place = n.Line, fmt.Sprintf("%s:%d", d.Name, n.Line)
	}
	lead := slices.DeleteFunc([]string{place, d.Subject, strings.Join(d.path, ".")}, func(s string) bool { return s == "" })
	d.Add(line, fmt.Errorf("%s: %w", strings.Join(lead, ": "), fmt.Errorf(format, args...)))
}

// Add records a fault whose message already says where it is.
func (d *Decoder) Add(line int, err error) {
	d.count++
	if d.count <= maxFaults {
		d.faults = append(d.faults, placed{line, err})
	}
}

// Faults returns how many faults there have been.
func (d *Decoder) Faults() int { return d.count }

// Err returns the faults in the order of their lines, one a line, marked as invalid input; or nil.
func (d *Decoder) Err() error {
	slices.SortStableFunc(d.faults, func(a, b placed) int { return a.line - b.line })
	var errs []error
	for _, f := range d.faults {
		errs = append(errs, f.err)
	}
	if more := d.count - len(d.faults); more > 0 {
		errs = append(errs, fmt.Errorf("%s: and at least %d more faults", d.Name, more))
	}
	return fault.Invalid(errors.Join(errs...))
}

// within reports whether a list or map at this depth is inside the limit, and records a fault if not.
func (d *Decoder) within(depth, line int) bool {
	err := limit.Nesting.Check(int64(depth))
	if err != nil {
		d.Faultf(&Node{Line: line}, "%w", err)
	}
	return err == nil
}

// checkKeys records each key that a map repeats.
func (d *Decoder) checkKeys(items []Node) {
	const few = 16 // below this, comparing pairs beats a map
	repeated := func(n *Node, first int) {
		d.Faultf(n, "the key %.60q is already on line %d: join the two values under one key or, "+
			"if another entry of a list starts here, put \"- \" before its first key", n.Key, first)
	}
	if len(items) < few {
		for i := range items {
			if j := slices.IndexFunc(items[:i], func(n Node) bool { return n.Key == items[i].Key }); j >= 0 {
				repeated(&items[i], items[j].Line)
			}
		}
		return
	}
	lines := make(map[string]int, len(items))
	for i, n := range items {
		if first, ok := lines[n.Key]; ok {
			repeated(&items[i], first)
		}
		lines[n.Key] = n.Line
	}
}
