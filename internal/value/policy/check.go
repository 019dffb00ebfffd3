package policy

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// A Comparison is one policy's price beside that of the same contract as a trade, by simulation.
type Comparison struct {
	ID     string  `json:"id"`
	Fund   string  `json:"fund"`
	Line   int     `json:"line"`
	Price  float64 `json:"price"`
	StdErr float64 `json:"stderr"`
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
	price price.Estimate
}

func (s *sample) offer(c Chunk, i int) {
	if s.size <= 0 {
		return
	}
	rank := s.seed
	for _, b := range []byte(c.Rows[i].ID) {
		rank = (rank + uint64(b) + 1) * 0x9e3779b97f4a7c15
	}
	rank = rand.NewPCG(rank, s.seed).Uint64()
	if len(s.picks) == s.size && rank >= s.picks[s.size-1].rank {
		return
	}
	at, _ := slices.BinarySearchFunc(s.picks, rank, func(p pick, rank uint64) int { return cmp.Compare(p.rank, rank) })
	s.picks = slices.Insert(s.picks, at, pick{rank, c.Rows[i], c.Base(i)})
	s.picks = s.picks[:min(len(s.picks), s.size)]
}

// check prices the picks again, and makes a finding of each that disagrees.
func (s *Summary) check(ctx context.Context, job Job, funds map[string]*fund, picks []pick) error {
	slices.SortFunc(picks, func(a, b pick) int { return cmp.Compare(a.row.Line, b.row.Line) })
	s.Check = make([]Comparison, len(picks))
	err := parallel.For(ctx, job.Workers, len(picks), func(ctx context.Context, i int) error {
		p := picks[i]
		c := &s.Check[i]
		*c = Comparison{ID: p.row.ID, Fund: p.row.Fund, Line: p.row.Line, Price: p.price.Value, StdErr: p.price.StdErr()}
		if err := c.simulate(ctx, funds[p.row.Fund].Trade(p.row.Policy), job, p.price.NoError); err != nil {
			c.Error = err.Error()
		}
		return ctx.Err()
	})
	for _, c := range s.Check {
		if c.Agrees {
			continue
		}
		message := fmt.Sprintf("%.8g ± %.2g differs from %.8g ± %.2g by simulation: price it as a trade with --check", c.Price, c.StdErr, c.Simulated, c.SimulatedStdErr)
		if c.Error != "" {
			message = "it could not be priced again as a trade: " + c.Error
		}
		s.Findings = append(s.Findings, market.Finding{Stage: "price", Severity: market.Warning, Code: "check-disagrees", Contract: c.ID, Message: message})
	}
	return err
}

const (
	checkTolerance = 1e-3
	// checkDraws bounds the normal draws of one comparison, to some tens of milliseconds.
	checkDraws = 1 << 23
)

func (c *Comparison) simulate(ctx context.Context, trade book.Trade, job Job, noError bool) error {
	resolved, err := resolve.Trade(trade, job.Base)
	if err != nil {
		return err
	}
	contract := resolved.Contract
	draws := int64(len(contract.Fund.Weights) * (1 + len(contract.Fund.Rebalances)))
	method := price.Method{Engine: price.EngineSimulate, Tolerance: checkTolerance, MaxPaths: max(checkDraws/draws, 1024), Seed: ^job.Method.Seed}
	slack := 1e-9 * trade.Strike
	if noError {
		slack += 4 * checkTolerance * c.Price
	}
	// One in a thousand misses by chance, so a miss is tried once more with 16 times the paths.
	for range 2 {
		r, err := price.Pricer{Workers: 1}.Price(ctx, contract, job.Base.Model, method)
		if err != nil {
			return err
		}
		c.Simulated, c.SimulatedStdErr, c.Paths = r.Price.Value, r.Price.StdErr(), r.Paths
		if c.Agrees = math.Abs(c.Simulated-c.Price) <= 4*math.Hypot(c.StdErr, c.SimulatedStdErr)+slack; c.Agrees {
			break
		}
		method.Paths = 16 * r.Paths
	}
	return nil
}
