package volgrid

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/market"
)

var (
	saysMoneyness = anyCase(`moneyness|\bmny\b|relative (strike|to)|strike \w+ (relative|percent|%)|(of|/|%) *(the )?(spot|forward|fwd)|` +
		`(spot|forward|fwd) %|strikes?[ _]*[(\[]? *(in )?(%|pct|percent)|\bk */ *[sf]\b`)
	saysStrike = anyCase(`strike|exercise price|basispreis|^k\b|\bk$`)
	saysOther  = anyCase(`log[ _-]*(moneyness|strike)|\b(ln|log) *\(|\b[sf] */ *k\b|\b(spot|forward|fwd) *(/|over) *strike\b|` +
		`(normali[sz]ed|standardi[sz]ed) (moneyness|strike)|(moneyness|strikes?)\W+in (standard deviations|sigmas?)`)
)

// A reading is one meaning of a grid's plain numbers.
type reading struct {
	// money is the number that stands at the money.
	money     float64
	moneyness bool
	name      string
}

const (
	// reach is how far outside a grid's numbers the money may lie, as a ratio, for a reading to be possible.
	reach = 1.1
	// mostStep is the largest ratio between neighbouring numbers. One in another unit is a hundred times off.
	mostStep = 20
)

const askBasis = "write moneyness with a percent sign, or set the symbol's surface_by to strike, spot or forward"

// At returns the grid with its strikes explained, given the spot and what the settings say that they are, if they do.
// It returns the findings of reading the file too.
func (g Grid) At(spot float64, by calibrate.GridBasis) (calibrate.Grid, []market.Finding, error) {
	numbers, err := g.readingOf(spot, by)
	if err != nil {
		return calibrate.Grid{}, nil, fmt.Errorf("%s: %w", g.name, err)
	}
	money, hasMoneyness := calibrate.BySpot, numbers.moneyness || g.has(percent) || g.has(atm)
	if hasMoneyness {
		if money, err = g.moneyOf(by, g.has(plain) && !numbers.moneyness); err != nil {
			return calibrate.Grid{}, nil, fmt.Errorf("%s: %w", g.name, err)
		}
		g.find(market.Note, "surface-basis", "its moneyness is of the %s", money)
		g.checkSpot(spot)
	}
	out := calibrate.Grid{Name: g.name, Rounding: g.rounding}
	for _, c := range g.cells {
		v := calibrate.GridVol{Maturity: c.tenor.years(g.date), Strike: c.level.value, Vol: c.vol, By: money, Place: c.place}
		switch {
		case c.level.kind == atmForward:
			v.By = calibrate.ByForward
		case c.level.kind == plain && numbers.moneyness:
			v.Strike /= numbers.money
		case c.level.kind == plain:
			v.By = calibrate.ByStrike
		}
		out.Vols = append(out.Vols, v)
	}
	return out, g.findings, nil
}

func (g *Grid) labels() string { return strings.Join(g.texts.all, " | ") }

func (g *Grid) has(kind levelKind) bool {
	return slices.ContainsFunc(g.cells, func(c cell) bool { return c.level.kind == kind })
}

// readingOf says what the plain numbers among the strikes are.
func (g *Grid) readingOf(spot float64, by calibrate.GridBasis) (reading, error) {
	numbers, err := g.plainNumbers(by)
	if err != nil || len(numbers) == 0 {
		return reading{}, err
	}
	low, high := numbers[0], numbers[len(numbers)-1]
	prices := reading{money: spot, name: "strikes"}
	shares := reading{money: 1, moneyness: true, name: "moneyness as a fraction"}
	if low*high > 100 { // nearer to 100 than to 1
		shares = reading{money: 100, moneyness: true, name: "moneyness in percent"}
	}
	possible := func(r reading) bool { return low <= reach*r.money && r.money <= reach*high }
	saysPrices := saysStrike.MatchString(g.strikeLabel) && !saysMoneyness.MatchString(g.strikeLabel)
	doubted := g.texts.moneyWords() != moneyWords{} // prices are relative to nothing
	saysShares := saysMoneyness.MatchString(g.labels()) || g.has(percent)
	facts := fmt.Sprintf("its strikes run from %g to %g, and the spot is %g", low, high, spot)
	switch {
	case by == calibrate.ByStrike:
		return prices, nil
	case by != "", saysShares && !saysPrices && (possible(shares) || !possible(prices)),
		saysShares && possible(shares) && !possible(prices):
		return shares, nil
	case saysPrices && !saysShares && !doubted && possible(prices), saysStrike.MatchString(g.labels()) && possible(prices) && !possible(shares):
		return prices, nil
	case possible(prices) && possible(shares):
		return reading{}, fmt.Errorf("%s, so they may be prices or %s: %s", facts, shares.name, askBasis)
	case possible(shares):
		prices = shares
	case !possible(prices):
		return reading{}, fmt.Errorf("%s, so they reach the money neither as prices nor as moneyness: check the file, or %s", facts, askBasis)
	}
	g.find(market.Warning, "surface-basis", "%s, so they are taken as %s: to settle it, %s", facts, prices.name, askBasis)
	return prices, nil
}

// plainNumbers returns the strikes that have no sign, in order, unless the grid's labels or the settings contradict them.
func (g *Grid) plainNumbers(by calibrate.GridBasis) (numbers []float64, err error) {
	if err := g.checkDeltas(by); err != nil {
		return nil, err
	}
	switch {
	case saysOther.MatchString(g.labels()):
		return nil, fmt.Errorf("it runs by %q, which is not read: give the strike, or the strike over the spot", saysOther.FindString(g.labels()))
	case by == calibrate.ByStrike && g.has(percent):
		return nil, errors.New("its strikes are percentages, and surface_by is strike: set that to spot or forward, or remove it")
	}
	for _, c := range g.cells {
		if c.level.kind == plain {
			numbers = append(numbers, c.level.value)
		}
	}
	slices.Sort(numbers)
	for i := 1; i < len(numbers); i++ {
		if numbers[i] > mostStep*numbers[i-1] {
			return nil, fmt.Errorf("its strikes jump from %g to %g: write them all in one way", numbers[i-1], numbers[i])
		}
	}
	return numbers, nil
}
