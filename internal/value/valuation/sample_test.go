package valuation_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/price"
)

func TestASampleOfPoliciesGivesTheSmilesAmountForAll(t *testing.T) {
	task := onSmile(t, 1, vanillaPut)
	today := task.Market.Model.Date
	b := testkit.Must(book.Parse("book.yaml", []byte(`{funds: [{name: f, weights: {A: 0.5, B: 0.5}, start: 2026-01-05,
	 rebalance: quarterly, dividends: reinvested}],
	 policies: policies.csv}`), table.Options{}))(t)
	job := policy.Job{Funds: b.Funds, Base: task.Market, Method: price.Method{Model: price.LocalVol, Tolerance: 2e-3}}
	job.Rows = func(yield func(policy.Row, error) bool) {
		for i := range 3000 {
			size := 1000 * math.Pow(100, float64(i%17)/16) // a few rows hold most of the book
			p := book.Policy{
				ID: fmt.Sprint("P", i), Value: size, ValueDate: today,
				Guarantee: size * (0.6 + float64(i%7)/20), Maturity: today.AddDays(200 + i%1000), Count: 1,
			}
			if !yield(policy.Row{Fund: "f", Policy: p}, nil) {
				return
			}
		}
	}
	local := testkit.Must(policy.Value(t.Context(), job, func(policy.Chunk) error { return nil }))(t)

	task = lognormally(task, 0.02)
	job.Base, job.Method = task.Market, price.Method{}
	sample := valuation.NewSmileSample(job, task.SmileWarning)
	lognormal := testkit.Must(policy.Value(t.Context(), job, func(c policy.Chunk) error {
		sample.Add(c)
		return nil
	}))(t)
	findings := testkit.Must(sample.Findings(t.Context(), 0))(t)
	if len(findings) != 1 || findings[0].Code != valuation.SmileIgnored {
		t.Fatalf("got %v", findings)
	}
	var amount, stdErr float64
	_, text, _ := strings.Cut(strings.ReplaceAll(findings[0].Message, ",", ""), "by about ")
	testkit.Must(fmt.Sscanf(text, "%f ± %f", &amount, &stdErr))(t)
	t.Log(findings[0].Message, local.Price.Value-lognormal.Price.Value)
	near(t, "the amount", amount, local.Price.Value-lognormal.Price.Value, 3*stdErr)
	near(t, "its error", stdErr, 0, 0.04*amount)
}
