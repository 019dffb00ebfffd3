package policy

import (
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
	// TypicalError is that of one projected policy's price, as a share of its claims: the sum of the one over that of the other.
	TypicalError float64 `json:"typical_error,omitempty"`
	// Paths is the number that each projected policy in force takes.
	Paths int64 `json:"paths,omitempty"`
	// Methods counts the rows that each method priced.
	Methods []MethodCount `json:"methods"`
	// Check holds the policies that were priced again by simulation.
	Check []Comparison `json:"check"`

	// Price is Total's price, in the form that adds to other contracts'.
	Price price.Estimate `json:"-"`
	// Findings holds the funds' own, one for each kind of fault or warning among the rows, and the check's.
	Findings []market.Finding `json:"-"`
}

// YearsLeft returns the years from a date to the end of the last in which a policy matures or is expected to pay. s may be nil.
func (s *Summary) YearsLeft(date market.Date) float64 {
	if s == nil {
		return 0
	}
	last := 0
	for _, y := range s.ByYear {
		last = max(last, y.Year)
	}
	for _, c := range s.CashFlows { // which run on for the policies for life
		last = max(last, c.Year)
	}
	return float64(max(last+1-date.Time().Year(), 0))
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
