package resolve

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// threeShares is a request's market. With smiles it is that of the reference notes.
func threeShares(smiles bool) string {
	smile := func(rho, eta float64) string {
		if !smiles {
			return ""
		}
		return fmt.Sprintf(", smile: {rho: %v, eta: %v, gamma: 0.45}", rho, eta)
	}
	return "market: {rate: 0.04, correlation: 0.5, assets: [{symbol: A, spot: 100, vol: 0.2, dividend: 0.01" + smile(-0.7, 1.1) +
		"}, {symbol: B, spot: 100, vol: 0.3" + smile(-0.4, 0.9) + "}, {symbol: C, spot: 100, vol: 0.25, dividend: 0.02" + smile(-0.5, 1) + "}]}\n"
}

// requested resolves a request's trade, given its keys less the id.
func requested(marketText, keys string) (price.Contract, market.Model) {
	r := must(book.ParseRequest("request.yaml", []byte(marketText+"trades: [{id: t, "+keys+"}]")))
	return must(Trade(r.Trades[0], MarketOf(r))).Contract, r.Model
}

func priceOf(c price.Contract, m market.Model, method price.Method) (price.Estimate, error) {
	r, err := price.Pricer{Workers: 1}.Price(context.Background(), c, m, method)
	return r.Price, err
}

// above is the chance that A, with its drift of 1% in the logarithm, is above a ratio at a time.
func above(ratio, time float64) float64 {
	return distuv.UnitNormal.CDF((0.01*time - math.Log(ratio)) / (0.2 * math.Sqrt(time)))
}

type closedForm struct {
	name, keys string
	value      float64
}

func closedForms() []closedForm {
	const onA = "product: formula, maturity: 1, notional: 100, symbols: [A], "
	discount := func(time float64) float64 { return math.Exp(-0.04 * time) }
	var accrued float64
	for k := range 252 {
		time := float64(k+1) / 252
		accrued += 2.0 / 63 * (above(0.9, time) - above(1.15, time)) * discount(float64(k/63+1)/4)
	}
	// Margrabe's (1978) option to exchange B for A.
	exchange := func(time float64) float64 {
		a, sd := math.Exp(-0.01*time), math.Sqrt((0.04+0.09-0.06)*time)
		return 100 * (a*distuv.UnitNormal.CDF(math.Log(a)/sd+sd/2) - distuv.UnitNormal.CDF(math.Log(a)/sd-sd/2))
	}
	return []closedForm{
		{"digital", onA + "formula: digital, parameters: {strike: 105%, payout: 10%}", 10 * discount(1) * above(1.05, 1)},
		{"range accrual", onA + "formula: range-accrual, fixings: 4, parameters: {coupon: 2%, low: 90%, high: 115%, redemption: 0}", accrued},
		{"variance swap", onA + "formula: variance-swap, fixings: 12, parameters: {strike: 25%, fixings_a_year: 12}",
			100 * discount(1) * (0.04 + 0.0001/12 - 0.0625)},
		{"digital in money", "product: formula, maturity: 2, symbol: A, formula: digital, parameters: {strike: 90, payout: 5}, payment_lag: 126",
			5 * discount(2.5) * above(0.9, 2)},
		{"exchange", "product: formula, maturity: 2, symbols: [A, B], parameters: {long: A, short: B}, " +
			"formula: 'symbol long, short; at maturity: pay max(price[long] - price[short], 0)'", exchange(2)},
		{"Himalaya of one fixing", "product: formula, maturity: 1, notional: 100, symbols: [A, B], formula: himalaya, fixings: 1, parameters: {strike: 0}",
			100 + exchange(1)},
		// From a simulation in NumPy that shares no code with ours: 16 scramblings of 2¹⁹ Sobol points, with an error of 0.0007.
		{"Himalaya", "product: formula, maturity: 3, notional: 100, symbols: [A, B, C], formula: himalaya, fixings: 3", 12.0720},
	}
}

func TestFormulasAgreeWithIndependentFigures(t *testing.T) {
	for _, c := range closedForms() {
		contract, m := requested(threeShares(false), c.keys)
		got := testkit.Must(priceOf(contract, m, price.Method{Tolerance: 1e-3}))(t)
		if math.Abs(got.Value-c.value) > 4*got.StdErr() || got.StdErr() > 2e-3*math.Abs(c.value) {
			t.Errorf("%s is %.6g ± %.2g, want %.6g", c.name, got.Value, got.StdErr(), c.value)
		}
	}
}

