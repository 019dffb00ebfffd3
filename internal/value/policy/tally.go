package policy

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// A share is what one priced row adds to each sum that it is in.
type share struct {
	price price.Estimate
	// parts is nil in a book without types.
	parts                                        *life.Parts[price.Estimate]
	count, underlying, guarantee, deathGuarantee float64
}

// sum is a Subtotal in the making.
type sum struct {
	Subtotal
	estimate price.Estimate
	parts    life.Parts[price.Estimate]
}

// add takes a row's share, or nil if it has no price.
func (s *sum) add(row *share) {
	if row == nil {
		s.Unpriced++
		return
	}
	s.Priced++
	accumulate(&s.estimate, &row.price)
	s.Count, s.Underlying = s.Count+row.count, s.Underlying+row.underlying
	s.Guarantee, s.DeathGuarantee = s.Guarantee+row.guarantee, s.DeathGuarantee+row.deathGuarantee
	if row.parts != nil {
		for k, e := range row.parts.Each() {
			accumulate(s.parts.Each()[k], e)
		}
	}
}

// accumulate is [price.Estimate.Plus] in place, which a million rows in several sums make worth having.
func accumulate(sum, e *price.Estimate) {
	sum.Value, sum.Residual, sum.NoError = sum.Value+e.Value, sum.Residual+e.Residual, sum.NoError || e.NoError
	for r, d := range &e.Deviations {
		sum.Deviations[r] += d
	}
}

// wholeLife stands for the year of maturity of a policy that has none.
const wholeLife = math.MaxInt

// A tally adds up chunks, in the file's order.
type tally struct {
	job    Job
	total  sum
	byFund map[string]*sum
	byYear map[int]*sum
	// byType has the plain puts under "". byTag follows the job's tags.
	byType  map[string]*sum
	byTag   []map[string]*sum
	flows   cashFlows
	methods map[string]int
	// errors and claims sum those of the projected policies.
	errors, claims float64
	paths          int64

	findings                map[market.Finding]bool
	faults                  faults
	sample, projectedSample sample
	shortfalls              shortfalls
}

func newTally(job Job) *tally {
	t := &tally{
		job: job, byFund: map[string]*sum{}, byYear: map[int]*sum{}, byType: map[string]*sum{}, methods: map[string]int{},
		findings: map[market.Finding]bool{}, shortfalls: shortfalls{},
		sample: sample{size: job.Sample, seed: job.Method.Seed}, projectedSample: sample{size: job.ProjectedSample, seed: job.Method.Seed},
	}
	for _, f := range job.Funds {
		t.byFund[f.Name] = &sum{Subtotal: Subtotal{Fund: f.Name}}
	}
	for _, kind := range job.Types {
		t.byType[kind.Name] = &sum{Subtotal: Subtotal{Type: kind.Name}}
	}
	for range job.Tags {
		t.byTag = append(t.byTag, map[string]*sum{})
	}
	if len(job.Types) > 0 {
		t.flows.first = job.Base.Model.Date.Time().Year()
	}
	return t
}

// addWindow takes what a window holds besides its rows' results.
func (t *tally) addWindow(w *window) {
	for _, r := range w.remarks {
		t.faults.add(r.Finding, r.line)
	}
	for i, o := range w.outcomes {
		findings := o.Findings
		if o.Projected != nil {
			findings = o.Projected.Findings
			t.flows.addYears(o.Projected.Years)
		}
		t.shortfalls.add(w.tasks[i].Fund.Name, o.Banks)
		for _, f := range findings {
			t.findings[f] = true
		}
	}
}

func sumIn[K comparable](sums map[K]*sum, key K) *sum {
	if sums[key] == nil {
		sums[key] = new(sum)
	}
	return sums[key]
}

func (t *tally) add(c Chunk) {
	var parts life.Parts[price.Estimate]
	for i := range c.Results {
		row, r := &c.Rows[i], &c.Results[i]
		var own *share
		if r.Valuation == nil {
			t.faults.add(market.Finding{Stage: "price", Severity: market.Failure, Code: UnpricedCode, Message: r.Error}, row.Line)
		} else {
			own = new(t.shareOf(c, i, &parts))
			t.addPriced(c, i)
		}
		t.total.add(own)
		if s := t.byFund[row.Fund]; s != nil {
			s.add(own)
		}
		if !row.Maturity.IsZero() {
			sumIn(t.byYear, row.Maturity.Time().Year()).add(own)
		} else if row.Projected != nil && r.Valuation != nil && r.State == "" {
			sumIn(t.byYear, wholeLife).add(own)
		}
		if len(t.job.Types) > 0 && (r.PolicyType == "" || t.byType[r.PolicyType] != nil) {
			sumIn(t.byType, r.PolicyType).add(own)
		}
		for k, key := range t.job.Tags {
			sumIn(t.byTag[k], row.Tags[key]).add(own)
		}
	}
}

