package stored

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/projected"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// PolicyTrace stands in for the terms of a trade, where a row is no plain put in force: it has a type,
// has left, names no fund of the book or cannot be read.
type PolicyTrace struct {
	// Terms is nil if the row cannot be read. Cells then has what it says.
	Terms *PolicyTerms  `json:"terms,omitempty"`
	Cells []policy.Cell `json:"cells,omitempty"`
	// Type has just the policy's own table of mortality, where the type has one for each sex.
	Type  *life.Type  `json:"type,omitempty"`
	Funds []book.Fund `json:"funds,omitempty"`
	// Projection is nil for a policy that has no price, or has left.
	Projection *projected.Trace `json:"projection,omitempty"`
}

// PolicyTerms are what a row states, under the names of its columns. The amounts are those of ValueDate.
type PolicyTerms struct {
	Type string `json:"policy_type,omitempty"`
	Fund string `json:"fund,omitempty"`
	// Value is nil if a row that has left gives none, and either guarantee if the policy has none.
	Value          *float64           `json:"value,omitempty"`
	Others         []book.FundHolding `json:"others,omitempty"`
	ValueDate      market.Date        `json:"value_date,omitzero"`
	Guarantee      *float64           `json:"guarantee,omitempty"`
	DeathGuarantee *float64           `json:"death_guarantee,omitempty"`
	Premium        float64            `json:"premium,omitempty"`
	Withdrawal     float64            `json:"withdrawal,omitempty"`
	Issue          market.Date        `json:"issue_date,omitzero"`
	// Maturity is zero for whole life.
	Maturity market.Date `json:"maturity,omitzero"`
	Birth    market.Date `json:"birth_date,omitzero"`
	Sex      life.Sex    `json:"sex,omitempty"`
	Count    float64     `json:"count"`
	book.Exit
}

// PolicyTermsOf returns those of a row that has no Fault.
func PolicyTermsOf(row policy.Row) PolicyTerms {
	t := PolicyTerms{Fund: row.Fund, ValueDate: row.ValueDate, Maturity: row.Maturity, Count: row.Count, Exit: row.Exit}
	stated := func(amount float64, has bool) *float64 {
		if has || amount != 0 {
			return &amount
		}
		return nil
	}
	inForce := row.Exit.Reason == ""
	t.Value, t.Guarantee = stated(row.Value, inForce), stated(row.Guarantee, inForce)
	if p := row.Projected; p != nil {
		t.Type, t.Others, t.Premium, t.Withdrawal = p.Type, p.Others, p.Premium, p.Withdrawal
		t.Issue, t.Birth, t.Sex = p.Issue, p.Birth, p.Sex
		t.Guarantee, t.DeathGuarantee = stated(row.Guarantee, p.HasGuarantee), stated(p.DeathGuarantee, p.HasDeathGuarantee)
	}
	return t
}

// policyTrace makes a policy's trace from its row. That of a plain put in force is of the trade that is the same contract.
func policyTrace(run *ledger.Run, result record.Result) (Trace, error) {
	r, err := readPolicy(run, result)
	if err != nil {
		return Trace{}, err
	}
	b, row, trace := r.book, r.row, Trace{Method: r.method}
	fund := slices.IndexFunc(b.Funds, func(f book.Fund) bool { return f.Name == row.Fund })
	switch {
	case row.Fault != "":
		trace.Policy = &PolicyTrace{Cells: r.cells}
		return trace, nil
	case row.Projected != nil || row.Exit.Reason != "" || fund < 0:
		trace.Policy, err = traceRow(run, b, r.method, row, result)
		return trace, err
	}
	trace.Terms = b.Funds[fund].Trade(row.Policy)
	trace.Terms.Quantity = result.Quantity // which has the writer's sign
	if result.Valuation == nil {
		return trace, nil
	}
	m, err := Market(run)
	if err != nil {
		return Trace{}, err
	}
	resolved, err := resolve.Trade(trace.Terms, m)
	trace.Resolved = &resolved
	return trace, err
}

// A policyRow is the row behind a result, with what it was valued under.
type policyRow struct {
	row    policy.Row
	cells  []policy.Cell
	book   book.Book
	method price.Method
}

func readPolicy(run *ledger.Run, result record.Result) (r policyRow, err error) {
	s, err := Settings(run)
	if err != nil {
		return r, err
	}
	if r.book, err = Book(run); err != nil {
		return r, err
	}
	file, err := OpenPolicies(run.Files, run.Run, r.book, s.Tables)
	if err != nil {
		return r, err
	}
	r.method = s.Price
	r.row, r.cells, err = file.RowAt(result.Line, result.ID)
	return r, err
}

// fundsOf returns those of the book that a row holds.
func fundsOf(b book.Book, row policy.Row) (funds []book.Fund) {
	for _, f := range b.Funds {
		holds := func(h book.FundHolding) bool { return h.Fund == f.Name }
		if f.Name == row.Fund || row.Projected != nil && slices.ContainsFunc(row.Projected.Others, holds) {
			funds = append(funds, f)
		}
	}
	return funds
}

func traceRow(run *ledger.Run, b book.Book, method price.Method, row policy.Row, result record.Result) (*PolicyTrace, error) {
	t := &PolicyTrace{Terms: new(PolicyTermsOf(row))}
	if row.Exit.Reason != "" {
		return t, nil
	}
	t.Funds = fundsOf(b, row)
	if i := slices.IndexFunc(b.Types, func(kind life.Type) bool { return kind.Name == t.Terms.Type }); i >= 0 {
		t.Type = new(withOwnTable(b.Types[i], t.Terms.Sex))
	}
	if result.Valuation == nil {
		return t, nil
	}
	m, err := Market(run)
	if err != nil {
		return nil, err
	}
	// One policy takes moments, so nothing need cancel it.
	projection, err := policy.Trace(context.Background(), policy.JobOf(b, nil, m, method), row)
	if err != nil {
		return nil, fmt.Errorf("the projection of %s in run %s: %w", result.ID, run.ID, err)
	}
	t.Projection = &projection
	return t, nil
}

func withOwnTable(t life.Type, sex life.Sex) life.Type {
	if t.Mortality == nil {
		return t
	}
	t.Mortality = new(*t.Mortality)
	switch sex {
	case life.Male:
		t.Mortality.Female = nil
	case life.Female:
		t.Mortality.Male = nil
	}
	return t
}

// symbols lists those of the policy's funds.
func (t *PolicyTrace) symbols() (symbols []string) {
	for _, f := range t.Funds {
		symbols = append(symbols, f.Weights.Symbols()...)
	}
	return symbols
}

// findings warns if the projection, which is made anew, does not add up to the stored parts.
func (t *PolicyTrace) findings(result record.Result) []market.Finding {
	const rounding = 1e-4 // of sums in single precision, taken event by event
	if t.Projection == nil || len(t.Projection.Events) == 0 || result.Parts == nil {
		return nil
	}
	left, gap := life.Parts[float64](*result.Parts), 0.0
	for k, part := range left.Each() {
		for i := range t.Projection.Events {
			*part -= *t.Projection.Events[i].PresentValues.Each()[k]
		}
		gap += math.Abs(*part)
	}
	if gap <= rounding*cmp.Or(result.Parts.Claims()+result.Parts.Charges, 1) {
		return nil
	}
	return []market.Finding{{Stage: "price", Severity: market.Warning, Code: "projection-differs", Contract: result.ID, Message: fmt.Sprintf(
		"this build's projection is %.3g from the stored parts, so it is not quite the one behind the price: pannier replay says why", gap)}}
}
