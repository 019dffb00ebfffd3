package policy_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/fourier"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
)

// BenchmarkSetUp values 1,000 policies on one fund from cold, and counts those that its series did not serve.
func BenchmarkSetUp(b *testing.B) {
	for _, assets := range []int{8, 12, 20, 30, 50} {
		for _, period := range []book.Period{book.Daily, book.Weekly, book.Monthly, book.Quarterly, book.Annually} {
			funds := []book.Fund{fundOf("wide", 0, assets, assets, period, book.PaidOut)}
			job := policy.Job{Funds: funds, Rows: stream(randomRows(funds, 1000, 10)), Base: syntheticMarket(assets), Workers: 1}
			b.Run(fmt.Sprintf("%d/%s", assets, period), func(b *testing.B) {
				var others float64
				for b.Loop() {
					policy.ForgetSetUp()
					others = 0
					for _, r := range value(b, job).results {
						if !strings.HasPrefix(r.Method, fourier.Name) {
							others++
						}
					}
				}
				b.ReportMetric(others, "others")
			})
		}
	}
}
