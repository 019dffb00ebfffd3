// Package reconcile checks a day's inputs against each other, and against what earlier runs saw, before any is used.
//
// Where the inputs hold enough to give the right figure, it is restored, with a warning. Where they
// do not, the suspect figure is withheld under a doubt, until it is mended or the doubt is acknowledged.
// Nothing is remembered but raw sightings, so each run derives its doubts afresh.
package reconcile

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/base/doubt"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

// Evidence is all that is known of one symbol's price.
type Evidence struct {
	// Date is the day of the quotes.
	Date market.Date
	// History has the symbol's name and its splits, even if it has no closes.
	History market.History
	// Stated lists the splits of the settings.
	Stated []market.Split
	// SaidAsTraded is set if the history's undone splits do not show in closes whose heading says that they should.
	SaidAsTraded bool
	// Spot is that of the day's chain, or 0.
	Spot float64
	// From is the first day whose close a contract may rest on, or zero.
	From market.Date
	// Sightings are those of earlier days, oldest first.
	Sightings []Sighting
	// Replaced is that of an earlier run of the same day, if there was one.
	Replaced Sighting
	// Fixed holds the closes as traded that earlier runs used as fixings.
	Fixed []market.Close
	// Corrections are the symbol's, and Acknowledged holds the ids of doubts.
	Corrections  []record.Correction
	Acknowledged []string
}

// Verdict is what may be used of a symbol's evidence.
type Verdict struct {
	History market.History
	Caveats Caveats
	// Price is the day's spot, or else the last close for one of today's shares, or else 0.
	Price float64
	// ChainRefused says why the day's chain must not be used, if it must not.
	ChainRefused string
	// Sightings are those to hand on to the next run.
	Sightings []Sighting
	Findings  []market.Finding
}

// Caveats are what settling a contract must know beside a symbol's history.
type Caveats struct {
	Corrections []Correction `json:"corrections,omitempty"`
	Withheld    []Withheld   `json:"withheld,omitempty"`
	Suspects    []Suspect    `json:"suspects,omitempty"`
	// OtherShares says why no close makes a fixing, if the whole history is at odds with the chain.
	OtherShares string `json:"other_shares,omitempty"`
}

// IsZero reports whether there are none.
func (c Caveats) IsZero() bool {
	return len(c.Corrections)+len(c.Withheld)+len(c.Suspects)+len(c.OtherShares) == 0
}

// Correction is a close as traded that a user has put on the ledger's chain.
type Correction struct {
	Date  market.Date `json:"date"`
	Price float64     `json:"price"`
}

// Withheld is a close that is contradicted. It makes no fixing, even if an earlier run took it for one.
type Withheld struct {
	Date market.Date `json:"date"`
	// Price is for a share of that day.
	Price float64 `json:"price"`
	// AtSpot is set if the history has that day's spot in its place.
	AtSpot bool   `json:"at_spot,omitempty"`
	Cause  string `json:"cause"`
}

// Suspect is a split that may have happened, and that nobody lists. No contract is valued across it.
type Suspect struct {
	// Date is the first day on which the new shares were seen.
	Date market.Date `json:"date"`
	// InCloses is set if the closes jump there. Otherwise they were restated for it, so their returns are sound.
	InCloses bool `json:"in_closes,omitempty"`
	// TradedOnly is set if the adjusted closes do not jump with the others.
	TradedOnly bool   `json:"traded_only,omitempty"`
	Cause      string `json:"cause"`
}

// recentDays is how far before a symbol's first sighting a fault is still a doubt, though no contract has a past.
const recentDays = 15

// check is the work on one symbol.
type check struct {
	Evidence
	series
	out Verdict
	// since is the first day on which a fault raises a doubt. Earlier closes serve only for estimates.
	since market.Date
	// cited holds the days whose sightings a doubt rests on.
	cited []market.Date
	// accepted holds the days whose moves belong to a spike that has been acknowledged.
	accepted []market.Date
	// keepReplaced is set if the day's earlier sighting stands, and not this run's.
	keepReplaced bool
	// scale is the day's spot over its close if the whole history is in other shares than the chain, and otherwise 1.
	scale float64
}

// Symbol reconciles one symbol's evidence, which it leaves unchanged.
func Symbol(e Evidence) Verdict {
	c := &check{Evidence: e, series: newSeries(e.History), scale: 1}
	c.Sightings = slices.DeleteFunc(slices.Clone(e.Sightings), func(s Sighting) bool { return s.Date >= e.Date })
	first := e.Date
	if len(c.Sightings) > 0 {
		first = c.Sightings[0].Date
	}
	c.since = min(first.AddDays(-recentDays), cmp.Or(e.From, first))

	c.applyCorrections()
	c.checkUnits()
	c.checkFrozen()
	c.checkSpots()
	c.checkSplits()
	c.checkColumns()
	c.checkSpikes()
	c.checkFixed()
	c.checkPayouts()
	c.checkJumps()

	c.out.History, c.out.Sightings = c.history(), c.sightingsToKeep()
	c.out.Price = c.Spot
	if c.Spot == 0 && len(c.closes) > 0 {
		c.out.Price = c.level(len(c.closes) - 1)
	}
	return c.out
}

func (c *check) applyCorrections() {
	for _, fix := range c.Corrections {
		if fix.Date > c.Date {
			continue
		}
		c.correct(fix.Date, fix.Price)
		c.out.Caveats.Corrections = append(c.out.Caveats.Corrections, Correction{fix.Date, fix.Price})
		c.report(market.Note, "close-corrected", "its close of %s is %.8g, as corrected by %s: %s", fix.Date, fix.Price, fix.User, fix.Reason)
	}
}

func (c *check) corrected(day market.Date) bool {
	return slices.ContainsFunc(c.out.Caveats.Corrections, func(fix Correction) bool { return fix.Date == day })
}

func (c *check) finding(code, format string, args ...any) market.Finding {
	return market.Finding{
		Stage: "reconcile", Severity: market.Warning, Code: code, Symbol: c.History.Symbol, Message: fmt.Sprintf(format, args...),
	}
}

func (c *check) report(severity market.Severity, code, format string, args ...any) {
	f := c.finding(code, format, args...)
	f.Severity = severity
	c.out.Findings = append(c.out.Findings, f)
}

// raise reports f, as a doubt if its day is one that contracts may rest on, and returns whether its figure is to be withheld.
func (c *check) raise(f market.Finding, day market.Date, figures ...float64) (open bool) {
	if day >= c.since {
		f = doubt.Raise(f, day, figures...)
	}
	return c.add(f)
}

// raiseLasting is raise for a doubt that is about no one day.
func (c *check) raiseLasting(f market.Finding, figures ...float64) (open bool) {
	return c.add(doubt.Raise(f, 0, figures...))
}

func (c *check) add(f market.Finding) (open bool) {
	if !slices.ContainsFunc(c.out.Findings, func(other market.Finding) bool { return f.Doubt != "" && other.Doubt == f.Doubt }) {
		c.out.Findings = append(c.out.Findings, f)
	}
	return !slices.Contains(c.Acknowledged, f.Doubt)
}
