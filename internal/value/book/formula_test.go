package book

import (
	"encoding/json"
	"fmt"
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/quant/formula"
	"github.com/pannier-go/pannier/internal/testkit"
)

const formulaTrade = "id: t, product: formula, start: 2026-01-05, maturity: 2027-01-05, "

func TestAFormulasMistakeIsShownWhereItIsInTheFile(t *testing.T) {
	const terms = "  - id: t\n    product: formula\n    maturity: 2027-01-05\n    units: {A: 1}\n"
	const inJSON = `"trades": [{"id": "é", "product": "formula", "maturity": "2027-01-05", "units": {"A": 1}, "formula": `
	// § marks the place.
	for _, text := range []string{
		"formulas:\n  f: |\n    # price\n\n    at maturity:\n      pay 2 * §prise\ntrades:\n" + terms + "    formula: f\n",
		"formulas:\r\n  f: &a |-  # at maturity\r\n    at maturity:\r\n      pay price +§\r\n",
		"formulas:\n  f:\n    'at maturity: pay price[''A''] +\n     1; §pai 2'\n",
		"formulas:\n  f: >\n    at maturity: pay\n    price * §prise\n",
		"formulas: {f: \"at maturity:\\n\\tpay price[\\\"A\\\"] \\x2b \\\n   §prise\"}\n",
		"formulas:\n  f: |\n    at maturity: pay price[§B]\ntrades:\n" + terms + "    formula: f\n",
		"trades:\n" + terms + "    formula: \"at maturity: pay §ratio\"\n",
		"trades:\n" + terms + "    formula: |\n      on §dialy: pay 1\n",
		"trades:\n" + terms + "    formula: &f 'at maturity: pay §x'\n",
		"{" + inJSON + `"# \ud83d\ude00 é \u00e9\nat maturity:\n  pay price[\"A\"] \u003e\u003d §prise"}]}`,
		"{\n\t" + inJSON + "\n\t\t" + `"at maturity: pay 1 \/ §prise"}]}`,
	} {
		before, after, _ := strings.Cut(text, "§")
		lines := strings.Split(before, "\n")
		want := fmt.Sprintf("book.yaml:%d:%d: ", len(lines), 1+len([]rune(lines[len(lines)-1])))
		if _, err := Parse("book.yaml", []byte(before+after), table.Options{}); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s\ngives %v, want %s", text, err, want)
		}
	}
}

func TestAFormulasTermsAreChecked(t *testing.T) {
	const note = "notional: 100, symbols: [A, B], "
	const phoenix = note + "formula: phoenix, fixings: quarterly, parameters: {coupon_level: 70%, knock_in: 60%"
	for keys, want := range map[string]string{
		note + "formula: phenix":                                                    `did you mean "phoenix"?`,
		phoenix + "}":                                                               "parameters.coupon: it is missing",
		phoenix + ", cupon: 1%}":                                                    `parameters.cupon: the formula has no such parameter: did you mean "coupon"?`,
		phoenix + ", coupon: [1%, 2%]}":                                             "2 figures, but is read on the 4 days of fixings",
		phoenix + ", coupon: high}":                                                 "is not a number",
		phoenix + ", coupon: []}":                                                   "is not a number",
		phoenix + ", coupon: {A: 1, B: 2}}":                                         "for each symbol",
		phoenix + ", coupon: 1%, memory: 1}":                                        "true or false",
		phoenix + ", coupon: 1%}, schedules: {w: daily}":                            "does not use it",
		phoenix + ", coupon: 1%}, schedules: {fixings: 2}":                          "own key fixings",
		phoenix + ", coupon: 1%}, payment_dates: [2027-01-08]":                      "there are 1 for 4 fixings",
		phoenix + ", coupon: 1%}, strike: 1":                                        "does not apply",
		note + "formula: himalaya":                                                  "fixings is missing",
		note + "formula: himalaya, fixings: 3":                                      "line 3, column 9 of himalaya: the trade does not meet",
		note + "formula: digital, fixings: 3, parameters: {strike: 1}":              "does not use them",
		"symbols: [A], formula: digital, parameters: {strike: 1}":                   "a ratio or an amount",
		"formula: 'at maturity: pay 1'":                                             "names no symbol",
		"units: {A: 1}, symbols: [A], formula: 'at maturity: pay 1'":                "remove one of them",
		"units: {A: 1, B: 0}, formula: 'at maturity: pay sum(price)'":               "holds none of B",
		note + "formula: 'on averaging: pay 1'":                                     "under schedules",
		note + "formula: 'on 2027-02-01: pay 1'":                                    "after the maturity",
		note + "formula: 'on 2025-02-01: pay 1'":                                    "before the start",
		note + "formula: 'at maturity: pay 1 on 2026-06-01'":                        "no day on or after",
		note + "formula: 'on w: pay 1', schedules: {w: 1000000000}":                 "past the limit",
		note + "formula: 'at maturity: pay 1', split_factors: {C: 2}":               "a symbol that the trade holds",
		note + "formula: 'symbol s; at maturity: pay ratio[s]', parameters: {s: C}": "not among the trade's symbols",
	} {
		_, err := Parse("book.yaml", []byte("trades: [{"+formulaTrade+keys+"}]"), table.Options{})
		if err == nil || !strings.Contains(err.Error(), want) || !strings.HasPrefix(err.Error(), "book.yaml:1") {
			t.Errorf("%s\ngives %v, want %s", keys, err, want)
		}
	}
	const unstarted = "trades: [{id: t, product: formula, maturity: 2027-01-05, symbol: A, formula: 'at maturity: pay price * time'}]"
	if _, err := Parse("book.yaml", []byte(unstarted), table.Options{}); err == nil || !strings.Contains(err.Error(), "start is missing") {
		t.Error(err)
	}
}

