package fixings

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/currency"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

// LastRunOf returns the latest run that asked for a symbol's data: one with prices, if there is one.
// It refuses a symbol that no run knows, since a correction of it would never be used.
func LastRunOf(ctx context.Context, l *ledger.Ledger, symbol string) (*ledger.Run, error) {
	var failed *ledger.Run
	remedy := "spell it as the book does"
	for run, err := range l.Runs(ctx, ledger.Filter{}) {
		if err != nil {
			return nil, err
		}
		i := slices.IndexFunc(run.Inputs, func(in record.Input) bool { return in.Symbol == symbol })
		switch {
		case symbol == "":
		case i >= 0 && run.Good():
			return run, nil
		case i >= 0 && failed == nil:
			failed = run
		}
		i = slices.IndexFunc(run.Inputs, func(in record.Input) bool { return in.Symbol != "" && strings.EqualFold(in.Symbol, symbol) })
		if i >= 0 {
			remedy = "the book spells it " + run.Inputs[i].Symbol
		}
	}
	if failed != nil {
		return failed, nil
	}
	return nil, fault.Invalid(fmt.Errorf("no run knows a symbol %q: %s", symbol, remedy))
}

// Surroundings is what a run had of one symbol around one day.
type Surroundings struct {
	// Close is the figure of the day itself, or nil if the run had none.
	Close *resolve.Close
	// Withheld is set if the run did not use that figure, as other data contradicts it.
	Withheld bool
	// Neighbours are the nearest closes before and after it, restated as the price of one share of that day.
	Neighbours []ledger.Close
	// pricedIn is the run's currency, if the symbol is the code of another.
	pricedIn string
}

// CheckInversion refuses an exchange rate that is one over those beside it, as the figure in the ECB's file is in a euro run.
func (s Surroundings) CheckInversion(price float64) error {
	for _, n := range s.Neighbours {
		if s.pricedIn != "" && currency.Inverts(price, n.Price) {
			return fmt.Errorf("%.6g looks inverted, as the rate of %s is %.6g: give the price of one %s in %s, such as %.6g",
				price, n.Date, n.Price, n.Symbol, s.pricedIn, 1/price)
		}
	}
	return nil
}

// sameClose allows for the single precision in which vendors send closes.
const sameClose = 1e-6

// neighbourDays is how far from a day a close may be, and still say what the day's price was about.
const neighbourDays = 7

// Around returns what a correction of a close would replace in a run, and the closes beside it.
func Around(run *ledger.Run, symbol string, date market.Date) (Surroundings, error) {
	var s Surroundings
	if !run.Good() {
		return s, nil
	}
	m, err := stored.Market(run)
	if err != nil {
		return s, err
	}
	if slices.ContainsFunc(m.Model.Currencies, func(c market.Currency) bool { return c.Code == symbol }) {
		s.pricedIn = m.Model.Currency
	}
	var before, after market.Close
	for _, c := range m.Histories[symbol].Closes {
		switch {
		case c.Traded <= 0:
		case c.Date < date:
			before = c
		case c.Date == date:
			s.Close = &resolve.Close{Symbol: symbol, Date: date, Price: c.Traded, Source: resolve.TradedClose}
		case after.Date.IsZero():
			after = c
		}
	}
	if date-before.Date <= neighbourDays {
		price := before.Traded / m.SplitRatio(symbol, before.Date, date)
		s.Neighbours = append(s.Neighbours, ledger.Close{Symbol: symbol, Date: before.Date, Price: price})
	}
	if !after.Date.IsZero() && after.Date-date <= neighbourDays {
		price := after.Traded * m.SplitRatio(symbol, date, after.Date)
		s.Neighbours = append(s.Neighbours, ledger.Close{Symbol: symbol, Date: after.Date, Price: price})
	}
	seen, err := stored.Seen(run)
	kept, isKept := keptClose(seen, symbol, date)
	if isKept {
		s.Close = &kept
	}
	for _, c := range m.Caveats[symbol].Corrections {
		if c.Date == date {
			s.Close = &resolve.Close{Symbol: symbol, Date: date, Price: c.Price, Source: resolve.Corrected}
		}
	}
	for _, w := range m.Caveats[symbol].Withheld {
		// A sound figure that an earlier run saw stays the fixing, whatever the file has said since.
		if w.Date == date && (!isKept || math.Abs(kept.Price/w.Price-1) < sameClose) {
			s.Close, s.Withheld = &resolve.Close{Symbol: symbol, Date: date, Price: w.Price, Source: resolve.TradedClose}, true
		}
	}
	return s, err
}

// farMove is a move in log price that few days make, and that is less than a slip of a digit or a 3-for-2 split makes.
const farMove = 0.2

// Contradict reports whether there are neighbours, and a price is far from each.
func (s Surroundings) Contradict(price float64) bool {
	near := func(c ledger.Close) bool { return math.Abs(math.Log(price/c.Price)) <= farMove }
	return len(s.Neighbours) > 0 && !slices.ContainsFunc(s.Neighbours, near)
}
