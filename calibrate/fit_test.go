package calibrate_test

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/market"
)

func TestOverrides(t *testing.T) {
	chain := usual.chain()
	chain.Spot = 97 // quoted too early
	fit := usual.fit(t, chain)
	before := string(must(json.Marshal(fit)))

	idle := must(fit.Override([]calibrate.Override{
		{Symbol: "XYZ", Vol: new(0.5), Reason: "another name"},
		{Symbol: "ABC", Vol: new(0.5), Until: today - 1, Reason: "lapsed"},
		{Symbol: "ABC", Vol: new(0.5), From: today + 1, Reason: "not yet"},
	}))
	if !reflect.DeepEqual(idle, fit) {
		t.Error("an override that is not in force changed the fit")
	}

	got := must(fit.Override([]calibrate.Override{{Symbol: "ABC", Spot: new(110.0), Vol: new(0.4), From: today, Until: today, Reason: "bid talk"}}))
	near(t, "the vol", got.Asset.Vol.Vol(3), 0.4, 1e-15)
	near(t, "the forward, which no longer makes up for the old spot", forward(got.Asset, usual.rate, 1), 1.1*usual.forward(1), 2e-3)
	if !reflect.DeepEqual(*got.Calibrated, fit.Asset) || len(got.Overrides) != 1 || !has(got, "override", "110", "97", "bid talk") {
		t.Errorf("got %+v, with %v", got.Calibrated, got.Findings)
	}

	got = must(fit.Override([]calibrate.Override{{Symbol: "ABC", Dividend: new(0.0), Reason: "cut"}, {Symbol: "ABC", Spot: new(90.0), Reason: "halted"}}))
	near(t, "the forward with no dividend", forward(got.Asset, usual.rate, 2), 90*math.Exp(2*usual.rate), 1e-9)
	if string(must(json.Marshal(fit))) != before {
		t.Error("overriding changed the fit that it was given")
	}
}

func TestValidationNamesTheKey(t *testing.T) {
	options := func(change func(*calibrate.Options)) error {
		o := calibrate.DefaultOptions()
		change(&o)
		return o.Validate()
	}
	symbols := func(s ...calibrate.SymbolOptions) error { return options(func(o *calibrate.Options) { o.Symbols = s }) }
	if err := symbols(calibrate.SymbolOptions{Symbol: "A", Vol: new(0.25), Dividend: new(-0.0062)}); err != nil {
		t.Error(err)
	}
	for want, err := range map[string]error{
		"smile:":          options(func(o *calibrate.Options) { o.Smile = calibrate.EWMA }),
		"lambda:":         options(func(o *calibrate.Options) { o.Lambda = math.NaN() }),
		"long_end.years:": options(func(o *calibrate.Options) { o.LongEnd.Years = 0 }),
		"long_end.vol:":   options(func(o *calibrate.Options) { o.LongEnd.Vol = 20 }),
		"vol_move.fail:":  options(func(o *calibrate.Options) { o.VolMove.Fail = 10 }),
		"symbols[0].vol: 25 must be a fraction from 0 to 5: is it a percentage?": symbols(calibrate.SymbolOptions{Symbol: "A", Vol: new(25.0)}),
		"symbols[0].vol: vol_from":  symbols(calibrate.SymbolOptions{Symbol: "A", VolFrom: calibrate.Stated}),
		"symbols[0].vol: it has no": symbols(calibrate.SymbolOptions{Symbol: "A", VolFrom: calibrate.EWMA, Vol: new(0.2)}),
		"symbols[0].exercise:":      symbols(calibrate.SymbolOptions{Symbol: "A", Exercise: "bermudan"}),
		"symbols[1].symbol:":        symbols(calibrate.SymbolOptions{Symbol: "A"}, calibrate.SymbolOptions{Symbol: "A"}),
		"reason:":                   calibrate.Override{Symbol: "A", Vol: new(0.2), Reason: " "}.Validate(),
		"spot, vol or dividend:":    calibrate.Override{Symbol: "A", Reason: "why"}.Validate(),
		"spot:":                     calibrate.Override{Symbol: "A", Spot: new(0.0), Reason: "why"}.Validate(),
		"dividend:":                 calibrate.Override{Symbol: "A", Dividend: new(-0.62), Reason: "why"}.Validate(),
		"until:":                    calibrate.Override{Symbol: "A", Vol: new(0.2), From: today, Until: today - 1, Reason: "why"}.Validate(),
	} {
		if err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v; want %q", err, want)
		}
	}
}

