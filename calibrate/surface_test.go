package calibrate_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
)

func surfaceOf(fit calibrate.Fit) *smile.Surface { return smile.New(fit.WithSmile(), math.Inf(1)) }

// volAt returns the vol so many standard deviations from the forward.
func volAt(s *smile.Surface, years, deviations float64) float64 {
	return s.Vol(years, deviations*math.Sqrt(s.ATM.Variance(years)))
}

func total(bands []calibrate.Band) (sum calibrate.Band) {
	for _, b := range bands {
		sum.Quotes, sum.Inside, sum.InsideLognormal = sum.Quotes+b.Quotes, sum.Inside+b.Inside, sum.InsideLognormal+b.InsideLognormal
	}
	return sum
}

func shareInside(bands []calibrate.Band) float64 {
	sum := total(bands)
	return float64(sum.Inside) / float64(sum.Quotes)
}

// checkLocalVols requires a surface that needs no repair, and whose local vols out to five standard deviations and 60 years
// are between the given multiples of the vol at the forward. It looks just after, between and just before the expiries.
func checkLocalVols(t *testing.T, fit calibrate.Fit, least, most float64) (highest float64) {
	t.Helper()
	if fit.Surface == nil {
		t.Fatalf("there is no surface: %v", fit.Findings)
	}
	s := surfaceOf(fit)
	if len(s.Repaired) > 0 {
		t.Errorf("the slices at %v cross their neighbours", s.Repaired)
	}
	var times []float64
	before := 0.0
	for _, slice := range fit.Surface.Smile.Slices {
		for _, share := range []float64{0.01, 0.3, 0.7, 0.99} {
			times = append(times, before+share*(slice.Maturity-before))
		}
		before = slice.Maturity
	}
	for years := 60.0; years > before; years /= 1.5 {
		times = append(times, years)
	}
	for _, years := range times {
		vol := s.ATM.Vol(years)
		var ks []float64
		for i := -25; i <= 25; i++ {
			ks = append(ks, float64(i)/5*vol*math.Sqrt(years))
		}
		for i, local := range s.LocalVols(years, ks) {
			if !(local >= least*vol && local <= most*vol) {
				t.Fatalf("at %.4f years and %.1f deviations the local vol is %.4g, and the vol at the forward %.4g", years, float64(i-25)/5, local, vol)
			}
			highest = max(highest, local)
		}
	}
	return highest
}

var monthly = synthetic{days: []int{7, 30, 61, 91, 182, 365, 730}, rate: 0.04, yield: 0.01}

func TestTheSurfaceRecoversASyntheticOne(t *testing.T) {
	flat := func(_, _ float64) float64 { return 0.3 }
	for name, s := range map[string]synthetic{
		"european": {days: monthly.days, rate: 0.04, vol: skewed},
		"american": {days: monthly.days, rate: 0.04, vol: skewed, american: true},
		"flat":     {days: monthly.days, rate: 0.04, vol: flat},
	} {
		fit := s.fit(t, s.chain())
		surface := surfaceOf(fit)
		for _, years := range []float64{0.05, 0.25, 0.7, 2} {
			for deviations := -2.5; deviations <= 2.5; deviations += 0.5 {
				k := deviations * 0.25 * math.Sqrt(years)
				near(t, fmt.Sprint(name, ": the vol at ", years, " years and ", deviations), surface.Vol(years, k), s.vol(k, years), 0.002)
			}
		}
		sum := total(fit.Surface.Bands)
		if sum.Inside != sum.Quotes || sum.Quotes < 200 || (sum.InsideLognormal == sum.Quotes) != (name == "flat") {
			t.Errorf("%s: the bands are %v", name, fit.Surface.Bands)
		}
		if fit.Asset.Smile != nil || fit.Surface.Source != calibrate.FromQuotes {
			t.Errorf("%s: the asset's smile is %v, and the source %q", name, fit.Asset.Smile, fit.Surface.Source)
		}
	}
	if fit := monthly.fit(t, monthly.chain(), func(o *calibrate.Options) { o.Smile = calibrate.Flat }); fit.Surface != nil {
		t.Error("smile: flat gives a surface")
	}
}

// noisyChain draws a market with its own level, term structure, skew and earnings date, and quotes it badly.
func noisyChain(r *rand.Rand) (synthetic, market.Chain) {
	between := func(low, high float64) float64 { return low + (high-low)*r.Float64() }
	level, short, rho := 0.08*math.Pow(12, r.Float64()), between(-0.4, 1), between(-0.9, 0.4)
	ssvi := market.Smile{Rho: rho, Eta: between(0, smile.MostEta(rho)), Gamma: between(0.2, 0.5)}
	earnings, jump := between(0, 0.25), between(0, 0.05)*level*level
	s := synthetic{
		rate: between(-0.01, 0.08), yield: between(0, 0.04), american: r.IntN(3) == 0,
		reach: between(1.5, 7), step: between(0.15, 0.9), tick: []float64{0.01, 0.05}[r.IntN(2)],
	}
	s.vol = func(k, years float64) float64 {
		variance := level * level * (years - short*math.Expm1(-4*years)/4)
		if years > earnings {
			variance += jump
		}
		return smile.New(market.Asset{Vol: market.FlatVol(math.Sqrt(variance / years)), Smile: &ssvi}, years).Vol(years, k)
	}
	for days := 1 + r.IntN(30); len(s.days) == 0 || days < 2000 && r.IntN(9) > 0; days += 1 + r.IntN(2*days) {
		s.days = append(s.days, days)
	}
	chain := s.chain()
	noise, stale, missing := between(0, 1.5), between(0, 0.08), between(0, 0.4)
	badExpiry := today.AddDays(s.days[r.IntN(len(s.days))] * r.IntN(2))
	for i := range chain.Quotes {
		q := &chain.Quotes[i]
		half := (q.Ask - q.Bid) / 2
		move := noise * half * r.NormFloat64()
		if r.Float64() < stale {
			move = q.Bid * math.Expm1(r.NormFloat64()/2)
		}
		if q.Expiry == badExpiry {
			move += 20 * half
		}
		q.Bid, q.Ask = max(q.Bid+move-half*r.Float64(), 0), max(q.Ask+move+half*r.Float64(), s.tick)
	}
	chain.Quotes = slices.DeleteFunc(chain.Quotes, func(market.Quote) bool { return r.Float64() < missing })
	return s, chain
}

