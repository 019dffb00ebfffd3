// Package martingale tests a simulation of random rates as insurers' validators do: whatever can be bought today
// must be worth its price on average, at every horizon, once its income is reinvested and it is deflated.
package martingale

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/market"
)

// Kind says what is held.
type Kind string

// The kinds.
const (
	Bond     Kind = "bond"      // a zero-coupon bond that matures at the horizon
	Share    Kind = "share"     // in the market's currency
	BondFund Kind = "bond fund" // or cash
	Currency Kind = "currency"  // a deposit in it
	Fund     Kind = "fund"      // without its fee, and rebalanced yearly
)

// A Portfolio is a fund to be tested. A quanto one cannot be bought, so its foreign holdings are tested as converted.
type Portfolio struct {
	Name    string
	Symbols []string
	Weights []float64
	FX      product.FX
}

// Options set up a test.
type Options struct {
	// Horizon is the longest maturity in years. The test reaches it, and at least 60 years.
	Horizon float64
	Seed    uint64
	Workers int
}

// Result is a test's outcome.
type Result struct {
	// Paths is the number behind each row.
	Paths int64 `json:"paths"`
	// Allowed is how many of its errors a mean may be from 1. It leaves a right model one chance in a thousand of failing in any row.
	Allowed float64 `json:"allowed"`
	Rows    []Row   `json:"rows"`
}

// A Row is the mean deflated value of a holding at one horizon, over its value today.
type Row struct {
	Kind  Kind    `json:"kind"`
	Name  string  `json:"name,omitempty"`
	Years float64 `json:"years"`
	Mean  float64 `json:"mean"`
	// StdErr includes what time steps leave, and the part of the mean that lies beyond the paths' reach.
	StdErr float64 `json:"stderr"`
	Passed bool    `json:"passed"`
}

// Holding names what the row is of, as in "share AAPL".
func (r Row) Holding() string { return strings.TrimSpace(string(r.Kind) + " " + r.Name) }

// Passed reports whether every row did.
func (r Result) Passed() bool {
	return !slices.ContainsFunc(r.Rows, func(row Row) bool { return !row.Passed })
}

const (
	pathCount = 1 << 13
	// falseAlarm is the chance that a right model fails.
	falseAlarm = 1e-3
	// rounding is the least error of a mean, for one that has no scatter.
	rounding = 1e-10
)

// horizons returns the years that are shown.
func horizons(longest float64) []float64 {
	years := []float64{1, 2, 5, 10, 20, 30, 40, 50, 60}
	for last := 60.0; last < longest; {
		last += 10
		years = append(years, last)
	}
	return years
}

// Test simulates bonds, and each of the model's assets and currencies, and the funds. The model must be valid.
// It leaves out a share or a currency without a vol, or without a correlation that it needs, since no price simulates that.
func Test(ctx context.Context, m market.Model, funds []Portfolio, o Options) (Result, error) {
	if m.RateModel == nil || m.RateModel.Vol == 0 {
		return Result{}, errors.New("the martingale test needs random rates: give the rate model a vol")
	}
	r := Result{Paths: pathCount}
	for _, h := range holdings(m, funds) {
		rows, err := h.test(ctx, horizons(o.Horizon), o)
		if err != nil {
			return Result{}, fmt.Errorf("the martingale test of the %s %s: %w", h.kind, h.Name, err)
		}
		r.Rows = append(r.Rows, rows...)
	}
	r.judge()
	return r, nil
}

// judge allows for the number of rows (Bonferroni).
func (r *Result) judge() {
	r.Allowed = distuv.StudentsT{Sigma: 1, Nu: sim.Replicates - 1}.Quantile(1 - falseAlarm/float64(2*len(r.Rows)))
	for i, row := range r.Rows {
		r.Rows[i].Passed = math.Abs(row.Mean-1) <= r.Allowed*row.StdErr
	}
}

// holdings lists what is tested, each in a model that has its symbols.
func holdings(m market.Model, funds []Portfolio) []holding {
	alone := func(kind Kind, name string, a market.Asset) holding {
		only := m
		only.Assets = []market.Asset{a}
		return holding{kind, Portfolio{Name: name, Symbols: []string{a.Symbol}, Weights: []float64{1}}, only}
	}
	deposit := func(currency string) market.Asset {
		return market.Asset{Symbol: "deposit", Spot: 1, Currency: currency, Duration: new(0.0)}
	}
	all := []holding{alone(Bond, "", deposit(""))}
	for _, a := range m.Assets {
		if a.Duration != nil {
			all = append(all, alone(BondFund, a.Symbol, a))
		} else if len(a.Vol) > 0 {
			all = append(all, alone(Share, a.Symbol, a))
		}
	}
	for _, c := range m.Currencies {
		if len(c.Vol) > 0 {
			all = append(all, alone(Currency, c.Code, deposit(c.Code)))
		}
	}
	for _, f := range funds {
		all = append(all, holding{Fund, f, m})
	}
	return all
}
