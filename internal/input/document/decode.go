package document

import (
	"encoding"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// Unmarshaler is a type that reads itself, such as one with several forms. It records its faults in d.
type Unmarshaler interface {
	UnmarshalNode(d *Decoder, n *Node)
}

// Decode fills what v points to from n, and reports whether it found no fault.
// Keys are the fields' json tags, and a field tagged `required:"true"` must be
// there. An absent or null value leaves what v held, so defaults can be set first.
// A field of type *Node receives the node, for its owner to decode later.
func (d *Decoder) Decode(n *Node, v any) bool {
	before := d.count
	if n != nil {
		d.decode(n, reflect.ValueOf(v).Elem())
	}
	return d.count == before
}

func (d *Decoder) decode(n *Node, v reflect.Value) {
	if n.Kind == Null {
		return
	}
	switch p := v.Addr().Interface().(type) {
	case *float64: // by far the commonest value, as in a matrix
		*p = d.number(n)
		return
	case **Node:
		*p = n
		return
	case Unmarshaler:
		p.UnmarshalNode(d, n)
		return
	case encoding.TextUnmarshaler:
		if d.expect(n, Scalar, "a single value") {
			if err := p.UnmarshalText([]byte(n.Text)); err != nil {
				d.Faultf(n, "%w", err)
			}
		}
		return
	}
	switch v.Kind() {
	case reflect.Pointer:
		if v.IsNil() {
			v.Set(reflect.New(v.Type().Elem()))
		}
		d.decode(n, v.Elem())
	case reflect.Struct:
		d.structure(n, v)
	case reflect.Slice:
		d.list(n, v)
	case reflect.Map:
		d.mapping(n, v)
	default:
		if d.expect(n, Scalar, "a single value") {
			if err := setScalar(n, v); err != nil {
				d.Faultf(n, "%w", err)
			}
		}
	}
}

func (d *Decoder) expect(n *Node, kind Kind, what string) bool {
	if n.Kind != kind {
		d.Faultf(n, "expected %s, found %s", what, n)
	}
	return n.Kind == kind
}

// element decodes an item of a list or map, which has no default to fall back on.
func (d *Decoder) element(n *Node, v reflect.Value) {
	if n.isStrayDigits() {
		d.Faultf(n, strayDigits, n.Key)
	} else if n.Kind == Null {
		d.Faultf(n, "the value is empty: give one, or remove the entry if it is not meant")
	}
	d.decode(n, v)
}

func (d *Decoder) list(n *Node, v reflect.Value) {
	if !d.expect(n, List, "a list") {
		return
	}
	v.SetZero()
	// Beyond this, growing item by item keeps a long list of wrong items from claiming memory.
	v.Grow(min(len(n.Items), 1024))
	for i := 0; i < len(n.Items) && d.count <= maxFaults; i++ {
		v.Grow(1)
		v.SetLen(i + 1)
		d.element(&n.Items[i], v.Index(i))
	}
}

func (d *Decoder) mapping(n *Node, v reflect.Value) {
	if !d.expect(n, Map, "names with values, such as {AAPL: 1}") {
		return
	}
	v.Set(reflect.MakeMapWithSize(v.Type(), len(n.Items)))
	key, value := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
	for i := range n.Items {
		item := &n.Items[i]
		key.SetString(item.Key)
		value.SetZero()
		d.path = append(d.path, item.Key)
		d.element(item, value)
		d.path = d.path[:len(d.path)-1]
		v.SetMapIndex(key, value)
	}
}

func (d *Decoder) structure(n *Node, v reflect.Value) {
	s := shapeOf(v.Type())
	if !d.expect(n, Map, s.summary) {
		return
	}
	var meant []string // a misspelt key is not reported again as missing
	for i := range n.Items {
		item := &n.Items[i]
		index, ok := s.fields[item.Key]
		if !ok && d.count >= maxFaults {
			d.count++ // it will not be shown, and a suggestion is costly
			continue
		}
		if !ok && item.isStrayDigits() {
			d.Faultf(item, strayDigits, item.Key)
			continue
		}
		if !ok {
			d.Faultf(item, "unknown key %.60q: %s", item.Key, Suggest(item.Key, s.keys))
			meant = append(meant, Nearest(item.Key, s.keys))
			continue
		}
		d.path = append(d.path, item.Key)
		d.decode(item, v.FieldByIndex(index))
		d.path = d.path[:len(d.path)-1]
	}
	for _, key := range s.required {
		if n.Get(key) == nil && !slices.Contains(meant, key) {
			d.Faultf(n, "%s is missing: add it", key)
		}
	}
}

// shape is a struct's keys.
type shape struct {
	fields         map[string][]int
	keys, required []string
	summary        string
}

var shapes sync.Map // of reflect.Type to *shape

func shapeOf(t reflect.Type) *shape {
	if s, ok := shapes.Load(t); ok {
		return s.(*shape)
	}
	s := &shape{fields: map[string][]int{}}
	for _, f := range reflect.VisibleFields(t) {
		key, _, _ := strings.Cut(f.Tag.Get("json"), ",")
		if key == "" || key == "-" {
			continue
		}
		s.fields[key] = f.Index
		s.keys = append(s.keys, key)
		if f.Tag.Get("required") == "true" {
			s.required = append(s.required, key)
		}
	}
	s.summary = "keys such as " + strings.Join(s.keys[:min(3, len(s.keys))], ", ")
	shapes.Store(t, s)
	return s
}

func setScalar(n *Node, v reflect.Value) error {
	switch {
	case v.Kind() == reflect.String:
		v.SetString(n.Text)
	case v.Kind() == reflect.Bool:
		switch strings.ToLower(n.Text) {
		case "true", "yes", "on":
			v.SetBool(true)
		case "false", "no", "off":
			v.SetBool(false)
		default:
			return fmt.Errorf("expected true or false, found %s", n)
		}
	default:
		return setWhole(n, v)
	}
	return nil
}

func setWhole(n *Node, v reflect.Value) error {
	text := strings.ReplaceAll(n.Text, "_", "")
	if x, ok := n.AsNumber(); ok && x == math.Trunc(x) && math.Abs(x) < 1<<53 {
		text = strconv.FormatInt(int64(x), 10) // 1e6 and 12.0 are whole
	}
	if i, err := strconv.ParseInt(text, 10, 64); err == nil && v.CanInt() && !v.OverflowInt(i) {
		v.SetInt(i)
	} else if u, err := strconv.ParseUint(text, 10, 64); err == nil && v.CanUint() && !v.OverflowUint(u) {
		v.SetUint(u)
	} else {
		return fmt.Errorf("expected a whole number in range, found %s", n)
	}
	return nil
}
