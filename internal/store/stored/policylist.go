package stored

import (
	"context"

	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/policy"
)

// A PolicyFilter chooses rows of policies. Its zero value takes all.
type PolicyFilter struct {
	Fund string
	// Failed takes only the rows without a price.
	Failed bool
	// Within, if set, stops the search after so many rows.
	Within int
}

func (f PolicyFilter) takes(r record.Result) bool {
	return (f.Fund == "" || r.Fund == f.Fund) && (!f.Failed || r.Valuation == nil)
}

// count returns the rows of the whole run that f takes.
func (f PolicyFilter) count(totals *policy.Summary) int {
	s := &totals.Total
	if f.Fund != "" {
		s = FundTotal(totals, f.Fund)
	}
	switch {
	case s == nil:
		return 0
	case f.Failed:
		return s.Unpriced
	}
	return s.Priced + s.Unpriced
}

// PolicyList is one page of the Total rows that a filter takes.
type PolicyList struct {
	Results []record.Result `json:"results"`
	Total   int             `json:"total"`
}

// ListPolicies returns up to limit rows from the one at offset. The run's totals say how many there are, so it stops at the last.
func ListPolicies(ctx context.Context, run *ledger.Run, totals *policy.Summary, f PolicyFilter, offset, limit int) (PolicyList, error) {
	const step = 4096 // results at a time, which is one chunk
	list := PolicyList{Results: []record.Result{}}
	if totals == nil {
		return list, nil
	}
	list.Total = f.count(totals)
	at, end := run.Count()-totals.Total.Priced-totals.Total.Unpriced, run.Count()
	if f.Within > 0 {
		end = min(end, at+f.Within)
	}
	limit = min(limit, list.Total-offset)
	if list.Total == totals.Total.Priced+totals.Total.Unpriced { // it takes every row
		at, end, offset = at+offset, at+offset+limit, 0
	}
	for at < end && len(list.Results) < limit {
		n := min(step-at%step, end-at)
		page, err := run.Page(at, n)
		if err == nil {
			err = ctx.Err()
		}
		if err != nil {
			return list, err
		}
		for _, r := range page {
			switch {
			case !f.takes(r):
			case offset > 0:
				offset--
			case len(list.Results) < limit:
				list.Results = append(list.Results, r)
			}
		}
		at += n
	}
	return list, nil
}
