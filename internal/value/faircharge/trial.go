package faircharge

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/quant/projection"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// A pass is one valuation of the rows. Its amounts sum count × price over those in force, turned if the counts sum to less than 0.
type pass struct {
	// values has the claims less the charges at each trial charge. The parts are those at the first.
	values           []price.Estimate
	parts            life.Parts[price.Estimate]
	count            float64
	paths            int64
	priced, unpriced int
	// events and bands are those of the rows in force, and say how much work a path is.
	events int64
	bands  []projection.Band
	// fault says why a row that has a price at the first charge has none at another.
	fault string
	// findings are those of all the rows that shared the drawing.
	findings []market.Finding
}

// value makes the passes that some searches ask for, which have the same paths and as many charges. They share the drawing
// of the paths, which is most of the work unless the rows are very many. No search's figures depend on the others.
func value(ctx context.Context, e valuation.Engine, job policy.Job, searches []*search) error {
	markets := slices.Repeat([]resolve.Market{job.Base}, len(searches[0].charges))
	for k := range markets {
		markets[k].Life.Charges = &life.Charges{}
	}
	byType, rows := map[string]*search{}, make([][]policy.Row, len(searches))
	for i, s := range searches {
		byType[s.Type], rows[i], s.last = s, s.rows, pass{values: make([]price.Estimate, len(markets))}
		for k, charge := range s.charges {
			(*markets[k].Life.Charges)[s.Type] = charge
		}
	}
	job.Base, job.Scenarios, job.Rows = markets[0], markets[1:], each(rows...)
	job.Method.Paths, job.Written, job.Tags = searches[0].paths, false, nil
	summary, err := e.Policies(ctx, job, func(c policy.Chunk) error {
		for i := range c.Results {
			r := &c.Results[i]
			s := cmp.Or(byType[r.PolicyType], searches[0]) // a row that repeats a chosen policy's id may have any type
			if r.Valuation == nil {
				s.last.unpriced++
			} else if r.State == "" {
				s.last.add(c, i, s.charges)
				s.last.addWork(&job, &c.Rows[i])
			}
		}
		return nil
	})
	for _, s := range searches {
		s.last.findings = summary.Findings
		s.last.finish()
	}
	return err
}

func each(groups ...[]policy.Row) iter.Seq2[policy.Row, error] {
	return func(yield func(policy.Row, error) bool) {
		for _, rows := range groups {
			for _, row := range rows {
				if !yield(row, nil) {
					return
				}
			}
		}
	}
}

func (p *pass) add(c policy.Chunk, row int, charges []float64) {
	r := &c.Results[row]
	p.priced, p.count, p.paths = p.priced+1, p.count+r.Quantity, r.Paths
	p.values[0] = p.values[0].Plus(r.Quantity, c.Base(row))
	c.AddParts(&p.parts, row, r.Quantity)
	for k := 1; k < len(charges); k++ {
		value, err := c.Under(row, k-1)
		if err != nil && p.fault == "" {
			p.fault = fmt.Sprintf("%s has no price at a charge of %s: %v", r.ID, inBasisPoints(charges[k]), err)
		}
		p.values[k] = p.values[k].Plus(r.Quantity, value)
	}
}

func (p *pass) addWork(job *policy.Job, row *policy.Row) {
	kind := &job.Types[slices.IndexFunc(job.Types, func(t life.Type) bool { return t.Name == row.Projected.Type })]
	days := int(life.Policy{Type: kind, Terms: row.Projected.Terms}.End() - job.Base.Model.Date)
	p.events += int64(1 + days/(daysPerMonth*kind.Months))
	if band := projection.BandOf(days); !slices.Contains(p.bands, band) {
		p.bands = append(p.bands, band)
	}
}

// finish turns the signs if need be, and widens the errors of few paths as that of a price is widened.
func (p *pass) finish() {
	sign, widening := 1.0, sim.Widen(float64(p.priced)*float64(p.paths)/sim.Replicates)
	if p.count < 0 {
		sign = -1
	}
	for k, value := range p.values {
		p.values[k] = policy.Widened(value, widening).Times(sign)
	}
	for _, part := range p.parts.Each() {
		*part = policy.Widened(*part, widening).Times(sign)
	}
}
