package correlate_test

import (
	"slices"
	"testing"

	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/market"
)

func BenchmarkEstimate500Names1250Days(b *testing.B) {
	ragged := synthetic(1, 500, 1250, 0.3)
	for i := 400; i < 500; i++ { // a fifth of the names keep other holidays
		ragged[i].Closes = slices.DeleteFunc(ragged[i].Closes, func(c market.Close) bool { return c.Date%29 == 0 })
	}
	for _, c := range []struct {
		name      string
		histories []market.History
		options   correlate.Options
	}{
		{"ewma", synthetic(1, 500, 1250, 0.3), correlate.DefaultOptions()},
		{"window", synthetic(1, 500, 1250, 0.3), window(1250)},
		{"two-calendars-repaired", ragged, correlate.DefaultOptions()},
		{"own-holes-repaired", punch(synthetic(1, 500, 1250, 0.3), 0.01), correlate.DefaultOptions()},
	} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				if _, err := correlate.Estimate(c.histories, today, c.options); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
