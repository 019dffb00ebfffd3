package show

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/resolve"
)

// ChanceKey says what kind of chance an outlook gives.
const ChanceKey = "Chances and expected amounts are those that the prices imply, and no forecast."

func chance(x float64) string { return display.Percent(x, 1) }

func when(w record.When) string {
	return cmp.Or(w.Date.String(), display.Fixed(w.Years, 4)+" years")
}

// Lives sums up the life of each of the trades that has one, in a row.
func Lives(trades []record.Result) Grid {
	g := newGrid("Life cycle, for one of each contract", ContractColumn, "State", "Currency", ">Cash paid", ">Owed", "Carries",
		"Next payment", ">Expected", "Ends as", ">Knocks in", ">Years to live")
	for _, r := range trades {
		if r.Valuation == nil || r.Life == nil {
			continue
		}
		var owed string
		if r.Life.Owed != nil {
			owed = display.Amount(r.Life.TotalOwed())
		}
		cells := []string{r.ID, r.State, r.Currency, display.Amount(r.Life.CashPaid), owed, carried(r.Life.Carried)}
		g.row(append(cells, outlookCells(r.Life.Outlook)...)...)
	}
	return g
}

func carried(all []record.Carried) string {
	var parts []string
	for _, c := range all {
		parts = append(parts, fmt.Sprintf("%s %.6g", c.Name, display.Clean(c.Value)))
	}
	return strings.Join(parts, "; ")
}

func outlookCells(o *record.Outlook) []string {
	if o == nil {
		return nil
	}
	var day, amount, knockIn string
	if len(o.ExpectedCashFlows) > 0 {
		next := o.ExpectedCashFlows[0]
		day, amount = when(next.When), display.Amount(next.Amount.Value)
		if o.CashFlowsByMonth {
			day = "month to " + day
		}
	}
	byState := map[string]float64{}
	for _, e := range o.Endings {
		byState[e.State] += e.Chance.Value
	}
	var endings []string
	for _, state := range slices.Sorted(maps.Keys(byState)) {
		endings = append(endings, state+" "+chance(byState[state]))
	}
	if o.KnockIn != nil {
		knockIn = chance(o.KnockIn.Value)
	}
	return []string{day, amount, strings.Join(endings, "; "), knockIn, display.Fixed(o.ExpectedLife.Value, 2)}
}

// Life lays out all of one trade's life: in brief, then its cash so far, then its outlook. resolved may be nil.
func Life(r record.Result, resolved *resolve.Resolved) []Grid {
	var in string
	if r.Valuation != nil && r.Currency != "" {
		in = ", in " + r.Currency
	}
	cash := newGrid("Cash so far"+in, "Day", ">Amount", "For", "Standing")
	if resolved != nil {
		for i, f := range slices.Concat(resolved.CashFlows, resolved.Owed) {
			standing := "paid"
			if i >= len(resolved.CashFlows) {
				standing = "owed"
			}
			cash.row(f.Date.String(), display.Amount(f.Amount), f.Kind, standing)
		}
	}
	flows := newGrid("Expected cash flows, with what is owed"+in, "Day", ">Amount", ">Std error", ">Present value")
	endings := newGrid("Chances of an early end", "Day", "As", ">Chance", ">Std error")
	if r.Valuation != nil && r.Life != nil && r.Life.Outlook != nil {
		const byMonth = ", summed by month"
		if r.Life.CashFlowsByMonth {
			flows.Title += byMonth
		}
		if r.Life.EndingsByMonth {
			endings.Title += byMonth
		}
		for _, f := range r.Life.ExpectedCashFlows {
			flows.row(when(f.When), display.Amount(f.Amount.Value), display.Error(&f.Amount.StdErr), display.Amount(f.PresentValue))
		}
		for _, e := range r.Life.Endings {
			endings.row(when(e.When), e.State, display.Percent(e.Chance.Value, 2), display.Percent(e.Chance.StdErr, 3))
		}
	}
	brief := Lives([]record.Result{r})
	brief.Title = "Standing and outlook, for one unit"
	return []Grid{brief, cash, flows, endings}
}

// InitialLevels lists those of a trade with a notional, once they are set.
func InitialLevels(r resolve.Resolved) Grid {
	g := newGrid("Initial levels, for today's shares", "Symbol", ">Level")
	for _, symbol := range r.Initial.Symbols() {
		g.row(symbol, display.Amount(r.Initial[symbol]))
	}
	return g
}

// PaymentDays lists the day on which each fixing is paid, if payments lag.
func PaymentDays(r resolve.Resolved) Grid {
	g := newGrid("Days of payment", "Fixed on", "Paid on")
	for i, paid := range r.Payments {
		fixed := "maturity"
		if i < len(r.Payments)-1 && i < len(r.Schedule) {
			fixed = r.Schedule[i].String()
		}
		g.row(fixed, paid.String())
	}
	return g
}

// FixingsMade lists the trade's figure at each fixing so far, with the prices behind it if the trade reads them one by one.
func FixingsMade(r resolve.Resolved) Grid {
	g := newGrid("Fixings so far", "Fixed on", ">Value", "Prices", "From")
	for _, f := range r.Fixings {
		var prices []string
		for _, symbol := range f.Prices.Symbols() {
			prices = append(prices, symbol+" "+display.Amount(f.Prices[symbol]))
		}
		g.row(f.Date.String(), display.Amount(f.Value), strings.Join(prices, "; "), string(f.Source))
	}
	return g
}
