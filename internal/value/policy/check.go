package policy

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/putbank"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/projected"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// A Comparison is one policy's price beside a second: a plain put's as a trade, and a projected policy's path by path.
type Comparison struct {
	ID     string  `json:"id"`
	Fund   string  `json:"fund"`
	Line   int     `json:"line"`
	Price  float64 `json:"price"`
	StdErr float64 `json:"stderr"`
	// Projected is set for a policy that has a type.
	Projected bool `json:"projected,omitempty"`
	// Simulated is by Paths paths, on other draws than any behind Price.
	Simulated       float64 `json:"simulated"`
	SimulatedStdErr float64 `json:"simulated_stderr"`
	Paths           int64   `json:"paths"`
	// Agrees is set when the two are within four of their joint errors.
	Agrees bool `json:"agrees"`
	// Error says why the simulation gave no price.
	Error string `json:"error,omitempty"`
}

// A sample keeps the rows whose ids rank first under a seeded hash, so that it does not depend on their order.
type sample struct {
	size  int
	seed  uint64
	picks []pick // by rank
}

type pick struct {
	rank  uint64
	row   Row
	first price.Result
}

func (s *sample) offer(c Chunk, i int) {
	if s.size <= 0 {
		return
	}
	rank := sim.HashID(c.Rows[i].ID, s.seed)
	if len(s.picks) == s.size && rank >= s.picks[s.size-1].rank {
		return
	}
	at, _ := slices.BinarySearchFunc(s.picks, rank, func(p pick, rank uint64) int { return cmp.Compare(p.rank, rank) })
	s.picks = slices.Insert(s.picks, at, pick{rank, c.Rows[i], price.Result{Price: c.Base(i), Method: c.Results[i].Method, Paths: c.Results[i].Paths}})
	s.picks = s.picks[:min(len(s.picks), s.size)]
}

// check prices the picks again, and keeps the findings of that.
func (s *Summary) check(ctx context.Context, job Job, funds map[string]*fund, picks []pick) error {
	picks = affordable(job, funds, picks)
	slices.SortFunc(picks, func(a, b pick) int { return cmp.Compare(a.row.Line, b.row.Line) })
	s.Check = make([]Comparison, len(picks))
	findings, pricer := make([][]market.Finding, len(picks)), price.Pricer{Workers: 1, Memory: sim.NewMemory()}
	err := parallel.For(ctx, job.Workers, len(picks), func(ctx context.Context, i int) error {
		second, err := secondOpinion(ctx, pricer, job, funds[picks[i].row.Fund].Trade(picks[i].row.Policy), picks[i].first)
		s.Check[i], findings[i] = picks[i].compare(second, err)
		return ctx.Err()
	})
	s.Findings = append(s.Findings, slices.Concat(findings...)...)
	return err
}

const disagrees = "check-disagrees"

// checkProjected is check for the policies that have a type.
func (s *Summary) checkProjected(ctx context.Context, job Job, by *sorter, cache *projected.Cache, picks []pick) error {
	const allowedErrors, rounding = 4, 1e-9
	slices.SortFunc(picks, func(a, b pick) int { return cmp.Compare(a.row.Line, b.row.Line) })
	policies, places := make([]projected.Policy, len(picks)), make([]projected.Place, len(picks))
	for i := range picks {
		policies[i], places[i], _ = by.place(&picks[i].row) // it has been placed once already
	}
	checks, findings := make([]Comparison, len(picks)), make([][]market.Finding, len(picks))
	err := parallel.For(ctx, job.Workers, len(picks), func(ctx context.Context, i int) error {
		first := Widened(picks[i].first.Price, by.projected.Goal().Widening())
		second, err := places[i].Family.SecondOpinion(ctx, &policies[i], cache)
		gap, allowed := math.Abs(first.Value-second.Price.Value), allowedErrors*math.Hypot(first.StdErr(), second.Price.StdErr())
		if gap > allowed+rounding*math.Abs(first.Value) {
			second.Findings = []market.Finding{{Stage: "price", Severity: market.Warning, Code: disagrees, Message: fmt.Sprintf(
				"%.8g is %.2g from %.8g by a projection of its own, where their errors allow %.2g: price it again with more paths or another seed",
				first.Value, gap, second.Price.Value, allowed)}}
		}
		picks[i].first.Price = first
		checks[i], findings[i] = picks[i].compare(second, err)
		return ctx.Err()
	})
	s.Check, s.Findings = append(s.Check, checks...), append(s.Findings, slices.Concat(findings...)...)
	return err
}

// checkSteps bounds the assets × periods of the picks that are slow to set up as trades. Each takes some 0.1 ms for one that
// shares paths, and some 10 µs on a fund of slowFund assets or more.
const (
	checkSteps = 1 << 17
	slowFund   = 8
)

// affordable returns the picks, in their order, that fit in checkSteps, or the shortest on a wide fund if none does.
// Only funds that rebalance very often or hold many assets lose any.
func affordable(job Job, funds map[string]*fund, picks []pick) (kept []pick) {
	left, fewest := int64(checkSteps), int64(math.MaxInt64)
	var shortest []pick
	for _, p := range picks {
		var steps int64
		sharesPaths := p.first.Method == putbank.Name || p.first.Method == putbank.LognormalName
		resolved, err := resolve.Trade(funds[p.row.Fund].Trade(p.row.Policy), job.Base)
		if err == nil && (sharesPaths || len(resolved.Contract.Symbols()) >= slowFund) { // the check itself reports an error
			steps = product.Steps(resolved.Contract)
		}
		if steps <= left {
			kept, left = append(kept, p), left-steps
		}
		if steps < fewest && !sharesPaths {
			shortest, fewest = []pick{p}, steps
		}
	}
	if len(kept) == 0 {
		return shortest
	}
	return kept
}

// Every run checks some policies, so each check is kept to some tens of milliseconds. In that time plain
// paths would say little of a guarantee that is out of the money, so the check is by the conditional estimator.
const (
	checkTolerance = 1e-3
	checkDraws     = 1 << 23
	fewestPaths    = 1 << 10
)

func secondOpinion(ctx context.Context, pricer price.Pricer, job Job, trade book.Trade, first price.Result) (price.Result, error) {
	resolved, err := resolve.Trade(trade, job.Base)
	if err != nil {
		return price.Result{}, err
	}
	by := price.Method{Engine: price.EngineSimulate, Tolerance: checkTolerance, MaxPaths: max(checkDraws/product.Steps(resolved.Contract), fewestPaths)}
	if first.Method == putbank.Name {
		first.Paths = 0 // so that the trade takes Bass's steps: over decades, as few of Euler's would say little
	}
	return pricer.CheckPrice(ctx, resolved.Contract, job.Base.Model, first, job.Method, by)
}

func (p pick) compare(second price.Result, err error) (Comparison, []market.Finding) {
	c := Comparison{
		ID: p.row.ID, Fund: p.row.Fund, Line: p.row.Line, Price: p.first.Price.Value, StdErr: p.first.Price.StdErr(),
		Simulated: second.Price.Value, SimulatedStdErr: second.Price.StdErr(), Paths: second.Paths, Projected: p.row.Projected != nil,
	}
	findings := second.Findings
	if err != nil {
		c.Error = err.Error()
		findings = []market.Finding{{Stage: "price", Severity: market.Warning, Code: disagrees, Message: "it could not be priced again: " + c.Error}}
	}
	for i := range findings {
		findings[i].Contract = c.ID
	}
	c.Agrees = !slices.ContainsFunc(findings, func(f market.Finding) bool { return f.Code == disagrees })
	return c, findings
}
