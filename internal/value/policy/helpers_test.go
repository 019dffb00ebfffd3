package policy_test

import (
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

var (
	today     = market.NewDate(2026, time.August, 21)
	fundStart = market.NewDate(2025, time.January, 2)
)

func symbol(i int) string { return fmt.Sprintf("S%02d", i) }

// syntheticMarket has curves like calibrated ones: uneven pillars, weekly at first, and an earnings bump.
func syntheticMarket(assets int) resolve.Market {
	random := rand.New(rand.NewPCG(7, 7))
	model := market.Model{Date: today, Rate: market.RateCurve{{Maturity: 0.25, Rate: 0.038}, {Maturity: 5, Rate: 0.041}, {Maturity: 30, Rate: 0.047}}}
	histories, loadings := map[string]market.History{}, make([]float64, assets)
	for i := range assets {
		a := market.Asset{Symbol: symbol(i), Spot: 50 + 10*float64(i)}
		vol, yield := []float64{0.24, 0.45, 0.06, 0.31, 0.2, 0.36, 0.27}[i%7], 0.01*float64(i%4)
		variance, before := 0.0, 0.0
		for k, days := range []int{7, 14, 21, 28, 56, 63, 91, 119, 210, 301, 392, 511, 847} {
			t, forward := float64(days)/365, vol*(0.85+0.3*random.Float64())
			if k == 5 && i%2 == 1 {
				forward *= 2
			}
			variance, before = variance+forward*forward*(t-before), t
			a.Vol = append(a.Vol, market.VolPoint{Maturity: t, Vol: math.Sqrt(variance / t)})
			a.Dividend = append(a.Dividend, market.RatePoint{Maturity: t, Rate: yield + 0.004*random.NormFloat64()})
		}
		h, level := market.History{Symbol: a.Symbol}, 0.0
		for d := fundStart - 5; d <= today; d++ {
			level += vol / 19 * random.NormFloat64()
			h.Closes = append(h.Closes, market.Close{Date: d, Traded: level})
		}
		for k := range h.Closes {
			c := &h.Closes[k]
			c.Traded = a.Spot * math.Exp(c.Traded-level)
			c.Adjusted = c.Traded * math.Exp(-yield*c.Date.YearsTo(today))
		}
		histories[a.Symbol], loadings[i] = h, []float64{0.7, 0.6, -0.2, 0.45, 0.1, 0.75}[i%6]
		model.Assets, model.Correlation.Symbols = append(model.Assets, a), append(model.Correlation.Symbols, a.Symbol)
	}
	for i := range assets {
		row := make([]float64, assets)
		for j := range row {
			row[j] = loadings[i] * loadings[j]
		}
		row[i] = 1
		model.Correlation.Matrix = append(model.Correlation.Matrix, row)
	}
	m := resolve.NewMarket(model)
	m.Histories = histories
	return m
}

// fundOf holds so many assets, from the first on, of a market that has total.
func fundOf(name string, first, assets, total int, period book.Period, dividends book.Dividends) book.Fund {
	f := book.Fund{Name: name, Weights: book.Amounts{}, Start: fundStart, Rebalance: book.Interval{Period: period}, Fee: 0.012, Dividends: dividends}
	for i := range assets {
		f.Weights[symbol((first+i)%total)] = 2 * float64(i+1) / float64(assets*(assets+1))
	}
	return f
}

// syntheticFunds hold two to six of a market's eight assets.
func syntheticFunds(n int) []book.Fund {
	funds := make([]book.Fund, n)
	for i := range funds {
		funds[i] = fundOf(fmt.Sprintf("f%d", i), i, 2+i%5, 8, []book.Period{book.Monthly, book.Quarterly, book.Annually}[i%3], []book.Dividends{book.Reinvested, book.PaidOut}[i%2])
	}
	return funds
}

// randomRows mature in up to 30 years; one in every short has its term drawn on a log scale, so that many are days away.
func randomRows(funds []book.Fund, n, short int) []policy.Row {
	random, rows := rand.New(rand.NewPCG(1, 2)), make([]policy.Row, n)
	for i := range rows {
		value, days := 1000*math.Exp(5*random.Float64()), 1+random.IntN(10950)
		if i%short == 0 {
			days = int(math.Pow(10950, random.Float64()))
		}
		rows[i] = policy.Row{Fund: funds[random.IntN(len(funds))].Name, Line: i + 2, Policy: book.Policy{
			ID: fmt.Sprintf("P%d", i), Value: value, ValueDate: today.AddDays(-random.IntN(200)),
			Guarantee: value * math.Exp(0.3*random.NormFloat64()), Maturity: today.AddDays(days), Count: 0.5 + float64(i%3),
		}}
	}
	return rows
}

func stream(rows []policy.Row) iter.Seq2[policy.Row, error] {
	return func(yield func(policy.Row, error) bool) {
		for _, row := range rows {
			if !yield(row, nil) {
				return
			}
		}
	}
}

// valued is all that a job gave.
type valued struct {
	policy.Summary
	results []record.Result
	// under is by row and then scenario.
	under [][]price.Estimate
	// changes sums those of each scenario, and failures lists why any policy has none.
	changes  []price.Estimate
	failures []string
}

func value(t testing.TB, job policy.Job) valued {
	t.Helper()
	v := valued{changes: make([]price.Estimate, len(job.Scenarios))}
	var err error
	v.Summary, err = policy.Value(t.Context(), job, func(c policy.Chunk) error {
		v.results = append(v.results, c.Results...)
		for i, r := range c.Results {
			under := make([]price.Estimate, len(job.Scenarios))
			for s := 0; s < len(under) && r.Valuation != nil; s++ {
				var err error
				if under[s], err = c.Under(i, s); err != nil {
					v.failures = append(v.failures, err.Error())
				} else {
					v.changes[s] = v.changes[s].Plus(r.Quantity, under[s].Plus(-1, c.Base(i)))
				}
			}
			v.under = append(v.under, under)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func asTrade(t testing.TB, funds []book.Fund, row policy.Row, m resolve.Market, method price.Method) price.Result {
	t.Helper()
	for _, f := range funds {
		if f.Name != row.Fund {
			continue
		}
		resolved, err := resolve.Trade(f.Trade(row.Policy), m)
		if err != nil {
			t.Fatal(err)
		}
		if resolved.Ended() {
			return price.Result{Price: price.Estimate{Value: resolved.Due}, Underlying: resolved.Underlying}
		}
		r, err := price.Pricer{Workers: 1}.Price(t.Context(), resolved.Contract, m.Model, method)
		if err != nil {
			t.Fatal(err)
		}
		return r
	}
	t.Fatalf("no fund %s", row.Fund)
	return price.Result{}
}

// shocked returns m with a change made to a copy of its model.
func shocked(m resolve.Market, change func(*market.Model)) resolve.Market {
	m.Model = m.Model.Clone()
	change(&m.Model)
	return m
}

func spotShock(m resolve.Market, asset int, by float64) resolve.Market {
	return shocked(m, func(model *market.Model) { model.Assets[asset].Spot *= 1 + by })
}

func volShock(m resolve.Market, asset int, by float64) resolve.Market {
	return shocked(m, func(model *market.Model) {
		for k := range model.Assets[asset].Vol {
			model.Assets[asset].Vol[k].Vol += by
		}
	})
}

func rateShock(m resolve.Market, by float64) resolve.Market {
	return shocked(m, func(model *market.Model) {
		for k := range model.Rate {
			model.Rate[k].Rate += by
		}
	})
}
