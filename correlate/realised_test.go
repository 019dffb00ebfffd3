package correlate_test

import (
	"slices"
	"testing"

	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

// A pair alone needs no repair, so its estimate from the period's closes is what was realised.
func TestRealisedIsEachPairsEstimateOverThePeriodAlone(t *testing.T) {
	histories := punch(synthetic(1, 30, 300, 0.5), 0.1)
	from, to := today.AddDays(-100), today.AddDays(-65)
	for _, leadLag := range []correlate.LeadLag{correlate.NoPairs, correlate.AllPairs} {
		o := window(1000)
		o.LeadLag = leadLag
		realised := testkit.Must(correlate.NewRealised(t.Context(), shares(histories), today, o))(t)
		got, days, err := realised.Between(t.Context(), from, to)
		testkit.NoError(t, err)
		pair := slices.Clone(histories[:2])
		for i, h := range pair {
			pair[i].Closes = slices.DeleteFunc(slices.Clone(h.Closes), func(c market.Close) bool { return c.Date < from })
		}
		want := estimate(t, pair, to, o)
		near(t, "the correlation", got[0][1], want.Matrix[0][1], 1e-12)
		near(t, "the days", days[0][0], float64(want.Series[0].Returns), 0)
		if _, days, _ = realised.Between(t.Context(), to, from); days[0][1] != 0 {
			t.Errorf("an empty period has %v days", days[0][1])
		}
	}
}
