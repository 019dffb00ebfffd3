package calibrate_test

import (
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

func TestABondFundNeedsNoOptionsAndNoCloses(t *testing.T) {
	o := calibrate.DefaultOptions()
	o.Symbols = []calibrate.SymbolOptions{{Symbol: "BONDS", Duration: new(7.0), Dividend: new(0.02)}, {Symbol: "CASH", Duration: new(0.0)}}
	closes := []market.Close{{Date: today - 1, Traded: 97, Adjusted: 96}, {Date: today, Traded: 98, Adjusted: 98}}
	bonds := must(calibrate.History(market.History{Symbol: "BONDS", Closes: closes}, today, o))
	a := bonds.Asset
	if o.HasOptions("BONDS") || bonds.NominalSpot || a.Spot != 98 || *a.Duration != 7 || a.Vol != nil || a.Dividend.Rate(3) != 0.02 {
		t.Errorf("with closes: %+v", bonds)
	}
	testkit.Found(t, bonds.Findings)
	testkit.Found(t, must(calibrate.History(market.History{Symbol: "CASH", Closes: closes}, today, o)).Findings, "long-dividend")
	_, err := calibrate.History(market.History{Symbol: "BONDS", Closes: closes}, today+30, o)
	testkit.Refused(t, err, "bring the history up to date")

	nominal := must(calibrate.History(market.History{Symbol: "BONDS"}, today, o))
	if !nominal.NominalSpot || nominal.Asset.Spot != 1 {
		t.Errorf("without closes: %+v", nominal)
	}
	testkit.Found(t, nominal.Findings, "nominal-spot")
	testkit.Found(t, must(bonds.Compare(nominal, nil, o)).Findings)

	spot := []calibrate.Override{{Symbol: "BONDS", Spot: new(50.0), Reason: "test"}}
	for how, fit := range map[string]calibrate.Fit{
		"overridden": must(nominal.Override(spot)),
		"carried":    must(bonds.Carry(today+3, 50)),
		"unfitted":   must(calibrate.FromOverrides("BONDS", today, 0, spot, o)),
	} {
		if a := fit.Asset; a.Spot != 50 || *a.Duration != 7 || a.Vol != nil || a.Dividend.Rate(3) != 0.02 {
			t.Errorf("%s: %+v", how, a)
		}
	}
	_, err = bonds.Override([]calibrate.Override{{Symbol: "BONDS", Vol: new(0.05), Reason: "test"}})
	testkit.Refused(t, err, "overrides[0].vol", "bond fund")
}

func TestABondFundsContradictoryKeysAreRefused(t *testing.T) {
	for _, s := range []calibrate.SymbolOptions{
		{Vol: new(0.05)}, {VolFrom: calibrate.EWMA}, {Surface: "grid.csv"}, {SmileFrom: "SPY"},
		{LongVol: new(0.1)}, {Exercise: calibrate.American},
	} {
		o := calibrate.DefaultOptions()
		s.Symbol, s.Duration = "BONDS", new(7.0)
		o.Symbols = []calibrate.SymbolOptions{s}
		testkit.Refused(t, o.Validate(), "symbols[0].duration", "no options, vol or smile")
	}
	o := calibrate.DefaultOptions()
	o.Symbols = []calibrate.SymbolOptions{{Symbol: "BONDS", Duration: new(84.0)}, {Symbol: "ABC", SmileFrom: "BONDS"}}
	testkit.Refused(t, o.Validate(), "84 must be in years", "none to lend")
}
