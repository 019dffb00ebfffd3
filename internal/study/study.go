// Package study measures how the errors of simulation methods fall with points and time, and grow with dimension.
//
// An error is that of one randomisation of a sequence, from a reference price. A price is the mean of
// price.Replicates of them, so each price gives as many errors.
package study

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// A Result compares methods on some trades.
type Result struct {
	References []Reference `json:"references"`
	// Randomizations counts the errors of each trade behind each RMSE.
	Randomizations int `json:"randomizations"`
	// EqualSeconds is the time at which the methods are compared: the most that all were measured to.
	EqualSeconds float64          `json:"equal_seconds"`
	Methods      []Row            `json:"methods"`
	Pairs        []Pair           `json:"pairs"`
	Findings     []market.Finding `json:"findings"`
}

// A Reference is the price that a trade's errors are measured from.
type Reference struct {
	ID     string  `json:"id"`
	Price  float64 `json:"price"`
	StdErr float64 `json:"stderr"`
	Method string  `json:"method"`
}

// A Row is what was found of one method. A figure that the measurements do not give is nil.
type Row struct {
	Name string `json:"name"`
	// Rate is the fitted power of the points in the RMSE.
	Rate *float64 `json:"rate"`
	// VarianceReduction is Plain's mean square error over this method's, at the most points.
	VarianceReduction *float64 `json:"variance_reduction"`
	// EqualTimeRMSE is the RMSE after the result's EqualSeconds.
	EqualTimeRMSE *float64 `json:"equal_time_rmse"`
	ByPoints      Curve    `json:"by_points"`
	ByDimension   Curve    `json:"by_dimension"`
	// Floored is set where the references are too rough to show how small the error is.
	Floored bool `json:"floored"`
}

// referencePaths is how many times a study's most points a reference may take.
const referencePaths = 128

// Run compares methods on a request's trades. Their own methods and quantities play no part.
func Run(ctx context.Context, request book.Request, o Options) (Result, error) {
	if err := o.validate(len(request.Trades)); err != nil {
		return Result{}, fault.Invalid(err)
	}
	cases, findings, err := resolveCases(request, o.References)
	if err != nil {
		return Result{}, fault.Invalid(err)
	}
	methods, refused, err := o.methods(cases)
	if err != nil {
		return Result{}, fault.Invalid(err)
	}
	o = o.filled(cases, len(methods))
	r := Result{Randomizations: o.Trials * price.Replicates, Findings: append(append([]market.Finding{}, findings...), refused...)}
	if err := o.Refer(ctx, cases, referencePaths*slices.Max(o.Points)); err != nil {
		return Result{}, err
	}
	for i, m := range methods {
		o.report("points", i, len(methods))
		curve, err := o.Converge(ctx, cases, m, o.Points)
		if err != nil {
			return Result{}, err
		}
		r.Methods = append(r.Methods, Row{Name: Name(m), ByPoints: curve, ByDimension: Curve{}})
		if !slices.ContainsFunc(r.Pairs, func(p Pair) bool { return p.Sequence == sequenceName(m) }) {
			pair, err := o.Project(m, curve.Last().Dimension, [2]int(o.Pair), pairPoints)
			if err != nil {
				return Result{}, err
			}
			r.Pairs = append(r.Pairs, pair)
		}
	}
	if err := r.byDimension(ctx, cases, methods, o); err != nil {
		return Result{}, err
	}
	r.conclude(cases)
	return r, nil
}

func (o Options) report(what string, done, total int) {
	if o.Progress != nil {
		o.Progress(what, int64(done), int64(total))
	}
}

// beyondShares names the first thing in a case that adds a source of risk or takes one away, or is empty.
func beyondShares(c Case) string {
	if c.Model.RateModel != nil {
		return "a rate_model"
	}
	if c.Contract.Currency != "" {
		return "the currency " + c.Contract.Currency
	}
	for _, a := range c.Model.Assets {
		switch {
		case a.Duration != nil:
			return "the bond fund " + a.Symbol
		case a.Currency != "":
			return a.Symbol + " in " + a.Currency
		}
	}
	return ""
}

