package document

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/market"
)

type sample struct {
	Name    string             `json:"name" required:"true"`
	Strike  float64            `json:"strike"`
	Paths   int32              `json:"paths"`
	Seed    uint64             `json:"seed"`
	On      *bool              `json:"on"`
	Date    market.Date        `json:"date"`
	Symbols []string           `json:"symbols"`
	Units   map[string]float64 `json:"units"`
	Parts   []sample           `json:"parts"`
}

const sampleYAML = `# a comment
name: Zürich
strike: 1_000.5
paths: 1e6
seed: 18446744073709551615
on: yes
date: 2026-08-21
symbols: [ON, 0700, BRK.B, 1e3, no]
units: {ON: 1, 0700: -2, NULL: .5, aapl: 3, AAPL: 4}
`

const sampleJSON = `{"name": "Z\u00fcrich", "strike": 1000.5, "paths": 1000000, "seed": 18446744073709551615, "on": true,
	"date": "2026-08-21", "symbols": ["ON", "0700", "BRK.B", "1e3", "no"], "parts": null,
	"units": {"ON": 1, "0700": -2, "NULL": 5e-1, "aapl": 3, "AAPL": 4}}`

func TestEveryFormReadsTheSame(t *testing.T) {
	want := sample{
		Name: "Zürich", Strike: 1000.5, Paths: 1e6, Seed: 1<<64 - 1, On: new(true), Date: market.NewDate(2026, 8, 21),
		Symbols: []string{"ON", "0700", "BRK.B", "1e3", "no"}, Units: map[string]float64{"ON": 1, "0700": -2, "NULL": 0.5, "aapl": 3, "AAPL": 4},
	}
	encodings := []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	}
	for _, text := range []string{sampleYAML, sampleJSON, strings.ReplaceAll(sampleYAML, " ", "\u00a0"), "---\n" + sampleYAML + "---\n"} {
		for _, e := range encodings {
			for _, end := range []string{"\n", "\r\n", "\r"} {
				data, err := e.NewEncoder().Bytes([]byte(strings.ReplaceAll(text, "\n", end)))
				var got sample
				if err = errors.Join(err, Unmarshal("f", data, &got)); err != nil || !reflect.DeepEqual(got, want) {
					t.Errorf("%v, %q, %.12q: got %+v, %v", e, end, text, got, err)
				}
			}
		}
	}
}

