package reconcile

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/market"
)

const (
	// leastRounding is the least that the ratio of two closes is taken to be blurred by, as a log.
	leastRounding = 5e-4
	// roundingMedians is the multiple of their median that rounding to cents never reaches.
	roundingMedians = 8
	// A payout that the price did not fall by is not believed past these shares of the price:
	// largestListed if the source lists it, and otherwise both largestImplied and impliedMoves usual moves.
	largestListed  = 0.10
	largestImplied = 0.02
	impliedMoves   = 4
	// decidingMoves is by how many usual moves the price must side with the adjusted closes against a listed payout.
	decidingMoves = 2
	// misplacedCloses is how far from its ex-date a source may put a payout.
	misplacedCloses = 5
)

// implied returns the payout that the adjusted closes allow for between closes i-1 and i, as a log of the price.
func (s *series) implied(i int) float64 { return math.Log(s.adjustment(i) / s.adjustment(i-1)) }

// Dividends returns those that a mended history lists or, if it lists none, those that its adjusted closes allow for.
func Dividends(h market.History) []market.Dividend {
	s := newSeries(h)
	for i := 1; i < len(s.closes) && h.Dividends == nil; i++ {
		if !s.hasBoth(i-1) || !s.hasBoth(i) {
			continue
		}
		if payout := s.implied(i); payout > leastRounding && payout > s.rounding(i) {
			// Vendors scale the earlier closes by 1 − dividend / the close before. Rounding keeps the amount from one download to the next.
			day := s.closes[i].Date
			amount := -math.Expm1(-payout) * s.level(i-1) * s.shares(day)
			s.dividends = append(s.dividends, market.Dividend{Date: day, Amount: math.Round(1000*amount) / 1000})
		}
	}
	return s.dividends
}

// rounding returns how far the implied payout of step i may stray by the rounding of the file's figures.
// Most days have no payout, so their scatter shows it.
func (s *series) rounding(i int) float64 {
	const days = 30
	var sizes []float64
	for k := max(i-days, 1); k < min(i+days, len(s.closes)); k++ {
		if s.hasBoth(k-1) && s.hasBoth(k) {
			sizes = append(sizes, math.Abs(s.implied(k)))
		}
	}
	if len(sizes) < days/3 {
		return leastRounding
	}
	return max(leastRounding, roundingMedians*median(sizes))
}

// listed returns the payout that is listed for step i, as the log of the shares that it buys at the ex-date's close.
func (s *series) listed(i int) float64 { return math.Log1p(s.payout(i) / s.level(i)) }

// priceStep returns the log return of step i as traded, without any payout.
func (s *series) priceStep(i int) float64 { return math.Log(s.level(i) / s.level(i-1)) }

// fellBy reports whether the price's fall in step i bears out a payout.
func (s *series) fellBy(i int, payout float64) bool {
	return math.Abs(s.priceStep(i)+payout) < math.Abs(s.priceStep(i))
}

// checkColumns mends each close of which only one figure, the traded or the adjusted, is out of line.
func (c *check) checkColumns() {
	for i := 1; i < len(c.closes); i++ {
		if !c.hasBoth(i-1) || !c.hasBoth(i) || !c.columnsPart(i) {
			continue
		}
		day, price := c.closes[i].Date, c.price(i)
		fromAdjusted := price * math.Exp(c.implied(i)-c.listed(i))
		if c.tradedIsSound(i, fromAdjusted) {
			c.report(market.Warning, "adjusted-rebuilt", "its adjusted close of %s, %.6g, is at odds with its close, and was rebuilt from that",
				day, c.closes[i].Adjusted)
			c.closes[i].Adjusted *= price / fromAdjusted
			continue
		}
		f := c.finding("close-contradicted", "its close of %s, %.6g, is at odds with its adjusted close, which gives %.6g, and is not used: %s",
			day, price, fromAdjusted, mend)
		if c.raise(f, day, price) {
			c.withhold(i, false, f.Message)
			c.closes[i].Traded = 0
		} else {
			c.closes[i].Adjusted *= price / fromAdjusted
		}
	}
}

