package projection

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

func agree(t *testing.T, what string, got, want Estimate) {
	t.Helper()
	if allowed := 4 * math.Hypot(stdErr(got), stdErr(want)); !(math.Abs(got.Value-want.Value) <= allowed) {
		t.Errorf("%s: %.6g ± %.2g, but want %.6g ± %.2g", what, got.Value, stdErr(got), want.Value, stdErr(want))
	}
}

func exactly(x float64) (e Estimate) {
	e.Value = x
	return e
}

func TestATypeWithNoFeaturesIsThePlainPut(t *testing.T) {
	bank := NewBank([]Case{oneShare(0.25)}, false, goalOf(1<<15, 0))
	for _, days := range []int{1, 9, 47, 100, 333, 1000, 3700, 9000} {
		for _, strike := range []float64{85, 100, 120} {
			got, want := netOf(value(t, bank, BandOf(days), put(Key(days)<<32, days, strike)).values[0]), blackPut(days, 100, strike, 0.25)
			agree(t, fmt.Sprint(days, " days at ", strike), got, exactly(want))
			if stdErr(got) > 0.01*want+1e-3 {
				t.Errorf("%d days at %v: an error of %v says nothing of %v", days, strike, stdErr(got), want)
			}
		}
	}
}

// A grid that ignored the pillars would spread a day of earnings over its neighbours.
func TestADayOfEarningsStaysOnItsDay(t *testing.T) {
	c := oneShare(0.2)
	before, after := 300.0/365, 301.0/365
	c.Model.Assets[0].Vol = market.VolCurve{{Maturity: before, Vol: 0.2}, {Maturity: after, Vol: 0.25}, {Maturity: 2, Vol: 0.22}}
	v := value(t, NewBank([]Case{c}, false, goalOf(1<<13, 0)), 0, put(0, 300, 100), put(0, 301, 100))
	agree(t, "before", netOf(v.values[0]), exactly(blackPut(300, 100, 100, 0.2)))
	agree(t, "after", netOf(v.values[1]), exactly(blackPut(301, 100, 100, 0.25)))
}

func plainly(t *testing.T, c Case, h held, points int) Value {
	t.Helper()
	own := Case{Model: c.Model}
	for _, fund := range h.Funds {
		own.Funds = append(own.Funds, c.Funds[fund])
	}
	return testkit.Must(Plainly(t.Context(), own, true, h.Policy.Policy, h.state, points, 7))(t)
}

func TestTheBankAgreesWithPathsOnEachPolicysOwnDays(t *testing.T) {
	c, all := everything(), randomPolicies(3, 24, 4)
	v := value(t, NewBank([]Case{c}, true, goalOf(1<<14, 0)), 0, all...)
	for i, h := range all {
		want := plainly(t, c, h, 512)
		for part, got := range v.values[i].Each() {
			agree(t, fmt.Sprintf("part %d of %+v, %+v", part, *h.Type, h.Terms), *got, *want.Each()[part])
		}
	}
}

// With a guarantee of 0 that ratchets once, the claim is a put that starts on the anniversary.
func TestAMaturityJustAfterARatchetIsAForwardStartingPut(t *testing.T) {
	const anniversary = 3 * 365
	for _, days := range []int{3, 10, 45} {
		h := put(0, anniversary+days, 0)
		h.Type, h.Issue = &life.Type{Months: 1, Ratchet: true}, (today + anniversary).AddMonths(-36)
		c := oneShare(0.25)
		c.Model.Assets[0].Vol = market.VolCurve{{Maturity: 2.5, Vol: 1e-6}, {Maturity: 4, Vol: 0.25 * math.Sqrt(1.5/4)}}
		c.Model.Rate, c.Model.Assets[0].Dividend, c.Funds[0].Fee = market.FlatRate(0.5), nil, 0 // so that the last ratchet always bites
		got := netOf(value(t, NewBank([]Case{c}, false, goalOf(1<<14, 0)), 0, h).values[0])
		years := float64(days) / 365
		deviation := 0.25 * math.Sqrt(years)
		d := 0.5*years/deviation + deviation/2
		want := 50 * (math.Exp(-0.5*years)*math.Erfc((d-deviation)/math.Sqrt2) - math.Erfc(d/math.Sqrt2))
		if math.Abs(got.Value-want) > 0.02*want {
			t.Errorf("%d days after: %v ± %.2g, want %v", days, got.Value, stdErr(got), want)
		}
	}
}

