// Package replay compares a stored run with the same run computed again, stage by stage.
package replay

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
)

// Another build or CPU rounds differently. An optimiser may then stop a step sooner, and a simulation a doubling sooner.
const (
	curveTolerance       = 1e-6
	correlationTolerance = 1e-9
	priceTolerance       = 1e-5
	priceErrors          = 4

	// Tolerance states the above for people.
	Tolerance = "rates, forwards and vols within 1e-6; correlations within 1e-9; prices and Greeks within 4 standard errors plus 1e-5 of their size"
)

// Exact reports whether two runs were made by the same build on the same kind of CPU.
func Exact(a, b record.Run) bool {
	a.CPU.Model, b.CPU.Model = "", ""
	return a.Build.ID == b.Build.ID && a.CPU == b.CPU
}

// Compare returns the first stage at which again differs from old and says how, or nothing if they agree.
func Compare(old, again *ledger.Run, exact bool) (stage, difference string, err error) {
	c := comparison{old: old, again: again, slack: 1}
	if exact {
		c.slack = 0
	}
	for _, s := range []struct {
		name    string
		parts   func(record.Run) []record.Hash
		figures func() error
	}{
		{"calibrate", func(r record.Run) []record.Hash { return []record.Hash{r.Parts.Calibration} }, c.calibration},
		{"correlate", func(r record.Run) []record.Hash { return []record.Hash{r.Parts.Correlation} }, c.correlation},
		{"resolve", func(r record.Run) []record.Hash { return []record.Hash{r.Parts.Model, r.Parts.Market} }, c.model},
		{"price", pricing, c.prices},
	} {
		was, is := s.parts(old.Run), s.parts(again.Run)
		if slices.Equal(was, is) && s.name != "price" {
			continue
		}
		if (was[0] == "") != (is[0] == "") {
			return s.name, fmt.Sprintf("the run %s, and now %s", ending(old), ending(again)), nil
		}
		if err := s.figures(); err != nil || c.first != "" {
			return s.name, c.first, err
		}
		if exact && !slices.Equal(was, is) {
			return s.name, "its figures agree, but not the evidence that is stored with them", nil
		}
	}
	return "", "", nil
}

func pricing(r record.Run) []record.Hash {
	hashes := []record.Hash{r.Parts.Fixings, r.Parts.Policies, r.Parts.Findings}
	for _, chunk := range r.Results {
		hashes = append(hashes, chunk.Hash)
	}
	return hashes
}

func ending(run *ledger.Run) string {
	if run.Good() {
		return "ended " + string(run.Status)
	}
	return fmt.Sprintf("failed (%s)", run.Cause)
}

// comparison keeps the first difference that it is shown.
type comparison struct {
	old, again *ledger.Run
	// slack is 1 to allow the tolerances, and 0 to allow nothing.
	slack float64
	first string
}

func (c *comparison) near(was, is, tolerance float64, format string, args ...any) {
	if c.first == "" && !(math.Abs(was-is) <= c.slack*tolerance) {
		c.first = fmt.Sprintf("%s was %v and is now %v", fmt.Sprintf(format, args...), was, is)
	}
}

func (c *comparison) same(was, is, what string) bool {
	if c.first == "" && was != is {
		c.first = fmt.Sprintf("%s was %q and is now %q", what, was, is)
	}
	return was == is
}

func both[T any](c *comparison, read func(*ledger.Run) (T, error)) (was, is T, err error) {
	was, oldErr := read(c.old)
	is, err = read(c.again)
	return was, is, errors.Join(oldErr, err)
}

func (c *comparison) calibration() error {
	was, is, err := both(c, stored.Calibrated)
	if err != nil || !c.same(fitted(was.Fits), fitted(is.Fits), "the list of fitted symbols") {
		return err
	}
	for _, p := range was.Rates {
		c.near(was.Rates.Rate(p.Maturity), is.Rates.Rate(p.Maturity), curveTolerance, "the zero rate to %.4g years", p.Maturity)
	}
	for i, a := range was.Fits {
		b, symbol := is.Fits[i], a.Asset.Symbol
		if !c.same(expiries(a), expiries(b), "the list of fitted expiries of "+symbol) {
			break
		}
		for k, s := range a.Slices {
			c.near(s.Forward, b.Slices[k].Forward, curveTolerance*s.Forward, "the forward of %s for %s", symbol, s.Expiry)
			c.near(s.ATMVol, b.Slices[k].ATMVol, curveTolerance, "the vol of %s for %s", symbol, s.Expiry)
		}
	}
	return nil
}

func fitted(fits []calibrate.Fit) (list string) {
	for _, f := range fits {
		list += " " + f.Asset.Symbol
	}
	return strings.TrimSpace(list)
}

