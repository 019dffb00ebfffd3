package document

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/pannier-go/pannier/internal/base/limit"
)

// yamlWalker builds nodes from the YAML library's, expanding aliases and merges.
type yamlWalker struct {
	*Decoder
	anchors  map[*yaml.Node]anchor
	nodes    int64 // values so far, with aliases expanded
	repeated int64 // those of them that came through an alias
	deepest  int
	stopped  bool
}

// anchor is a value that aliases share, with its number of values and levels.
type anchor struct {
	node   Node
	size   int64
	height int
}

func (d *Decoder) fromYAML(text []byte) Node {
	// Text copied from a web page is often indented with no-break spaces.
	parser := yaml.NewDecoder(bytes.NewReader(bytes.ReplaceAll(text, []byte("\u00a0"), []byte(" "))))
	var root Node
	for {
		var doc yaml.Node
		if err := parser.Decode(&doc); err != nil {
			if !errors.Is(err, io.EOF) {
				d.syntaxFault(err)
			}
			return root
		}
		w := yamlWalker{Decoder: d, anchors: map[*yaml.Node]anchor{}}
		switch n := w.value(doc.Content[0], 1); {
		case root.Kind == Null:
			root = n
		case n.Kind != Null:
			d.Faultf(&n, "a second document starts here: move its entries into the first, under the same keys, and remove the --- line")
			return root
		}
	}
}

func (d *Decoder) syntaxFault(err error) {
	var at Node
	cause := strings.TrimPrefix(err.Error(), "yaml: ")
	if _, err := fmt.Sscanf(cause, "line %d:", &at.Line); err == nil {
		_, cause, _ = strings.Cut(cause, ": ")
	}
	if strings.Contains(cause, "exceeded max depth") {
		d.Faultf(&at, "%w", &limit.Error{Limit: limit.Nesting})
		return
	}
	d.Faultf(&at, "not valid YAML or JSON (%s): check the brackets, quotes and indentation from here on, and indent with spaces", cause)
}

func (w *yamlWalker) value(y *yaml.Node, depth int) Node {
	if y.Kind == yaml.AliasNode {
		return w.alias(y, depth)
	}
	before, deepest := w.nodes, w.deepest
	w.nodes++
	w.deepest = depth - 1
	n := Node{Line: y.Line}
	switch {
	case y.Kind == yaml.ScalarNode:
		if y.Tag != "!!null" {
			n.Kind, n.Text, n.from = Scalar, y.Value, position{int32(y.Line), int32(y.Column)}
		}
	case !w.within(depth, y.Line):
		w.stopped = true
	case y.Kind == yaml.SequenceNode:
		w.deepest = depth
		n.Kind, n.Items = List, make([]Node, len(y.Content))
		for i := 0; i < len(y.Content) && !w.stopped; i++ {
			n.Items[i] = w.value(y.Content[i], depth+1)
		}
	default:
		w.deepest = depth
		n.Kind, n.Items = Map, w.pairs(y.Content, depth)
	}
	if y.Anchor != "" {
		w.anchors[y] = anchor{n, w.nodes - before, w.deepest - depth}
	}
	y.Content = nil // let a large document's first tree go as the second grows
	w.deepest = max(w.deepest, deepest)
	return n
}

func (w *yamlWalker) alias(y *yaml.Node, depth int) Node {
	at := Node{Line: y.Line}
	a, ok := w.anchors[y.Alias]
	w.nodes += a.size
	w.repeated += a.size
	w.deepest = max(w.deepest, depth+a.height)
	if !ok {
		w.Faultf(&at, "the alias *%.60s is inside its own anchor or in another document: write the value out", y.Value)
	} else if err := limit.AliasNodes.Check(w.repeated); err != nil {
		w.Faultf(&at, "%w", err)
	} else if w.within(depth+a.height, y.Line) {
		a.node.Line = y.Line
		return a.node
	}
	w.stopped = true
	return at
}

// pairs reads a map. Its own keys beat those merged with <<, and an earlier merge beats a later.
func (w *yamlWalker) pairs(content []*yaml.Node, depth int) []Node {
	items := make([]Node, 0, len(content)/2)
	var merges []Node
	for i := 0; i < len(content) && !w.stopped; i += 2 {
		name, key := content[i].Value, w.value(content[i], depth+1)
		if w.stopped {
			break
		}
		item := w.value(content[i+1], depth+1)
		if key.Kind == Scalar { // otherwise keep the spelling: NULL may be a symbol
			name = key.Text
		}
		item.Key, item.Line = name, key.Line
		switch {
		case key.Kind == List || key.Kind == Map:
			w.Faultf(&key, "a key must be a word, not %s: put it in quotes", &key)
		case content[i].Tag != "!!merge":
			items = append(items, item)
		case item.Kind == List:
			merges = append(merges, item.Items...)
		default:
			merges = append(merges, item)
		}
	}
	w.checkKeys(items)
	if len(merges) == 0 || w.stopped {
		return items
	}
	return w.merge(items, merges)
}

func (w *yamlWalker) merge(items, merges []Node) []Node {
	present := make(map[string]bool, len(items))
	for _, item := range items {
		present[item.Key] = true
	}
	for _, m := range merges {
		if m.Kind != Map {
			w.Faultf(&m, "<< merges a set of keys, not %s", &m)
			continue
		}
		for _, item := range m.Items {
			if !present[item.Key] {
				present[item.Key] = true
				items = append(items, item)
			}
		}
	}
	return items
}
