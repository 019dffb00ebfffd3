package config

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/viper"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/document"
)

// Change sets one setting from text, as a flag does.
type Change struct {
	// Key is the setting's path, such as "price.tolerance".
	Key string
	// Value is a single value or, for a list, its items between commas or in YAML's [ ].
	Value string
}

// Load returns the defaults under the named file, under the environment, under
// the changes. With no file name it skips the file. A variable is named after
// its key: PANNIER_PRICE_TOLERANCE sets price.tolerance. Paths in the file are
// relative to the file, and other paths to the working folder.
func Load(file string, changes ...Change) (Settings, error) {
	s := Default()
	if file == "" {
		return s.With(changes...)
	}
	data, err := limit.DocumentBytes.ReadFile(file)
	if errors.Is(err, fs.ErrNotExist) {
		return Settings{}, fmt.Errorf("there is no settings file %s: correct its name, or write one with \"pannier init\"", file)
	}
	if err != nil {
		return Settings{}, fmt.Errorf("cannot read the settings: %w", err)
	}
	// Viper's own reader lower-cases keys, respells symbols such as 0700 and loses line numbers.
	root, err := document.Parse(file, data)
	if err != nil {
		return Settings{}, err
	}
	d := document.Decoder{Name: file}
	fileCurves(&d, "calibrate", root.Get("calibrate"))
	if d.Decode(root, &s); d.Faults() > 0 {
		return Settings{}, d.Err()
	}
	s.resolvePaths(filepath.Dir(file))
	return s.with(changes, file, root)
}

// fileCurves moves each list under a vol or a spread to the key that ends in _curve, since in Go those are single numbers.
// The node is that of the key, and may be nil.
func fileCurves(d *document.Decoder, key string, node *document.Node) {
	if node == nil {
		return
	}
	switch key {
	case "calibrate":
		for _, name := range []string{"symbols", "currencies", "curve"} {
			fileCurves(d, key+"."+name, node.Get(name))
		}
	case "calibrate.curve":
		fileCurve(d, key, node, "spread", "rate")
	case "calibrate.symbols", "calibrate.currencies":
		for i := range node.Items {
			place := fmt.Sprintf("%s[%d]", key, i)
			fileCurve(d, place, &node.Items[i], "vol", "vol")
			fileCurve(d, place+".curve", node.Items[i].Get("curve"), "spread", "rate")
		}
	}
}

// fileCurve does that for one key of a section. Each point has a maturity and the named figure.
func fileCurve(d *document.Decoder, place string, section *document.Node, key, figure string) {
	if list := section.Get(key); list != nil && list.Kind == document.List && section.Get(key+"_curve") == nil {
		list.Key = key + "_curve"
	}
	incomplete := func(p document.Node) bool { return p.Get("maturity") == nil || p.Get(figure) == nil }
	if curve := section.Get(key + "_curve"); curve != nil && (len(curve.Items) == 0 || slices.ContainsFunc(curve.Items, incomplete)) {
		example := map[string]float64{"vol": 0.2, "spread": 0.002}[key]
		d.Faultf(curve, "%s.%s: a curve needs points, each such as {maturity: 1, %s: %g}", place, key, figure, example)
	}
}

// With returns s under the environment and the changes, validated.
func (s Settings) With(changes ...Change) (Settings, error) { return s.with(changes, "", nil) }

