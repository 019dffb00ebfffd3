package starter

import (
	"math"
	"math/rand/v2"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pannier-go/pannier/market"
)

// chain quotes American options on share i, with a little noise, no bid for
// the cheapest and one crossed quote, as real chains have.
func (d day) chain(i int) []market.Quote {
	s, spot := d.shares[i], d.spots[i]
	random := rand.New(rand.NewPCG(uint64(d.date), uint64(i)))
	var quotes []market.Quote
	for _, expiry := range expiries(d.date) {
		t := d.date.YearsTo(expiry)
		rate := 2 * math.Log1p(d.parYield(t)/2)
		forward := spot * math.Exp((rate-s.yield)*t)
		for _, strike := range strikes(spot, forward, s.vol*math.Sqrt(t)) {
			vol := d.impliedVol(s, t, math.Log(strike/forward))
			for _, right := range []market.Right{market.Call, market.Put} {
				value := option{right, spot, strike, t, rate, s.yield, vol}.american()
				half := 0.02 + 0.012*value
				mid := value + 0.3*half*(2*random.Float64()-1)
				quotes = append(quotes, market.Quote{Expiry: expiry, Right: right, Strike: strike, Bid: max(0, cents(mid-half)), Ask: cents(mid + half)})
			}
		}
	}
	crossed := &quotes[len(quotes)/2]
	crossed.Bid, crossed.Ask = crossed.Ask, crossed.Bid
	return quotes
}

// expiries returns third Fridays: the next three months', then Marches and Septembers for two years.
func expiries(date market.Date) []market.Date {
	year, month, _ := date.Time().Date()
	var out []market.Date
	for n := time.Month(1); n <= 25; n++ {
		fifteenth := market.NewDate(year, month+n, 15)
		if n <= 3 || (month+n)%6 == time.March {
			out = append(out, fifteenth.AddDays(int(time.Friday-fifteenth.Time().Weekday()+7)%7))
		}
	}
	return out
}

// strikes lists those of one expiry, whose log price has the standard deviation width. As on an exchange they
// reach further down than up, and are twice as far apart in the wings.
func strikes(spot, forward, width float64) (listed []float64) {
	const lowest, wing, highest = -5.0, 2.0, 3.0 // standard deviations
	step := strikeStep(spot * width / 4)
	for n := 1; ; n++ {
		strike := step * float64(n)
		switch score := math.Log(strike/forward) / width; {
		case score > highest:
			return listed
		case math.Abs(score) < wing || score > lowest && n%2 == 0:
			listed = append(listed, strike)
		}
	}
}

// strikeStep returns the largest usual gap between strikes that is at most widest.
func strikeStep(widest float64) float64 {
	for _, step := range []float64{50, 25, 10, 5, 2.5, 1} {
		if step <= widest {
			return step
		}
	}
	return 0.5
}

// option is priced here, apart from the product's own code, so that a
// calibration to these quotes is a real check of it.
type option struct {
	right                             market.Right
	spot, strike, t, rate, yield, vol float64
}

// american is Black-Scholes plus the early-exercise premium on a Cox-Ross-Rubinstein tree.
func (o option) american() float64 {
	const steps = 80
	sign := 1.0
	if o.right == market.Put {
		sign = -1
	}
	dt := o.t / steps
	up := math.Exp(o.vol * math.Sqrt(dt))
	p := (math.Exp((o.rate-o.yield)*dt) - 1/up) / (up - 1/up)
	discount := math.Exp(-o.rate * dt)
	var early, late [steps + 2]float64
	for n := steps; n >= 0; n-- {
		spot := o.spot * math.Pow(up, float64(-n))
		for j := 0; j <= n; j++ {
			exercise := max(sign*(spot-o.strike), 0)
			early[j] = max(discount*(p*early[j+1]+(1-p)*early[j]), exercise)
			late[j] = discount * (p*late[j+1] + (1-p)*late[j])
			if n == steps {
				late[j] = exercise
			}
			spot *= up * up
		}
	}
	forward, sd := o.spot*math.Exp((o.rate-o.yield)*o.t), o.vol*math.Sqrt(o.t)
	d1 := math.Log(forward/o.strike)/sd + sd/2
	cdf := distuv.UnitNormal.CDF
	black := sign * math.Exp(-o.rate*o.t) * (forward*cdf(sign*d1) - o.strike*cdf(sign*(d1-sd)))
	return max(black+early[0]-late[0], sign*(o.spot-o.strike))
}
