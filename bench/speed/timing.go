//go:build unix

package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"syscall"

	"github.com/pannier-go/pannier/bench/internal/page"
	"github.com/pannier-go/pannier/internal/study"
	"github.com/pannier-go/pannier/internal/testkit/reference"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

const (
	basisPoint = 1e-4
	// span is how long, in seconds of processor time, a short job is repeated.
	span = 0.3
	// A price is also repeated on leastSeeds, so that its true error means something, unless that takes over longSpan.
	leastSeeds, longSpan = 32, 2.0
)

// processorTime returns the seconds that this process has run on any core.
func processorTime() float64 {
	var u syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &u); err != nil {
		panic(err)
	}
	return float64(u.Utime.Nano()+u.Stime.Nano()) / 1e9
}

// repeat returns the mean processor time of job, which is told how often it has run before.
func repeat(least int, job func(n int) error) (seconds float64, err error) {
	start, n := processorTime(), 0
	for seconds < span || n < least && seconds < longSpan {
		for range max(1, n/4) {
			if err := job(n); err != nil {
				return 0, err
			}
			n++
		}
		seconds = processorTime() - start
	}
	return seconds / float64(n), nil
}

// readCases returns those of a folder of references that are named, by file or by file/id, or else all of them.
func readCases(folder string, names ...string) ([]reference.Case, error) {
	all, err := reference.Read(folder)
	if err != nil || len(names) == 0 {
		return all, err
	}
	var cases []reference.Case
	for _, name := range names {
		at := slices.IndexFunc(all, func(c reference.Case) bool { return name == c.File || name == c.File+"/"+c.Trade.ID })
		if at < 0 {
			return nil, fmt.Errorf("testdata/reference/%s has no case %s", folder, name)
		}
		c := all[at]
		c.File = name
		cases = append(cases, c)
	}
	return cases, nil
}

// trueError returns how far a price is from the reference, or from the published interval if there is one, as a share of the price.
func trueError(c reference.Case, value float64) float64 {
	var low, high float64
	if _, err := fmt.Sscanf(c.Published, "%g to %g", &low, &high); err != nil {
		low, high = c.Price, c.Price
	}
	return max(low-value, value-high, 0) / c.Price
}

// afresh returns m with each smile's vols moved by n parts in 1e12, so that no table of an earlier price can serve.
func afresh(m market.Model, n int) market.Model {
	if !slices.ContainsFunc(m.Assets, func(a market.Asset) bool { return a.Smile != nil }) {
		return m
	}
	m.Assets = slices.Clone(m.Assets)
	for i := range m.Assets {
		vols := slices.Clone(m.Assets[i].Vol)
		for j := range vols {
			vols[j].Vol *= 1 + 1e-12*float64(n)
		}
		m.Assets[i].Vol = vols
	}
	return m
}

// prices counts those that this process has timed.
var prices int

// A timing describes the mean price over many seeds.
type timing struct {
	seconds, paths float64
	// miss is the root mean square of the true error, as a share of the price.
	miss float64
	// first is the result on the default seed.
	first price.Result
	// shortAt is the first's standard error as a share of its price, if that missed the tolerance.
	shortAt float64
}

func (t timing) String() string {
	if t.shortAt > 0 {
		return page.Millis(t.seconds) + ", to " + basisPoints(t.shortAt)
	}
	return page.Millis(t.seconds)
}

func basisPoints(share float64) string { return page.Digits(share/basisPoint, 2) + " bp" }

// timePrice times c from its parsed request to its result, on one core and a new seed each time.
func timePrice(c reference.Case, method price.Method, seeds int) (t timing, err error) {
	var runs float64
	t.seconds, err = repeat(seeds, func(n int) error {
		request := c.Request
		prices++
		request.Model = afresh(request.Model, prices)
		resolved, err := resolve.Trade(c.Trade, resolve.MarketOf(request))
		if err != nil {
			return err
		}
		method.Seed = uint64(n)
		r, err := price.Pricer{Workers: 1}.Price(context.Background(), resolved.Contract, request.Model, method)
		if n == 0 {
			t.first = r
		}
		miss := trueError(c, r.Price.Value)
		runs, t.paths, t.miss = runs+1, t.paths+float64(r.Paths), t.miss+miss*miss
		return err
	})
	t.paths, t.miss = t.paths/runs, math.Sqrt(t.miss/runs)
	return t, err
}

// timeToTolerance is timePrice for a method whose prices must agree with the known one.
func timeToTolerance(c reference.Case, method price.Method, seeds int) (timing, error) {
	t, err := timePrice(c, method, seeds)
	if err != nil {
		return t, err
	}
	e, tolerance := t.first.Price, cmp.Or(method.Tolerance, basisPoint)
	if e.StdErr() > tolerance*e.Value {
		t.shortAt = e.StdErr() / e.Value
	}
	if !c.Agrees(e) || t.miss > 3*math.Hypot(max(tolerance, t.shortAt), c.Uncertainty/c.Price) {
		return t, fmt.Errorf("%s by %s: got %v ± %.2g, and a true error of %s over the seeds; want %v",
			c.File, t.first.Method, e.Value, e.StdErr(), basisPoints(t.miss), c.Price)
	}
	return t, nil
}

// plainMethod has no variance reduction, and a power of two of paths that make some millions of draws.
func plainMethod(c price.Contract) price.Method {
	return price.Method{Reduce: price.ReduceNone, Construction: price.Step, Paths: 1 << int(math.Log2(8e6/float64(study.Dimension(c))))}
}

// timeDraw returns the seconds of one asset's step under plainMethod.
func timeDraw(c reference.Case) (float64, error) {
	t, err := timePrice(c, plainMethod(c.Contract), 1)
	return t.seconds / t.paths / float64(study.Dimension(c.Contract)), err
}