// columnsPart reports whether the two figures of close i part ways for that day alone.
func (c *check) columnsPart(i int) bool {
	off := c.implied(i) - c.listed(i)
	if math.Abs(off) < 2*leastRounding || math.Abs(off) < 2*c.rounding(i) {
		return false
	}
	if i == len(c.closes)-1 {
		return c.payout(i) == 0 && !c.believable(i, off)
	}
	if !c.hasBoth(i + 1) {
		return false
	}
	misplacedPayout := math.Abs(math.Abs(off)-c.listed(i)-c.listed(i+1)) < math.Abs(off)/4
	return !misplacedPayout && math.Abs(off+c.implied(i+1)-c.listed(i+1)) < math.Abs(off)/4
}

// tradedIsSound chooses between close i as traded and the price that its adjusted close gives, by the closes beside it.
func (c *check) tradedIsSound(i int, fromAdjusted float64) bool {
	if c.corrected(c.closes[i].Date) {
		return true
	}
	if spot := c.spotOn(c.closes[i].Date); spot > 0 {
		return distance(spot, c.price(i)) < distance(spot, fromAdjusted)
	}
	between := c.level(i - 1)
	if i+1 < len(c.closes) {
		between = math.Sqrt(between * c.level(i+1))
	}
	// The traded close is what fixings rest on, so it stands only if it is clearly the nearer.
	return distance(between, c.level(i))+c.usualMove(i, i) < distance(between, fromAdjusted/c.shares(c.closes[i].Date))
}

// believable reports whether a payout that only the adjusted closes imply may be true.
func (c *check) believable(i int, payout float64) bool {
	return payout > 0 && (payout < largestImplied || payout < impliedMoves*c.usualMove(i, i) || c.fellBy(i, payout))
}

// checkPayouts makes the adjusted closes agree with the closes as traded and the payouts.
func (c *check) checkPayouts() {
	derived := c.deriveAdjusted()
	factors := slices.Repeat([]float64{1}, len(c.closes)) // for the closes before each
	var changes []string
	for i := 1; i < len(c.closes); i++ {
		if !c.hasBoth(i-1) || !c.hasBoth(i) {
			continue
		}
		implied := c.implied(i)
		if payout := c.truePayout(i, implied); payout != implied {
			factors[i] = math.Exp(implied - payout)
			changes = append(changes, fmt.Sprintf("on %s they imply a payout of %.4g, and %.4g is taken",
				c.closes[i].Date, c.cash(i, implied), c.cash(i, payout)))
		}
	}
	if changes == nil {
		return
	}
	factor := 1.0
	for i := len(c.closes) - 1; i > 0; i-- {
		factor *= factors[i]
		c.closes[i-1].Adjusted *= factor
	}
	const most = 4
	if derived {
		c.report(market.Note, "adjusted-derived", "it has no adjusted closes, so they were made from its closes and its %d payouts", len(changes))
		return
	}
	c.report(market.Warning, "adjusted-rebuilt",
		"its adjusted closes are at odds with its closes and payouts on %d %s, and were rebuilt from those: %s",
		len(changes), plural(len(changes), "day", "days"), strings.Join(changes[max(0, len(changes)-most):], "; "))
}

// deriveAdjusted starts a column of adjusted closes, without the payouts, for a history that lists payouts and has none.
func (s *series) deriveAdjusted() bool {
	if len(s.dividends) == 0 || len(s.closes) == 0 || slices.ContainsFunc(s.closes, func(c market.Close) bool { return c.Adjusted > 0 }) {
		return false
	}
	for i := range s.closes {
		s.closes[i].Adjusted = s.level(i) * s.adjustedShares()
	}
	return true
}

// cash returns the amount for each share of the day that a payout of step i stands for.
func (s *series) cash(i int, payout float64) float64 {
	return math.Expm1(payout) * s.price(i)
}