func TestAllFaultsAreReportedWithTheirLines(t *testing.T) {
	const want = `f:2: unknown key "strke": did you mean "strike"?
f:3: paths: expected a whole number in range, found "2.5"
f:4: units.A: "5%" is a percentage: write a rate, a weight or a relative change as a fraction, such as 0.05 for 5%, but a price or other amount in full
f:4: units.B: the value is empty: give one, or remove the entry if it is not meant
f:5: date: "2026-02-30" is not a date: write it as YYYY-MM-DD
f:6: parts: name is missing: add it
f:6: parts.symbols: expected a list, found "A"`
	for _, text := range []string{
		"name: a\nstrke: 1\npaths: 2.5\nunits: {A: 5%, B: }\ndate: 2026-02-30\nparts: [{symbols: A}]",
		`{"name": "a",` + "\n" + `"strke": 1,` + "\n" + `"paths": 2.5,` + "\n" + `"units": {"A": "5%", "B": null},` + "\n" + `"date": "2026-02-30",` + "\n" + `"parts": [{"symbols": "A"}]}`,
	} {
		err := Unmarshal("f", []byte(text), &sample{})
		got := strings.Split(fmt.Sprint(err), "\n")
		for _, line := range strings.Split(want, "\n") {
			if !strings.Contains(fmt.Sprint(err), line) || len(got) != 7 || fault.ExitCode(err) != fault.ExitInvalid {
				t.Fatalf("got\n%v\nwant\n%s", err, want)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	var wide string
	for i := range 20 {
		wide += fmt.Sprintf("k%d: 1\n", i)
	}
	for text, want := range map[string]string{
		"name: a\nname: b":           `f:2: the key "name" is already on line 1`,
		"{\"a\": 1,\n\"a\": 2}":      `f:2: the key "a" is already on line 1`,
		wide + "k3: 2":               `f:21: the key "k3" is already on line 4`,
		"name: a\n---\nname: b":      "f:3: a second document",
		"name: a\nunits:\n\tA: 1":    "f:3: not valid YAML or JSON",
		`{"name": "a", "strike": 1`:  "not valid YAML or JSON",
		"name: a\nstrike: .nan":      "expected a finite number",
		"name: a\nstrike: Infinity":  "expected a finite number",
		"name: a\nstrike: 1e999":     "expected a finite number",
		"name: a\nstrike: 1,5":       "decimal point",
		"name: a\npaths: 3000000000": "whole number in range",
		"name: a\nseed: -1":          "whole number in range",
		"name: a\non: 2":             "true or false",
		"parts: &a [*a]":             "inside its own anchor",
		"name: a\n<<: 3":             "<< merges a set of keys",
		"{[a]: 1}":                   "a key must be a word",
		"name: a\nqqq: 1":            "use one of name, strike",
		"[1]":                        "expected keys such as name",
	} {
		if err := Unmarshal("f", []byte(text), &sample{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", text, err, want)
		}
	}
}

func TestMergesAndAliases(t *testing.T) {
	var got sample
	err := Unmarshal("f", []byte("name: x\nparts:\n- &a {name: a, strike: 1, units: &u {A: 1}}\n- {<<: *a, name: b}\n- {name: c, units: *u}"), &got)
	units := map[string]float64{"A": 1}
	want := []sample{{Name: "a", Strike: 1, Units: units}, {Name: "b", Strike: 1, Units: units}, {Name: "c", Units: units}}
	if err != nil || !reflect.DeepEqual(got.Parts, want) {
		t.Errorf("got %+v, %v", got.Parts, err)
	}
}

func TestLimits(t *testing.T) {
	nest := func(n int, inner string) string { return strings.Repeat("[", n) + inner + strings.Repeat("]", n) }
	laughs := "a0: &a0 [1,1,1,1,1,1,1,1,1]\n"
	for i := range 12 {
		laughs += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d,", i), 9))
	}
	for _, c := range []struct {
		text string
		want limit.Limit
	}{
		{nest(33, "1"), limit.Nesting},
		{nest(33, "a"), limit.Nesting},
		{nest(20_000, "1"), limit.Nesting},
		{"a: &a " + nest(20, "1") + "\nb: " + nest(20, "*a"), limit.Nesting},
		{laughs, limit.AliasNodes},
		{nest(1, strings.Repeat("1,", int(limit.Entries.Max))+"1"), limit.Entries},
		{strings.Repeat(" ", int(limit.DocumentBytes.Max)+1), limit.DocumentBytes},
	} {
		_, err := Check("f", []byte(c.text))
		if past, ok := errors.AsType[*limit.Error](err); !ok || past.Limit != c.want {
			t.Errorf("%.30q: got %v, want the limit on %s", c.text, err, c.want.What)
		}
	}
	for _, text := range []string{nest(32, "1"), nest(32, "a")} {
		if _, err := Check("f", []byte(text)); err != nil {
			t.Error(err)
		}
	}
}

func TestManyFaultsAreSummarised(t *testing.T) {
	err := Unmarshal("f", []byte("name: a\nparts: ["+strings.Repeat("{}, ", 10_000)+"]"), &sample{})
	if lines := strings.Split(fmt.Sprint(err), "\n"); len(lines) != maxFaults+1 || !strings.Contains(lines[maxFaults], "more faults") {
		t.Errorf("got %d lines, ending %q", len(lines), lines[len(lines)-1])
	}
}

// agrees compares a node with what encoding/json read from the same text.
func agrees(n Node, v any) bool {
	switch v := v.(type) {
	case map[string]any:
		for _, item := range n.Items {
			if !agrees(item, v[item.Key]) {
				return false
			}
		}
		return n.Kind == Map && len(n.Items) == len(v)
	case []any:
		for i := range min(len(v), len(n.Items)) {
			if !agrees(n.Items[i], v[i]) {
				return false
			}
		}
		return n.Kind == List && len(n.Items) == len(v)
	case nil:
		return n.Kind == Null
	}
	return n.Kind == Scalar && n.Text == fmt.Sprint(v)
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{sampleYAML, sampleJSON, "a: &a {b: 1}\nc: {<<: [*a], d: *a}", `[[], {}, "\"\\", -0.0e+1, {"": null}]`, "\xff\xfea\x00"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		root, err := Parse("f", data)
		if err != nil {
			if fault.ExitCode(err) != fault.ExitInvalid {
				t.Fatalf("not marked invalid: %v", err)
			}
			return
		}
		new(Decoder).Decode(root, &sample{})
		if text, _ := Text("f", data); isJSON(text) {
			var want any
			reader := json.NewDecoder(strings.NewReader(string(text)))
			reader.UseNumber()
			if err := reader.Decode(&want); err != nil || !agrees(*root, want) {
				t.Fatalf("read %+v, but encoding/json read %v, %v", root, want, err)
			}
		}
	})
}
