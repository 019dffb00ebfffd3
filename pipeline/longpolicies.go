package pipeline

import (
	"maps"
	"slices"

	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/resolve"
)

// longPolicies gathers the long policies in force by the funds that they hold, since those of one group rest on the same data.
type longPolicies struct {
	job    *job
	thin   *stages.ThinData
	groups map[string]*longGroup
}

type longGroup struct {
	funds []string
	count int
	// longest is the id of the policy with the most years to run.
	longest string
	years   float64
}

func (l longPolicies) add(r *record.Result, row *policy.Row) {
	years := float64(daysLeft(r, l.job.date)) / book.DaysPerYear
	if r.Valuation == nil || r.State != "" || !l.thin.IsLong(years) {
		return
	}
	key, funds := row.Fund, []string{row.Fund}
	for i := 0; row.Projected != nil && i < len(row.Projected.Others); i++ {
		other := row.Projected.Others[i].Fund
		key, funds = key+"\x00"+other, append(funds, other)
	}
	g := l.groups[key]
	if g == nil {
		g = &longGroup{funds: slices.Clone(funds)}
		l.groups[key] = g
	}
	g.count++
	if years > g.years {
		g.longest, g.years = r.ID, years
	}
}

// judge hands the groups to the test for thin data.
func (l longPolicies) judge() {
	j := l.job
	for _, key := range slices.Sorted(maps.Keys(l.groups)) {
		g := l.groups[key]
		var needs []resolve.Reliance
		for _, f := range j.book.Funds {
			if slices.Contains(g.funds, f.Name) {
				needs = append(needs, resolve.FundReliance(f, j.Settings.Market.Currency, j.quotes.Currencies))
			}
		}
		l.thin.Add("policy "+g.longest, g.count, g.years, needs...)
	}
}
