package resolve

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// MarketOf returns the market that r's trades are resolved against.
func MarketOf(r book.Request) Market {
	m := NewMarket(r.Model)
	m.Calendar = r.Calendar
	return m
}

// RequestFor returns a request that resolves to the very contract that t did on
// m, and so gives the same price. It needs no history: the units are today's,
// every fixing is stated in the trade's currency, and a fund has today's value and weights. Method is the run's.
func RequestFor(t book.Trade, r Resolved, m Market, method price.Method) (book.Request, error) {
	if m.spotDate() != m.Model.Date && (t.Maturity.Date.IsZero() || !t.Dated()) {
		return book.Request{}, fmt.Errorf("trade %q counts in years from an earlier day, which a request cannot state", t.ID)
	}
	t = withHoldings(t, r, m.Model.Date)
	t.Currency, t.Converted = cmp.Or(r.Contract.Currency, t.Currency), m.converts(t, r.Contract.Currency)
	t.Method = new(t.MethodOver(method))
	if t.Dated() && len(t.Fixings.Dates) == 0 {
		t.Start = cmp.Or(t.Start, m.spotDate())
	}
	t.PastFixings, t.SplitFactors = nil, r.SplitFactors
	for _, f := range r.Fixings {
		if t.Dated() || !t.Maturity.Date.IsZero() || r.State == Exercised {
			t.PastFixings = append(t.PastFixings, book.PastFixing{Date: f.Date, Value: f.Value, Prices: f.Prices})
		}
	}
	symbols := t.Symbols()
	if (r.Ended() || r.Contract.Owed != nil) && t.PastFixings != nil {
		symbols = nil
	}
	model, err := m.Model.Select(symbols)
	if t.Method.Model == price.Lognormal {
		for i := range model.Assets {
			model.Assets[i].Smile = nil // it is there for the run's other trades
		}
	}
	return book.Request{Model: model, Trades: []book.Trade{t}, Calendar: m.Calendar}, err
}

// converts reports whether some of t's holdings are quoted in another unit than the one that it pays in.
func (m Market) converts(t book.Trade, paid string) bool {
	return !t.Definition().HoldsFund() && slices.ContainsFunc(t.Symbols(), func(symbol string) bool {
		quoted, known, _ := m.quotedIn(symbol)
		return known && quoted != paid
	})
}

// withHoldings returns t with what it holds today: its units, its initial levels, or its fund's value and weights.
func withHoldings(t book.Trade, r Resolved, today market.Date) book.Trade {
	if r.Contract.Start <= 0 {
		t = t.FundInAmounts()
	}
	// Fixings, and units that have split, are those of the whole contract.
	if t.Multiplier != 0 && (r.Fixings != nil || !slices.Equal(r.Contract.Holdings, t.Terms().Holdings)) {
		t.Strike, t.Multiplier, t.OCC = t.Strike*t.Multiplier, 0, ""
	}
	switch f := r.Contract.Fund; {
	case !t.Definition().HasSymbols(), t.Multiplier != 0:
	case t.Notional != 0:
		t.Initial = r.Initial
	case f == nil && r.Units != nil:
		t.Units = r.Units
	case f == nil:
		t.Units = r.Contract.Units()
	case !r.Ended():
		t.Value, t.CurrentWeights = f.Value, book.Amounts{}
		for _, w := range f.Weights {
			t.CurrentWeights[w.Symbol] = w.Current
		}
		if t.Dated() {
			t.ValueDate = today
		}
	}
	return t
}