func (s Settings) with(changes []Change, file string, root *document.Node) (Settings, error) {
	v := viper.New()
	v.SetEnvPrefix("PANNIER")
	v.SetEnvKeyReplacer(strings.NewReplacer(".", "_"))
	v.AutomaticEnv()
	fields := leaves("", reflect.ValueOf(&s).Elem())
	keys := make([]string, len(fields))
	for i, f := range fields {
		keys[i] = f.key
	}
	for _, c := range changes {
		if !slices.Contains(keys, c.Key) {
			return Settings{}, fmt.Errorf("unknown setting %q: %s", c.Key, document.Suggest(c.Key, keys))
		}
		v.Set(c.Key, c.Value)
	}
	// A choice made here must not be held back by one that the file made to go with another.
	if v.IsSet("price.tolerance") {
		s.Price.Paths = 0
	}
	if v.IsSet("price.sequence") && v.GetString("price.sequence") != string(s.Price.Sequence) {
		s.Price.Randomize = ""
	}
	if v.IsSet("price.reduce") && v.GetString("price.reduce") != string(s.Price.Reduce) {
		s.Price.Controls = nil
	}
	var errs []error
	for _, f := range fields {
		if v.IsSet(f.key) {
			errs = append(errs, f.set(v.GetString(f.key)))
		}
	}
	if v.GetString("price.paths") == "0" {
		errs = append(errs, errors.New("price.paths: 0 gives no price: give a number of paths, or a tolerance"))
	}
	if err := errors.Join(errs...); err != nil {
		return Settings{}, err
	}
	// Each fault starts with its key, which leads to the line that set it.
	for _, err := range flatten(s.Validate()) {
		key := err.Error()[:max(0, strings.IndexAny(err.Error(), ": "))]
		if line := lineOf(root, key); line > 0 && !v.IsSet(key) {
			err = fmt.Errorf("%s:%d: %w", file, line, err)
		}
		errs = append(errs, err)
	}
	if err := errors.Join(errs...); err != nil {
		return Settings{}, err
	}
	return s, nil
}

// leaf is a setting that one variable or flag can state.
type leaf struct {
	key   string
	value reflect.Value
	// attach, if set, puts the optional section that holds the value into the settings.
	attach func()
}

func leaves(prefix string, section reflect.Value) []leaf {
	var out []leaf
	for _, f := range reflect.VisibleFields(section.Type()) {
		name, _, _ := strings.Cut(f.Tag.Get("json"), ",")
		switch value := section.FieldByIndex(f.Index); {
		case name == "" || name == "-":
		case value.Kind() == reflect.Struct:
			out = append(out, leaves(prefix+name+".", value)...)
		case value.Kind() == reflect.Pointer && value.Type().Elem().Kind() == reflect.Struct:
			out = append(out, optionalLeaves(prefix+name+".", value)...)
		default:
			out = append(out, leaf{key: prefix + name, value: value})
		}
	}
	return out
}

// optionalLeaves returns those of a copy of a section that may be absent, or shared with other settings. Setting one attaches the copy.
func optionalLeaves(prefix string, pointer reflect.Value) []leaf {
	own := reflect.New(pointer.Type().Elem())
	if !pointer.IsNil() {
		own.Elem().Set(pointer.Elem())
	}
	out := leaves(prefix, own.Elem())
	for i, inner := range out {
		out[i].attach = func() {
			if inner.attach != nil {
				inner.attach()
			}
			pointer.Set(own)
		}
	}
	return out
}

func (l leaf) set(text string) error {
	if l.attach != nil {
		l.attach()
	}
	d := document.Decoder{Name: l.key + ", from a flag or the environment"}
	node := &document.Node{Kind: document.Scalar, Text: text}
	kind := l.value.Kind()
	if kind == reflect.Pointer {
		l.value.SetZero() // it may be shared with the settings that these were copied from
		kind = l.value.Type().Elem().Kind()
	}
	if kind == reflect.Slice || kind == reflect.Map {
		if !strings.HasPrefix(text, "[") && !strings.HasPrefix(text, "{") {
			text = "[" + text + "]"
		}
		var err error
		if node, err = document.Parse(d.Name, []byte(text)); err != nil {
			return err
		}
	}
	fileCurves(&d, l.key, node)
	d.Decode(node, l.value.Addr().Interface())
	return d.Err()
}

// lineOf returns the line of a key such as "overrides[1].spot", or of as much of it as the file has.
func lineOf(node *document.Node, key string) (line int) {
	for _, step := range strings.FieldsFunc(key, func(r rune) bool { return strings.ContainsRune(".[]", r) }) {
		if i, err := strconv.Atoi(step); err == nil && node != nil && i >= 0 && i < len(node.Items) {
			node = &node.Items[i]
		} else if node = node.Get(step); node == nil {
			break
		}
		line = node.Line
	}
	return line
}

// flatten returns the single errors that err joins.
func flatten(err error) []error {
	if err == nil {
		return nil
	}
	joined, ok := err.(interface{ Unwrap() []error })
	if !ok {
		return []error{err}
	}
	var out []error
	for _, err := range joined.Unwrap() {
		out = append(out, flatten(err)...)
	}
	return out
}
