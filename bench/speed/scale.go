//go:build unix

package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os/exec"
	"runtime"
	"slices"
	"time"

	"github.com/pannier-go/pannier/bench/internal/page"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/reference"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// scale shows how time and memory grow with the work, and how time falls with cores.
func scale(out page.Page, cases []reference.Case, pannier string) error {
	named := map[string]reference.Case{}
	for _, c := range cases {
		named[c.File] = c
	}
	for _, part := range []struct {
		name string
		make func(map[string]reference.Case) (*page.Table, error)
	}{
		{"cores", cores}, {"ten times the work", tenfold}, {"memory", memory}, {"assets", assets},
		{"whole process", func(map[string]reference.Case) (*page.Table, error) { return process(cases, pannier) }},
	} {
		table, err := part.make(named)
		if err != nil {
			return err
		}
		if err := out.Put(part.name, table); err != nil {
			return err
		}
	}
	return nil
}

// task returns a book of n trades like c's, whose strikes spread over 20% of its own.
func task(c reference.Case, n int, method price.Method) valuation.Task {
	trades := slices.Repeat([]book.Trade{c.Trade}, n)
	for i := range trades {
		trades[i].ID = fmt.Sprint("t", i)
		trades[i].Strike *= 0.9 + 0.2*(float64(i)+0.5)/float64(n)
	}
	return valuation.Task{Trades: trades, Market: resolve.MarketOf(c.Request), Method: method}
}

// value prices a task as a run does.
func value(t valuation.Task, workers int) error {
	return valuation.Each(context.Background(), valuation.Local{Workers: workers}, t, func(_ book.Trade, o valuation.Outcome) error {
		if o.Error != "" {
			return errors.New(o.Error)
		}
		return nil
	})
}

// elapsed returns the median of so many runs' seconds by the clock.
func elapsed(runs int, job func() error) (float64, error) {
	seconds := make([]float64, runs)
	for i := range seconds {
		start := time.Now()
		if err := job(); err != nil {
			return 0, err
		}
		seconds[i] = time.Since(start).Seconds()
	}
	slices.Sort(seconds)
	return seconds[runs/2], nil
}

func cores(named map[string]reference.Case) (*page.Table, error) {
	defer runtime.GOMAXPROCS(1)
	table := page.NewTable("Work", ">One core", ">Two cores", ">Gain")
	for _, work := range []struct {
		name string
		task valuation.Task
	}{
		{"basket-30 with 2,097,152 paths", task(named["basket-30"], 1, price.Method{Paths: 1 << 21})},
		{"rebalanced-5x120 with 262,144 paths", task(named["rebalanced-5x120"], 1, price.Method{Paths: 1 << 18})},
		{"10,000 trades like basket-5", task(named["basket-5"], 10_000, price.Method{})},
		{"10,000 trades like asian-73", task(named["asian-73"], 10_000, price.Method{})},
	} {
		// The two take turns and each keeps its best, since a virtual machine's speed drifts.
		seconds := [2]float64{math.Inf(1), math.Inf(1)}
		for turn := range 2 * 9 {
			i := turn % 2
			runtime.GOMAXPROCS(i + 1)
			took, err := elapsed(1, func() error { return value(work.task, i+1) })
			if err != nil {
				return nil, err
			}
			seconds[i] = min(seconds[i], took)
		}
		table.Row(work.name, page.Millis(seconds[0]), page.Millis(seconds[1]), page.Digits(seconds[0]/seconds[1], 3))
	}
	return table, nil
}

func tenfold(named map[string]reference.Case) (*page.Table, error) {
	fixings := func(method price.Method) func(int) valuation.Task {
		return func(n int) valuation.Task {
			c := named["asian-73"]
			c.Trade.Fixings.Count = n
			return task(c, 1, method)
		}
	}
	periods := func(method price.Method) func(int) valuation.Task {
		return func(n int) valuation.Task {
			c := named["rebalanced-5x120"]
			c.Trade.Rebalance.Years = c.Contract.Maturity / float64(n)
			return task(c, 1, method)
		}
	}
	fixed := price.Method{Paths: 1 << 13}
	table := page.NewTable("What grows", ">From", ">Time", ">Time at ten times", ">Growth")
	for _, work := range []struct {
		name string
		from int
		task func(int) valuation.Task
	}{
		{"Paths of basket-30", 100_000, func(n int) valuation.Task { return task(named["basket-30"], 1, price.Method{Paths: int64(n)}) }},
		{"Trades like basket-5", 1000, func(n int) valuation.Task { return task(named["basket-5"], n, price.Method{}) }},
		{"Fixings of an Asian, to a basis point", 73, fixings(price.Method{})},
		{"Fixings of an Asian, 8,192 paths", 73, fixings(fixed)},
		{"Periods of a fund, to a basis point", 120, periods(price.Method{})},
		{"Periods of a fund, 8,192 paths", 120, periods(fixed)},
	} {
		var seconds [2]float64
		for i, n := range []int{work.from, 10 * work.from} {
			var err error
			if seconds[i], err = timeTask(work.task(n)); err != nil {
				return nil, err
			}
		}
		table.Row(work.name, display.Count(work.from), page.Millis(seconds[0]), page.Millis(seconds[1]), page.Digits(seconds[1]/seconds[0], 3))
	}
	return table, nil
}

