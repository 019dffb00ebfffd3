package calibrate_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
)

func shifted(f calibrate.Fit, s calibrate.Shift) (calibrate.Fit, []market.Finding) {
	o := calibrate.DefaultOptions()
	o.Shift = s
	return f.Shifted(o, false)
}

func sameCurves(t *testing.T, what string, got, want market.Asset) {
	t.Helper()
	for _, years := range []float64{0.1, 1, 1.5, 2.5, 7, 10, 40, 150} {
		near(t, fmt.Sprint(what, ": the vol to ", years), got.Vol.Vol(years), want.Vol.Vol(years), 1e-12)
		near(t, fmt.Sprint(what, ": the yield to ", years), got.Dividend.Rate(years), want.Dividend.Rate(years), 1e-12)
	}
}

func TestAShiftIsTheSettingThatItStandsFor(t *testing.T) {
	s := synthetic{days: []int{91, 365, 550}, rate: 0.03, yield: 0.02}
	chain := func(own calibrate.SymbolOptions) calibrate.Fit {
		own.Symbol = "ABC"
		return s.fit(t, s.chain(), func(o *calibrate.Options) { o.Symbols = []calibrate.SymbolOptions{own} })
	}
	closes := history([]float64{0.01, -0.02, 0.015, 0.005, -0.01, 0.02, -0.015, 0.01, -0.005, 0.01, 0.012,
		-0.02, 0.01, -0.01, 0.02, 0.005, -0.015, 0.01, -0.02, 0.01, 0.015, -0.01})
	unlisted := func(own calibrate.SymbolOptions) calibrate.Fit {
		o := calibrate.DefaultOptions()
		own.Symbol = closes.Symbol
		o.Symbols = []calibrate.SymbolOptions{own}
		return must(calibrate.History(closes, today, o))
	}
	type own = calibrate.SymbolOptions
	plain, ewma := chain(own{}), calibrate.EWMA
	for name, c := range map[string]struct {
		from, want calibrate.Fit
		by         calibrate.Shift
	}{
		"flat past the quotes":  {plain, chain(own{LongVol: new(plain.Asset.Vol.Vol(100) + 0.05)}), calibrate.Shift{LongVol: 0.05}},
		"graded":                {chain(own{LongVol: new(0.2)}), chain(own{LongVol: new(0.16)}), calibrate.Shift{LongVol: -0.04}},
		"yield past the quotes": {plain, chain(own{Dividend: new(plain.LongDividend + 0.01)}), calibrate.Shift{LongDividend: 0.01}},
		"quoted":                {plain, plain, calibrate.Shift{UnquotedVol: 0.5}},
		"graded from today": {
			unlisted(own{VolFrom: ewma, LongVol: new(0.3)}), unlisted(own{VolFrom: ewma, LongVol: new(0.35), Dividend: new(-0.01)}),
			calibrate.Shift{LongVol: 0.05, LongDividend: -0.01},
		},
		"stated": {unlisted(own{Vol: new(0.2)}), unlisted(own{Vol: new(0.24), LongVol: new(0.29)}), calibrate.Shift{UnquotedVol: 0.2, LongVol: 0.05}},
		"cash":   {unlisted(own{Vol: new(0.0)}), unlisted(own{Vol: new(0.0)}), calibrate.Shift{LongVol: 0.05, LongDividend: 0.01}},
	} {
		got, findings := shifted(c.from, c.by)
		sameCurves(t, name, got.Asset, c.want.Asset)
		if findings != nil {
			t.Errorf("%s: %v", name, findings)
		}
	}
	got, findings := shifted(unlisted(own{Vol: new(0.04)}), calibrate.Shift{LongVol: -0.05})
	sameCurves(t, "held up", got.Asset, unlisted(own{Vol: new(0.04), LongVol: new(0.01)}).Asset)
	if len(findings) != 1 || !strings.Contains(findings[0].Message, "held at 1.00%") {
		t.Errorf("a vol that cannot fall so far gave %v", findings)
	}
}

// The synthetic bids and asks are 0.3 vol points from their middles, to first order.
func TestQuotesAreFittedAtTheBidOrTheAsk(t *testing.T) {
	for _, s := range []synthetic{{days: []int{91, 365}, rate: 0.03}, {days: []int{182}, rate: 0.03, yield: 0.01, american: true}} {
		for _, method := range []calibrate.Method{calibrate.SVI, calibrate.Flat} {
			fit := func(side float64) calibrate.Fit {
				o := calibrate.DefaultOptions()
				o.Smile, o.Shift.Quotes, o.OutsideSpread.Fail = method, side, 0.01
				return must(calibrate.Chain(s.chain(), today, market.FlatRate(s.rate), o))
			}
			middle := fit(0)
			for _, side := range []float64{-1, 0.5, 1} {
				moved, years := fit(side), float64(s.days[0])/365
				near(t, "the forward", forward(moved.Asset, s.rate, years), forward(middle.Asset, s.rate, years), 0)
				for _, k := range []float64{-0.2, 0, 0.1} {
					by := smile.New(moved.WithSmile(), 1).Vol(years, k) - smile.New(middle.WithSmile(), 1).Vol(years, k)
					near(t, fmt.Sprint(method, " at ", side, ": the move of the vol at ", k), by, 0.003*side, 2e-4)
				}
			}
		}
	}
}

func TestLongSkewMovesOnlyTheSkewPastTheQuotes(t *testing.T) {
	s := synthetic{days: []int{91, 365}, rate: 0.03}
	fit := s.fit(t, s.chain())
	surface := func(by float64) *smile.Surface {
		moved, findings := shifted(fit, calibrate.Shift{LongSkew: by})
		if err := smile.Check(moved.WithSmile().Smile); err != nil || findings != nil {
			t.Fatalf("a shift of %g gave %v, %v", by, err, findings)
		}
		return smile.New(moved.WithSmile(), math.Inf(1))
	}
	skew := func(s *smile.Surface, years float64) float64 { return s.Vol(years, -0.1) - s.Vol(years, 0.1) }
	base := surface(0)
	for _, years := range []float64{1.5, 5, 30} {
		near(t, "the skew after a tiny shift", skew(surface(1e-9), years), skew(base, years), 1e-8)
	}
	for _, by := range []float64{-0.25, 0.25} {
		moved := surface(by)
		near(t, "the quoted skew", skew(moved, 1), skew(base, 1), 0)
		for _, years := range []float64{0.5, 1.5, 5, 10, 30} {
			near(t, "the vol at the forward", moved.Vol(years, 0), base.Vol(years, 0), 1e-9)
		}
		near(t, "the skew's growth by ten years", skew(moved, 10)/skew(base, 10)-1, by, 0.05)
	}
	stated := s.fit(t, s.chain(), func(o *calibrate.Options) {
		o.Symbols = []calibrate.SymbolOptions{{Symbol: "ABC", Smile: &calibrate.SSVI{Rho: -0.6, Eta: 1, Gamma: 0.45}}}
	})
	moved, _ := shifted(stated, calibrate.Shift{LongSkew: 0.2})
	near(t, "a stated eta", moved.Surface.Smile.Eta, 1.2, 1e-15)
	if _, findings := shifted(stated, calibrate.Shift{LongSkew: 0.5}); len(findings) != 1 || stated.Surface.Smile.Eta != 1 {
		t.Errorf("an eta past its bound gave %v, and left the fit's at %g", findings, stated.Surface.Smile.Eta)
	}
}
