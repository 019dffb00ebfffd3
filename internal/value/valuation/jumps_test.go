package valuation_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/price"
)

const (
	oneDay, noteRate, noteVol = 1.0 / 365, 0.03, 0.25
	// The note is struck at 100. It pays its coupon from 80 up, is called from 100 up, and loses if it ends at 70 or under.
	noteTerms = `product: autocall, notional: 100, initial: {A: 100}, call_level: 1, coupon: 0.05, coupon_level: 0.8,
	 knock_in: {level: 0.7, watched: maturity}`
)

// A world is one share, whose smile is SSVI (Gatheral and Jacquier 2014, equation 4.1), written out here.
type world struct{ spot, vol, eta float64 }

// put returns the undiscounted price of a put.
func (w world) put(strike, years float64) float64 {
	const rho, gamma = -0.6, 0.4
	forward, theta := w.spot*math.Exp(noteRate*years), w.vol*w.vol*years
	k := math.Log(strike / forward)
	x := k * w.eta / (math.Pow(theta, gamma) * math.Pow(1+theta, 1-gamma))
	sd := math.Sqrt(theta / 2 * (1 + rho*x + math.Sqrt((x+rho)*(x+rho)+1-rho*rho)))
	return strike*distuv.UnitNormal.CDF(k/sd+sd/2) - forward*distuv.UnitNormal.CDF(k/sd-sd/2)
}

// below returns the chance of ending under a level.
func (w world) below(level, years float64) float64 {
	const h = 1e-3
	return (w.put(level+h, years) - w.put(level-h, years)) / (2 * h)
}

// lastFixing is the note's value so many years before its only fixing: two digitals and a put.
func (w world) lastFixing(years float64) float64 {
	return math.Exp(-noteRate*years) * (105 - 5*w.below(80, years) - 30*w.below(70, years) - w.put(70, years))
}

// twoFixings is its lognormal value a day before a fixing, with another 182 days later, by quadrature over the first.
func (w world) twoFixings() float64 {
	sd := w.vol * math.Sqrt(oneDay)
	drift := noteRate*oneDay - sd*sd/2
	goesOn := func(z float64) float64 {
		return distuv.UnitNormal.Prob(z) * world{w.spot * math.Exp(drift+sd*z), w.vol, 0}.lastFixing(182*oneDay)
	}
	call := min((math.Log(100/w.spot)-drift)/sd, 9)
	paid := 105 - 100*w.below(100, oneDay) - 5*w.below(80, oneDay)
	return math.Exp(-noteRate*oneDay) * (paid + quad.Fixed(goesOn, -9, call, 80, nil, 0))
}

// A ladder is a note a day before a fixing, with its spot on either side of a level.
type ladder struct {
	name, dates string
	level, eta  float64
	method      price.Method
	// today is the exact value, and tomorrow that with the spot unchanged, the cash paid included.
	today, tomorrow func(world) float64
}

func ladders() []ladder {
	const once, twice = "maturity: 2026-01-06, fixings: [2026-01-06]", "maturity: 2026-07-07, fixings: [2026-01-06, 2026-07-07]"
	step := func(holds bool) float64 { return map[bool]float64{true: 1}[holds] }
	lastDay := func(w world) float64 { return w.lastFixing(oneDay) }
	atMaturity := func(w world) float64 { return 100 + 5*step(w.spot >= 80) - step(w.spot <= 70)*(100-w.spot) }
	afterFirst := func(w world) float64 {
		return 5*step(w.spot >= 80) + 100*step(w.spot >= 100) + step(w.spot < 100)*w.lastFixing(182*oneDay)
	}
	return []ladder{
		{"the knock-in", once, 70, 0, price.Method{}, lastDay, atMaturity},
		{"the knock-in on plain paths", once, 70, 0, price.Method{Reduce: price.ReduceNone}, lastDay, atMaturity},
		{"the knock-in on the smile", once, 70, 1, price.Method{}, lastDay, atMaturity},
		{"the call", twice, 100, 0, price.Method{}, world.twoFixings, afterFirst},
		{"the coupon", twice, 80, 0, price.Method{}, world.twoFixings, afterFirst},
	}
}