func timeTask(t valuation.Task) (float64, error) {
	return repeat(func(n int) error {
		t.Method.Seed = uint64(n)
		return value(t, 1)
	})
}

// memory counts every byte that a price allocates, which bounds what it holds at once.
func memory(named map[string]reference.Case) (*page.Table, error) {
	table := page.NewTable("Allocated by one price", ">16,384 paths", ">131,072 paths", ">1,048,576 paths")
	for _, name := range []string{"basket-30", "asian-73", "worst-of-5", "rebalanced-5x120"} {
		row := []string{name}
		for _, paths := range []int64{1 << 14, 1 << 17, 1 << 20} {
			// Two collections empty the pools of buffers.
			runtime.GC()
			runtime.GC()
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			if err := value(task(named[name], 1, price.Method{Paths: paths}), 1); err != nil {
				return nil, err
			}
			runtime.ReadMemStats(&after)
			row = append(row, display.Fixed(float64(after.TotalAlloc-before.TotalAlloc)/1000, 0)+" kB")
		}
		table.Row(row...)
	}
	return table, nil
}

// manyShares returns a synthetic call on n shares, with vols from 15% to 42% and a full matrix of correlations around 0.2.
func manyShares(n int) book.Request {
	m := market.Model{Rate: market.FlatRate(0.03)}
	t := book.Trade{ID: "t", Product: price.Basket, Option: market.Call, Strike: 100, Maturity: book.Term{Years: 1}, Quantity: 1, Units: book.Amounts{}}
	for i := range n {
		symbol, row := fmt.Sprint("S", i), make([]float64, n)
		for j := range row {
			apart := math.Abs(float64(i - j))
			row[j] = 0.2 + 0.2*math.Cos(apart) + 0.6*math.Pow(0.4, apart)
		}
		m.Assets = append(m.Assets, market.Asset{Symbol: symbol, Spot: 100, Vol: market.FlatVol(0.15 + 0.03*float64(i%10))})
		m.Correlation.Symbols, m.Correlation.Matrix = append(m.Correlation.Symbols, symbol), append(m.Correlation.Matrix, row)
		t.Units[symbol] = 1 / float64(n)
	}
	return book.Request{Model: m, Trades: []book.Trade{t}}
}

func assets(map[string]reference.Case) (*page.Table, error) {
	table := page.NewTable(">Assets", ">To a basis point", ">Mean paths", ">With 8,192 paths", ">Power of the assets")
	var before, timeBefore float64
	for _, n := range []int{5, 10, 20, 50, 100, 200, 500} {
		c := reference.Case{Request: manyShares(n)}
		c.Trade = c.Request.Trades[0]
		best, err := timePrice(c, price.Method{})
		if err != nil {
			return nil, err
		}
		fixed, err := timePrice(c, price.Method{Paths: 1 << 13})
		if err != nil {
			return nil, err
		}
		power := ""
		if before > 0 {
			power = display.Fixed(math.Log(fixed.seconds/timeBefore)/math.Log(float64(n)/before), 1)
		}
		table.Row(display.Count(n), page.Millis(best.seconds), display.Fixed(best.paths, 0), page.Millis(fixed.seconds), power)
		before, timeBefore = float64(n), fixed.seconds
	}
	return table, nil
}

func process(cases []reference.Case, pannier string) (*page.Table, error) {
	table := page.NewTable("Case", ">`pannier price`, start to exit")
	for _, c := range cases {
		file := testkit.Root("testdata", "reference", "speed", c.File+".json")
		seconds, err := elapsed(21, func() error { return exec.Command(pannier, "price", file).Run() })
		if err != nil {
			return nil, fmt.Errorf("%s price %s: %w", pannier, file, err)
		}
		table.Row(c.File, page.Millis(seconds))
	}
	return table, nil
}
