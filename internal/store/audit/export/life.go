package export

import (
	"context"

	"github.com/pannier-go/pannier/internal/store/audit/events"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
)

// eachLife visits the trades that have a life cycle.
func eachLife(run *ledger.Run, visit func(record.Result, *record.Life) error) error {
	for r, err := range run.Trades() {
		if err == nil && r.Valuation != nil && r.Life != nil {
			err = visit(r, r.Life)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// lifeRows gives one figure a row, since a trade may carry any number of them.
func lifeRows(run *ledger.Run, row emit) error {
	return eachLife(run, func(r record.Result, life *record.Life) error {
		rows := [][]any{{r.ID, "cash_paid", nil, nil, life.CashPaid, nil}, {r.ID, "owed", nil, nil, life.TotalOwed(), nil}}
		for _, c := range life.Carried {
			rows = append(rows, []any{r.ID, "carried", c.Name, nil, c.Value, nil})
		}
		if o := life.Outlook; o != nil {
			rows = append(rows, []any{r.ID, "expected_life", nil, nil, o.ExpectedLife.Value, o.ExpectedLife.StdErr})
			if o.KnockIn != nil {
				rows = append(rows, []any{r.ID, "knock_in_chance", nil, nil, o.KnockIn.Value, o.KnockIn.StdErr})
			}
			for _, e := range o.Endings {
				rows = append(rows, []any{r.ID, monthly("ending_chance", o.EndingsByMonth), e.State, e.Date, e.Chance.Value, e.Chance.StdErr})
			}
		}
		for i := range rows {
			rows[i] = append(rows[i], r.Currency)
		}
		return row.all(rows)
	})
}

func cashFlowRows(run *ledger.Run, row emit) error {
	return eachLife(run, func(r record.Result, life *record.Life) error {
		var rows [][]any
		for _, f := range life.CashFlows {
			rows = append(rows, []any{r.ID, f.Date, "paid", f.Kind, f.Amount, nil, nil, r.Quantity, r.Currency})
		}
		for _, f := range life.Owed {
			rows = append(rows, []any{r.ID, f.Date, "owed", f.Kind, f.Amount, nil, nil, r.Quantity, r.Currency})
		}
		if life.Outlook != nil {
			standing := monthly("expected", life.CashFlowsByMonth)
			for _, f := range life.ExpectedCashFlows {
				rows = append(rows, []any{r.ID, f.Date, standing, nil, f.Amount.Value, f.Amount.StdErr, f.PresentValue, r.Quantity, r.Currency})
			}
		}
		return row.all(rows)
	})
}

// monthly marks the name of a figure that is summed by month.
func monthly(name string, byMonth bool) string {
	if byMonth {
		return name + "_by_month"
	}
	return name
}

func (row emit) all(rows [][]any) error {
	for _, cells := range rows {
		if err := row(cells...); err != nil {
			return err
		}
	}
	return nil
}

// ofListing makes a table of all that is to come. Writing its rows is what heeds the caller's context.
func ofListing(rows func(events.Listing) [][]any) func(*ledger.Run, emit) error {
	return func(run *ledger.Run, row emit) error {
		if !run.Good() {
			return nil
		}
		listing, err := events.Of(context.Background(), run, events.Filter{})
		if err != nil {
			return err
		}
		return row.all(rows(listing))
	}
}

func eventRows(l events.Listing) (rows [][]any) {
	for _, e := range l.Events {
		var known any
		if e.Amount != nil {
			known = e.Known
		}
		kind := monthly(string(e.Kind), e.ByMonth)
		rows = append(rows,
			[]any{e.Trade, kind, e.Date, e.Until, Optional(e.Amount), known, e.Quantity, Optional(e.Chance), e.Ending, e.Currency})
	}
	return rows
}

func barrierRows(l events.Listing) (rows [][]any) {
	for _, b := range l.Barriers {
		rows = append(rows, []any{b.Trade, b.Name, b.Date, b.Level, b.Figure, Optional(b.Move), Optional(b.Deviations), Optional(b.Chance)})
	}
	return rows
}

// eachGroup visits the run's totals by each tag in turn.
func eachGroup(run *ledger.Run, visit func(key string, g record.Group) error) error {
	subtotals, err := stored.Subtotals(run)
	if err != nil {
		return err
	}
	for _, key := range subtotals.Keys() {
		groups, err := subtotals.By(key)
		for i := 0; i < len(groups) && err == nil; i++ {
			err = visit(key, groups[i])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func groupRows(run *ledger.Run, row emit) error {
	return eachGroup(run, func(key string, g record.Group) error {
		return row(key, g.Tags[key], g.Price, Optional(g.StdErr), g.Priced, g.Unpriced, g.Stale)
	})
}
