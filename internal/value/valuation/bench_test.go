package valuation_test

import (
	"slices"
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/reference"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

// BenchmarkBookOf10000 shows, with -cpu 1,2, what a second core gives on small trades.
func BenchmarkBookOf10000(b *testing.B) {
	for _, c := range testkit.Must(reference.Read("speed"))(b) {
		if c.File != "basket-5" && c.File != "asian-73" {
			continue
		}
		task := valuation.Task{Trades: slices.Repeat([]book.Trade{c.Trade}, 10_000), Market: resolve.MarketOf(c.Request)}
		b.Run(c.File, func(b *testing.B) {
			b.ReportAllocs()
			for range b.N {
				testkit.NoError(b, valuation.Each(b.Context(), valuation.Local{}, task, func(book.Trade, valuation.Outcome) error { return nil }))
			}
		})
	}
}
