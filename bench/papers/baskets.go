package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/bench/internal/page"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/chart"
	"github.com/pannier-go/pannier/internal/study"
	"github.com/pannier-go/pannier/price"
	"github.com/pannier-go/pannier/price/qmc"
)

// deviation returns the standard deviation of a pseudo-random price of so many paths, from 2,048 smaller ones.
func deviation(c study.Case, m price.Method, paths float64) string {
	const points = 256
	p := get(study.Lab{Trials: 128}.Measure(ctx, []study.Case{c}, m, points))
	return display.Fixed(p.RMSE*math.Sqrt(points/paths), 4)
}

func means(s qmc.Sequence, controls ...string) price.Method {
	m := stepwise(s, "", price.ReduceMean)
	m.Controls = controls
	return m
}

// printed is a cell of Pellizzari's table 2 or 3: the price with all controls, and the deviations without and with them.
type printed struct{ price, plain, controlled string }

func (b bench) pellizzari() {
	exchange := b.cases("pellizzari-table1")
	table := page.NewTable("Controls", ">His price", ">His deviation", ">Our price", ">Our deviation")
	for _, row := range []struct {
		contender
		price, deviation string
	}{
		{contender{"None", plain.method}, "16.06", "0.22"}, {contender{"First asset", means(qmc.Random, "S1")}, "16.09", "0.13"},
		{contender{"Second asset", means(qmc.Random, "S2")}, "16.03", "0.14"}, {contender{"Both", means(qmc.Random)}, "16.06", "0.05"},
	} {
		m := row.method
		m.Paths = 10_000
		table.Row(row.name, row.price, row.deviation, display.Fixed(priced(exchange[0], m).Price.Value, 2), deviation(exchange[0], m, 10_000))
	}
	table.Row("Margrabe's formula; our default", "16.0606", "", display.Fixed(priced(exchange[0], price.Method{}).Price.Value, 4), "")
	b.put("pellizzari 1", table)

	b.portfolios("2", "First vol, correlation", 100_000, func(c study.Case) string {
		return fmt.Sprintf("%.1f, %g", c.Model.Assets[0].Vol.Vol(1), c.Model.Correlation.Matrix[0][1])
	}, []printed{
		{"20.66", "0.094", "0.029"}, {"18.34", "0.082", "0.029"}, {"15.57", "0.069", "0.028"},
		{"23.30", "0.108", "0.033"}, {"19.87", "0.089", "0.035"}, {"15.40", "0.067", "0.036"},
		{"26.23", "0.125", "0.036"}, {"22.07", "0.101", "0.040"}, {"16.59", "0.072", "0.043"},
	})
	b.portfolios("3", "Units of the first, strike", 10_000, func(c study.Case) string {
		return fmt.Sprintf("%g, %g", c.Contract.Holdings[0].Units, c.Contract.Strike)
	}, []printed{
		{"5.46", "0.055", "0.022"}, {"0.97", "0.025", "0.022"}, {"0.07", "0.007", "0.007"},
		{"14.56", "0.070", "0.004"}, {"5.90", "0.058", "0.022"}, {"1.15", "0.028", "0.024"},
		{"24.53", "0.075", "0.003"}, {"15.03", "0.074", "0.004"}, {"6.39", "0.062", "0.023"},
	})

	table, plot := race("Pellizzari's exchange option", exchange, 8, powersOfFour, plain, contender{"Pseudo-random, controls", means(qmc.Random)},
		contender{"Sobol'", stepwise(qmc.Sobol, "", price.ReduceNone)}, contender{"Sobol', controls", means(qmc.Sobol)})
	b.put("pellizzari convergence", table)
	b.draw("pellizzari.svg", plot)
}

func (b bench) portfolios(number, heading string, paths float64, label func(study.Case) string, his []printed) {
	table := page.NewTable(heading, ">His price", ">Ours", ">His plain deviation", ">Ours", ">His with controls", ">Ours")
	for i, c := range b.cases("pellizzari-table" + number) {
		table.Row(label(c), his[i].price, display.Fixed(priced(c, price.Method{}).Price.Value, 3),
			his[i].plain, deviation(c, plain.method, paths), his[i].controlled, deviation(c, means(qmc.Random), paths))
	}
	b.put("pellizzari "+number, table)
}