func TestCompare(t *testing.T) {
	fit, o := usual.fit(t, usual.chain()), calibrate.DefaultOptions()
	previous := fit.WithoutQuotes()
	previous.Date--
	if len(previous.Slices[0].Quotes) > 0 || len(fit.Slices[0].Quotes) == 0 {
		t.Fatal("WithoutQuotes should take the quotes from its copy alone")
	}
	overridden := must(previous.Override([]calibrate.Override{{Symbol: "ABC", Vol: new(0.9), Reason: "test"}}))
	if got := must(fit.Compare(overridden, nil, o)); len(got.Findings) != len(fit.Findings) {
		t.Errorf("an unmoved market gave %v", got.Findings)
	}

	previous.Asset.Spot, previous.Asset.Vol = 400, market.FlatVol(0.32)
	if got := must(fit.Compare(previous, nil, o)); !has(got, "spot-move", "-75.0%") || !has(got, "vol-move", "32.0%", "25.0%") {
		t.Errorf("got %v", got.Findings)
	}
	o.VolMove.Fail = 0.06
	got, err := fit.Compare(previous, []market.Split{{Symbol: "ABC", Date: today, Ratio: 4}}, o)
	if has(got, "spot-move") || err == nil || !strings.Contains(err.Error(), "vol_move.fail") {
		t.Errorf("after a split, got %v and %v", got.Findings, err)
	}
}

func TestCarry(t *testing.T) {
	s := usual
	s.vol = func(_, years float64) float64 { return 0.3 - 0.03*years }
	chain := s.chain()
	chain.Spot = 97
	fit := must(s.fit(t, chain).Override([]calibrate.Override{{Symbol: "ABC", Vol: new(0.9), Reason: "test"}}))

	got := must(must(fit.Carry(today+3, 0)).Carry(today+10, 105))
	left := 355.0 / 365
	near(t, "the vol to the same expiry", got.Asset.Vol.Vol(left), 0.27, 1e-5)
	near(t, "the forward", forward(got.Asset, s.rate, left), 1.05*s.forward(left), 2e-3)
	near(t, "the years quoted", got.LastQuoted, 720.0/365, 1e-12)
	if got.Date != today+10 || got.CarriedFrom != today || len(got.Slices) != 5 || len(got.Findings) != 1 || !has(got, "carried-fit", "2026-08-21") || got.Calibrated != nil {
		t.Errorf("got %+v", got)
	}
	near(t, "the spot kept, which is the options'", must(fit.Carry(today+1, 0)).Asset.Spot, 100, 1e-3)
	near(t, "the vol past every expiry", must(fit.Carry(today+1000, 0)).Asset.Vol.Vol(1), 0.24, 1e-5)
	if _, err := fit.Carry(today-1, 0); err == nil {
		t.Error("a fit was carried back in time")
	}
	if _, err := (calibrate.Fit{}).Carry(today, 100); err == nil {
		t.Error("a failed fit was carried")
	}
}

// history returns a close each weekday up to today, with the given log returns.
func history(returns []float64) market.History {
	h := market.History{Symbol: "ABC", Closes: make([]market.Close, len(returns)+1)}
	day, price := today, 100.0
	for i := len(returns); i >= 0; i-- {
		h.Closes[i] = market.Close{Date: day, Adjusted: price, Traded: price}
		if day--; day.Time().Weekday() == 0 {
			day -= 2
		}
		if i > 0 {
			price /= math.Exp(returns[i-1])
		}
	}
	return h
}