func TestAShippedFormulaRefusesAPercentageWithoutItsSign(t *testing.T) {
	const note, inUnits = "notional: 100, symbols: [A], formula: ", "symbol: A, formula: "
	const phoenix = note + "phoenix, fixings: 2, parameters: {coupon_level: 70%, "
	const accrual = "range-accrual, fixings: 2, parameters: {coupon: "
	for _, c := range [][2]string{
		{phoenix + "coupon: 2.5, knock_in: 60%}", "!write 2.5% for 2.5"},
		{phoenix + "coupon: [1%, 2], knock_in: 60%}", "!coupon is a fraction"},
		{phoenix + "coupon: 2%, knock_in: 60}", "!knock_in is a fraction"},
		{phoenix + "coupon: 2%, knock_in: 0.6, call_level: [100%, 95]}", "!call_level is a fraction"},
		{phoenix + "coupon: 2%, knock_in: 0.6, strike: 80}", "!strike is a fraction"},
		{phoenix + "coupon: [1%, 2%], knock_in: 0.6, call_level: [1, 0.95]}", "t=1"},
		{note + "digital, parameters: {strike: 105}", "!strike is a fraction"},
		{note + "digital, parameters: {strike: 105%, payout: 15}", "!payout is a fraction"},
		{inUnits + "digital, parameters: {strike: 250, payout: 1000}", "t=1"},
		{"initial: {A: 200}, formula: digital, parameters: {strike: 105%, payout: 1000}", "t=1"},
		{note + accrual + "2, low: 90%, high: 110%}", "!coupon is a fraction"},
		{note + accrual + "2%, low: 90%, high: 110}", "!high is a fraction"},
		{note + accrual + "2%, low: 110%, high: 90%}", "!low is above high"},
		{note + accrual + "2%, low: 90%, high: 110%, redemption: 100}", "!redemption is a fraction"},
		{inUnits + accrual + "20, low: 180, high: 220, redemption: 1000}", "t=1"},
		{note + "himalaya, fixings: 1, parameters: {strike: 100}", "!strike is a fraction"},
		{note + "variance-swap, fixings: daily, parameters: {strike: 25}", "!strike is a vol"},
		{note + "variance-swap, fixings: weekly, parameters: {strike: 25%}", "!set fixings_a_year"},
		{note + "variance-swap, fixings: daily, parameters: {strike: 25%, fixings_a_year: 52}", "!set fixings_a_year"},
		{inUnits + "variance-swap, fixings: daily, parameters: {strike: 25%}", "!give it a notional"},
		{note + "variance-swap, fixings: daily, parameters: {strike: 25%}", "t=1"},
		{note + "variance-swap, fixings: weekly, parameters: {strike: 25%, fixings_a_year: 52}", "t=1"},
	} {
		expect(t, c[0], outcome(Parse("book.yaml", []byte("trades: [{"+formulaTrade+c[0]+"}]"), table.Options{})), c[1])
	}
}

func TestATradeHoldsItsFormulaOnceItIsRead(t *testing.T) {
	b := must(Parse("book.yaml", []byte(`
formulas:
  digital: |
    symbol s
    parameter a, b, c = false
    parameter d for each symbol
    on monthly: if not c: pay a * b * (price - d)[s] on due
trades:
  - {`+formulaTrade+`formula: digital, symbols: ["0700", B], schedules: {due: [2027-02-01]},
     parameters: {s: "0700", a: 2.5%, b: [1%], c: false, d: {"0700": 1, B: 50%}}}`), table.Options{}))
	got := b.Trades[0]
	if !strings.HasPrefix(got.Formula, "symbol s") || got.Schedules["monthly"].Period != Monthly || !reflect.DeepEqual(got.Units, Amounts{"0700": 1, "B": 1}) {
		t.Fatalf("%+v", got)
	}
	var decoded Trade
	testkit.NoError(t, json.Unmarshal(must(json.Marshal(got)), &decoded))
	if again := must(Parse("book.json", must(json.Marshal(b)), table.Options{})).Trades[0]; !reflect.DeepEqual(again, got) || !reflect.DeepEqual(decoded, got) {
		t.Errorf("it reads back as\n%+v and\n%+v, and was\n%+v", again, decoded, got)
	}
	if needs := got.Needs(got.Maturity.Date + 10); !needs.Rates || needs.Model != nil || len(needs.Closes) != 2 {
		t.Errorf("while it owes a payment it needs %+v", needs)
	}
}

func TestTheManualOfFormulasIsRight(t *testing.T) {
	page := string(must(os.ReadFile(testkit.Root("docs", "formulas.md"))))
	for _, name := range formula.ShippedNames() {
		if text, _ := formula.Shipped(name); !strings.Contains(page, text) {
			t.Errorf("it does not show %s as it is shipped", name)
		}
	}
	blocks := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(page, -1)
	if len(blocks) == 0 {
		t.Fatal("the page has no examples")
	}
	for _, block := range blocks {
		_, err := Parse("book.yaml", []byte(block[1]), table.Options{})
		if strings.HasPrefix(block[1], "market:") {
			_, err = ParseRequest("request.yaml", []byte(block[1]))
		}
		if err != nil && !strings.Contains(page, err.Error()) { // a mistake is shown with its message
			t.Error(err)
		}
	}
}
