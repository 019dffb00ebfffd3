package policy_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/fourier"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/price"
)

// wideRows are on one fund, from days to 30 years away. The first is far out of the money after one whole period.
func wideRows(assets int, period book.Period) ([]book.Fund, []policy.Row) {
	funds := []book.Fund{fundOf("wide", 0, assets, assets, period, book.PaidOut)}
	rows := randomRows(funds, 6, 2)
	rows[0].ValueDate, rows[0].Guarantee, rows[0].Maturity = today, 0.6*rows[0].Value, today.AddDays(730)
	return funds, rows
}

func TestWideFundsAgreeWithTheirHoldings(t *testing.T) {
	for assets, period := range map[int]book.Period{12: book.Annually, 30: book.Quarterly, 82: book.Annually} {
		m := syntheticMarket(assets)
		funds, rows := wideRows(assets, period)
		for i, r := range value(t, policy.Job{Funds: funds, Rows: stream(rows), Base: m}).results {
			want := asTrade(t, funds, rows[i], m, price.Method{Engine: price.EngineHoldings, Construction: price.Bridge, Paths: 1 << 12}).Price
			if !strings.HasPrefix(r.Method, fourier.Name) || math.Abs(r.Price-want.Value) > 4*want.StdErr()+1e-4*r.Underlying {
				t.Errorf("%d assets, %+v: %v by %s, but %v ± %.2g by holdings", assets, rows[i], r.Price, r.Method, want.Value, want.StdErr())
			}
		}
	}
}

// What matched moments cannot price to the tolerance is sampled: alike with or without the other rows, and smoothly in a bump.
func TestALongTailIsSampled(t *testing.T) {
	m := syntheticMarket(12)
	funds, rows := wideRows(12, book.Annually)
	scenarios := []resolve.Market{volShock(m, 8, 1e-4), volShock(m, 8, -1e-4)}
	policy.ForgetSetUp()
	among := value(t, policy.Job{Funds: funds, Rows: stream(rows), Base: m}).results[0]
	policy.ForgetSetUp()
	alone := value(t, policy.Job{Funds: funds, Rows: stream(rows[:1]), Base: m, Scenarios: scenarios})
	if r := alone.results[0]; r.Method != fourier.SampledName || r.Price != among.Price {
		t.Fatalf("%v by %s alone, and %v among others", r.Price, r.Method, among.Price)
	}
	up, down := alone.under[0][0].Value-among.Price, among.Price-alone.under[0][1].Value
	if !(up > 0 && math.Abs(up/down-1) < 2e-3) {
		t.Errorf("a bump up adds %v, and one down takes %v", up, down)
	}
	want := asTrade(t, funds, rows[0], m, price.Method{Engine: price.EngineSimulate, Paths: 1 << 17}).Price
	if math.Abs(among.Price-want.Value) > 4*math.Hypot(want.StdErr(), *among.StdErr) {
		t.Errorf("%v ± %.2g, but %v ± %.2g by simulation", among.Price, *among.StdErr, want.Value, want.StdErr())
	}
}

func TestAWideFundsTradeNeedsNoPaths(t *testing.T) {
	funds, rows := wideRows(12, book.Annually)
	if r := asTrade(t, funds, rows[0], syntheticMarket(12), price.Method{}); r.Method != fourier.SampledName {
		t.Errorf("priced by %s, on %d paths", r.Method, r.Paths)
	}
}

func TestTheCheckOfADailyWideFundKeepsToItsBudget(t *testing.T) {
	funds, rows := wideRows(20, book.Daily)
	for i := range rows {
		rows[i].Maturity = today.AddDays(10950)
	}
	rows[3].Maturity = today.AddDays(100)
	v := value(t, policy.Job{Funds: funds, Rows: stream(rows), Base: syntheticMarket(20), Sample: len(rows)})
	if len(v.Check) != 1 || v.Check[0].ID != rows[3].ID || !v.Check[0].Agrees {
		t.Errorf("%+v", v.Check)
	}
}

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
