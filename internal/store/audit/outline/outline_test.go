package outline

import (
	"encoding/json"
	"math"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

func TestSkewIsThatOfSSVI(t *testing.T) {
	const rho, eta, theta = -0.6, 1.0, 0.04
	vol := func(strike float64) float64 {
		x := math.Log(strike) * eta / math.Sqrt(theta*(1+theta))
		return math.Sqrt(theta / 2 * (1 + rho*x + math.Sqrt((x+rho)*(x+rho)+1-rho*rho)))
	}
	fit := calibrate.Fit{Asset: market.Asset{Symbol: "A", Vol: market.FlatVol(0.2)}}
	if s := SmileOf(fit); s.Skew1Y != nil || s.Origin() != "none" || Smiles([]calibrate.Fit{fit}) != nil {
		t.Errorf("a fit without a surface gives %+v", s)
	}
	fit.Surface = &calibrate.Surface{Smile: market.Smile{Rho: rho, Eta: eta, Gamma: 0.5}, Source: calibrate.FromProxy, Proxy: "B"}
	if s, want := SmileOf(fit), vol(0.9)-vol(1.1); math.Abs(*s.Skew1Y-want) > 1e-12 || *s.Skew3M <= want || s.Origin() != "proxy B" {
		t.Errorf("the skews are %v and %v from %s, want %v at a year", *s.Skew3M, *s.Skew1Y, s.Origin(), want)
	}
	fit.Asset.Vol = market.FlatVol(0)
	if skew := *SmileOf(fit).Skew1Y; skew != 0 {
		t.Errorf("cash has a skew of %v", skew)
	}
}

func TestSharesAreThoseOfTheModel(t *testing.T) {
	a := Bands{{Name: "low", Quotes: 1000, Inside: 999, InsideLognormal: 10}, {Name: "high"}}
	b := Bands{{Name: "low", Quotes: 1000, Inside: 1000}, {Name: "middle", Quotes: 2000, Inside: 1000, InsideLognormal: 400}}
	pooled := Pool([]Smile{{Bands: a}, {}, {Bands: b}})
	for _, c := range []struct{ got, want []string }{
		{a.Shares(price.LocalVol, pooled), []string{"99%", "99%", "", ""}},
		{pooled.Shares(price.LocalVol, pooled), []string{"74%", "99%", "50%", ""}},
		{pooled.Shares(price.Lognormal, pooled), []string{"10%", "0%", "20%", ""}},
	} {
		if !slices.Equal(c.got, c.want) {
			t.Errorf("got %q, want %q", c.got, c.want)
		}
	}
}

func TestATradesOwnModelWins(t *testing.T) {
	for trace, want := range map[string]price.Model{`{"method":{"model":"local-vol"}}`: price.LocalVol, `{"method":{}}`: price.Lognormal} {
		if got, err := ModelOf(record.Result{Trace: json.RawMessage(trace)}, price.Lognormal); got != want || err != nil {
			t.Errorf("%s: got %q, %v", trace, got, err)
		}
	}
}