// A fund of a share and cash that rebalances daily is very nearly lognormal, at the weight times the vol.
func TestAFundThatRebalancesMoreOftenThanTheGridIsExtrapolated(t *testing.T) {
	c := oneShare(0.8)
	c.Model.Assets[0].Dividend = market.FlatRate(0.04)
	c.Model.Assets = append(c.Model.Assets, market.Asset{Symbol: "CASH", Spot: 1, Duration: new(0.0)})
	c.Funds[0] = fundOf(1, "", map[string]float64{"A": 0.5, "CASH": 0.5}, "A", "CASH")
	got := netOf(value(t, NewBank([]Case{c}, false, goalOf(1<<16, 0)), 0, put(0, 1460, 50)).values[0])
	want := blackPut(1460, 100, 50, 0.4)
	if agree(t, "daily", got, exactly(want)); math.Abs(got.Value-want) > 3e-3*want {
		t.Errorf("%v, want %v", got.Value, want)
	}
}

func TestAPriceDependsOnNoOtherPolicyAndNoScenario(t *testing.T) {
	c, all := everything(), randomPolicies(4, 40, 4)
	shocked := c
	shocked.Life.Shock.Lapse = 0.5
	goal := NewGoal(0, math.MaxInt64, bookTolerance)
	together := value(t, NewBank([]Case{c, shocked}, true, goal), 0, all...)
	for i := 0; i < len(all); i += 7 {
		if alone := value(t, NewBank([]Case{c}, true, goal), 0, all[i]); alone.values[0] != together.values[i] {
			t.Errorf("policy %d is %v alone, and %v among others", i, alone.values[0], together.values[i])
		}
	}
}

func TestTheYearsAndTheTraceAddUpToTheParts(t *testing.T) {
	c, all := everything(), randomPolicies(5, 30, 4)
	c.Funds[0] = fundOf(7, c.Funds[0].FX, map[string]float64{"A": 0.5, "B": 0.5}, "A", "B")
	bank := NewBank([]Case{c}, true, goalOf(512, 0))
	v := value(t, bank, 0, all...)
	var parts, years life.Parts[float64]
	inForce := map[int]float64{}
	for i, h := range all {
		var traced life.Parts[float64]
		events := testkit.Must(bank.Trace(t.Context(), h.Policy, h.state))(t)
		left := map[int]float64{today.Time().Year(): 1}
		for _, e := range events {
			if left[e.Date.Time().Year()] = e.InForce; e.Date == h.Maturity {
				left[e.Date.Time().Year()] = 0
			}
			for part, x := range e.PresentValues.Each() {
				*traced.Each()[part] += *x
			}
		}
		for year, share := range left {
			inForce[year] += h.Count * share
		}
		for part, e := range v.values[i].Each() {
			*parts.Each()[part] += h.Count * e.Value
			if got := *traced.Each()[part]; math.Abs(got-e.Value) > 1e-4 {
				t.Errorf("part %d of policy %d is %v, and its trace sums to %v", part, i, e.Value, got)
			}
		}
	}
	for _, y := range v.years {
		if math.Abs(y.InForce.Value-inForce[y.Year]) > 1e-4 {
			t.Errorf("%v are in force after %d, and by the traces %v", y.InForce.Value, y.Year, inForce[y.Year])
		}
		for part, m := range y.Values.Each() {
			*years.Each()[part] += m.Value
		}
	}
	for part, want := range parts.Each() {
		if got := *years.Each()[part]; math.Abs(got-*want) > 1e-6**want+1e-6 {
			t.Errorf("part %d is %v by policy, and %v by year", part, *want, got)
		}
	}
}

func TestAScenariosChangeIsThatOfThePut(t *testing.T) {
	base, vol, rate, later, muchLater := oneShare(0.25), oneShare(0.3), oneShare(0.25), oneShare(0.25), oneShare(0.25)
	rate.Funds[0].Fee, later.Model.Date, muchLater.Model.Date = 0.01+0.02, today+31, today+400
	goal := NewGoal(0, math.MaxInt64, 1e-4)
	got := value(t, NewBank([]Case{base, base, vol, rate, later, muchLater}, false, goal), 0, put(0, 1000, 100)).changes[0]
	was := blackPut(1000, 100, 100, 0.25)
	for which, want := range []float64{
		was, was, blackPut(1000, 100, 100, 0.3), blackPut(1000, 100*math.Exp(-0.02*1000/365), 100, 0.25),
		blackPut(969, 100, 100, 0.25), blackPut(600, 100, 100, 0.25),
	} {
		agree(t, fmt.Sprint("case ", which), got[which], exactly(want-was))
		if stdErr(got[which]) > 0.2*math.Abs(want-was) {
			t.Errorf("case %d: the error of %v is %v, so it has not kept the base's draws", which, want-was, stdErr(got[which]))
		}
	}
}