// resolveCases returns the trades that have a future to simulate.
func resolveCases(request book.Request, references []float64) (cases []Case, findings []market.Finding, err error) {
	findings, m := slices.Clone(request.Findings), resolve.MarketOf(request)
	for i, t := range request.Trades {
		r, err := resolve.Trade(t, m)
		if err != nil {
			return nil, nil, fmt.Errorf("trade %q: %w", t.ID, err)
		}
		findings = append(findings, r.Findings...)
		if r.Ended() || r.Contract.Maturity == 0 {
			findings = append(findings, finding(market.Warning, "trade-left-out", t.ID, "it has ended, so it is left out"))
			continue
		}
		c := Case{ID: t.ID, Contract: r.Contract}
		if c.Model, err = request.Model.Select(r.Contract.Symbols()); err != nil {
			return nil, nil, fmt.Errorf("trade %q: %w", t.ID, err)
		}
		if riskfactor.HasSmiles(c.Model) {
			return nil, nil, fmt.Errorf("trade %q: a study compares the lognormal model's estimators, which would ignore the smile: "+
				"state its assets by their vols alone", t.ID)
		}
		if what := beyondShares(c); what != "" {
			return nil, nil, fmt.Errorf("trade %q: a study compares estimators for shares in one currency with certain rates, and this has %s: "+
				"take that out of the request", t.ID, what)
		}
		c.Model.Currencies = nil
		if c.Model, err = c.Model.Select(r.Contract.Symbols()); err != nil {
			return nil, nil, fmt.Errorf("trade %q: %w", t.ID, err)
		}
		if references != nil {
			c.Reference.Value, c.Source = references[i], "stated"
		}
		cases = append(cases, c)
	}
	if len(cases) == 0 {
		return nil, nil, errors.New("every trade has ended, so there is nothing to simulate: add one that has not")
	}
	return cases, findings, nil
}

// byDimension measures each method on the cases resized, all at one number of points.
func (r *Result) byDimension(ctx context.Context, cases []Case, methods []price.Method, o Options) error {
	var sets [][]Case
	for _, dimension := range o.Dimensions {
		set := make([]Case, len(cases))
		for i, c := range cases {
			set[i] = Resize(c, dimension)
		}
		if len(sets) == 0 || largest(set) != largest(sets[len(sets)-1]) {
			sets = append(sets, set)
		}
	}
	if len(sets) == 0 {
		return nil
	}
	points := min(slices.Max(o.Points), o.affordable(slices.Concat(sets...), len(methods)))
	for k, set := range sets {
		if err := o.Refer(ctx, set, referencePaths*points); err != nil {
			return err
		}
		for i, m := range methods {
			o.report("dimensions", k*len(methods)+i, len(sets)*len(methods))
			if err := validFor(m, set); err != nil {
				r.Findings = append(r.Findings, finding(market.Note, "method-left-out", "", "%s is left out in %d dimensions: %v", Name(m), largest(set), err))
				continue
			}
			p, err := o.Measure(ctx, set, m, points)
			if err != nil {
				return err
			}
			r.Methods[i].ByDimension = append(r.Methods[i].ByDimension, p)
		}
	}
	return nil
}

func largest(cases []Case) (dimension int) {
	for _, c := range cases {
		dimension = max(dimension, Dimension(c.Contract))
	}
	return dimension
}

// conclude works out the figures that compare the methods.
func (r *Result) conclude(cases []Case) {
	// No RMSE is believed below three times the references' own, or below rounding.
	var floor float64
	for _, c := range cases {
		r.References = append(r.References, Reference{c.ID, c.Reference.Value, c.Reference.StdErr(), c.Source})
		floor = math.Hypot(floor, 3*max(c.Reference.StdErr(), 1e-13*c.Reference.Value)/math.Sqrt(float64(len(cases))))
	}
	r.EqualSeconds = math.Inf(1)
	for _, m := range r.Methods {
		r.EqualSeconds = min(r.EqualSeconds, m.ByPoints.Last().Seconds)
	}
	plain := r.Methods[0].ByPoints.Last()
	for i := range r.Methods {
		m := &r.Methods[i]
		last := m.ByPoints.Last()
		m.Floored = last.RMSE <= floor
		sound := slices.DeleteFunc(slices.Clone(m.ByPoints), func(p Point) bool { return p.RMSE <= floor })
		m.Rate, m.VarianceReduction, m.EqualTimeRMSE = known(sound.Rate()), known(last.Gain(plain)), known(m.ByPoints.In(r.EqualSeconds))
		if m.Floored {
			r.Findings = append(r.Findings, finding(market.Warning, "reference-too-rough", "",
				"%s is about as exact as the reference, so its true error may be smaller than is shown", m.Name))
		}
	}
}

func known(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}