func expiries(fit calibrate.Fit) (list string) {
	for _, s := range fit.Slices {
		list += " " + s.Expiry.String()
	}
	return strings.TrimSpace(list)
}

func (c *comparison) correlation() error {
	was, is, err := both(c, stored.Correlated)
	if err != nil || !c.same(fmt.Sprintf("%q", was.Symbols), fmt.Sprintf("%q", is.Symbols), "the list of correlated symbols") {
		return err
	}
	if len(was.Matrix) != len(is.Matrix) {
		c.same(fmt.Sprint(len(was.Matrix)), fmt.Sprint(len(is.Matrix)), "the number of rows")
		return nil
	}
	for i, row := range was.Matrix {
		for j := range min(i, len(row)) {
			c.near(row[j], is.Matrix[i][j], correlationTolerance, "the correlation of %s and %s", is.Symbols[j], is.Symbols[i])
		}
	}
	return nil
}

func (c *comparison) model() error {
	was, is, err := both(c, stored.Model)
	for _, a := range was.Assets {
		b, _ := is.Asset(a.Symbol)
		c.near(a.Spot, b.Spot, curveTolerance*a.Spot, "the spot of %s", a.Symbol)
		for _, p := range a.Vol {
			t := p.Maturity
			c.near(a.Vol.Vol(t), b.Vol.Vol(t), curveTolerance, "the vol of %s to %.4g years", a.Symbol, t)
			c.near(was.Forward(a, t), is.Forward(b, t), curveTolerance*max(t, 1)*was.Forward(a, t), "the forward of %s to %.4g years", a.Symbol, t)
		}
	}
	return err
}

func (c *comparison) prices() error {
	old, again := c.old.Run, c.again.Run
	if !slices.Equal(old.Results, again.Results) && c.same(fmt.Sprint(c.old.Count()), fmt.Sprint(c.again.Count()), "the number of results") {
		next, stop := iter.Pull2(c.again.All())
		defer stop()
		for was, oldErr := range c.old.All() {
			is, err, _ := next()
			if err = errors.Join(oldErr, err); err != nil || c.first != "" {
				return err
			}
			c.result(was, is)
		}
	}
	c.same(string(old.Status), string(again.Status), "the status")
	c.same(fmt.Sprint(old.Total.Priced, old.Total.Unpriced), fmt.Sprint(again.Total.Priced, again.Total.Unpriced), "the count of priced and unpriced contracts")
	c.estimate(old.Total.Price, again.Total.Price, old.Total.StdErr, again.Total.StdErr, "the total")
	c.greeks(old.Total.Greeks, again.Total.Greeks, old.Total.GreeksStdErr, again.Total.GreeksStdErr, "the book")
	return nil
}

func (c *comparison) result(was, is record.Result) {
	if !c.same(was.ID, is.ID, "a contract's id") {
		return
	}
	c.near(was.Quantity, is.Quantity, 0, "the quantity of %s", was.ID)
	if was.Valuation == nil || is.Valuation == nil {
		// The wording of an error may change between builds; whether there is one may not.
		if was.Valuation != is.Valuation {
			c.same(was.Error, is.Error, "the error of "+was.ID)
		}
		return
	}
	c.same(was.State, is.State, "the state of "+was.ID)
	c.estimate(was.Price, is.Price, was.StdErr, is.StdErr, "the price of "+was.ID)
	c.estimate(was.Underlying, is.Underlying, nil, nil, "the underlying of "+was.ID)
	c.greeks(was.Greeks, is.Greeks, was.GreeksStdErr, is.GreeksStdErr, was.ID)
}

func (c *comparison) estimate(was, is float64, wasErr, isErr *float64, what string) {
	const floor = 1e-9
	none := new(0.0)
	c.near(was, is, priceErrors*math.Hypot(*cmp.Or(wasErr, none), *cmp.Or(isErr, none))+priceTolerance*math.Abs(was)+floor, "%s", what)
}

func (c *comparison) greeks(was, is, wasErr, isErr *record.Greeks, of string) {
	if was == nil {
		return
	}
	now, before, after := named(is), named(wasErr), named(isErr)
	figures := named(was)
	for _, name := range slices.Sorted(maps.Keys(figures)) {
		c.estimate(figures[name], now[name], new(before[name]), new(after[name]), fmt.Sprintf("the %s of %s", name, of))
	}
}

// named lists the main Greeks by their names in a message. g may be nil.
func named(g *record.Greeks) map[string]float64 {
	if g == nil {
		return nil
	}
	out := map[string]float64{"rho": g.Rho, "theta": g.Theta, "sensitivity to correlation": g.Correlation}
	for symbol := range g.Delta {
		out[symbol+" delta"], out[symbol+" gamma"], out[symbol+" vega"] = g.Delta[symbol], g.Gamma[symbol], g.Vega[symbol]
	}
	return out
}
