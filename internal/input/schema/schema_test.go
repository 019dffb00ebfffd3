package schema_test

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"

	"github.com/pannier-go/pannier/internal/input/schema"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/testkit"
)

func check(t *testing.T, name string, text []byte) error {
	compiler := jsonschema.NewCompiler()
	testkit.NoError(t, compiler.AddResource(name, testkit.Must(jsonschema.UnmarshalJSON(bytes.NewReader(testkit.Must(schema.Get(name))(t))))(t)))
	var document any
	testkit.NoError(t, yaml.Unmarshal(text, &document))
	// An editor sees a date as text, where this YAML library sees a time.
	asJSON := bytes.ReplaceAll(testkit.Must(json.Marshal(document))(t), []byte("T00:00:00Z"), nil)
	return testkit.Must(compiler.Compile(name))(t).Validate(testkit.Must(jsonschema.UnmarshalJSON(bytes.NewReader(asJSON)))(t))
}

func TestOurOwnFilesPass(t *testing.T) {
	checked := 0
	for _, f := range append(testkit.Must(starter.Synthetic())(t), testkit.Must(starter.Live("tradier", starter.LastDay))(t)...) {
		if named := regexp.MustCompile(`\$schema=schemas/(\w+)\.json`).FindSubmatch(f.Data); named != nil {
			checked++
			if err := check(t, string(named[1]), f.Data); err != nil {
				t.Errorf("%s: %v", f.Name, err)
			}
		}
	}
	for _, name := range testkit.Must(filepath.Glob(testkit.Root("testdata", "reference", "*", "*.json")))(t) {
		checked++
		if err := check(t, "request", testkit.Must(os.ReadFile(name))(t)); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
	if checked < 30 {
		t.Errorf("only %d files were checked", checked)
	}
}

func TestTheManualsBooksAndRequestsPass(t *testing.T) {
	checked := 0
	for _, page := range testkit.Must(filepath.Glob(testkit.Root("docs", "*.md")))(t) {
		for _, block := range regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllSubmatch(testkit.Must(os.ReadFile(page))(t), -1) {
			name := "book"
			if regexp.MustCompile(`(?m)^market:`).Match(block[1]) {
				name = "request"
			}
			if !regexp.MustCompile(`(?m)^trades:`).Match(block[1]) {
				continue
			}
			checked++
			if err := check(t, name, block[1]); err != nil {
				t.Errorf("%s: %v", page, err)
			}
		}
	}
	if checked < 8 {
		t.Errorf("only %d examples were checked", checked)
	}
}

func TestMistakesFail(t *testing.T) {
	for _, c := range [][2]string{
		{"settings", "ledgr: x"},
		{"settings", "price: {sequence: sobel}"},
		{"book", "trades: [{id: a, product: basket, option: call, maturity: 2027-01-04, units: {A: 1}}]"},
		{"book", "trades: [{id: a, product: basket, option: call, strike: 1, maturity: soon, units: {A: 1}}]"},
		{"book", "trades: [{id: a, product: basket, option: call, strike: 90%, maturity: 2027-01-04, units: {A: 1}}]"},
		{"book", "trades: [{id: a, product: note, notional: 1, maturity: 2027-01-04, symbols: [A], cap: high}]"},
		{"book", "trades: [{id: a, product: note, notional: 1, maturity: 2027-01-04, symbols: [A], coupon: 2%}]"},
		{"book", "trades: [{id: a, product: autocall, maturity: 2027-01-04, symbols: [A], fixings: 4}]"},
		{"book", "trades: [{id: a, product: share}]"},
		{"book", "trades: [{id: a, symbol: AAPL}]"},
		{"book", "trades: [{id: a, product: cash, tags: {desk: ''}}]"},
		{"request", "trades: []"},
		{"scenarios", "- {name: a, shocks: [{spot: down}]}"},
	} {
		if check(t, c[0], []byte(c[1])) == nil {
			t.Errorf("%s passed as %s", c[1], c[0])
		}
	}
}
