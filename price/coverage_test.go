package price_test

import (
	"flag"
	"fmt"
	"math"
	"testing"

	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

var coverageSeeds = flag.Int("seeds", 0, "measure coverage over this many seeds, at both tolerances, and require 93%")

// A position is some contracts whose total is priced on shared draws.
type position struct {
	name  string
	parts []reference
	// rough marks payoffs with kinks or jumps, which are held to 1e-3 only.
	rough bool
}

func (p position) total(t *testing.T, method price.Method) (sum price.Estimate, paths int64) {
	method.Engine = price.EngineSimulate
	for i, r := range p.parts {
		got := priced(t, r.contract, r.model, method)
		sum, paths = sum.Plus(float64(1-2*(i%3/2)), got.Price), max(paths, got.Paths)
	}
	return sum, paths
}

func positions(t *testing.T) []position {
	byName := map[string]reference{}
	for _, r := range references(t, "papers", "curves", "speed") {
		byName[r.name] = r
	}
	at := func(name string, option market.Right, strike float64) reference {
		r := byName[name]
		r.contract.Option, r.contract.Strike = option, strike
		return r
	}
	geometric := byName["five-assets/asian-basket"]
	geometric.contract.Geometric = true
	one := func(name string, r reference) position { return position{name: name, parts: []reference{r}} }
	rough := func(name string, r reference) position { return position{name, []reference{r}, true} }
	return []position{
		one("basket of 2", byName["pellizzari-table2-4/call"]),
		one("basket of 5", byName["basket-5/t"]),
		one("basket of 5, far call", at("basket-5/t", market.Call, 280)),
		one("basket of 5, far put", at("basket-5/t", market.Put, 80)),
		one("basket of 10, uncorrelated, far call", byName["pellizzari-table3/q1-K120"]),
		one("basket of 30", byName["basket-30/t"]),
		one("basket of 100", byName["basket-100/t"]),
		one("spread of 5", byName["five-assets/long-short"]),
		one("spread of 5, far call", at("five-assets/long-short", market.Call, 170)),
		one("asian", byName["asian-73/t"]),
		one("asian, far call", at("single-asset/asian-12-K100", market.Call, 190)),
		one("asian basket", byName["five-assets/asian-basket"]),
		one("asian basket, geometric", geometric),
		one("best-of", byName["five-assets/best-of"]),
		one("best-of, far call", at("five-assets/best-of", market.Call, 330)),
		one("worst-of", byName["five-assets/worst-of"]),
		one("worst-of, far put", at("five-assets/worst-of", market.Put, 35)),
		one("rebalanced", byName["rebalanced-2x10/t"]),
		one("rebalanced, far put", at("rebalanced-2x10/t", market.Put, 200)),
		rough("lookback", byName["single-asset/lookback"]),
		rough("lookback, far call", at("single-asset/lookback", market.Call, 250)),
		rough("barrier", byName["single-asset/down-and-out"]),
		rough("barrier, far call", at("single-asset/down-and-out", market.Call, 220)),
		{name: "book of 5", parts: []reference{
			byName["basket-5/t"], byName["five-assets/asian-basket"], byName["five-assets/long-short"], byName["five-assets/worst-of"], byName["rebalanced-2x10/t"],
		}},
	}
}

// TestCoverage counts how often the 95% interval holds the true price, with the
// stopping rule on. The truth is a run whose error is under a fifth of the others'.
func TestCoverage(t *testing.T) {
	seeds, tolerances, least := 20, []float64{1e-3}, 0.8
	if *coverageSeeds > 0 {
		seeds, tolerances, least = *coverageSeeds, []float64{1e-3, 1e-4}, 0.93
	}
	held, runs := 0, 0
	for _, p := range positions(t) {
		for _, tolerance := range tolerances {
			if p.rough && tolerance < 1e-3 {
				continue
			}
			t.Run(fmt.Sprintf("%s at %.0e", p.name, tolerance), func(t *testing.T) {
				hits := p.coverage(t, tolerance, seeds)
				if held, runs = held+hits, runs+seeds; float64(hits) < least*float64(seeds) {
					t.Errorf("the interval held the price in %d of %d runs", hits, seeds)
				}
			})
		}
	}
	if float64(held) < 0.93*float64(runs) {
		t.Errorf("over all cases the interval held the price in %d of %d runs", held, runs)
	}
}

func (p position) coverage(t *testing.T, tolerance float64, seeds int) (hits int) {
	estimates := make([]price.Estimate, seeds)
	var stated, actual, paths float64
	for seed := range estimates {
		e, n := p.total(t, price.Method{Tolerance: tolerance, Seed: uint64(seed)})
		estimates[seed], stated, paths = e, stated+e.StdErr()/float64(seeds), paths+float64(n)/float64(seeds)
	}
	var truth price.Estimate
	for n := int64(16 * paths); truth.Value == 0 || truth.StdErr() > stated/6; n *= 4 {
		truth, _ = p.total(t, price.Method{Paths: n, Seed: 1 << 40})
	}
	for _, e := range estimates {
		if low, high := e.Interval(); low <= truth.Value && truth.Value <= high {
			hits++
		}
		actual += (e.Value - truth.Value) * (e.Value - truth.Value) / float64(seeds)
	}
	t.Logf("| %s | %.0e | %.3g | %.0f | %.2f | %.1f%% |", p.name, tolerance, truth.Value, paths, stated/math.Sqrt(actual), 100*float64(hits)/float64(seeds))
	return hits
}
