package history

import (
	"context"
	"errors"
	"slices"

	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/policy"
)

// FundTotal sums the policies of one fund in one run.
type FundTotal struct {
	Source
	// Value is that of the policies, and Holdings what those in force have in their accounts.
	Value    float64 `json:"value"`
	Holdings float64 `json:"holdings"`
	Priced   int     `json:"priced"`
	Unpriced int     `json:"unpriced"`
}

// FundTotals returns a fund's in each run that f selects and that has the fund. It reads no policy, and leaves out a run that is damaged.
func FundTotals(ctx context.Context, l *ledger.Ledger, f ledger.Filter, name string) ([]FundTotal, error) {
	all, err := runs(l, f)
	if err != nil {
		return nil, err
	}
	points := make([]FundTotal, len(all))
	err = parallel.For(ctx, 0, len(all), func(_ context.Context, i int) error {
		var totals *policy.Summary
		run, err := l.Resolve(all[i].ID)
		if err == nil {
			totals, err = stored.Policies(run)
		}
		if errors.Is(err, ledger.ErrDamaged) {
			return nil
		}
		if s := stored.FundTotal(totals, name); s != nil && err == nil {
			points[i] = FundTotal{sourceOf(all[i]), s.Price, s.Underlying, s.Priced, s.Unpriced}
		}
		return err
	})
	return slices.DeleteFunc(points, func(p FundTotal) bool { return p.Run == "" }), err
}