var formulaSeeds = flag.Int("seeds", 0, "measure the coverage of formulas over this many seeds, and require 92%")

// TestTheIntervalsOfFormulasCover counts how often the 95% interval holds the true price, with the stopping rule on.
func TestTheIntervalsOfFormulasCover(t *testing.T) {
	seeds, least := 20, 0.75
	if *formulaSeeds > 0 {
		seeds, least = *formulaSeeds, 0.92
	}
	for _, c := range closedForms() {
		if c.name == "range accrual" && *formulaSeeds == 0 {
			continue // its daily paths are slow
		}
		t.Run(c.name, func(t *testing.T) {
			contract, m := requested(threeShares(false), c.keys)
			held := 0
			for seed := range seeds {
				low, high := must(priceOf(contract, m, price.Method{Tolerance: 1e-3, Seed: uint64(seed + 1)})).Interval()
				if low <= c.value && c.value <= high {
					held++
				}
			}
			if t.Logf("%d of %d", held, seeds); float64(held) < least*float64(seeds) {
				t.Fail()
			}
		})
	}
}

const (
	phoenixTerms   = "coupon: 2.5%, coupon_level: 70%, call_level: 1, first_call: 2, memory: true"
	onThree        = "maturity: 3, notional: 1000, initial: {A: 100, B: 100, C: 100}, fixings: 12, "
	builtInPhoenix = onThree + "product: autocall, knock_in: {level: 60%, watched: maturity}, " + phoenixTerms
	writtenPhoenix = onThree + "product: formula, formula: phoenix, parameters: {knock_in: 60%, " + phoenixTerms + "}"
)

func TestThePhoenixAsAFormulaHasTheBuiltInsPrice(t *testing.T) {
	for _, smiles := range []bool{false, true} {
		builtIn, m := requested(threeShares(smiles), builtInPhoenix)
		written, _ := requested(threeShares(smiles), writtenPhoenix)
		method := price.Method{Tolerance: 1e-3}
		got, want := testkit.Must(priceOf(written, m, method))(t), testkit.Must(priceOf(builtIn, m, method))(t)
		if math.Abs(got.Value-want.Value) > 1e-9*want.Value {
			t.Errorf("with smiles %v it is %.12g, want %.12g", smiles, got.Value, want.Value)
		}
	}
}

func TestThePhoenixAsAFormulaAgesAsTheBuiltInDoes(t *testing.T) {
	remembered := false
	for _, terms := range []string{
		"coupon: 1%, coupon_level: [0.9, 0.99, 0.99, 0.9, 0.99, 0.99], call_level: 1, memory: true",
		"coupon: [1%, 2%, 3%, 4%, 5%, 6%], coupon_level: 0.95, call_level: 0.9, first_call: 3, memory: false",
	} {
		const common = onRatios + "fixings: monthly, payment_lag: 5, "
		builtIn := trade(common + "product: autocall, knock_in: {level: 0.9, watched: maturity}, " + terms)
		written := trade(common + "product: formula, formula: phoenix, parameters: {knock_in: 0.9, " + terms + "}")
		for _, date := range []string{"2026-01-02", "2026-02-05", "2026-04-08", "2026-05-06", "2026-06-30", "2026-07-06", "2026-07-20"} {
			m := marketOn(date)
			got, want := resolved(t, written, m), resolved(t, builtIn, m)
			if got.State != want.State || got.EndedOn != want.EndedOn || !reflect.DeepEqual(got.CashFlows, want.CashFlows) || !reflect.DeepEqual(got.Owed, want.Owed) {
				t.Fatalf("on %s it stands as\n%+v, want\n%+v", date, got, want)
			}
			if len(want.Carried) > 0 {
				near(t, "the coupons missed", got.Carried[0].Value, want.Carried[0].Value)
				remembered = remembered || want.Carried[0].Value > 0.015
			}
			if !want.Ended() {
				method := price.Method{Tolerance: 1e-2}
				near(t, date, must(priceOf(got.Contract, m.Model, method)).Value, must(priceOf(want.Contract, m.Model, method)).Value)
			}
		}
	}
	if !remembered {
		t.Error("no day had two coupons in memory")
	}
}

