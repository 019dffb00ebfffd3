package book

import (
	"reflect"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/testkit"
)

const (
	termSheet = "trades:\n- id: t\n  notional: 1000\n  start: 2026-01-05\n  maturity: 2027-01-05\n  symbols: [A, B]\n"
	autocall  = termSheet + "  product: autocall\n  fixings: quarterly\n  coupon: 0.025\n  call_level: 1\n  knock_in: {level: 0.7, watched: daily}\n"
	note      = termSheet + "  product: note\n  cap: 1.4\n"
	cliquet   = termSheet + "  product: cliquet\n  fixings: 4\n  local_cap: 0.05\n"
	knockOut  = termSheet + "  product: barrier\n  option: put\n  strike: 1\n  barrier: {type: down-and-out, level: 0.7, watched: daily}\n"
	worstOf   = termSheet + "  product: worst-of\n  option: put\n  strike: 1\n"
)

func TestTermsThatContradictEachOther(t *testing.T) {
	for _, c := range [][4]string{ // a good book, a part of it, its replacement and the message
		{autocall, "0.025", "2.5", `b.yaml:9: trade "t": coupon: 2.5 is too large for a fraction`},
		{autocall, "0.025", "[0.01, 0.02]", `b.yaml:9: trade "t": coupon: it lists 2 figures for 4 fixings`},
		{autocall, "0.025", "[]", "the list is empty"},
		{autocall, "0.025", "-0.01", "not a fraction of 0 or more"},
		{autocall, "level: 0.7", "level: 70", "divide a price by its initial level"},
		{autocall, ", watched: daily", "", "watched is missing"},
		{autocall, "daily", "continuous", "use one of maturity, fixings, daily"},
		{autocall, "coupon: 0.025", "memory: true", "no coupon to remember"},
		{autocall, "coupon: 0.025", "coupon_level: 0.7", "no coupon to pay"},
		{autocall, "call_level: 1", "first_call: 2", "never called without a call_level"},
		{autocall, "call_level: 1", "call_level: 1\n  first_call: 5", "one of the 4 fixings"},
		{autocall, "call_level: 1", "call_level: 1\n  first_call: 0", "count them from 1"},
		{autocall, "call_level: 1", "call_level: [0, 1, 1, 1]", "use first_call"},
		{autocall, "knock_in: {level: 0.7, watched: daily}", "strike: 0.9", "add knock_in"},
		{autocall, "call_level: 1", "option: put", "does not apply to the product autocall"},
		{autocall, "call_level: 1", "units: {A: 1}", "does not apply to the product autocall"},
		{autocall, "call_level: 1", "barrier: {type: down-and-in, level: 0.7}", "state it as knock_in"},
		{cliquet, "local_cap", "cap", "state it as local_cap or global_cap"},
		{autocall, "quarterly", "[2026-01-05, 2027-01-05]", "2026-01-05 is the start"},
		{autocall, "2027-01-05", "2027-01-12", "add payment_lag"},
		{autocall, "call_level: 1", "payment_lag: -1", "trading days from 0"},
		{autocall, "call_level: 1", "payment_lag: 261", "trading days from 0"},
		{autocall, "call_level: 1", "payment_dates: [2027-01-08]", "there are 1 for 4 fixings"},
		{autocall, "call_level: 1", "payment_lag: 2\n  payment_dates: [2027-01-08]", "remove one of them"},
		{autocall, "quarterly", "[2026-06-01, 2027-01-05]\n  payment_dates: [2026-05-29, 2027-01-08]", "before its fixing"},
		{autocall, "1000", "-1000", "make the quantity negative"},
		{autocall, "  notional: 1000\n", "", "notional is missing"},
		{note, "  start: 2026-01-05\n", "", "set anew each day"},
		{note, "1.4", "0.4", "such as 1.4 for a rise of 40%"},
		{note, "cap: 1.4", "participation: 120", "such as 120%"},
		{note, "cap: 1.4", "payment_dates: [2027-01-04]", "before the maturity"},
		{note, "cap: 1.4", "payment_dates: [2027-01-06, 2027-01-07]", "pays once"},
		{note, "cap: 1.4", "initial: {A: 100}", "initial: B is missing"},
		{note, "cap: 1.4", "initial: {A: 100, B: 0}", "B has 0"},
		{note, "cap: 1.4", "initial: {A: 100%, B: 100%}", "is a percentage"},
		{note, "cap: 1.4", "weights: {A: 0.5, B: 0.4}", "sum to 0.9"},
		{note, "cap: 1.4", "weights: {A: 0.5, B: 0.5}\n  performance: worst-of", "a worst-of figure has none"},
		{note, "[A, B]", "[A, A]", "listed twice"},
		{note, "  symbols: [A, B]\n", "", "names no symbol"},
		{cliquet, "0.05", "0.05\n  local_floor: 0.06", "above local_cap"},
		{cliquet, "0.05", "5", "such as 5% for a level of 105%"},
		{cliquet, "local_cap: 0.05", "strike: 1", "does not apply to the product cliquet"},
		{knockOut, "strike: 1", "strike: 100", "percentage with its sign"},
		{knockOut, "strike: 1", "strike: 1\n  fixings: weekly", "remove one of them"},
		{knockOut, ", watched: daily", "", "fixings is missing"},
		{knockOut, "watched: daily", "watched: daily, rebate: -0.1", "negative"},
		{worstOf, "strike: 1", "strike: 1\n  performance: best-of", "contradicts the product"},
		{worstOf, "strike: 1", "strike: 1\n  units: {A: 1, B: 1}", "the notional states the trade's size"},
		{worstOf, "notional: 1000", "units: {A: 1, B: 1}", "symbols: it needs a notional"},
		{worstOf, "strike: 1", "strike: 1\n  past_fixings: [{date: 2027-01-05}]", "either a value or the prices"},
		{worstOf, "strike: 1", "strike: 1\n  past_fixings: [{date: 2027-01-05, prices: {A: 1}}]", "be those of A, B"},
	} {
		must(Parse("b.yaml", []byte(c[0]), table.Options{}))
		_, err := Parse("b.yaml", []byte(strings.Replace(c[0], c[1], c[2], 1)), table.Options{})
		testkit.Refused(t, err, c[3])
	}
}

func TestAPercentageHasTheBitsOfItsFraction(t *testing.T) {
	inPercent := strings.NewReplacer("0.025", "2.5%", "call_level: 1", "call_level: 100 %", "0.7", "70%").Replace(autocall)
	got, want := must(Parse("b.yaml", []byte(inPercent), table.Options{})), must(Parse("b.yaml", []byte(autocall), table.Options{}))
	if !reflect.DeepEqual(got.Trades, want.Trades) {
		t.Errorf("got %+v, want %+v", got.Trades, want.Trades)
	}
}
