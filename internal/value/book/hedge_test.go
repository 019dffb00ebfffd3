package book

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/market"
)

func bookOf(trades string) (Book, error) {
	return Parse("b.yaml", []byte("trades: [{id: a, "+trades+"}]"), table.Options{})
}

func TestAnOCCSymbolGivesTheTerms(t *testing.T) {
	put := product.Contract{
		Product: product.Basket, Option: market.Put, Strike: 50050, Exercise: product.American,
		Holdings: []product.Holding{{Symbol: "AAPL", Units: 100}},
	}
	index := product.Contract{Product: product.Basket, Option: market.Call, Strike: 6000, Holdings: []product.Holding{{Symbol: "SPX", Units: 1}}}
	for keys, want := range map[string]product.Contract{
		"occ: AAPL281215P00500500":      put,
		`occ: "AAPL  281215P00500500"`:  put,
		"symbol: O:aapl281215p00500500": put,
		"symbol: .AAPL281215P500.5":     put,
		"occ: .AAPL281215P00500500, product: basket, symbol: AAPL, option: put, strike: 500.5, maturity: 2028-12-15, exercise: american": put,
		"occ: SPXW281215C06000000, multiplier: 1": index,
	} {
		b, err := bookOf(keys)
		if err != nil {
			t.Errorf("%s: %v", keys, err)
		} else if got := b.Trades[0]; !reflect.DeepEqual(got.Terms(), want) || got.Maturity.Date.String() != "2028-12-15" {
			t.Errorf("%s: got %+v", keys, got)
		}
	}
}

func TestARootTakesTheSpellingOfTheBook(t *testing.T) {
	b := must(bookOf("occ: BRKB281215C00500000}, {id: b, occ: SPXW281215C06000000}, {id: c, product: share, symbol: BRK.B}, " +
		"{id: d, occ: SPX281215C06000000, symbol: ^SPX"))
	if got := b.Needs(market.NewDate(2026, 8, 21)).Model; !reflect.DeepEqual(got, []string{"BRK.B", "^SPX"}) {
		t.Errorf("the book holds %v", got)
	}
}

func TestHedgesListedOptionsAndTagsAreChecked(t *testing.T) {
	const listed, share = "occ: AAPL281215P00500000, ", "product: share, symbol: A, "
	var many []string
	for i := range 33 {
		many = append(many, fmt.Sprintf("t%d: x", i))
	}
	for keys, want := range map[string]string{
		listed + "option: call":                                             "option: it contradicts AAPL281215P00500000, which gives put",
		listed + "strike: 50":                                               "strike: it contradicts",
		listed + "maturity: 2028-12-14":                                     "maturity: it contradicts",
		listed + "exercise: european":                                       "exercise: it contradicts",
		listed + "symbol: MSFT":                                             "symbol: it contradicts",
		listed + "units: {AAPL: 100}":                                       "units: it contradicts",
		listed + "notional: 5":                                              "its quantity of contracts",
		listed + "product: share":                                           "occ: it does not apply",
		"occ: SPX281215C06000000, exercise: american":                       "exercise: it contradicts",
		"occ: AAPL1281215P00500000":                                         "an adjusted contract",
		"symbol: VIXW261216C00020000":                                       "the VIX",
		"occ: AAPL281315P00500000":                                          "is not an OCC symbol",
		"product: share":                                                    "symbol is missing",
		"product: share, units: {A: 1, B: 1}":                               "on one symbol",
		share + "units: {B: 1}":                                             "the trade holds B",
		share + "maturity: 2027-01-15":                                      "maturity: it does not apply",
		share + "past_fixings: [{date: 2026-01-05}]":                        "has no fixing",
		"product: future, symbol: A":                                        "maturity is missing",
		"product: cash, notional: -5, quantity: -1":                         "give the sign to one of them",
		share + `tags: {desk: " "}`:                                         "is blank",
		share + "tags: {desk: }":                                            "the value is empty",
		share + `tags: {desk: "a\nb"}`:                                      "control character",
		share + "tags: {" + strings.Join(many, ", ") + "}":                  "tags of one trade",
		share + "tags: {desk: " + strings.Repeat("x", 201) + "}":            "characters in a tag",
		"product: future, symbol: A, maturity: 2027-01-15, multiplier: -50": "make the quantity negative",
	} {
		expect(t, keys, outcome(bookOf(keys)), "!"+want)
	}
}
