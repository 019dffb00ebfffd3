package main

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/pannier-go/pannier/bench/internal/page"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/study"
	"github.com/pannier-go/pannier/internal/testkit/reference"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
	"github.com/pannier-go/pannier/price/qmc"
)

// A guarantee is one of van der Merwe and Conradie's puts, struck at 1,000 on a fund of two shares.
type guarantee struct{ rho, value, rebalance, weight, maturity, rate, vol float64 }

func (g guarantee) resolve() study.Case {
	m := market.Model{
		Rate:        market.FlatRate(g.rate),
		Assets:      []market.Asset{{Symbol: "S1", Spot: 15, Vol: market.FlatVol(g.vol)}, {Symbol: "S2", Spot: 20, Vol: market.FlatVol(0.3)}},
		Correlation: market.Correlation{Symbols: []string{"S1", "S2"}, Matrix: [][]float64{{1, g.rho}, {g.rho, 1}}},
	}
	t := book.Trade{
		ID: "put", Product: price.Rebalanced, Option: market.Put, Strike: 1000, Maturity: book.Term{Years: g.maturity}, Quantity: 1,
		Weights: book.Amounts{"S1": g.weight, "S2": 1 - g.weight}, Value: g.value, Rebalance: book.Interval{Years: g.rebalance},
	}
	return study.Case{ID: t.ID, Contract: get(resolve.Trade(t, resolve.NewMarket(m))).Contract, Model: m}
}

// grid returns the 1,620 cases of the paper's section 3.4.
func grid() (cases []study.Case) {
	for _, row := range get(reference.Rows("rebalanced-1620.csv")) {
		var x [8]float64
		for i := range x {
			x[i] = get(strconv.ParseFloat(row[i], 64))
		}
		c := guarantee{x[0], x[1], x[2], x[3], x[4], x[5], x[6]}.resolve()
		c.Reference.Value, c.Source = x[7], "grid"
		cases = append(cases, c)
	}
	return cases
}

// refined is section 2.4: units held against the product formula, on the same draws.
func (b bench) refined() {
	c := guarantee{0, 1000, 1, 0.5, 10, 0.03, 0.3}.resolve()
	table := page.NewTable("Method", ">Their time", ">Our time", ">Our price")
	for _, row := range []struct {
		name, theirs string
		engine       price.Engine
	}{{"Units held", "340 s", price.EngineHoldings}, {"Product formula", "8 s", price.EngineSimulate}} {
		m := plain.method
		m.Engine, m.Paths = row.engine, 500_000
		p := get(study.Lab{Trials: 2}.Measure(ctx, []study.Case{c}, m, m.Paths/price.Replicates))
		table.Row(row.name, row.theirs, page.Millis(p.Seconds*price.Replicates), display.Fixed(priced(c, m).Price.Value, 9))
	}
	b.put("refined", table)
}

// reductions is section 3.4: which method has the least error for equal time.
func (b bench) reductions() {
	// Their second made 500,000/8 plain paths of 20 draws.
	const points, theirDraws, margin = 256, 500_000 / 8 * 20, 0.05
	contenders := []contender{
		plain, {"Antithetic", stepwise(qmc.Random, "", price.ReduceAntithetic)},
		{"Vanilla controls", stepwise(qmc.Random, "", price.ReduceVanilla)}, {"Latin hypercube", stepwise(qmc.LatinHypercube, "", price.ReduceNone)},
	}
	n, cases := len(contenders), grid()
	wins, leads, gains := make([]float64, n), make([]float64, n), make([][]float64, n)
	share, undecided := 1/float64(len(cases)), 0.0
	for i, c := range cases {
		if c.Reference.Value < 0.1 {
			undecided += share
			continue
		}
		misses, order := make([]float64, n), make([]int, n)
		var base study.Point
		for k, m := range contenders {
			p := get(study.Lab{Trials: 4, Seed: uint64(i)}.Measure(ctx, cases[i:i+1], m.method, points))
			if k == 0 {
				base = p
			}
			theirSecond := base.Seconds / points * theirDraws / float64(p.Dimension)
			order[k], misses[k] = k, p.RMSE*math.Sqrt(p.Seconds/theirSecond)
			gains[k] = append(gains[k], p.Gain(base))
		}
		slices.SortFunc(order, func(a, b int) int { return cmp.Compare(misses[a], misses[b]) })
		wins[order[0]] += share
		if misses[order[1]]-misses[order[0]] > margin {
			leads[order[0]] += share
		}
	}
	table := page.NewTable("Method", "Theirs", ">Least error", ">By over 0.05", ">Median variance reduction")
	for k, theirs := range []string{"beaten in about 95%", "least most often", "least by over 0.05 in 29%", "no figure"} {
		slices.Sort(gains[k])
		table.Row(contenders[k].name, theirs, display.Percent(wins[k], 0), display.Percent(leads[k], 0), study.Factor(gains[k][len(gains[k])/2]))
	}
	table.Row("Worth under 0.1, so not judged", "", display.Percent(undecided, 0), "", "")
	b.put("reductions", table)
}

