package policy

import (
	"cmp"
	"maps"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// A Summary is what a book of policies comes to. Its JSON is stored with a run.
type Summary struct {
	Total Subtotal `json:"total"`
	// ByFund is in the book's order, and ByYear by rising year of maturity. A row
	// whose fund or maturity cannot be told counts only in Total.
	ByFund []Subtotal `json:"by_fund"`
	ByYear []Subtotal `json:"by_year"`
	// ByType is in the book's order, with the plain puts last. It and CashFlows are set if the book has policy types.
	ByType []Subtotal `json:"by_type,omitempty"`
	// ByTag has a subtotal for each value of each of the book's policy_tags, tag by tag and in order of spelling.
	ByTag     []Subtotal `json:"by_tag,omitempty"`
	CashFlows []CashFlow `json:"cash_flows,omitempty"`
	// Written is set if the prices, their parts and the cash flows count with their signs turned, as the writer's.
	Written bool `json:"written,omitempty"`
	// Methods counts the rows that each method priced.
	Methods []MethodCount `json:"methods"`
	// Check holds the policies that were priced again by simulation.
	Check []Comparison `json:"check"`

	// Price is Total's price, in the form that adds to other contracts'.
	Price price.Estimate `json:"-"`
	// Changes has one entry for each of the job's Scenarios.
	Changes []Change `json:"-"`
	// Findings holds the funds' own, one for each kind of fault or warning among the rows, and the check's.
	Findings []market.Finding `json:"-"`
}

// A Subtotal sums count × price over some rows.
type Subtotal struct {
	Fund string `json:"fund,omitempty"`
	// Year is that of maturity. The policies that run for life come last, with WholeLife in its place.
	Year      int  `json:"year,omitempty"`
	WholeLife bool `json:"whole_life,omitempty"`
	// Type is empty for the plain puts.
	Type string `json:"policy_type,omitempty"`
	// Tag is a column, and Value what these rows have in it, which may be nothing.
	Tag   string `json:"tag,omitempty"`
	Value string `json:"value,omitempty"`
	record.Total
	// Parts and their errors are set if the book has policy types. A plain put is all maturity.
	Parts       *record.PolicyParts `json:"parts,omitempty"`
	PartsStdErr *record.PolicyParts `json:"parts_stderr,omitempty"`
	// Count, Underlying and Guarantee sum the priced policies that are in force, their holdings and their guarantees.
	Count      float64 `json:"count"`
	Underlying float64 `json:"underlying"`
	Guarantee  float64 `json:"guarantee"`
	// DeathGuarantee is like Guarantee. Those of projected policies are as they stand on the valuation date.
	DeathGuarantee float64 `json:"death_guarantee,omitempty"`
}

// A CashFlow is what the policies are expected to pay and to bring in one calendar year.
type CashFlow struct {
	Year int `json:"year"`
	// InForce is the expected number of policies at the year's end.
	InForce record.Figure `json:"in_force"`
	// Amounts, each discounted from its day on today's curve, come to PresentValues. Those sum to the parts of the total.
	Amounts       Flows `json:"amounts"`
	PresentValues Flows `json:"present_values"`
}

// Flows are the four parts, and the claims less the charges.
type Flows struct {
	life.Parts[record.Figure]
	Net record.Figure `json:"net"`
}

// A MethodCount is the number of rows that a method priced.
type MethodCount struct {
	Method string `json:"method"`
	Rows   int    `json:"rows"`
}

// A Change is a scenario's total less the base case's, over the rows that have a price in both.
type Change struct {
	price.Estimate
	// Failed counts the rows that have a price only in the base case, and Cause is the first one's.
	Failed int
	Cause  string
}

// sum is a Subtotal in the making.
type sum struct {
	Subtotal
	estimate price.Estimate
}

func (s *sum) add(row Row, r record.Result, e *price.Estimate) {
	if r.Valuation == nil {
		s.Unpriced++
		return
	}
	s.Priced++
	if r.Paths > 0 {
		s.estimate = s.estimate.Plus(row.Count, *e)
	} else {
		s.estimate.Value += row.Count * e.Value
		s.estimate.Residual += row.Count * e.Residual
	}
	if r.State == "" {
		s.Count += row.Count
		s.Underlying += row.Count * r.Underlying
		s.Guarantee += row.Count * row.Guarantee
	}
}

func (s *sum) subtotal() Subtotal {
	out := s.Subtotal
	out.Price = s.estimate.Value
	if !s.estimate.NoError {
		out.StdErr = new(s.estimate.StdErr())
	}
	return out
}

// A tally adds up chunks, in the file's order.
type tally struct {
	total      sum
	funds      []sum
	byName     map[string]*sum
	years      map[int]*sum
	methods    map[string]int
	changes    []Change
	findings   map[market.Finding]bool
	faults     faults
	sample     sample
	shortfalls shortfalls
	tolerance  float64
}

func newTally(job Job) *tally {
	t := &tally{
		funds: make([]sum, len(job.Funds)), byName: map[string]*sum{}, years: map[int]*sum{}, methods: map[string]int{},
		changes: make([]Change, len(job.Scenarios)), findings: map[market.Finding]bool{}, sample: sample{size: job.Sample, seed: job.Method.Seed},
		shortfalls: shortfalls{}, tolerance: price.DefaultMethod().With(job.Method).Tolerance,
	}
	for i, f := range job.Funds {
		t.funds[i].Fund, t.byName[f.Name] = f.Name, &t.funds[i]
	}
	return t
}

func (t *tally) addFindings(w *window) {
	for i, o := range w.outcomes {
		t.shortfalls.add(w.funds[i], o.Banks)
		for _, f := range o.Findings {
			t.findings[f] = true
		}
	}
}

func (t *tally) add(c Chunk) {
	for i, r := range c.Results {
		row := c.Rows[i]
		var e price.Estimate
		if r.Valuation == nil {
			t.faults.add(market.Finding{Stage: "price", Severity: market.Failure, Code: "policies-unpriced", Message: r.Error}, row.Line)
		} else {
			e = c.Base(i)
			t.addPriced(c, i)
		}
		t.total.add(row, r, &e)
		if s := t.byName[row.Fund]; s != nil {
			s.add(row, r, &e)
		}
		if !row.Maturity.IsZero() {
			year := row.Maturity.Time().Year()
			s := t.years[year]
			if s == nil {
				s = &sum{Subtotal: Subtotal{Year: year}}
				t.years[year] = s
			}
			s.add(row, r, &e)
		}
	}
}

func (t *tally) addPriced(c Chunk, i int) {
	row, r, other := c.Rows[i], c.Results[i], c.other(i)
	t.methods[r.Method]++
	if r.State == "" {
		t.sample.offer(c, i)
	}
	if other != nil && other.Result != nil {
		for _, f := range other.Result.Findings {
			t.faults.add(f, row.Line)
		}
	}
	at := c.places[i]
	prices, index := c.outcomes[at.task].Prices, int(at.index)
	for s, slot := range at.fund.slots {
		if !c.Touches(i, s) {
			continue
		}
		change := &t.changes[s]
		if under := &prices[slot]; slot > 0 && bySeries(&prices[0], index) && bySeries(under, index) {
			change.Value += row.Count * (under.Values[index] - prices[0].Values[index])
			change.Residual += row.Count * (under.Errors[index] - prices[0].Errors[index])
		} else if e, err := c.Under(i, s); err == nil {
			change.Estimate = change.Plus(row.Count, e.Plus(-1, c.Base(i)))
		} else {
			change.Failed++
			change.Cause = cmp.Or(change.Cause, fundFault(row, err.Error()))
		}
	}
}

// bySeries reports whether a policy's price is by the Fourier series, and so has no replicates.
func bySeries(p *Prices, i int) bool { return p.Deviations == nil && p.Others[i] == nil }

func (t *tally) summary() Summary {
	s := Summary{Total: t.total.subtotal(), Price: t.total.estimate, Changes: t.changes}
	for i := range t.funds {
		s.ByFund = append(s.ByFund, t.funds[i].subtotal())
	}
	for _, year := range slices.Sorted(maps.Keys(t.years)) {
		s.ByYear = append(s.ByYear, t.years[year].subtotal())
	}
	for _, method := range slices.Sorted(maps.Keys(t.methods)) {
		s.Methods = append(s.Methods, MethodCount{method, t.methods[method]})
	}
	s.Findings = slices.SortedFunc(maps.Keys(t.findings), func(a, b market.Finding) int {
		return cmp.Or(cmp.Compare(a.Contract, b.Contract), cmp.Compare(a.Symbol, b.Symbol), cmp.Compare(a.Message, b.Message), cmp.Compare(a.Code, b.Code))
	})
	s.Findings = slices.Concat(s.Findings, t.faults.findings(), t.shortfalls.findings(t.tolerance))
	if s.Total.Priced+s.Total.Unpriced == 0 {
		s.Findings = append(s.Findings, market.Finding{
			Stage: "price", Severity: market.Warning, Code: "policies-none", Message: "the file of policies has no rows: check that it was written whole",
		})
	}
	return s
}