func (l ladder) exact(w world) [4]float64 {
	const h, dv = 0.02, 1e-3
	value, up, down := l.today(w), l.today(world{w.spot + h, w.vol, w.eta}), l.today(world{w.spot - h, w.vol, w.eta})
	vega := (l.today(world{w.spot, w.vol + dv, w.eta}) - l.today(world{w.spot, w.vol - dv, w.eta})) / (2 * dv)
	return [4]float64{(up - down) / (2 * h), (up + down - 2*value) / (h * h), vega, l.tomorrow(w) - value}
}

// With -v this prints the manual's table.
func TestGreeksFollowAJumpOnTheDayBeforeItsFixing(t *testing.T) {
	names := [4]string{"delta", "gamma", "vega", "theta"}
	for _, l := range ladders() {
		var peak, largestError, largestMiss [4]float64
		var got, stated, want [][4]float64
		for z := -3.9; z < 4; z += 0.93 {
			w := world{l.level * math.Exp(z*noteVol*math.Sqrt(oneDay)), noteVol, l.eta}
			r := value(t, fmt.Sprintf(`{market: {date: 2026-01-05, rate: %v,
			 assets: [{symbol: A, spot: %v, vol: %v, smile: {rho: -0.6, eta: %v, gamma: 0.4}}]},
			 trades: [{id: t, start: 2026-01-02, %s, %s}]}`, noteRate, w.spot, w.vol, w.eta, noteTerms, l.dates), l.method, &greeks.Options{})
			g, e := r.Greeks, r.GreeksStdErr
			got, want = append(got, [4]float64{g.Delta["A"], g.Gamma["A"], g.Vega["A"], g.Theta}), append(want, l.exact(w))
			stated = append(stated, [4]float64{e.Delta["A"], e.Gamma["A"], e.Vega["A"], e.Theta})
			for k, x := range want[len(want)-1] {
				peak[k] = max(peak[k], math.Abs(x))
			}
		}
		for i := range got {
			for k, name := range names {
				const ofTheExactFigures = 2e-4
				near(t, fmt.Sprint(l.name, ", rung ", i, ": ", name), got[i][k], want[i][k], 4*stated[i][k]+ofTheExactFigures*peak[k])
				largestError[k] = max(largestError[k], 100*stated[i][k]/peak[k])
				largestMiss[k] = max(largestMiss[k], 100*math.Abs(got[i][k]-want[i][k])/peak[k])
			}
		}
		t.Logf("%s: as a percentage of each peak, the errors reach %.2f and the misses %.2f", l.name, largestError, largestMiss)
		for k, name := range names {
			near(t, l.name+": the largest error of "+name, largestError[k], 0, 4)
		}
	}
}

// With no carry, a down-and-out call that is struck at its barrier is worth the spot less the barrier.
func TestNoStepCrossesAContinuousBarrier(t *testing.T) {
	for _, units := range []string{"{A: 1}", "{A: 1, B: 1e-9}"} {
		r := value(t, `{market: {rate: 0, correlation: 0, assets: [{symbol: A, spot: 90.1, vol: 0.25}, {symbol: B, spot: 1, vol: 0.2}]},
		 trades: [{id: t, product: barrier, option: call, strike: 90, maturity: 0.5, units: `+units+`,
		 barrier: {type: down-and-out, level: 90, watched: continuous}}]}`, price.Method{Tolerance: 3e-2}, &greeks.Options{})
		near(t, units+": delta", r.Greeks.Delta["A"], 1, 4*r.GreeksStdErr.Delta["A"]+1e-6)
		near(t, units+": gamma", r.Greeks.Gamma["A"], 0, 4*r.GreeksStdErr.Gamma["A"]+1e-4)
		near(t, units+": the error of gamma", r.GreeksStdErr.Gamma["A"], 0, 0.1)
	}
}
