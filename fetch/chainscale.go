package fetch

import (
	"errors"
	"fmt"
	"math"

	"github.com/pannier-go/pannier/fetch/internal/parse"

	"github.com/pannier-go/pannier/market"
)

// powerSlack is how far, as a factor, a ratio may be from a power of ten and be taken for it. It allows for discounting and drift.
const powerSlack = 1.7

// powerOfTen returns the power of ten that x is near, or 0.
func powerOfTen(x float64) float64 {
	const largest = 1e6
	if !(x > 1/largest && x < largest) {
		return 0
	}
	power := math.Pow10(int(math.Round(math.Log10(x))))
	if max(x/power, power/x) > powerSlack {
		return 0
	}
	return power
}

// settleSides swaps calls and puts that no heading names, if the prices show that the puts are on the left.
func settleSides(l *listing, date market.Date) {
	if p := measureParity(l.Quotes, date); !p.fails() || p.slope >= 0 {
		return
	}
	for i, q := range l.Quotes {
		l.Quotes[i].Right = market.Call
		if q.Right == market.Call {
			l.Quotes[i].Right = market.Put
		}
	}
	l.findings.Add(market.Note, "puts-first", "the prices on the left rise with the strike, so they were read as the puts'")
}

// settleScale puts strikes and premiums in the spot's unit where the chain shows by which power of ten one of them is out.
// Otherwise it refuses a chain whose units disagree. A spot that alone is out is for the calibration to find.
func settleScale(chain *market.Chain, date market.Date, thousandths bool, found *parse.Findings) error {
	alignExpiries(chain.Quotes, date, found)
	p := measureParity(chain.Quotes, date)
	switch {
	case p.tested == 0:
		return settleUnpaired(chain, thousandths, found)
	case !p.fails():
		return nil
	case p.slope < 0:
		return errors.New("the calls rise with the strike and the puts fall, so the two are swapped: correct the headings or the rights")
	}
	// excess is how many of the strikes' unit make one of the premiums'.
	excess, overSpot := powerOfTen(1/p.slope), powerOfTen(p.forward/chain.Spot)
	switch {
	case excess == 0 || excess == 1:
		found.Add(market.Warning, "parity-slope", "a call less its put falls by %.3g for each unit of strike, and should by about 1: "+
			"check that strikes and premiums are for the same number of shares, and on the same side of a split", p.slope)
	case overSpot == excess || chain.Spot == 0 && excess == 1000:
		divideStrikes(chain, excess, thousandths, found)
	case overSpot == 1:
		by := powerOfTen(p.slope)
		for i := range chain.Quotes {
			q := &chain.Quotes[i]
			q.Bid, q.Ask, q.Last = q.Bid/by, q.Ask/by, q.Last/by
		}
		found.Add(market.Warning, "premiums-rescaled",
			"the premiums were divided by %v, which puts them in the unit of the strikes and the spot", by)
	default:
		return fmt.Errorf("put-call parity shows the strikes to be %v times too large for the premiums, and no spot shows which are in the "+
			"right unit: write the strikes, the premiums and the spot for one share and in one unit", excess)
	}
	return nil
}

// alignExpiries looks in sorted quotes for expiries whose unit is not that of the sound ones, as when two vendors' files are joined.
// It divides their strikes where both the slope and the forward are out by the same power of ten.
func alignExpiries(quotes []market.Quote, date market.Date, found *parse.Findings) {
	type expiry struct {
		parity
		quotes []market.Quote
	}
	var broken []expiry
	var forwards []float64
	for i, j := 0, 0; i < len(quotes); i = j {
		for j < len(quotes) && quotes[j].Expiry == quotes[i].Expiry && quotes[j].Root == quotes[i].Root {
			j++
		}
		switch p := measureParity(quotes[i:j], date); {
		case p.tested > 0 && !p.fails():
			forwards = append(forwards, p.forward)
		case p.tested > 1 && p.broken == p.tested:
			broken = append(broken, expiry{p, quotes[i:j]})
		}
	}
	if forwards == nil {
		return
	}
	for _, e := range broken {
		switch excess := powerOfTen(1 / e.slope); {
		case excess == 0 || excess == 1: // stale quotes, which the calibration judges
		case excess == powerOfTen(e.forward/middle(forwards)):
			for i := range e.quotes {
				e.quotes[i].Strike /= excess
			}
			found.Add(market.Warning, "strikes-rescaled",
				"the strikes of %s were divided by %v, which puts them in the unit of the other expiries",
				e.quotes[0].Expiry, excess)
		default:
			found.Add(market.Warning, "parity-slope", "at %s a call less its put falls by %.3g for each unit of strike, and should by about 1: "+
				"check the unit of that expiry's premiums", e.quotes[0].Expiry, e.slope)
		}
	}
}

// settleUnpaired judges a chain in which too few strikes have both a call and a put.
func settleUnpaired(chain *market.Chain, thousandths bool, found *parse.Findings) error {
	const farthest = 10 // no market lists only strikes beyond this multiple of the spot
	var strikes []float64
	for _, q := range chain.Quotes {
		strikes = append(strikes, q.Strike)
	}
	typical := middle(strikes)
	least, most := strikes[0], strikes[len(strikes)-1]
	switch {
	case chain.Spot > 0 && least <= farthest*chain.Spot && most >= chain.Spot/farthest:
		return nil
	case chain.Spot > 0 && powerOfTen(typical/chain.Spot) == 1000, chain.Spot == 0 && thousandths && isFlat(chain.Quotes, 1000):
		divideStrikes(chain, 1000, thousandths, found)
		return nil
	case chain.Spot > 0:
		return fmt.Errorf("the strikes run from %v to %v, and the spot is %v: write them in one unit", least, most, chain.Spot)
	case isFlat(chain.Quotes, 100):
		return fmt.Errorf("the premiums hardly change over strikes from %v to %v, so the two may be in different units: add the spot",
			least, most)
	}
	return nil
}

// isFlat reports whether sorted quotes change with the strike, and never by more than they could if strikes were so many times too large.
func isFlat(quotes []market.Quote, excess float64) bool {
	steepest := 0.0
	for i := 1; i < len(quotes); i++ {
		a, b := quotes[i-1], quotes[i]
		if a.Expiry == b.Expiry && a.Right == b.Right && a.Strike < b.Strike && a.Ask > 0 && b.Ask > 0 {
			steepest = max(steepest, (max(a.Bid-b.Ask, b.Bid-a.Ask))/(b.Strike-a.Strike))
		}
	}
	return steepest > 0 && steepest*excess <= mostSlope
}

func divideStrikes(chain *market.Chain, by float64, thousandths bool, found *parse.Findings) {
	for i := range chain.Quotes {
		chain.Quotes[i].Strike /= by
	}
	if thousandths && by == 1000 {
		found.Add(market.Note, "strikes-rescaled", "the strikes are in thousandths, as OptionMetrics gives them, and were divided by 1000")
		return
	}
	found.Add(market.Warning, "strikes-rescaled", "the strikes were divided by %v, which puts them in the unit of the premiums", by)
}