func TestAnAdverseShockSparesThePoliciesThatItWouldCheapen(t *testing.T) {
	costly, profitable := ratchetAndLapses(3), ratchetAndLapses(3)
	profitable.HasGuarantee, profitable.HasDeathGuarantee = false, false
	c := oneShare(0.25)
	mass := c
	mass.Life.Shock = life.Shock{MassLapse: 0.4, Adverse: true}
	v := value(t, NewBank([]Case{c, mass}, false, NewGoal(0, math.MaxInt64, bookTolerance)), 0, costly, profitable)
	if got := v.changes[0][1].Value; got != 0 {
		t.Errorf("a costly policy changed by %v", got)
	}
	if got, want := v.changes[1][1].Value, 0.4*v.values[1].Charges.Value; math.Abs(got-want) > 1e-6*want {
		t.Errorf("a profitable policy lost %v, want %v", got, want)
	}
}

func TestAClaimThatNoPathReachesStillHasAnError(t *testing.T) {
	got := netOf(value(t, NewBank([]Case{oneShare(0.2)}, false, goalOf(lanes, 0)), 0, put(0, 365, 48)).values[0])
	if want := blackPut(365, 100, 48, 0.2); got.Value != 0 || stdErr(got) < want {
		t.Errorf("%v ± %v, for a true %v", got.Value, stdErr(got), want)
	}
}

func TestATotalHasTheErrorOfTheWholeBank(t *testing.T) {
	var all []held
	for r := rand.New(rand.NewPCG(1, 1)); len(all) < 4000; {
		all = append(all, put(Key(r.Uint64()), 1000, 100))
	}
	var total Estimate
	var single float64
	for _, v := range value(t, NewBank([]Case{oneShare(0.25)}, false, goalOf(lanes, 0)), 0, all...).values {
		total, single = total.minus(v.Maturity), single+v.Maturity.StdErr()
	}
	if agree(t, "the total", total, exactly(-4000*blackPut(1000, 100, 100, 0.25))); total.StdErr() > single/15 {
		t.Errorf("the total's error is %v, and the policies' sum to %v", total.StdErr(), single)
	}
}

func TestTheToleranceSetsThePaths(t *testing.T) {
	var got []int64
	for _, tolerance := range []float64{0.1, 1e-3, 3e-4, 1e-4, 1e-5, 1e-12} {
		got = append(got, NewGoal(0, 1<<24, tolerance).Paths())
	}
	if want := []int64{256, 256, 2048, 8192, 262144, 1 << 24}; !slices.Equal(got, want) || NewGoal(1000, 0, 0).Paths() != 1008 {
		t.Errorf("%v, want %v", got, want)
	}
}

// BenchmarkCoverage reports how often the 95% interval of one policy, and of a total, holds the price on many more paths.
func BenchmarkCoverage(b *testing.B) {
	const student, seeds = 2.1314, 100
	c, all := everything(), randomPolicies(6, 40, 15)
	truth := value(b, NewBank([]Case{c}, true, goalOf(1<<19, 1000)), 1, all...)
	for _, paths := range []int64{256, 8192} {
		b.Run(fmt.Sprint(paths), func(b *testing.B) {
			var covered, totals float64
			for seed := range uint64(seeds) {
				goal := goalOf(paths, seed)
				var total Estimate
				for i, v := range value(b, NewBank([]Case{c}, true, goal), 1, all...).values {
					got := netOf(v)
					got.Value -= netOf(truth.values[i]).Value
					total = total.minus(got)
					if math.Abs(got.Value) <= student*math.Hypot(goal.Widening()*got.StdErr(), got.Residual) {
						covered++
					}
				}
				if math.Abs(total.Value) <= student*total.StdErr() {
					totals++
				}
			}
			b.ReportMetric(100*covered/seeds/float64(len(all)), "%-of-policies")
			b.ReportMetric(100*totals/seeds, "%-of-totals")
		})
	}
}