// unexplained returns how much of step i's move is left over if there was a payout, in usual moves.
func (c *check) unexplained(i int, payout float64) float64 {
	return math.Abs(c.priceStep(i)+payout) / c.usualMove(i, i)
}

// truePayout returns the payout of step i as a log of the price: the implied one, unless the other evidence is against it.
func (c *check) truePayout(i int, implied float64) float64 {
	listed := c.listed(i)
	if listed > largestListed && !c.fellBy(i, listed) {
		return c.doubtPayout(i, implied, listed)
	}
	// Yahoo reinvests at the close before, less the payout.
	off := min(math.Abs(implied-listed), math.Abs(implied+math.Log(max(1-c.payout(i)/c.level(i-1), 0))))
	switch {
	case off < leastRounding || off < c.rounding(i):
		return implied
	case listed == 0:
		return c.unlistedPayout(i, implied)
	case c.listIsWrong(i, implied, listed):
		return c.doubtPayout(i, implied, listed)
	}
	return listed
}

// listIsWrong reports whether a listed payout, and not the adjusted closes, is the likelier to be at fault.
func (c *check) listIsWrong(i int, implied, listed float64) bool {
	better := c.unexplained(i, listed) - c.unexplained(i, implied)
	otherUnit := implied > leastRounding && listed > 3*implied
	repeated := false
	for k := max(i-misplacedCloses, 1); k < i; k++ {
		taken := c.payout(k) > 0 && c.hasBoth(k-1) && c.hasBoth(k) && c.implied(k) > c.listed(k)/2
		repeated = repeated || taken && implied < listed/2
	}
	return repeated || better > decidingMoves || better > 0 && otherUnit
}

// unlistedPayout is truePayout for a step that only the adjusted closes have a payout in.
func (c *check) unlistedPayout(i int, implied float64) float64 {
	day, fall := c.closes[i].Date, -c.priceStep(i)
	switch {
	case implied > largestImplied && fall > 0 && min(c.unexplained(i, 0), c.unexplained(i, implied)) > impliedMoves && fall < implied:
		f := c.finding("payout-contradicted",
			"its adjusted closes imply a payout of %.4g on %s, but its close falls by %.4g, which is taken for it: correct them, or "+
				"list the payout",
			c.cash(i, implied), day, c.cash(i, fall))
		if c.raise(f, day, roughly(implied)) {
			return fall
		}
	case math.Abs(implied) > largestDividend && math.Abs(fall) > math.Abs(c.step(i)):
		evidence := fmt.Sprintf("its close is multiplied by %.4g on %s and its adjusted close is not", math.Exp(-fall), day)
		c.suspect(Suspect{Date: day, InCloses: true, TradedOnly: true}, evidence, math.Exp(implied))
	case !c.believable(i, implied), len(c.dividends) > 0 && !c.missingFromList(i, implied):
		return 0
	}
	return implied
}

// missingFromList reports whether a payout that only the adjusted closes imply is one that the list of payouts lacks.
func (c *check) missingFromList(i int, implied float64) bool {
	for k := max(i-misplacedCloses, 1); k < min(i+misplacedCloses+1, len(c.closes)); k++ {
		if c.payout(k) > 0 {
			return false
		}
	}
	day := c.closes[i].Date
	return day < c.dividends[0].Date || c.fellBy(i, implied) || implied < c.usualMove(i, i)
}

// doubtPayout deals with a listed payout that the closes speak against.
func (c *check) doubtPayout(i int, implied, listed float64) float64 {
	day, amount := c.closes[i].Date, c.payout(i)*c.shares(c.closes[i].Date)
	payout := 0.0
	if c.believable(i, implied) {
		payout = implied
	}
	f := c.finding("payout-contradicted",
		"it is said to pay %.6g on %s, but its close goes from %.6g to %.6g, which does not bear that out, "+
			"so %.4g is taken: correct the file",
		amount, day, c.price(i-1), c.price(i), c.cash(i, payout))
	if !c.raise(f, day, amount) {
		return listed
	}
	return payout
}