// The engine integrates over a stop that it can read as levels of the prices. A logarithm hides those, and must not change the price.
func TestAStopThatIsIntegratedOverKeepsAFormulasPrice(t *testing.T) {
	for _, text := range []string{
		"on fixings: if min(R) >= 1: pay max(ratio); stop; at maturity: pay 0.5",
		"on fixings: if ratio[B] > 1.1: pay 0.3; if any(R < 0.9): pay 0.2 at maturity; stop; at maturity: pay 1",
		"on fixings: pay 0.1 * ratio[C]; if not (0.8 < R[A] < 1.15): stop; on monthly: if R[B] > 1.2: pay 0.4; stop",
		"variable n = 0; on fixings: if all(R > 0.9): n = n + 1; on fixings: if max(R) > 1.2: pay n; stop; else: pay 0.1",
		"variable x = 0; on fixings: x = x + ratio[A]; on fixings: if R[A] >= 1 and R[C] >= 1.05: pay x; stop",
	} {
		var prices [2]price.Estimate
		for i, ratios := range []string{"ratio", "exp(log(ratio))"} {
			c, m := requested(threeShares(false),
				"product: formula, maturity: 1, notional: 1, symbols: [A, B, C], fixings: 4, formula: '"+strings.ReplaceAll(text, "R", ratios)+"'")
			prices[i] = testkit.Must(priceOf(c, m, price.Method{Tolerance: 1e-3, Seed: uint64(i)}))(t)
		}
		if a, b := prices[0], prices[1]; math.Abs(a.Value-b.Value) > 4*math.Hypot(a.StdErr(), b.StdErr()) {
			t.Errorf("%s\nis %.5f ± %.5f, and %.5f ± %.5f on plain paths", text, a.Value, a.StdErr(), b.Value, b.StdErr())
		}
	}
}

func TestAFormulaPaysOnTheDaysThatItNames(t *testing.T) {
	terms := trade("product: formula, start: 2026-01-05, maturity: 2026-04-06, symbol: A, payment_lag: 2, schedules: {due: [2026-02-20, 2026-05-01]}, " +
		`formula: "at start: pay -price as premium\non monthly: pay fixing on due; pay 365 * period\non 2026-03-10: pay price at maturity"`)
	want := []CashFlow{
		{Date: day("2026-01-07"), Amount: -100.4, Kind: "premium"}, {Date: day("2026-02-09"), Amount: 31}, {Date: day("2026-02-20"), Amount: 1},
		{Date: day("2026-03-09"), Amount: 28}, {Date: day("2026-04-08"), Amount: 106.8}, {Date: day("2026-04-08"), Amount: 32},
		{Date: day("2026-05-01"), Amount: 2}, {Date: day("2026-05-01"), Amount: 3},
	}
	for _, date := range []string{"2026-01-02", "2026-01-05", "2026-03-09", "2026-04-06", "2026-04-20", "2026-05-04"} {
		m := marketOn(date)
		m.Model.Assets[0].Vol, m.Model.Assets[0].Dividend = market.FlatVol(0), market.FlatRate(0.05)
		r, left, made := resolved(t, terms, m), 0.0, 0
		for i, flow := range want {
			if fixed := map[int]market.Date{0: day("2026-01-05"), 4: day("2026-03-10")}[i]; fixed > m.Model.Date {
				flow.Amount = math.Copysign(m.Model.Assets[0].Spot, flow.Amount) // its forward
			}
			if flow.Date > m.Model.Date {
				left += flow.Amount * math.Exp(-0.05*m.Model.Date.YearsTo(flow.Date))
			} else if made++; r.CashFlows[i].Date != flow.Date || r.CashFlows[i].Kind != flow.Kind || math.Abs(r.CashFlows[i].Amount-flow.Amount) > 1e-9 {
				t.Errorf("on %s payment %d is %+v, want %+v", date, i+1, r.CashFlows[i], flow)
			}
		}
		if len(r.CashFlows) != made || r.Ended() != (made == len(want)) {
			t.Fatalf("on %s it has paid %+v", date, r.CashFlows)
		}
		if !r.Ended() {
			near(t, "the price on "+date, must(priceOf(r.Contract, m.Model, price.Method{})).Value, left)
		}
		checkRequest(t, terms, resolved(t, terms, marketOn(date)), marketOn(date))
	}
}

