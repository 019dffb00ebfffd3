package starter

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/pannier-go/pannier/market"
)

// share is a made-up company. Its returns load on one common factor.
type share struct {
	symbol                     string
	first, vol, yield, loading float64
	// rho and eta are the tilt and the usual strength of its SSVI smile.
	rho, eta float64
}

var shares = []share{
	{"ALDER", 140, 0.24, 0.006, 0.70, -0.60, 1.00},
	{"BIRCH", 310, 0.28, 0.009, 0.75, -0.55, 0.95},
	{"CEDAR", 85, 0.41, 0, 0.65, -0.40, 0.80},
	{"ELM", 46, 0.31, 0.035, 0.45, -0.45, 0.90},
	{"HAZEL", 190, 0.22, 0.022, 0.55, -0.65, 1.05},
	{"LARCH", 105, 0.27, 0.03, 0.15, -0.50, 0.85},
	{"MAPLE", 72, 0.19, 0.027, 0.40, -0.70, 1.10},
	{"ROWAN", 230, 0.34, 0.004, 0.60, -0.45, 0.85},
}

// variedShares returns n shares. Each round of the usual ones has a higher vol and a weaker smile than the one before.
func variedShares(n int) []share {
	varied := make([]share, n)
	for i := range varied {
		s, round := shares[i%len(shares)], i/len(shares)
		s.symbol += string(rune('A' + round))
		s.vol += 0.015 * float64(round)
		s.eta *= math.Pow(0.96, float64(round))
		varied[i] = s
	}
	return varied
}

// Symbols lists the made-up shares.
func Symbols() []string {
	symbols := make([]string, len(shares))
	for i, s := range shares {
		symbols[i] = s.symbol
	}
	return symbols
}

// The days for which the demo and a new set-up have quotes.
var (
	FirstDay = market.NewDate(2026, time.August, 17)
	LastDay  = market.NewDate(2026, time.August, 21)
)

var origin = market.NewDate(2024, time.January, 2)

// day is the state of the market at one close.
type day struct {
	date   market.Date
	shares []share
	spots  []float64
	// volScale multiplies every implied vol, and rateShift is added to every yield.
	volScale, rateShift float64
}

// walk returns every trading day from the origin to last.
func walk(shares []share, last market.Date, trades func(market.Date) bool) []day {
	random := rand.New(rand.NewPCG(2026, 8))
	levels := make([]float64, len(shares))
	var days []day
	var volLevel, rateShift float64
	for date := origin; date <= last; date++ {
		if !trades(date) {
			continue
		}
		const dt = 1.0 / 252
		common := random.NormFloat64()
		d := day{date: date, shares: shares, spots: make([]float64, len(shares))}
		for i, s := range shares {
			z := s.loading*common + math.Sqrt(1-s.loading*s.loading)*random.NormFloat64()
			levels[i] += (0.08-s.yield-s.vol*s.vol/2)*dt + s.vol*math.Sqrt(dt)*z
			d.spots[i] = cents(s.first * math.Exp(levels[i]))
		}
		volLevel = 0.95*volLevel - 0.012*common
		rateShift = 0.98*rateShift + 0.0003*random.NormFloat64()
		d.volScale, d.rateShift = math.Exp(volLevel), rateShift
		days = append(days, d)
	}
	return days
}

// parYield is the day's semiannual par yield to t years.
func (d day) parYield(t float64) float64 { return 0.046 - 0.009*math.Exp(-t/6) + d.rateShift }

// impliedVol is an SSVI smile (Gatheral and Jacquier 2014, equations 4.1 and 4.5) at log-moneyness k.
// It steepens a little on the days when vols are high, as real ones do.
func (d day) impliedVol(s share, t, k float64) float64 {
	const gamma = 0.45
	atm := s.vol * d.volScale * (1.06 - 0.12*math.Exp(-2*t))
	theta, eta := atm*atm*t, s.eta*math.Sqrt(d.volScale)
	phiK := k * eta / (math.Pow(theta, gamma) * math.Pow(1+theta, 1-gamma))
	return math.Sqrt(theta / 2 * (1 + s.rho*phiK + math.Hypot(phiK+s.rho, math.Sqrt(1-s.rho*s.rho))) / t)
}

func cents(x float64) float64 { return math.Round(100*x) / 100 }