func TestNoisyChainsGivePositiveBoundedLocalVols(t *testing.T) {
	const chains = 60
	fitted := 0
	for seed := range uint64(chains) {
		s, chain := noisyChain(rand.New(rand.NewPCG(seed, 15)))
		fit, err := calibrate.Chain(chain, today, market.FlatRate(s.rate), calibrate.DefaultOptions())
		if err != nil {
			continue
		}
		fitted++
		t.Run(fmt.Sprint(seed), func(t *testing.T) { checkLocalVols(t, fit, 0.005, 100) })
	}
	if fitted < chains*9/10 {
		t.Errorf("only %d of %d chains gave a fit", fitted, chains)
	}
}

func TestOneBadExpiryLeavesTheOthers(t *testing.T) {
	bad := monthly
	bad.vol = func(k, years float64) float64 {
		if math.Round(365*years) == 61 {
			return 2 * skewed(k, years)
		}
		return skewed(k, years)
	}
	fit := bad.fit(t, bad.chain())
	checkLocalVols(t, fit, 0.02, 10)
	for _, days := range []float64{30, 91, 182} {
		for _, deviations := range []float64{-2, 0, 2} {
			k := deviations * 0.25 * math.Sqrt(days/365)
			near(t, fmt.Sprint("the vol at ", days, " days"), surfaceOf(fit).Vol(days/365, k), skewed(k, days/365), 0.003)
		}
	}
}

func TestQuotesFromBeforeASplitDoNotBendTheWing(t *testing.T) {
	chain := monthly.chain()
	want := volAt(surfaceOf(monthly.fit(t, chain)), 1, 3)
	old := synthetic{days: []int{365}, rate: 0.04, reach: 1.4, step: 0.01, vol: func(_, _ float64) float64 { return 0.8 }}
	for _, q := range old.chain().Quotes {
		if q.Strike > 220 && q.Right == market.Call {
			chain.Quotes = append(chain.Quotes, q)
		}
	}
	fit := monthly.fit(t, chain)
	near(t, "the vol three deviations up", volAt(surfaceOf(fit), 1, 3), want, 1e-4)
	if last := fit.Surface.Bands[7]; last.Quotes-last.Inside < 30 {
		t.Errorf("the old quotes should count as outside, but the band is %v", last)
	}
}

func TestACarriedSurfaceKeepsItsSkew(t *testing.T) {
	fit := monthly.fit(t, monthly.chain())
	was := slices.Clone(fit.Surface.Smile.Slices)
	carried := must(fit.Carry(today.AddDays(10), 0))
	checkLocalVols(t, carried, 0.1, 10)
	for _, deviations := range []float64{-2, 0, 1} {
		near(t, "an expiry's vol", volAt(surfaceOf(carried), 81.0/365, deviations), volAt(surfaceOf(fit), 91.0/365, deviations), 0.002)
	}
	if len(carried.Surface.Smile.Slices) != len(was)-1 || carried.Surface.Bands != nil || !reflect.DeepEqual(was, fit.Surface.Smile.Slices) {
		t.Errorf("got %+v", carried.Surface)
	}
	expired := must(fit.Carry(today.AddDays(1000), 0))
	near(t, "the vol once all have expired", volAt(surfaceOf(expired), 2, -2), volAt(surfaceOf(fit), 2, -2), 0.002)
}

func TestOnlyAnOverrideOfTheVolSetsTheSmileAside(t *testing.T) {
	fit := monthly.fit(t, monthly.chain())
	moved := must(fit.Override([]calibrate.Override{{Symbol: "ABC", Spot: new(90.0), Dividend: new(0.02), Reason: "test"}}))
	if moved.Surface != fit.Surface {
		t.Error("an override of the spot and the dividend changed the surface")
	}
	flat := must(fit.Override([]calibrate.Override{{Symbol: "ABC", Vol: new(0.3), Reason: "test"}}))
	if flat.WithSmile().Smile != nil || !has(flat, "override", "has no smile") {
		t.Errorf("an override of the vol left %v, with %v", flat.Surface, flat.Findings)
	}
	if carried := must(flat.Carry(today.AddDays(1), 0)); carried.Surface == nil || carried.CalibratedSurface != nil {
		t.Error("a carried fit has no overrides, so it should have its surface back")
	}
}

func TestAChainOfManyExpiriesIsThinned(t *testing.T) {
	s := synthetic{rate: 0.04, step: 1}
	for days := range 401 {
		s.days = append(s.days, 5*(days+1))
	}
	surface := must(calibrate.Chain(s.chain(), today, market.FlatRate(s.rate), calibrate.DefaultOptions())).Surface
	if all := surface.Smile.Slices; len(all) != 134 || all[133].Maturity != 2005.0/365 || shareInside(surface.Bands) < 0.98 {
		t.Errorf("got %d slices, and the bands %v", len(all), surface.Bands)
	}
}
