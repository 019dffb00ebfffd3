package book

import (
	"cmp"
	"maps"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/market"
)

// Needs is the market data that resolving and pricing call for on one date.
type Needs struct {
	// Model lists the symbols that need a spot, curves and correlations, in order of spelling.
	Model []string
	// Vols lists those of them that an option or a quanto future is written on, and Forwards those that a future is. The others need only a spot.
	Vols, Forwards []string
	// Rates is set if the rate curve is needed.
	Rates bool
	// History holds, for each symbol that may need past closes, the first day that they should reach back to.
	History map[string]market.Date
	// Closes lists those of them whose contracts rest on past closes, and not only on the splits that come with them.
	Closes []string
}

// Symbols lists every symbol that needs anything, in order of spelling.
func (n Needs) Symbols() []string { return union(n.Model, slices.Collect(maps.Keys(n.History))) }

func union(a, b []string) []string {
	all := slices.Concat(a, b)
	slices.Sort(all)
	return slices.Compact(all)
}

// inserted adds to a sorted set the symbols that it lacks.
func inserted(set, symbols []string) []string {
	for _, s := range symbols {
		if i, has := slices.BinarySearch(set, s); !has {
			set = slices.Insert(set, i, s)
		}
	}
	return set
}

func historyOf(symbols []string, from market.Date) map[string]market.Date {
	history := make(map[string]market.Date, len(symbols))
	for _, s := range symbols {
		history[s] = from.AddDays(-GapDays)
	}
	return history
}

// Needs returns what t calls for on date. A trade that matured before it needs no
// model. A barrier may prove to be knocked out, so try Resolve even if data is lacking.
func (t Trade) Needs(date market.Date) Needs {
	if t.IsExercised(date) {
		t = t.UpToExercise()
	}
	var n Needs
	maturity := cmp.Or(t.Maturity.Date, date+1)
	if maturity >= date {
		n.Model = t.Symbols()
	}
	switch d := t.Definition(); {
	case !d.Linear:
		n.Vols = n.Model
	case d.Margined && t.FX == product.Quanto: // its forward rests on its vol
		n.Vols, n.Forwards = n.Model, n.Model
	case d.Margined:
		n.Forwards = n.Model
	}
	n.Rates = t.Definition().Takes("maturity") && t.lastPayment(maturity) >= date
	// History from the start also brings the splits since then.
	from := min(maturity, cmp.Or(t.Start, maturity))
	switch {
	case t.CurrentWeights != nil:
		from = cmp.Or(t.ValueDate, from)
	case !t.ValueDate.IsZero():
		from = t.Rebalance.reach(from, t.ValueDate)
	case len(t.Fixings.Dates) > 0:
		from = min(from, t.Fixings.Dates[0])
	}
	if from <= date {
		n.History = historyOf(t.Symbols(), from)
	}
	struckOnCloses := t.Notional != 0 && t.Initial == nil
	if maturity <= date || from < date && (t.Definition().Schedule != product.AtMaturity || struckOnCloses) {
		n.Closes = t.Symbols()
	}
	return n
}

// lastPayment returns a day no earlier than t's last payment.
func (t Trade) lastPayment(maturity market.Date) market.Date {
	maturity = slices.Max(append(t.scheduleDates(), maturity))
	if t.PaymentLag > 0 {
		return maturity.AddDays(2*t.PaymentLag + GapDays) // ample for weekends and holidays
	}
	return slices.Max(append([]market.Date{maturity}, t.PaymentDates...))
}

// reach returns a day no later than the last rebalancing on or before d.
func (i Interval) reach(start, d market.Date) market.Date {
	const slackDays = 14 // for months of unequal length, and days moved off holidays
	days := min(i.Length()*DaysPerYear+slackDays, float64(d-start))
	return d.AddDays(-int(days))
}

// Needs returns what f's policies call for. Any day since its start may be a value_date.
func (f Fund) Needs() Needs {
	symbols := f.Weights.Symbols()
	return Needs{Model: symbols, Vols: symbols, Rates: true, History: historyOf(symbols, f.Start), Closes: symbols}
}

// Needs returns what all the trades and funds call for on date.
func (b Book) Needs(date market.Date) Needs {
	all := Needs{History: map[string]market.Date{}}
	add := func(n Needs) {
		all.Model, all.Closes = inserted(all.Model, n.Model), inserted(all.Closes, n.Closes)
		all.Vols, all.Forwards = inserted(all.Vols, n.Vols), inserted(all.Forwards, n.Forwards)
		all.Rates = all.Rates || n.Rates
		for s, from := range n.History {
			all.History[s] = min(from, cmp.Or(all.History[s], from))
		}
	}
	for _, t := range b.Trades {
		add(t.Needs(date))
	}
	for _, f := range b.Funds {
		add(f.Needs())
	}
	return all
}

// GapDays is the longest gap in closes that a weekend and a holiday or two explain.
const GapDays = 5