func TestAFormulasPricesStayInTheSharesOfItsStart(t *testing.T) {
	const text = "product: formula, start: 2026-01-05, maturity: 2026-07-06, formula: 'on monthly: pay max(price - 105, 0)', "
	for _, size := range []string{"symbols: [A]", "units: {A: 3}", "notional: 2, symbol: A", "initial: {A: 90}"} {
		terms, plain := trade(text+size), marketOn("2026-05-12")
		m := splitA(plain, "2026-03-10", 4, false)
		got, want := resolved(t, terms, m), resolved(t, terms, plain)
		near(t, size+": the cash", got.CashPaid(), max(terms.Notional, 1)*(1.3+4.5+7.4))
		method := price.Method{Tolerance: 1e-2}
		near(t, size+": the price", must(priceOf(got.Contract, m.Model, method)).Value, must(priceOf(want.Contract, plain.Model, method)).Value)
		checkRequest(t, terms, got, m)
	}
}

func TestAFutureStartSetsAFormulasInitialLevels(t *testing.T) {
	m := marketOn("2026-01-05")
	const start, end = 86.0 / 365, 178.0 / 365
	r := resolved(t, trade("product: formula, start: 2026-04-01, maturity: 2026-07-02, symbol: A, "+
		"formula: 'variable level = initial; at start: pay -ratio; at maturity: pay price - level'"), m)
	got := must(priceOf(r.Contract, m.Model, price.Method{Tolerance: 1e-2}))
	want := 100.4*(math.Exp(0.02*end)-math.Exp(0.02*start))*math.Exp(-0.05*end) - math.Exp(-0.05*start)
	if r.State != ForwardStarting || math.Abs(got.Value-want) > 4*got.StdErr() || got.StdErr() > 0.02 {
		t.Errorf("it is %s, and worth %v ± %v, want %v", r.State, got.Value, got.StdErr(), want)
	}
}

func TestADivisionByZeroIsAnErrorOnlyWhereItMatters(t *testing.T) {
	const keys = onRatios + "product: formula, fixings: monthly, formula: 'variable x = 0; on fixings: x = 1 / max(performance - 0.95, 0); "
	guarded, bare := trade(keys+"if performance > 0.96: pay x'"), trade(keys+"pay min(x, 100)'")
	for _, date := range []string{"2026-01-20", "2026-05-12"} {
		m := marketOn(date)
		_, err := priceOf(viaJSON(resolved(t, guarded, m)).Contract, m.Model, price.Method{Tolerance: 1e-2})
		testkit.NoError(t, err)
		r, err := Trade(bare, m)
		if err == nil {
			_, err = priceOf(r.Contract, m.Model, price.Method{Tolerance: 1e-2})
		}
		if !errors.Is(err, product.ErrNoValue) || strings.Contains(err.Error(), "2026-04-06") != (date > "2026-04-06") {
			t.Errorf("on %s: %v", date, err)
		}
	}
}

func TestAFormulasLevelInTheWrongUnitIsDoubted(t *testing.T) {
	const own = "product: formula, start: 2026-01-05, maturity: 2026-07-06, symbol: A, "
	const digital = own + "formula: digital, "
	m := marketOn("2026-02-02")
	testkit.Found(t, resolved(t, trade(digital+"parameters: {strike: 100%}"), m).Findings, "out-of-scale")
	testkit.Found(t, resolved(t, trade(own+"notional: 10, formula: 'at maturity: if performance >= 100: pay 1'"), m).Findings, "out-of-scale")
	testkit.Found(t, resolved(t, trade(digital+"parameters: {strike: 100}"), m).Findings)
}

func BenchmarkPhoenix(b *testing.B) {
	for _, smiles := range []bool{false, true} {
		for _, c := range [][2]string{{"built-in", builtInPhoenix}, {"formula", writtenPhoenix}} {
			contract, m := requested(threeShares(smiles), c[1])
			b.Run(fmt.Sprintf("smiles=%v/%s", smiles, c[0]), func(b *testing.B) {
				for b.Loop() {
					must(priceOf(contract, m, price.Method{Tolerance: 1e-4}))
				}
			})
		}
	}
}

func BenchmarkCompilingThePhoenix(b *testing.B) {
	contract, _ := requested(threeShares(false), writtenPhoenix)
	for b.Loop() {
		must(product.Program(contract))
	}
}
