package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/martingale"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// These keep the martingale test to about a second. A fund costs about as much as its symbols do alone.
const (
	mostTestedSymbols  = 40
	mostTestedHoldings = 40
)

// randomlyPriced gathers what a run has priced under random rates, for the martingale test.
type randomlyPriced struct {
	model   market.Model
	symbols map[string]bool
	// ofPolicies and ofTrades hold each mix of holdings once.
	ofPolicies, ofTrades []martingale.Portfolio
	mixes                map[string]bool
	// longest is the last maturity, in years.
	longest float64
}

func newRandomlyPriced(m market.Model) *randomlyPriced {
	return &randomlyPriced{model: m, symbols: map[string]bool{}, mixes: map[string]bool{}}
}

func (r *randomlyPriced) hasRandomRates() bool {
	return r.model.RateModel != nil && r.model.RateModel.Vol > 0
}

// addTrade takes a trade in force that has a price.
func (r *randomlyPriced) addTrade(id string, c price.Contract) {
	if !r.hasRandomRates() || !slices.Contains(hybrid.Drivers(r.model, c), market.ShortRate) {
		return
	}
	r.add(c.Symbols(), c.Maturity)
	if c.Fund == nil {
		return
	}
	fund := martingale.Portfolio{Name: id, FX: cmp.Or(c.FX, product.Convert)}
	for _, w := range c.Fund.Weights {
		fund.Symbols, fund.Weights = append(fund.Symbols, w.Symbol), append(fund.Weights, w.Target)
	}
	if mix := fmt.Sprintf("%q %v %s", fund.Symbols, fund.Weights, fund.FX); !r.mixes[mix] {
		r.mixes[mix], r.ofTrades = true, append(r.ofTrades, fund)
	}
}

// addPolicies takes each fund that has a policy in force with a price.
func (r *randomlyPriced) addPolicies(funds []book.Fund, summary policy.Summary) {
	if !r.hasRandomRates() || len(summary.ByYear) == 0 {
		return
	}
	longest := float64(max(summary.ByYear[len(summary.ByYear)-1].Year+1-r.model.Date.Time().Year(), len(summary.CashFlows)))
	for _, f := range funds {
		if !slices.ContainsFunc(summary.ByFund, func(s policy.Subtotal) bool { return s.Fund == f.Name && s.Count != 0 }) {
			continue
		}
		symbols := f.Weights.Symbols()
		r.add(symbols, min(longest, float64(limit.Years.Max)))
		r.ofPolicies = append(r.ofPolicies,
			martingale.Portfolio{Name: f.Name, Symbols: symbols, Weights: f.Weights.Proportions(symbols), FX: cmp.Or(f.FX, product.Convert)})
	}
}

func (r *randomlyPriced) add(symbols []string, maturity float64) {
	r.longest = max(r.longest, maturity)
	for _, symbol := range symbols {
		r.symbols[symbol] = true
	}
}

// chosen returns the model and the funds to test, and how many symbols and funds they leave out. Policies' funds come first.
func (r *randomlyPriced) chosen() (m market.Model, funds []martingale.Portfolio, leftOut int) {
	tested, holdings := map[string]bool{}, 0
	for _, fund := range slices.Concat(r.ofPolicies, r.ofTrades) {
		if holdings += len(fund.Symbols); holdings > mostTestedHoldings && funds != nil {
			leftOut++
			continue
		}
		funds = append(funds, fund)
		for _, symbol := range fund.Symbols {
			tested[symbol] = true
		}
	}
	m = r.model
	m.Assets = nil
	for _, a := range r.model.Assets {
		switch {
		case tested[a.Symbol], r.symbols[a.Symbol] && len(tested) < mostTestedSymbols:
			m.Assets, tested[a.Symbol] = append(m.Assets, a), true
		case r.symbols[a.Symbol]:
			leftOut++
		}
	}
	m.Currencies = slices.DeleteFunc(slices.Clone(m.Currencies), func(c market.Currency) bool { return c.Rate == nil })
	return m, funds, leftOut
}

// testMartingales stores the test, if any price was made under random rates. Its failure is a finding, and changes no price.
func (j *job) testMartingales(ctx context.Context, priced *randomlyPriced) error {
	if len(priced.symbols) == 0 {
		return nil
	}
	report := func(severity market.Severity, code, format string, args ...any) {
		j.findings = append(j.findings, market.Finding{Stage: "price", Severity: severity, Code: code, Message: fmt.Sprintf(format, args...)})
	}
	model, funds, leftOut := priced.chosen()
	options := martingale.Options{Horizon: priced.longest, Seed: j.Settings.Price.Seed, Workers: j.Settings.Workers}
	result, err := martingale.Test(ctx, model, funds, options)
	if err != nil {
		report(market.Warning, "martingale-untested", "the run has no martingale test: %v", err)
		return ctx.Err()
	}
	if leftOut > 0 {
		report(market.Note, "martingale-partial", "to stay quick, the martingale test leaves out %d of the book's symbols and funds: "+
			"to test those, run a book of them alone", leftOut)
	}
	if !result.Passed() {
		errorsOff := func(row martingale.Row) float64 { return math.Abs(row.Mean-1) / row.StdErr }
		worst := slices.MaxFunc(result.Rows, func(a, b martingale.Row) int { return cmp.Compare(errorsOff(a), errorsOff(b)) })
		report(market.Warning, "martingale-failed", "the martingale test fails, at worst for the %s at %g years, whose mean of %.6f is "+
			"%.1f errors from 1 where %.1f are allowed: run again with another --seed, and if it fails again do not rely on the long prices",
			worst.Holding(), worst.Years, worst.Mean, errorsOff(worst), result.Allowed)
	}
	return put(j, &j.run.Parts.Martingale, result)
}
