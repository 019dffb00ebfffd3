package price_test

import (
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
	"github.com/pannier-go/pannier/price/qmc"
)

func refused(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want an error with %q", err, words)
	}
}

func TestBadContractsAreRefused(t *testing.T) {
	for words, spoil := range map[string]func(*price.Contract){
		"product: is missing":         func(c *price.Contract) { c.Product = "" },
		"use call or put":             func(c *price.Contract) { c.Option = "straddle" },
		"strike: NaN":                 func(c *price.Contract) { c.Strike = math.NaN() },
		"maturity: -1":                func(c *price.Contract) { c.Maturity = -1 },
		"limit of 150 years":          func(c *price.Contract) { c.Maturity = 2026 },
		"units: is missing":           func(c *price.Contract) { c.Holdings = nil },
		`"A" is empty or repeated`:    func(c *price.Contract) { c.Holdings[1].Symbol = "A" },
		`has no asset "C"`:            func(c *price.Contract) { c.Holdings[1].Symbol = "C" },
		"a basket contract has none":  func(c *price.Contract) { c.Fixings = []float64{1} },
		"fixings: is missing":         func(c *price.Contract) { c.Product = price.Asian },
		"the time 2 is out of order":  func(c *price.Contract) { c.Product, c.Fixings = price.Asian, []float64{2} },
		"limit of 20000 fixings":      func(c *price.Contract) { c.Product, c.Fixings = price.Asian, make([]float64, 20_001) },
		"the product barrier needs":   func(c *price.Contract) { c.Product = price.Barrier },
		"the product rebalanced need": func(c *price.Contract) { c.Product = price.Rebalanced },
		"overflow":                    func(c *price.Contract) { c.Holdings[0].Units = 1e308 },
		"is held short": func(c *price.Contract) {
			c.Product, c.Fixings, c.Geometric, c.Holdings[0].Units = price.Asian, []float64{1}, true, -1
		},
		"they sum to 0.9": func(c *price.Contract) {
			c.Product, c.Holdings, c.Fund = price.Rebalanced, nil, &price.Fund{Value: 1, Weights: []price.Weight{{Symbol: "A", Target: 0.9}}}
		},
	} {
		c, m := twoShares()
		spoil(&c)
		_, err := price.Pricer{}.Price(t.Context(), c, m, price.Method{})
		refused(t, err, words)
	}
}

func TestBadMarketsAreRefused(t *testing.T) {
	for words, spoil := range map[string]func(*market.Model){
		"percentage? Write -0.62% as -0.0062": func(m *market.Model) { m.Rate = market.FlatRate(-0.62) },
		"percentage? Write 25% as 0.25":       func(m *market.Model) { m.Assets[0].Vol = market.FlatVol(25) },
		`"B": spot: 0`:                        func(m *market.Model) { m.Assets[1].Spot = 0 },
		"dividend: NaN":                       func(m *market.Model) { m.Assets[0].Dividend = market.FlatRate(math.NaN()) },
		"must be positive and rise":           func(m *market.Model) { m.Rate = append(m.Rate, m.Rate...) },
		"make the matrix symmetric":           func(m *market.Model) { m.Correlation.Matrix[0][1] = 0.4 },
		"is not from -1 to 1":                 func(m *market.Model) { m.Correlation.Matrix[1][0] = 50 },
		"needs 2 entries":                     func(m *market.Model) { m.Correlation.Matrix[1] = nil },
		"0.5 at 0.25 years and then 0.2 at 0.5": func(m *market.Model) {
			m.Assets[0].Vol = market.VolCurve{{Maturity: 0.25, Vol: 0.5}, {Maturity: 0.5, Vol: 0.2}}
		},
		"smallest eigenvalue is -0.8": func(m *market.Model) {
			m.Assets = append(m.Assets, market.Asset{Symbol: "C", Spot: 1})
			m.Correlation = market.Correlation{Symbols: []string{"A", "B", "C"}, Matrix: [][]float64{{1, 0.9, 0.9}, {0.9, 1, -0.9}, {0.9, -0.9, 1}}}
		},
	} {
		_, m := twoShares()
		spoil(&m)
		refused(t, price.ValidateModel(m), words)
	}
	_, m := twoShares()
	m.Rate, m.Correlation.Matrix = market.FlatRate(-0.0062), [][]float64{{1, -1}, {-1, 1}}
	testkit.NoError(t, price.ValidateModel(m))
}

func TestMethodsWithNoMeaningAreRefused(t *testing.T) {
	spread, _ := twoShares()
	spread.Holdings[0].Units = -1
	for words, method := range map[string]price.Method{
		"engine: \"tree\" is not known":                                {Engine: "tree"},
		"for basket use auto or simulate":                              {Engine: price.EngineHoldings},
		"fourier draws no paths":                                       {Engine: price.EngineFourier, Paths: 1000},
		"holding: use auto, none, antithetic, vanilla, mean or condit": {Reduce: price.ReduceCurran},
		"only reduce mean takes":                                       {Controls: []string{"A"}},
		"choose from A or B":                                           {Reduce: price.ReduceMean, Controls: []string{"C"}},
		"paths: -1 is too few":                                         {Paths: -1},
		"max_paths: past the limit":                                    {MaxPaths: 1 << 40},
		"tolerance: 5":                                                 {Tolerance: 5},
		"randomize":                                                    {Sequence: qmc.Random, Randomize: qmc.Owen},
	} {
		refused(t, method.ValidateFor(spread), words)
	}
}

func TestAnOverrideDropsWhatItReplaces(t *testing.T) {
	run := price.Method{Randomize: qmc.Linear, Reduce: price.ReduceMean, Controls: []string{"A"}, Paths: 1000, Seed: 7}
	trade := price.Method{Sequence: qmc.Random, Reduce: price.ReduceNone, Tolerance: 1e-3}
	got := run.With(trade)
	if trade.Seed = 7; !reflect.DeepEqual(got, trade) {
		t.Errorf("got %+v, want %+v", got, trade)
	}
	if got := run.With(price.Method{}); !reflect.DeepEqual(got, run) {
		t.Errorf("an empty override made %+v", got)
	}
}
