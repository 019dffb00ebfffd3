package projected

import (
	"fmt"
	"slices"
	"sync"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/quant/projection"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// A setup is a family's funds in each of its markets, and their bank. Many goroutines may use one at once.
type setup struct {
	*Family
	goal projection.Goal
	// funds is by market and then by fund.
	funds [][]fund
	bank  *projection.Bank
	// repairs are those of the base case's surfaces.
	repairs []market.Finding
}

// A fund is one in one market.
type fund struct {
	// past is nil if no policy on it can be valued, and err says why. Otherwise err holds only for policies in force.
	past   *resolve.Fund
	future *projection.Fund
	err    error
}

func newSetup(f *Family) (*setup, error) {
	goal, err := goalOf(f.Method)
	if err != nil {
		return nil, err
	}
	s, cases := &setup{Family: f, goal: goal}, make([]projection.Case, len(f.Markets))
	for which, m := range f.Markets {
		cases[which] = projection.Case{Model: m.Model, Life: m.Life}
		s.funds = append(s.funds, make([]fund, len(f.Funds)))
		for i := range f.Funds {
			s.funds[which][i] = s.newFund(which, i)
			cases[which].Funds = append(cases[which].Funds, s.funds[which][i].future)
		}
	}
	s.bank = projection.NewBank(cases, s.usesSmiles(), goal)
	if s.usesSmiles() {
		s.repairs = smile.RepairsIn(f.Markets[0].Model)
	}
	return s, nil
}

func (f *Family) usesSmiles() bool { return f.Method.Model != price.Lognormal }

// newFund takes the base case's fund if a scenario leaves what it rests on alone.
func (s *setup) newFund(which, i int) (f fund) {
	terms := s.Funds[i]
	symbols := terms.Weights.Symbols()
	m, err := s.Markets[which].Select(symbols)
	if err != nil {
		return fund{err: err}
	}
	if base, err := s.Markets[0].Select(symbols); which > 0 && err == nil && resolve.SamePast(m, base) {
		return s.funds[0][i]
	}
	if f.past, f.err = resolve.NewFund(terms, m); f.err != nil {
		return f
	}
	unit, err := f.past.Unit(m.Model.Date.AddDays(int(limit.Years.Max) * book.DaysPerYear))
	if err != nil {
		return fund{past: f.past, err: err}
	}
	f.future = &projection.Fund{Holdings: hybrid.Holdings{Symbols: symbols, FX: terms.FX}, Fund: resolve.Growth(unit)}
	return f
}

func (s *setup) terms(p *Policy) life.Policy {
	return life.Policy{Type: &s.Types[p.Type], Terms: p.Terms}
}

// settle returns where a policy stands in one of the markets.
func (s *setup) settle(p *Policy, which int) (resolve.Life, error) {
	funds := make([]*resolve.Fund, len(p.Funds))
	var noFuture error
	for k, i := range p.Funds {
		f := &s.funds[which][i]
		if f.err != nil {
			noFuture = fmt.Errorf("fund %s: %w", s.Funds[i].Name, f.err)
		}
		if funds[k] = f.past; f.past == nil {
			return resolve.Life{}, noFuture
		}
	}
	if noFuture != nil && (p.Maturity.IsZero() || p.Maturity > s.Markets[which].Model.Date) {
		return resolve.Life{}, noFuture
	}
	l, err := resolve.Settle(s.terms(p), p.State, p.ValueDate, s.Markets[0].Model.Date, funds, s.Markets[which].Life.Withheld)
	if err == nil && !(l.Account() < largestAccount) {
		err = errHoldingOverflows
	}
	return l, err
}

// largestAccount is far above any that a row may state.
const largestAccount = 1e30

// samePast reports whether a policy stands in a scenario as it does in the base case.
func (s *setup) samePast(p *Policy, which int) bool {
	return s.Markets[which].Life.Withheld == s.Markets[0].Life.Withheld &&
		!slices.ContainsFunc(p.Funds, func(i int) bool { return s.funds[which][i].past != s.funds[0][i].past })
}

// A Cache keeps the set-ups of the last few families. What it holds never changes a price. The zero value is ready.
type Cache struct {
	mu     sync.Mutex
	recent []cached
}

type cached struct {
	key   string
	setup func() (*setup, error)
}

// mostCached allows for a book of several families, and keeps one of very many from holding the tables of all.
const mostCached = 4

func (c *Cache) setupOf(f *Family) (*setup, error) {
	c.mu.Lock()
	entry := cached{key: f.Key}
	if i := slices.IndexFunc(c.recent, func(e cached) bool { return e.key == f.Key }); i >= 0 {
		entry = c.recent[i]
		c.recent = slices.Delete(c.recent, i, i+1)
	} else {
		entry.setup = sync.OnceValues(func() (*setup, error) { return newSetup(f) })
	}
	c.recent = slices.Insert(c.recent[:min(len(c.recent), mostCached-1)], 0, entry)
	c.mu.Unlock()
	return entry.setup()
}
