package resolve

import (
	"encoding/csv"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

func TestTheDesksWeekOnRealCloses(t *testing.T) {
	read := func(elem ...string) []byte { return must(os.ReadFile(testkit.MarketData(t, elem...))) }
	trades := map[string]book.Trade{}
	for _, name := range []string{"book.yaml", "in-force.yaml", "guarantees.yaml"} {
		for _, terms := range must(book.Parse(name, read("..", "desk", name), table.Options{})).Trades {
			trades[terms.ID] = terms
		}
	}
	symbols := trades["six-put"].Symbols()
	histories, closes := map[string]market.History{}, map[string]map[market.Date]float64{}
	for _, s := range symbols {
		h := market.History{Symbol: s}
		closes[s] = map[market.Date]float64{}
		for _, row := range must(csv.NewReader(strings.NewReader(string(read("snapshots", "2026-08-21", "history", s+".csv")))).ReadAll())[1:] {
			c := market.Close{Date: day(row[0]), Adjusted: must(strconv.ParseFloat(row[1], 64))}
			h.Closes, closes[s][c.Date] = append(h.Closes, c), c.Adjusted
		}
		histories[s] = h
	}
	closeOf := func(s string, d market.Date) float64 { return closes[s][d] }

	for today := day("2026-08-17"); today <= day("2026-08-21"); today++ {
		matrix := make([][]float64, len(symbols))
		for i := range matrix {
			matrix[i] = slices.Repeat([]float64{0.3}, len(symbols))
			matrix[i][i] = 1
		}
		model := market.Model{Date: today, Currency: "USD", Rate: market.FlatRate(0.04), Correlation: market.Correlation{Symbols: symbols, Matrix: matrix}}
		for _, s := range symbols {
			model.Assets = append(model.Assets, market.Asset{Symbol: s, Spot: closeOf(s, today), Vol: market.FlatVol(0.3), Dividend: market.FlatRate(0)})
		}
		m := NewMarket(model)
		m.Histories, m.AllowAdjustedFixings = histories, true
		all := map[string]Resolved{}
		for id, terms := range trades {
			all[id] = resolved(t, terms, m)
			checkRequest(t, terms, all[id], m)
		}

		worth := byShares(trades["guarantee-in-force"].Weights, closeOf, "2025-03-03", "2025-06-03", "2025-09-03", "2025-12-03", "2026-03-03", "2026-06-03", today.String())
		near(t, "guarantee-in-force", all["guarantee-in-force"].Underlying, 1000*worth.Sum()*math.Exp(-0.012*float64(today-day("2025-03-03"))/365))

		// The 19th of June is a holiday, and that of July a Sunday.
		weights, wednesday := trades["rebalances-on-wednesday"].Weights, day("2026-08-19")
		worth = byShares(weights, closeOf, "2026-06-22", "2026-07-20", min(today, wednesday).String(), today.String())
		near(t, "rebalances-on-wednesday", all["rebalances-on-wednesday"].Underlying, 520*worth.Sum()/byShares(weights, closeOf, "2026-06-22", "2026-06-30").Sum())

		past := all["average-half-fixed"].Contract.Past
		for i, d := range []string{"2026-04-20", "2026-05-18", "2026-06-18", "2026-07-20", "2026-08-18"} {
			if day(d) <= today {
				near(t, "the fixing of "+d, past[i], closeOf("NVDA", day(d)))
			}
		}
		if r := all["expires-on-wednesday"]; r.Ended() != (today >= wednesday) {
			t.Errorf("on %s it stands as %+v", today, r)
		} else if r.Ended() {
			near(t, "paid", *r.Paid, max(0, closeOf("AAPL", wednesday)+closeOf("JPM", wednesday)-650))
		}
	}
}
