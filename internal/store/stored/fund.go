package stored

import (
	"errors"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

// Funds returns those of the run's book, or none if the run ended without prices.
func Funds(run *ledger.Run) ([]book.Fund, error) {
	if !run.Good() {
		return nil, nil
	}
	b, _, err := bookWithoutTables(run)
	if errors.Is(err, ErrAbsent) {
		return nil, nil
	}
	return b.Funds, err
}

// Fund is one fund of a run's book, as it stood on the run's date.
type Fund struct {
	Run   string      `json:"run"`
	Date  market.Date `json:"date"`
	Terms book.Fund   `json:"terms"`
	// FundPast is empty if Error is set.
	resolve.FundPast
	Error string `json:"error,omitempty"`
	// Policies sums the rows whose fund column names it, with all that they hold. It is nil if the book has no policies.
	Policies *policy.Subtotal `json:"policies,omitempty"`
	// Findings are those about the fund.
	Findings []market.Finding `json:"findings"`
}

// FundOf returns the fund with a name. It reads none of the policies.
func FundOf(run *ledger.Run, name string) (Fund, error) {
	funds, err := Funds(run)
	if err != nil {
		return Fund{}, err
	}
	i := slices.IndexFunc(funds, func(f book.Fund) bool { return f.Name == name })
	if i < 0 {
		return Fund{}, fmt.Errorf("the fund %q in run %s: %w", name, run.ID, ledger.ErrNotFound)
	}
	m, marketErr := Market(run)
	totals, totalsErr := Policies(run)
	findings, findingsErr := Findings(run)
	if err := errors.Join(marketErr, totalsErr, findingsErr); err != nil {
		return Fund{}, err
	}
	f := Fund{Run: run.ID, Date: run.Date, Terms: funds[i], Policies: FundTotal(totals, name), Findings: []market.Finding{}}
	if f.FundPast, err = resolve.PastOfFund(f.Terms, m); err != nil {
		f.Error = err.Error()
	}
	for _, finding := range findings {
		if finding.Contract == name {
			f.Findings = append(f.Findings, finding)
		}
	}
	return f, nil
}

// FundTotal returns one fund's part of the policies' totals, which may be nil, or nil if it has none.
func FundTotal(totals *policy.Summary, name string) *policy.Subtotal {
	for i := 0; totals != nil && i < len(totals.ByFund); i++ {
		if totals.ByFund[i].Fund == name {
			return &totals.ByFund[i]
		}
	}
	return nil
}
