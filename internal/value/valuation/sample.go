package valuation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// sampledPolicies is the number of a fund's policies that are priced on the smile.
const sampledPolicies = 1024

// A policy's premiums and withdrawals count toward its size as so many of them.
const yearOfEvents = 12

// Past this multiple of their net, the sum of the policies' moves is worth stating too.
const offsetting = 1.25

// A SmileSample gives a book of lognormal policies one warning for each fund whose smiles would move it. It prices
// a priority sample, which favours the large rows and estimates their sum without bias (Duffield, Lund and Thorup 2007).
type SmileSample struct {
	warning SmileWarning
	job     policy.Job
	// funds holds those that have a smile to leave out. The projected policies of all of them are one sample, under "".
	funds map[string]*fundSample
}

type fundSample struct {
	// model is the fund's, with its smiles.
	model market.Model
	// picks are by falling priority. One past the sample's size sets the others' chances.
	picks []pick
	// value and underlying are those of all its policies in force.
	value, underlying float64
}

type pick struct {
	row                   policy.Row
	price, size, priority float64
}

// NewSmileSample returns an empty sample of a job's policies.
func NewSmileSample(job policy.Job, w SmileWarning) *SmileSample {
	s := &SmileSample{warning: w, job: job, funds: map[string]*fundSample{}}
	all := job.Base.Model
	all.Assets = slices.Clone(all.Assets)
	for _, f := range job.Funds {
		if model, leftOut := w.leftOut(job.Base.Model, f.Weights.Symbols(), job.Method); leftOut {
			s.funds[f.Name], s.funds[""] = &fundSample{model: model}, &fundSample{model: all}
		}
	}
	for i, a := range all.Assets {
		all.Assets[i].Smile = cmp.Or(a.Smile, w.Smiles[a.Symbol])
	}
	return s
}

// Add offers it a chunk of the job's results.
func (s *SmileSample) Add(c policy.Chunk) {
	for i := range c.Results {
		r := &c.Results[i]
		f, amount := s.funds[r.Fund], c.Rows[i].Guarantee
		if terms := c.Rows[i].Projected; terms != nil {
			f, amount = s.funds[""], max(amount, terms.DeathGuarantee, yearOfEvents*(terms.Premium+terms.Withdrawal))
		}
		if f == nil || r.Valuation == nil || r.State != "" || r.Quantity == 0 {
			continue
		}
		f.value += r.Quantity * r.Price
		f.underlying += math.Abs(r.Quantity) * r.Underlying
		size := math.Abs(r.Quantity) * amount
		priority := size / uniformOf(r.ID, s.job.Method.Seed)
		if len(f.picks) > sampledPolicies && priority <= f.picks[sampledPolicies].priority {
			continue
		}
		at, _ := slices.BinarySearchFunc(f.picks, priority, func(p pick, x float64) int { return cmp.Compare(x, p.priority) })
		f.picks = slices.Insert(f.picks, at, pick{c.Rows[i], r.Price, size, priority})
		f.picks = f.picks[:min(len(f.picks), sampledPolicies+1)]
	}
}

// uniformOf returns a draw in (0, 1] that depends on an id, and so not on the order of the rows.
func uniformOf(id string, seed uint64) float64 {
	return float64(sim.HashID(id, seed)>>11+1) / (1 << 53)
}

// Findings prices the sample in this process, and returns the warnings. The error is for ctx.
func (s *SmileSample) Findings(ctx context.Context, workers int) (findings []market.Finding, _ error) {
	for _, terms := range append(slices.Clip(s.job.Funds), book.Fund{}) {
		f := s.funds[terms.Name]
		if f == nil || len(f.picks) == 0 {
			continue
		}
		job, what := policy.Job{Funds: []book.Fund{terms}, Base: s.job.Base}, "the policies on fund "+terms.Name
		job.Base.Model = f.model
		if terms.Name == "" {
			job, what = onOwnDraws(s.job, job.Base), "the projected policies"
		}
		job.Written, job.Workers = s.job.Written, workers
		var net price.Estimate
		move := func(m price.Method) (gross price.Estimate, err error) {
			job.Method = m
			if terms.Name == "" {
				job.Method.Paths = m.MaxPaths / projectedShare
			}
			net, gross, err = f.move(ctx, job)
			return gross, err
		}
		// All of a fund's policies share one bank of paths, whose size need not depend on their steps.
		gross, passes, err := s.warning.measure([]effort{glance, closerLook}, f.value, f.underlying, 1, s.job.Method.Seed, move)
		switch {
		case err != nil:
			findings = append(findings, unmeasured(what, err))
		case passes:
			amount := fmt.Sprintf("%s, worth %s, by about %s", what, display.Money(f.value), withError(net))
			if gross.Value > offsetting*math.Abs(net.Value) {
				amount += fmt.Sprintf(" in all, which nets rises and falls of %s", display.Money(gross.Value))
			}
			findings = append(findings, ignored(amount, "price.model"))
		}
	}
	return findings, ctx.Err()
}

// Projected policies take one in projectedShare of the paths that a fund's puts share, since each takes its own.
const projectedShare = 8

// onOwnDraws returns a job whose one scenario puts the smiles on projected policies. Their own prices have too much noise to compare.
func onOwnDraws(job policy.Job, smiling resolve.Market) policy.Job {
	flat := smiling
	flat.Model.Assets = slices.Clone(flat.Model.Assets)
	for i := range flat.Model.Assets {
		flat.Model.Assets[i].Smile = nil
	}
	return policy.Job{Funds: job.Funds, Types: job.Types, Base: flat, Scenarios: []resolve.Market{smiling}}
}

// move estimates what the smile adds to all of the sample's policies, and the sum of those moves without
// their signs, since guarantees in the money may fall as the others rise. The errors count the paths and the sampling.
func (f *fundSample) move(ctx context.Context, job policy.Job) (net, gross price.Estimate, err error) {
	picks, cutoff := f.picks, 0.0
	if len(picks) > sampledPolicies {
		picks, cutoff = picks[:sampledPolicies], picks[sampledPolicies].priority
	}
	job.Rows = func(yield func(policy.Row, error) bool) {
		for _, p := range picks {
			if !yield(p.row, nil) {
				return
			}
		}
	}
	var done int
	var variance float64
	_, err = policy.Value(ctx, job, func(c policy.Chunk) (err error) {
		for i, r := range c.Results {
			if r.Valuation == nil {
				return errors.New(r.Error)
			}
			p := picks[done+i]
			chance := 1.0
			if p.size < cutoff {
				chance = p.size / cutoff
			}
			smiling, flat := c.Base(i), price.Estimate{Value: p.price}
			if job.Scenarios != nil {
				flat = smiling
				if smiling, err = c.Under(i, 0); err != nil {
					return err
				}
			}
			term := smiling.Plus(-1, flat).Times(r.Quantity / chance)
			net, gross = net.Plus(1, term), gross.Plus(math.Copysign(1, term.Value), term)
			variance += term.Value * term.Value * (1 - chance)
		}
		done += len(c.Results)
		return nil
	})
	net.Residual, gross.Residual = math.Hypot(net.Residual, math.Sqrt(variance)), math.Hypot(gross.Residual, math.Sqrt(variance))
	return net, gross, err
}