// nets are the sequences of section 4.1, with pseudo-random draws and our default.
var nets = []contender{
	plain,
	{"Halton", stepwise(qmc.Halton, qmc.None, price.ReduceNone)},
	{"Faure", stepwise(qmc.Faure, qmc.None, price.ReduceNone)},
	{"Sobol'", stepwise(qmc.Sobol, qmc.None, price.ReduceNone)},
	{"Sobol', shifted", stepwise(qmc.Sobol, qmc.Shift, price.ReduceNone)},
	{"Sobol', Owen", stepwise(qmc.Sobol, qmc.Owen, price.ReduceNone)},
	{"Sobol', Faure-Tezuka", stepwise(qmc.Sobol, qmc.FaureTezuka, price.ReduceNone)},
	{"Sobol', both", stepwise(qmc.Sobol, qmc.OwenFaureTezuka, price.ReduceNone)},
	ours,
}

// sequences is section 4.2.1: error against points, in four dimensions.
func (b bench) sequences() {
	cases := slices.DeleteFunc(grid(), func(c study.Case) bool {
		return study.Dimension(c.Contract) != 4 || c.Model.Correlation.Matrix[0][1] == -1 // whose references are rough
	})
	table, plot := race("Van der Merwe and Conradie's puts in four dimensions", cases, 1, powersOfFour, nets...)
	b.put("sequences", table)
	b.draw("sequences.svg", plot)
}

// dimensions is section 4.2.2: relative error against dimension, at 5,120 points.
func (b bench) dimensions() {
	const points, all, stride = 5120, 540, 23
	var cases []study.Case
	for i := 0; i < all; i += stride {
		rest := i
		pick := func(values ...float64) float64 {
			v := values[rest%len(values)]
			rest /= len(values)
			return v
		}
		cases = append(cases, guarantee{
			pick(-1, -0.5, 0, 0.5, 1), pick(500, 1000, 1500), 2, pick(0.1, 0.25, 0.5), 10, pick(0.01, 0.03, 0.08), pick(0.05, 0.1, 0.3, 0.5),
		}.resolve())
	}
	lab := study.Lab{Trials: 1}
	headings, curves := []string{"Method, on " + display.Count(len(cases)) + " puts"}, make([]study.Curve, len(nets))
	for _, dimension := range []int{10, 20, 80, 200} {
		headings = append(headings, ">"+display.Count(dimension))
		for i, c := range cases {
			cases[i] = study.Resize(c, dimension)
		}
		check(lab.Refer(ctx, cases, 64*points))
		for k, c := range nets {
			curves[k] = append(curves[k], get(lab.Measure(ctx, cases, c.method, points)))
		}
	}
	table, plot := page.NewTable(headings...), study.AgainstDimension.Plot("Van der Merwe and Conradie's puts with 5,120 points")
	for k, c := range nets {
		table.Row(cells(c.name, curves[k], func(p study.Point) float64 { return p.RelativeRMSE })...)
		plot.Series = append(plot.Series, study.AgainstDimension.Series(c.name, curves[k]))
	}
	b.put("dimensions", table)
	b.draw("dimensions.svg", plot)
}
