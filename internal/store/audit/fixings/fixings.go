// Package fixings lists the closes that a run's contracts rest on, with where each came from and who corrected it.
package fixings

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

// Listing is the fixings of one run.
type Listing struct {
	Run  string      `json:"run"`
	Date market.Date `json:"date"`
	// Fixings are by symbol and date. Those stated in past_fixings come last.
	Fixings []Fixing `json:"fixings"`
	// Withheld are the closes that the run did not use, as other data contradicts them.
	Withheld []Withheld `json:"withheld"`
	// Pending are the corrections and withdrawals that the run does not reflect, since they were made after it or are of a later day.
	Pending []ledger.Decision `json:"pending"`
}

// Fixing is one symbol's close or one currency's price on one day, or one value of a contract's underlying that its past_fixings states.
type Fixing struct {
	// Symbol is empty for a stated value.
	Symbol string         `json:"symbol,omitempty"`
	Date   market.Date    `json:"date"`
	Price  float64        `json:"price"`
	Source resolve.Source `json:"source"`
	// Raw is the figure as the source gave it, if splits were undone to give Price.
	Raw float64 `json:"raw,omitempty"`
	// SeenOn and SeenIn are the date and the id of the run that first saw it, where they are known.
	SeenOn market.Date `json:"seen_on,omitzero"`
	SeenIn string      `json:"seen_in,omitempty"`
	// Inputs are the files or replies in which that run could find it.
	Inputs []record.Input `json:"inputs,omitempty"`
	// Corrected is set if a correction gave the price.
	Corrected *record.Signature `json:"corrected,omitempty"`
	// Contracts are the trades that were fixed on it. There are none for a close that the run only keeps for later ones.
	Contracts []string `json:"contracts"`
}

// Filter selects fixings. The zero Filter selects all.
type Filter struct {
	Symbols, Contracts []string
	// From and To bound the day of the close, and are included.
	From, To market.Date
}

func (f Filter) spans(d market.Date) bool { return d >= f.From && (f.To.IsZero() || d <= f.To) }

func among(wanted []string, names ...string) bool {
	return len(wanted) == 0 || slices.ContainsFunc(names, func(name string) bool { return slices.Contains(wanted, name) })
}

// Of lists a run's fixings. For the run of a bundle l is nil, and the listing lacks what only the ledger knows.
func Of(ctx context.Context, l *ledger.Ledger, run *ledger.Run, f Filter) (Listing, error) {
	if !run.Good() {
		return Listing{}, fault.Invalid(fmt.Errorf("run %s is %s, and so has no fixings: name one that has prices", run.ID, run.Status))
	}
	g := gatherer{filter: f, run: run, closes: map[day]*Fixing{}, held: map[string]bool{}}
	if err := g.addKept(); err != nil {
		return Listing{}, err
	}
	if err := g.addTrades(ctx); err != nil {
		return Listing{}, err
	}
	if err := g.addCorrections(); err != nil {
		return Listing{}, err
	}
	withheld, err := g.withheld()
	if err != nil {
		return Listing{}, err
	}
	pending, err := g.pending(l)
	if err != nil {
		return Listing{}, err
	}
	out := Listing{Run: run.ID, Date: run.Date, Fixings: []Fixing{}, Withheld: withheld, Pending: pending}
	for _, d := range slices.SortedFunc(maps.Keys(g.closes), day.compare) {
		c := g.closes[d]
		if g.concerns(d) && (c.Corrected != nil || among(f.Contracts, c.Contracts...)) {
			out.Fixings = append(out.Fixings, *c)
		}
	}
	if err := addOrigins(ctx, l, run, out.Fixings); err != nil {
		return Listing{}, err
	}
	out.Fixings = append(out.Fixings, g.stated...)
	return out, nil
}

// day names one close.
type day struct {
	symbol string
	date   market.Date
}

func (d day) compare(other day) int {
	return cmp.Or(cmp.Compare(d.symbol, other.symbol), cmp.Compare(d.date, other.date))
}

type gatherer struct {
	filter Filter
	run    *ledger.Run
	closes map[day]*Fixing
	stated []Fixing
	// held has the symbols and currencies of the contracts that the filter selects.
	held map[string]bool
}

func fixingOf(c resolve.Close) *Fixing {
	return &Fixing{Symbol: c.Symbol, Date: c.Date, Price: c.Price, Source: c.Source, Raw: c.Raw, SeenOn: c.SeenOn, Contracts: []string{}}
}

// addKept adds the closes that the run hands on to the next, whether or not a contract still rests on them.
func (g *gatherer) addKept() error {
	seen, err := stored.Seen(g.run)
	for _, closes := range seen.Closes {
		for _, c := range closes {
			g.closes[day{c.Symbol, c.Date}] = fixingOf(c)
		}
	}
	return err
}

func (g *gatherer) addTrades(ctx context.Context) error {
	for _, id := range g.filter.Contracts {
		if _, err := g.run.Find(id); err != nil {
			return err
		}
	}
	for result, err := range g.run.All() {
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if result.Line > 0 {
			break // the policies come last, and have no fixings
		}
		trace, err := stored.TraceOf(g.run, result)
		if err != nil {
			return err
		}
		g.addTrade(result.ID, trace)
	}
	return nil
}

func (g *gatherer) addTrade(id string, trace stored.Trace) {
	symbols := trace.Terms.Symbols()
	selected := among(g.filter.Contracts, id)
	for _, s := range symbols {
		g.held[s] = g.held[s] || selected
	}
	if trace.Resolved == nil {
		return
	}
	for _, c := range trace.Resolved.Closes {
		d := day{c.Symbol, c.Date}
		g.held[c.Symbol] = g.held[c.Symbol] || selected // it may be a currency
		if g.closes[d] == nil || len(g.closes[d].Contracts) == 0 {
			g.closes[d] = fixingOf(c)
		}
		f := g.closes[d]
		if len(f.Contracts) == 0 || f.Contracts[len(f.Contracts)-1] != id {
			f.Contracts = append(f.Contracts, id)
		}
	}
	if !selected || !among(g.filter.Symbols, symbols...) {
		return
	}
	for _, x := range trace.Resolved.Fixings {
		if x.Source == resolve.Stated && g.filter.spans(x.Date) {
			made := Fixing{Date: x.Date, Price: x.Value, Source: x.Source, Contracts: []string{id}}
			made.Inputs = inputsOf(g.run, record.BookInput, "")
			g.stated = append(g.stated, made)
		}
	}
}

// concerns reports whether a close is within the filter, if every contract that holds its symbol is taken to rest on it.
func (g *gatherer) concerns(d day) bool {
	return g.filter.spans(d.date) && among(g.filter.Symbols, d.symbol) && (len(g.filter.Contracts) == 0 || g.held[d.symbol])
}
