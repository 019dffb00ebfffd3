package calibrate_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

// exchangeRates returns the weekdays' rates of so many days, which rate makes from a random walk with a yearly vol of 1.
func exchangeRates(days int, rate func(walk float64) float64) market.History {
	h, r, walk := market.History{Symbol: "USD"}, rand.New(rand.NewPCG(1, 2)), 0.0
	for day := today.AddDays(-days); day <= today; day++ {
		if weekday := day.Time().Weekday(); weekday != time.Saturday && weekday != time.Sunday {
			walk += r.NormFloat64() / math.Sqrt(252)
			h.Closes = append(h.Closes, market.Close{Date: day, Traded: rate(walk), Adjusted: rate(walk)})
		}
	}
	return h
}

func withCurrency(c calibrate.CurrencyOptions) calibrate.Options {
	o := calibrate.DefaultOptions()
	o.LongEnd.Vol, o.Currencies = 0.25, []calibrate.CurrencyOptions{c} // a share's long-term vol is no currency's
	return o
}

func TestACurrencysVolIsEstimatedOrStated(t *testing.T) {
	h := exchangeRates(1500, func(walk float64) float64 { return 0.9 * math.Exp(0.08*walk) })
	fit := must(calibrate.Currency(h, today, withCurrency(calibrate.CurrencyOptions{Code: "JPY"})))
	near(t, "the spot", fit.Asset.Spot, h.Closes[len(h.Closes)-1].Traded, 0)
	near(t, "the default vol", fit.Asset.Vol.Vol(30), 0.08, 3*0.08/math.Sqrt(2*600))
	fit = must(calibrate.Currency(h, today, withCurrency(calibrate.CurrencyOptions{Code: "USD", VolFrom: calibrate.Local})))
	near(t, "the local vol", fit.Asset.Vol.Vol(30), 0.08, 0.02)

	h.Closes = h.Closes[len(h.Closes)-1:]
	_, err := calibrate.Currency(h, today, calibrate.DefaultOptions())
	testkit.Refused(t, err, "0 usable returns", "state a vol")
	curve := market.VolCurve{{Maturity: 1, Vol: 0.07}, {Maturity: 5, Vol: 0.09}}
	o := withCurrency(calibrate.CurrencyOptions{Code: "USD", VolCurve: curve, LongVol: 0.12})
	fit = must(calibrate.Currency(h, today, o))
	near(t, "the stated vol", fit.Asset.Vol.Vol(5), 0.09, 1e-15)
	own, _ := fit.WithoutRateVariance(market.RateModel{Vol: 0.01}, calibrate.RateCorrelation{}, o)
	near(t, "its own variance", own.Asset.Vol.Variance(5), 5*0.09*0.09-0.01*0.01*125/3, 1e-14)
	near(t, "its long forward variance", own.Asset.Vol.Variance(21)-own.Asset.Vol.Variance(20), 0.12*0.12, 1e-14)
}

func TestAPeggedCurrencyHasAVolNearZero(t *testing.T) {
	for _, c := range []struct {
		days      int
		rate      func(float64) float64
		low, high float64
	}{
		{40, func(float64) float64 { return 1 / 1.9558 }, 0, 0},
		{700, func(walk float64) float64 { return 1 / (7.46 + math.Round(walk*10)/1e3) }, 0.001, 0.003},
	} {
		fit := must(calibrate.Currency(exchangeRates(c.days, c.rate), today, calibrate.DefaultOptions()))
		testkit.Found(t, fit.Findings, "pegged")
		if vol := fit.Asset.Vol.Vol(10); len(fit.Asset.Vol) == 0 || !(vol >= c.low && vol <= c.high) {
			t.Errorf("the vol is %v, and not from %g to %g", fit.Asset.Vol, c.low, c.high)
		}
	}
}

func TestACurrencysBadSettingsAreRefused(t *testing.T) {
	for want, c := range map[string]calibrate.CurrencyOptions{
		"currencies[0].code":         {Code: "GBp"},
		"Write 8% as 0.08":           {Code: "USD", Vol: new(1.5)},
		"no effect with vol_from":    {Code: "USD", Vol: new(0.1), VolFrom: calibrate.EWMA},
		"state the vol":              {Code: "USD", VolFrom: calibrate.Stated},
		"lambda: it has no effect":   {Code: "USD", Vol: new(0.1), Lambda: 0.9},
		"calendar arbitrage":         {Code: "USD", VolCurve: market.VolCurve{{Maturity: 1, Vol: 0.2}, {Maturity: 2, Vol: 0.1}}},
		"currencies[0].curve.spread": {Code: "USD", Curve: &calibrate.CurveOptions{Spread: 25}},
	} {
		testkit.Refused(t, withCurrency(c).Validate(), want)
	}
}
