package price_test

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

func TestALongSetUpEndsWithItsContext(t *testing.T) {
	const assets = 1000
	flat := sharesAt100(0.4, slices.Repeat([]float64{0.3}, assets)...)
	asian := oneYear(price.Asian, market.Call, 100, slices.Repeat([]float64{1.0 / assets}, assets)...).over(1, 1000)
	for name, m := range map[string]market.Model{"flat": flat, "curved": curved(flat.Clone())} {
		before := runtime.NumGoroutine()
		ctx, cancel := context.WithTimeout(t.Context(), 500*time.Millisecond)
		_, err := price.Pricer{}.Begin(ctx, asian.Contract, m, price.Method{})
		cancel()
		if !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("%s: got %v", name, err)
		}
		for waited := 0; runtime.NumGoroutine() > before; waited++ {
			if waited == 600 {
				t.Fatalf("%s: the set-up is still at work a minute later", name)
			}
			time.Sleep(100 * time.Millisecond)
		}
	}
}