func TestNamesWithoutOptions(t *testing.T) {
	fit := func(h market.History, s calibrate.SymbolOptions) (calibrate.Fit, error) {
		o := calibrate.DefaultOptions()
		s.Symbol = "ABC"
		if o.Symbols = []calibrate.SymbolOptions{s}; o.HasOptions("ABC") == (s.Vol != nil || s.VolFrom != "") || !o.HasOptions("XYZ") {
			t.Errorf("HasOptions is wrong for %+v", s)
		}
		return calibrate.History(h, today, o)
	}
	// The vol breaks from 15% to 45%.
	random, returns := rand.New(rand.NewPCG(3, 4)), make([]float64, 700)
	for i := range returns {
		if returns[i] = 0.15 / math.Sqrt(252) * random.NormFloat64(); i >= 500 {
			returns[i] *= 3
		}
	}
	near(t, "the local vol before the break", must(fit(history(returns[:500]), calibrate.SymbolOptions{VolFrom: calibrate.Local})).Asset.Vol.Vol(1), 0.15, 0.02)
	near(t, "the local vol after it", must(fit(history(returns), calibrate.SymbolOptions{VolFrom: calibrate.Local})).Asset.Vol.Vol(1), 0.45, 0.06)

	variance := returns[0] * returns[0]
	for _, r := range returns {
		variance = 0.94*variance + 0.06*r*r
	}
	h := history(returns)
	h.Closes = append(h.Closes, market.Close{Date: today + 3, Adjusted: 120, Traded: 120}) // must not be seen
	ewma := must(fit(h, calibrate.SymbolOptions{VolFrom: calibrate.EWMA}))
	near(t, "the EWMA vol", ewma.Asset.Vol.Vol(1), math.Sqrt(252*variance), 1e-9)
	if ewma.Asset.Spot != 100 || ewma.Extrapolated(1) != 1 || !has(ewma, "long-dividend") {
		t.Errorf("got %+v", ewma)
	}

	stated := must(fit(history(nil), calibrate.SymbolOptions{Vol: new(0.3), Dividend: new(0.01)}))
	near(t, "the stated vol", stated.Asset.Vol.Vol(30), 0.3, 1e-15)
	near(t, "the stated yield", stated.Asset.Dividend.Rate(30), 0.01, 1e-15)

	old := history(returns)
	old.Closes = old.Closes[:600]
	for want, h := range map[string]market.History{"needs 20": history(returns[:5]), "no close": {Symbol: "ABC"}, "days old": old} {
		if _, err := fit(h, calibrate.SymbolOptions{VolFrom: calibrate.EWMA}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %q", err, want)
		}
	}
	if _, err := fit(h, calibrate.SymbolOptions{}); err == nil || !strings.Contains(err.Error(), "vol_from") {
		t.Errorf("with no method chosen, got %v", err)
	}
}

func TestOverridesAloneMakeAFit(t *testing.T) {
	vol, spot := calibrate.Override{Symbol: "X", Vol: new(0.3), Reason: "no quotes"}, calibrate.Override{Symbol: "X", Spot: new(90.0), Reason: "halted"}
	from := func(observed float64, overrides ...calibrate.Override) (calibrate.Fit, error) {
		return calibrate.FromOverrides("X", today, observed, overrides, calibrate.DefaultOptions())
	}
	fit := must(from(100, vol, spot))
	if fit.Asset.Spot != 90 || fit.Calibrated.Spot != 100 || fit.Asset.Vol.Vol(1) != 0.3 || !has(fit, "long-dividend") {
		t.Errorf("got %+v", fit)
	}
	if _, err := fit.Carry(today+1, 0); err == nil {
		t.Error("an override was carried")
	}
	if _, err := from(0, vol); err == nil {
		t.Error("a fit was made with no spot")
	}
	if _, err := from(100, spot); err == nil {
		t.Error("a fit was made with no vol")
	}
}
