package calibrate_test

import (
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/input/swaptions"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/quant/hullwhite"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

func matrixOf(model market.RateModel, rates market.RateCurve, perYear int) (quotes []calibrate.Swaption) {
	for _, expiry := range []float64{10, 0.25, 2} {
		for _, tenor := range []float64{1, 5, 20} {
			swap := hullwhite.NewSwap(rates, expiry, tenor, perYear)
			vol := swap.NormalVol(market.Put, swap.Rate, swap.Option(model, market.Put, swap.Rate))
			quotes = append(quotes, calibrate.Swaption{Expiry: expiry, Tenor: tenor, Vol: vol})
		}
	}
	return quotes
}

func TestTheRateModelIsRecoveredFromItsOwnVols(t *testing.T) {
	for _, rates := range []market.RateCurve{market.FlatRate(-0.005), market.FlatRate(0.06)} {
		for _, model := range []market.RateModel{{Vol: 0.006}, {MeanReversion: 0.03, Vol: 0.008}, {MeanReversion: 0.6, Vol: 0.03}} {
			fit := must(calibrate.RateModelOptions{Swaptions: "vols", FixedPayments: 2}.Fit(matrixOf(model, rates, 2), rates))
			near(t, "the mean reversion", fit.Model.MeanReversion, model.MeanReversion, 1e-6)
			near(t, "the vol", fit.Model.Vol, model.Vol, 1e-7)
			near(t, "the error", fit.Error, 0, 1e-8)
		}
	}
}

func TestARateFitHeedsItsSettingsAndTellsOfItsFaults(t *testing.T) {
	rates := market.FlatRate(0.03)
	quotes := matrixOf(market.RateModel{MeanReversion: 0.1, Vol: 0.01}, rates, 1)
	narrow := calibrate.RateModelOptions{Swaptions: "vols", MeanReversion: new(0.0), Expiries: []float64{2}, Tenors: []float64{5}}
	one := must(narrow.Fit(quotes, rates))
	testkit.Found(t, one.Findings, "rate-model")
	if len(one.Swaptions) != 1 || one.Swaptions[0].String() != "2Y into 5Y" || one.Model.MeanReversion != 0 || one.Error > 1e-12 {
		t.Errorf("one swaption gives %+v", one)
	}
	held := must(calibrate.RateModelOptions{Swaptions: "vols", MeanReversion: new(0.0)}.Fit(quotes, rates))
	testkit.Found(t, held.Findings, "rate-model", "poor-rate-fit")
	rising := []calibrate.Swaption{{Expiry: 1, Tenor: 5, Vol: 0.006}, {Expiry: 10, Tenor: 5, Vol: 0.0065}}
	testkit.Found(t, must(calibrate.RateModelOptions{Swaptions: "vols"}.Fit(rising, rates)).Findings, "rate-model", "rate-fit-at-bound")

	for want, o := range map[string]calibrate.RateModelOptions{
		"rate_model.vol: 80 must":        {MeanReversion: new(0.03), Vol: new(80.0)},
		"or 0.8%, as 0.008":              {MeanReversion: new(0.03), Vol: new(0.8)},
		"Write 3% as 0.03":               {MeanReversion: new(3.0), Vol: new(0.008)},
		"mean_reversion: state it":       {Vol: new(0.008)},
		"it is fitted to the swaptions":  {Swaptions: "vols", Vol: new(0.008)},
		"no effect without it":           {MeanReversion: new(0.03), Vol: new(0.008), FixedPayments: 2},
		"expiries lists 3 years":         {Swaptions: "vols", Expiries: []float64{3}},
		"one swaption cannot give both":  {Swaptions: "vols", Expiries: []float64{2}, Tenors: []float64{5}},
		"fixed_payments: 6 is not 1, 2,": {Swaptions: "vols", FixedPayments: 6},
	} {
		_, err := o.Fit(quotes, rates)
		testkit.Refused(t, err, want)
	}
}

func TestTheFitToTheRealMatrixIsTheManuals(t *testing.T) {
	file := raw(t, "swaptions", "usd_sofr_cube_2024-12-31.json")[0]
	wanted := swaptions.Wanted{Date: market.NewDate(2024, 12, 31), Currency: "USD"}
	quotes, findings, err := swaptions.Read(table.Bytes(file.Name, file.Data), wanted, table.Options{})
	testkit.NoError(t, err)
	testkit.Found(t, findings)
	rates := readEIOPA(t, "20241231", "RFR_spot_no_VA")["United States"].rates
	fit := must(calibrate.RateModelOptions{Swaptions: file.Name}.Fit(quotes, rates))
	testkit.Found(t, fit.Findings, "rate-model")
	near(t, "the number of swaptions", float64(len(fit.Swaptions)), 252, 0)
	// The figures are those of testdata/swaptionfit.py, to the digits that it prints.
	near(t, "the mean reversion", fit.Model.MeanReversion, 0.016364, 1e-6)
	near(t, "the vol", fit.Model.Vol, 0.0103995, 1e-7)
	near(t, "the error", fit.Error, 4.4385e-4, 1e-8)
	for _, s := range fit.Swaptions {
		t.Logf("%s: %.1f %+.1f", s.Swaption, 1e4*s.Vol, 1e4*s.Error)
	}
}