func (b bench) liu() {
	cases := b.cases("liu/")
	halton := stepwise(qmc.Halton, qmc.None, price.ReduceNone)
	halton.Normal = price.NormalMoro
	table := page.NewTable(">Strike", ">Liu, Halton", ">Liu, pseudo-random", ">Least possible", ">Ours, Halton", ">Ours, default")
	for i, printed := range [][2]string{
		{"29.34", "29.46"}, {"24.33", "24.46"}, {"19.36", "19.50"}, {"14.37", "14.47"}, {"9.40", "9.52"}, {"4.40", "4.71"}, {"0.36", "1.25"}, {"0.00", "0.14"},
	} {
		c, m := cases[i], halton
		m.Paths = 100_000
		r := priced(c, price.Method{})
		least := r.Underlying - c.Contract.Strike*c.Model.Rate.Discount(c.Contract.Maturity)
		table.Row(fmt.Sprint(c.Contract.Strike), printed[0], printed[1], display.Fixed(least, 2), display.Fixed(priced(c, m).Price.Value, 4), display.Fixed(r.Price.Value, 4))
	}
	b.put("liu strikes", table)
	table, plot := race("Liu's basket, over 13 strikes", cases, 1, powersOfFour, plain, contender{"Halton", halton}, ours)
	b.put("liu rmse", table)
	b.draw("liu.svg", plot)
}

func (b bench) dingec() {
	const points = 1024
	table := page.NewTable("Call", ">Classical control", ">Their control", ">Their method in full", ">Over the classical, for equal time")
	for _, c := range slices.Concat(b.cases("single-asset/asian"), b.cases("liu/K120"), b.cases("liu/K140"), b.cases("liu/K160")) {
		name := fmt.Sprintf("Asian, %d fixings", len(c.Contract.Fixings))
		if c.Contract.Product == price.Basket {
			name = "Liu's basket"
		}
		row := []string{fmt.Sprintf("%s, strike %g", name, c.Contract.Strike)}
		var p [4]study.Point
		for i, reduce := range []price.Reduction{price.ReduceNone, price.ReduceGeometric, price.ReduceCurran, price.ReduceConditional} {
			p[i] = get(study.Lab{Trials: 16}.Measure(ctx, []study.Case{c}, study.Method(qmc.Random, "", reduce, ""), points))
			if i > 0 {
				row = append(row, study.Factor(p[i].Gain(p[0])))
			}
		}
		table.Row(append(row, study.Factor(p[3].Gain(p[1])*p[1].Seconds/p[3].Seconds))...)
	}
	b.put("dingec", table)
}

func (b bench) chapter16() {
	halton := func(name string, r qmc.Randomization, c price.Construction) contender {
		return contender{name, study.Method(qmc.Halton, r, price.ReduceNone, c)}
	}
	bare := halton("Halton", qmc.None, price.Step)
	table, put := race("A European put", b.cases("single-asset/vanilla"), 4, []int64{100, 1000, 10_000, 100_000},
		plain, bare, halton("Halton, shifted", qmc.Shift, price.Step))
	b.put("chapter 16 put", table)
	table, asian := race("An Asian call with 50 fixings", b.cases("single-asset/asian-50-K100"), 2, powersOfFour,
		plain, halton("Halton, shifted", qmc.Shift, price.Step), halton("Halton, shifted, bridge", qmc.Shift, price.Bridge))
	b.put("chapter 16 asian", table)
	put.Width, asian.Width = 460, 460
	b.draw("chapter16.svg", chart.Grid{Title: "Convergence in one dimension and in fifty", Columns: 2, Charts: []chart.Chart{put, asian}})

	var pairs []study.Pair
	for _, p := range []struct {
		contender
		first, points int
	}{{plain, 1, 1000}, {bare, 1, 1000}, {bare, 49, 1000}, {bare, 49, 10_000}} {
		pair := get(study.Lab{}.Project(p.method, 0, [2]int{p.first, p.first + 1}, p.points))
		pair.Sequence = display.Count(p.points) + " " + p.name
		pairs = append(pairs, pair)
	}
	b.draw("pairs.png", study.PairsChart(pairs, 2))
}
