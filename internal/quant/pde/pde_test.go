package pde

import (
	"context"
	"errors"
	"flag"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pannier-go/pannier/market"
)

var (
	steep     = &market.Smile{Rho: -0.7, Eta: 1.1, Gamma: 0.45}
	byDefault = Accuracy{Share: 1e-4, Amount: 1e-6}
)

// A trial is an option on flat curves, with a spot of 100 unless it is bumped.
type trial struct {
	Option
	spot, rate, dividend, vol float64
	smile                     *market.Smile
}

func (c trial) price(t *testing.T, want Accuracy, base Plan) Result {
	t.Helper()
	a := market.Asset{Spot: c.spot, Dividend: market.FlatRate(c.dividend), Vol: market.FlatVol(c.vol), Smile: c.smile}
	r, err := Price(t.Context(), c.Option, a, market.FlatRate(c.rate), want, base)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func finer(p Plan, levels int) Plan {
	p.level += levels
	return p
}

// randomTrial gives American, Bermudan and barrier options in turn. The barriers, and some of the others, are on a smile.
func randomTrial(random *rand.Rand, i int) trial {
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	c := trial{spot: 100, rate: between(-0.02, 0.08), dividend: between(-0.02, 0.06), vol: 0.1 * math.Exp(between(0, 2))}
	c.Maturity = 0.02 + 5*between(0, 1)*between(0, 1)
	level := func() float64 { return 100 * math.Exp(c.vol*math.Sqrt(c.Maturity)*random.NormFloat64()) }
	c.Right, c.Strike = []market.Right{market.Put, market.Call}[random.IntN(2)], level()
	switch i % 3 {
	case 0:
		c.American = true
	case 1:
		days := 2 + random.IntN(24)
		for day := range days {
			c.Days = append(c.Days, c.Maturity*float64(day+1)/float64(days))
		}
	default:
		c.Barrier = &Barrier{Level: level(), Rebate: float64(random.IntN(2)), In: random.IntN(2) == 0}
		c.Barrier.Up = c.Barrier.Level > 100
	}
	if c.Barrier != nil || i%2 == 0 {
		c.smile = steep
	}
	return c
}

var coverageTrials = flag.Int("trials", 21, "how many random options to compare with a finer grid")

func TestTheIntervalCoversAFinerGrid(t *testing.T) {
	trials, covered, random := *coverageTrials, 0, rand.New(rand.NewPCG(1, 2))
	for i := range trials {
		c := randomTrial(random, i)
		r := c.price(t, byDefault, Plan{})
		miss := math.Abs(r.Value - c.price(t, byDefault, finer(r.Plan, 1+max(3-r.Plan.level, 0))).Value)
		if miss <= 2.13*math.Abs(r.Residual)+1e-9 {
			covered++
		}
		if allowed := max(byDefault.Share*r.Value, byDefault.Amount); miss > 3*allowed || math.Abs(r.Residual) > allowed {
			t.Errorf("%+v: %+v misses by %.2g", c, r, miss)
		}
	}
	t.Logf("the 95%% interval covers %d of %d", covered, trials)
	if 100*covered < 93*trials {
		t.Errorf("the 95%% interval covers %d of %d", covered, trials)
	}
}

func TestTwoExtrapolationsThatAgreeByChanceStillGiveAnError(t *testing.T) {
	c := trial{Option{Right: market.Put, Strike: 85, Maturity: 1.5, American: true}, 100, 0.06, 0, 0.2, nil}
	r := c.price(t, byDefault, Plan{})
	if miss := r.Value - c.price(t, byDefault, finer(r.Plan, 2)).Value; math.Abs(miss) > 2*math.Abs(r.Residual) {
		t.Errorf("%+v misses by %.2g", r, miss)
	}
}

// greeks returns delta, gamma, vega, rho and theta, by the small bumps that a run takes.
func (c trial) greeks(t *testing.T, plan Plan) [5]float64 {
	base, step := c.price(t, byDefault, plan).Value, 0.01*c.vol*c.spot*math.Sqrt(c.Maturity)
	change := func(spot, vol, rate, years float64) float64 {
		moved := c
		moved.spot, moved.vol, moved.rate, moved.Maturity, moved.Days = c.spot+spot, c.vol+vol, c.rate+rate, c.Maturity-years, nil
		for _, day := range c.Days {
			moved.Days = append(moved.Days, day-years)
		}
		return moved.price(t, byDefault, plan).Value - base
	}
	up, down := change(step, 0, 0, 0), change(-step, 0, 0, 0)
	return [5]float64{
		(up - down) / (2 * step), (up + down) / (step * step),
		(change(0, 4e-4, 0, 0) - change(0, -4e-4, 0, 0)) / 8e-4, (change(0, 0, 1e-5, 0) - change(0, 0, -1e-5, 0)) / 2e-5,
		change(0, 0, 0, 1.0/365),
	}
}

func TestGreeksAreThoseOfAFinerGrid(t *testing.T) {
	put := func(strike float64, smile *market.Smile) trial {
		return trial{Option{Right: market.Put, Strike: strike, Maturity: 1, American: true}, 100, 0.05, 0.01, 0.2, smile}
	}
	bermudan, knockIn := put(105, steep), put(100, steep)
	bermudan.American, bermudan.Days = false, []float64{0.25, 0.5, 0.75}
	knockIn.American, knockIn.Barrier = false, &Barrier{Level: 78, In: true}
	// The last of each kind of American put is within 2% of its exercise boundary.
	for _, c := range []trial{put(85, nil), put(108, nil), put(124, nil), put(100, steep), put(114, steep), bermudan, knockIn} {
		plan, allowed := c.price(t, byDefault, Plan{}).Plan, [5]float64{1e-3, 1e-3, 5e-3, 5e-3, 5e-3}
		if c.smile != nil {
			allowed[1] = 0.01
		}
		got, want := c.greeks(t, plan), c.greeks(t, finer(plan, 4-plan.level))
		for i, name := range []string{"delta", "gamma", "vega", "rho", "theta"} {
			t.Logf("%v %s: %.2f%%", c.Strike, name, 100*(got[i]/want[i]-1))
			if !(math.Abs(got[i]/want[i]-1) < allowed[i]) {
				t.Errorf("%+v: the %s is %.6g, want %.6g", c, name, got[i], want[i])
			}
		}
	}
}

// The boundary is at 69.3.
func TestThereIsNoTimeValueJustInsideTheBoundary(t *testing.T) {
	for spot := 68.5; spot < 69.25; spot += 0.05 {
		c := trial{Option{Right: market.Put, Strike: 100, Maturity: 0.8, American: true}, spot, 0.05, 0.01, 0.3, nil}
		if r := c.price(t, byDefault, Plan{}); !r.ExerciseNow || math.Abs(r.Residual) > 1e-12 {
			t.Errorf("at %.2f: %+v", spot, r)
		}
	}
}

// The limits are extrapolated from far finer grids.
func TestTheErrorOfALongBarrierOnASmileCoversItsLimit(t *testing.T) {
	const value, rho, bump = 31.72773, 93.186, 1e-5
	o := Option{Right: market.Call, Strike: 52.575, Maturity: 10, Barrier: &Barrier{Level: 94.978, Rebate: 5.615, In: true}}
	c := trial{o, 113.7775, 0.023, 0.052, 0.41, &market.Smile{Rho: -0.296, Eta: 0.918, Gamma: 0.479}}
	r := c.price(t, byDefault, Plan{})
	if math.Abs(r.Value-value) > 2*math.Abs(r.Residual) {
		t.Errorf("got %+v, want %v", r, value)
	}
	c.rate += bump
	up := c.price(t, byDefault, r.Plan)
	if got, stated := (up.Value-r.Value)/bump, math.Abs(up.Residual-r.Residual)/bump; math.Abs(got-rho) > 2*stated {
		t.Errorf("the rho is %v ± %v, want %v", got, stated, rho)
	}
}

func TestAGammaDoesNotShowTheNodesUnderANarrowSmile(t *testing.T) {
	o := Option{Right: market.Put, Strike: 100, Maturity: 1, Barrier: &Barrier{Level: 85, In: true}}
	c := trial{o, 100, 0.05, 0.01, 0.2, &market.Smile{Rho: -0.9, Eta: 1, Gamma: 0.5}}
	plan := finer(c.price(t, Accuracy{Share: 1}, Plan{}).Plan, -barrierOnSmile)
	if got, want := c.greeks(t, plan)[1], c.greeks(t, finer(plan, 1))[1]; !(math.Abs(got/want-1) < 0.02) {
		t.Errorf("the gamma is %.6g, want %.6g", got, want)
	}
}

func TestAPutThatIsNeverExercisedIsEuropean(t *testing.T) {
	c := trial{Option{Right: market.Put, Strike: 99.5, Maturity: 1.5, American: true}, 100, -0.016, 0.06, 0.1, nil}
	got := c.price(t, byDefault, Plan{})
	c.American = false
	if want := c.price(t, byDefault, Plan{}).Value; math.Abs(got.Value-want) > 1e-9 || got.ExerciseNow {
		t.Errorf("got %+v, want %v", got, want)
	}
}

func TestExtremeMarketsGiveBoundedPrices(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	pick := func(values ...float64) float64 { return values[random.IntN(len(values))] }
	for i := range 200 {
		c := randomTrial(random, i)
		years := pick(1e-9, 1.0/365, 1, 30, 100)
		for day := range c.Days {
			c.Days[day] *= years / c.Maturity
		}
		c.Maturity, c.vol, c.rate, c.dividend = years, pick(0, 1e-7, 1e-3, 0.3, 5), pick(-0.05, 0, 0.04, 0.5), pick(-0.05, 0, 0.04, 0.5)
		c.Strike = pick(-10, 0, 1e-6, 100, c.Strike, 1e6)
		if c.smile != nil {
			c.smile = &market.Smile{Rho: pick(-0.99, 0, 0.99), Eta: 1, Gamma: pick(0.01, 0.5), Shift: pick(0, 0, 0.01*c.vol*math.Sqrt(years))}
		}
		if c.Barrier != nil {
			c.Barrier.Level = pick(1e-9, 100-1e-7, 100+1e-7, c.Barrier.Level, 1e12)
			c.Barrier.Up = c.Barrier.Level > 100
		}
		r := c.price(t, Accuracy{Amount: math.Inf(1)}, Plan{})
		most := 100*math.Exp(max(-c.dividend*years, 0)) + (math.Abs(c.Strike)+1)*math.Exp(max(-c.rate*years, 0))
		if !(r.Value >= 0 && r.Value <= most+2*math.Abs(r.Residual) && math.Abs(r.Residual) < most) {
			t.Errorf("%+v, %+v, %+v: %+v", c, c.smile, c.Barrier, r)
		}
	}
}

func TestACancelledPriceStops(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	o, a := Option{Right: market.Put, Strike: 1, Maturity: 1, American: true}, market.Asset{Spot: 1, Vol: market.FlatVol(0.2)}
	if _, err := Price(ctx, o, a, nil, byDefault, Plan{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
