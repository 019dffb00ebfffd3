package stored

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"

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
	return r.Line > 0 && (f.Fund == "" || r.Fund == f.Fund) && (!f.Failed || r.Valuation == nil)
}

// text returns what the JSON of each row that f takes must hold.
func (f PolicyFilter) text() []byte {
	if f.Failed {
		return []byte(`"error":`)
	}
	name, _ := json.Marshal(f.Fund) // a string always encodes
	return append([]byte(`"fund":`), name...)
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
	list := PolicyList{Results: []record.Result{}}
	if totals == nil {
		return list, nil
	}
	list.Total = f.count(totals)
	if limit = min(limit, list.Total-offset); limit <= 0 {
		return list, nil
	}
	rows := totals.Total.Priced + totals.Total.Unpriced
	first := run.Count() - rows
	var err error
	switch {
	case list.Total == rows: // it takes every row
		list.Results, err = run.Page(first+offset, limit)
		return list, err
	case f.Within > 0:
		page, err := run.Page(first, f.Within)
		page = slices.DeleteFunc(page, func(r record.Result) bool { return !f.takes(r) })
		list.Results = append(list.Results, page[min(offset, len(page)):min(offset+limit, len(page))]...)
		return list, err
	}
	for r, err := range run.Holding(f.text()) {
		switch err = cmp.Or(err, ctx.Err()); {
		case err != nil:
			return list, err
		case !f.takes(r):
		case offset > 0:
			offset--
		default:
			list.Results = append(list.Results, r)
		}
		if len(list.Results) == limit {
			break
		}
	}
	return list, nil
}
