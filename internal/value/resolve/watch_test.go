package resolve

import (
	"slices"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/product"
)

func TestThePastOfAContinuousBarrier(t *testing.T) {
	const terms = "product: barrier, option: put, strike: 1, notional: 1000, start: 2026-01-05, maturity: 2026-04-06, symbols: [A], " +
		"barrier: {level: 0.6, rebate: 0.02, watched: continuous, type: down-and-"
	stated := func(kind, date, value string) string {
		return terms + kind + "}, past_fixings: [{date: " + date + ", value: " + value + "}]"
	}
	for _, c := range []struct {
		name, terms, today string
		closes             map[string]float64
		state              State
		rebateOn           string
		findings           []string
	}{
		{"no touch", terms + "out}", "2026-03-02", nil, "", "", []string{"watched-on-closes"}},
		{"a close", terms + "out}", "2026-03-02", map[string]float64{"2026-02-10": 0.6}, KnockedOut, "2026-02-10", nil},
		{"the last close", terms + "out}", "2026-04-20", map[string]float64{"2026-04-06": 0.5}, KnockedOut, "2026-04-06", nil},
		{"never in", terms + "in}", "2026-04-20", nil, Expired, "2026-04-06", []string{"watched-on-closes"}},
		{"within a day", stated("out", "2026-02-10", "0.59"), "2026-03-02", nil, KnockedOut, "2026-02-10", nil},
		{"within the first day", stated("out", "2026-01-05", "0.6"), "2026-03-02", nil, KnockedOut, "2026-01-05", nil},
		{"within today", stated("in", "2026-03-02", "0.6"), "2026-03-02", nil, KnockedIn, "", nil},
		{"a slip of the pen", stated("in", "2026-02-10", "0.059"), "2026-03-02", nil, KnockedIn, "", []string{"fixing-far-from-closes"}},
		{"within the last day", stated("in", "2026-04-06", "0.6"), "2026-04-20", nil, Expired, "", []string{"touch-is-final-value"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := resolved(t, trade(c.terms), withRatios(c.today, c.closes))
			var codes []string
			for _, f := range r.Findings {
				if f.Symbol == "" { // so large a move of A is doubted too
					codes = append(codes, f.Code)
				}
			}
			if r.State != c.state || !slices.Equal(codes, c.findings) {
				t.Errorf("it is %q with the findings %v, want %q with %v", r.State, r.Findings, c.state, c.findings)
			}
			if c.rebateOn != "" {
				sameFlows(t, r.CashFlows, CashFlow{Date: day(c.rebateOn), Amount: 20, Kind: product.Rebate})
			}
		})
	}
}