// shareOf returns that of a row that has a price. Its parts are kept in the given room.
func (t *tally) shareOf(c Chunk, i int, parts *life.Parts[price.Estimate]) share {
	row, r := &c.Rows[i], &c.Results[i]
	s, guarantee, deathGuarantee := share{price: c.bases[i].Times(r.Quantity)}, row.Guarantee, 0.0
	if len(t.job.Types) > 0 {
		*parts, s.parts = life.Parts[price.Estimate]{}, parts
		c.AddParts(parts, i, r.Quantity)
	}
	if o, index := c.projected(i); o != nil {
		v := &o.Values[index]
		guarantee, deathGuarantee = v.Guarantee, v.DeathGuarantee
	}
	if r.State == "" {
		s.count, s.underlying = row.Count, row.Count*r.Underlying
		s.guarantee, s.deathGuarantee = row.Count*guarantee, row.Count*deathGuarantee
	}
	return s
}

func (t *tally) addPriced(c Chunk, i int) {
	row, r := &c.Rows[i], &c.Results[i]
	t.methods[r.Method]++
	switch {
	case row.Exit.Reason != "":
		return
	case row.Projected != nil && r.State == "":
		t.projectedSample.offer(c, i)
		t.paths = r.Paths
		t.errors, t.claims = t.errors+math.Abs(row.Count)**r.StdErr, t.claims+math.Abs(row.Count)*r.Parts.Claims()
		return
	case r.State == "":
		t.sample.offer(c, i)
	}
	if len(t.job.Types) > 0 && row.Maturity >= t.job.Base.Model.Date {
		t.flows.addPut(row.Maturity, row.Count, c.bases[i], t.job.Base.Model)
	}
	if row.Projected != nil {
		return
	}
	if other := c.other(i); other != nil && other.Result != nil {
		for _, f := range other.Result.Findings {
			t.faults.add(f, row.Line)
		}
	}
}

func (t *tally) subtotal(s *sum) Subtotal {
	out := s.Subtotal
	out.Price = s.estimate.Value
	if !s.estimate.NoError {
		out.StdErr = new(s.estimate.StdErr())
	}
	if len(t.job.Types) > 0 {
		out.Parts, out.PartsStdErr = new(record.PolicyParts), new(record.PolicyParts)
		*out.Parts, *out.PartsStdErr = recordParts(&s.parts)
	}
	return out
}

func (t *tally) summary() Summary {
	s := Summary{Total: t.subtotal(&t.total), Price: t.total.estimate, Written: t.job.Written, CashFlows: t.flows.record(t.job.Written)}
	t.addSubtotals(&s)
	s.Paths = t.paths
	if t.claims > 0 {
		s.TypicalError = t.errors / t.claims
	}
	for _, method := range slices.Sorted(maps.Keys(t.methods)) {
		s.Methods = append(s.Methods, MethodCount{method, t.methods[method]})
	}
	s.Findings = slices.SortedFunc(maps.Keys(t.findings), func(a, b market.Finding) int {
		return cmp.Or(cmp.Compare(a.Contract, b.Contract), cmp.Compare(a.Symbol, b.Symbol), cmp.Compare(a.Message, b.Message), cmp.Compare(a.Code, b.Code))
	})
	s.Findings = slices.Concat(s.Findings, t.faults.findings(), t.shortfalls.findings(price.DefaultMethod().With(t.job.Method).Tolerance))
	if s.Total.Priced+s.Total.Unpriced == 0 {
		s.Findings = append(s.Findings, market.Finding{
			Stage: "price", Severity: market.Warning, Code: "policies-none", Message: "the file of policies has no rows: check that it was written whole",
		})
	}
	return s
}

func (t *tally) addSubtotals(s *Summary) {
	for _, f := range t.job.Funds {
		s.ByFund = append(s.ByFund, t.subtotal(t.byFund[f.Name]))
	}
	for _, year := range slices.Sorted(maps.Keys(t.byYear)) {
		part := t.subtotal(t.byYear[year])
		if part.WholeLife = year == wholeLife; !part.WholeLife {
			part.Year = year
		}
		s.ByYear = append(s.ByYear, part)
	}
	for _, kind := range t.job.Types {
		s.ByType = append(s.ByType, t.subtotal(t.byType[kind.Name]))
	}
	if puts := t.byType[""]; puts != nil {
		s.ByType = append(s.ByType, t.subtotal(puts))
	}
	for k, key := range t.job.Tags {
		for _, value := range slices.Sorted(maps.Keys(t.byTag[k])) {
			part := t.subtotal(t.byTag[k][value])
			part.Tag, part.Value = key, value
			s.ByTag = append(s.ByTag, part)
		}
	}
}
