package returns_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/returns"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

// thinlyTraded returns five years of closes in cents, which move on only a share of the weekdays.
func thinlyTraded(seed uint64, price, share float64) (h market.History) {
	random := rand.New(rand.NewPCG(seed, 9))
	for day := start; day < start+5*365; day++ {
		if (day-start)%7 >= 5 {
			continue
		}
		if random.Float64() < share {
			price *= math.Exp(0.015 * random.NormFloat64())
		}
		h.Closes = append(h.Closes, market.Close{Date: day, Traded: math.Round(100*price) / 100})
	}
	return h
}

func TestRoundedAndThinlyTradedPricesAreNoFill(t *testing.T) {
	for seed := range uint64(20) {
		for _, h := range []market.History{thinlyTraded(seed, 0.3, 1), thinlyTraded(seed, 3, 1), thinlyTraded(seed, 80, 0.5)} {
			mended, findings := returns.Mend(h, start+5*365, "test", nil)
			if len(findings) > 0 || !reflect.DeepEqual(mended, h) || returns.Steps(h, start+5*365).Days != nil {
				t.Errorf("seed %d, from %v: %v", seed, h.Closes[0].Traded, findings)
			}
		}
	}
}

func TestCashThatAccruesByTheCentIsNoFill(t *testing.T) {
	h := thinlyTraded(1, 10, 0)
	for k, c := range h.Closes {
		h.Closes[k].Traded = math.Round(1000*math.Exp(0.05*start.YearsTo(c.Date))) / 100
	}
	_, findings := returns.Mend(h, start+5*365, "test", nil)
	testkit.Found(t, findings)
	if s := returns.Steps(h, start+5*365); !s.Accrues() || s.Smoothed() {
		t.Errorf("accrues: %v, smoothed: %v", s.Accrues(), s.Smoothed())
	}
}

func TestLongHolidaysAndSpecialSessionsAreOrdinary(t *testing.T) {
	h := thinlyTraded(2, 80, 1)
	h.Closes = slices.Delete(h.Closes, 300, 306) // a new year in Shanghai
	h.Closes = slices.Delete(h.Closes, 200, 202)
	h.Closes = slices.Delete(h.Closes, 202, 205) // Christmas and the new year in Zurich
	h.Closes = append(h.Closes, market.Close{Date: start + 26, Traded: 81})
	if days := returns.Steps(h, start+5*365).Days; days != nil {
		t.Errorf("a step counts for %v days", slices.Max(days))
	}
}

func TestAMovingAverageIsSmoothed(t *testing.T) {
	h := thinlyTraded(3, 80, 1)
	mean := market.History{Closes: slices.Clone(h.Closes[5:])}
	for k := range mean.Closes {
		for _, c := range h.Closes[k : k+5] {
			mean.Closes[k].Traded += c.Traded
		}
	}
	if returns.Steps(h, start+5*365).Smoothed() || !returns.Steps(mean, start+5*365).Smoothed() {
		t.Error("the closes and their moving average are not told apart")
	}
}

func FuzzScreenOnAnySpacing(f *testing.F) {
	f.Add([]byte{7, 1, 7, 2, 7, 3, 7, 1, 7, 5, 1, 5, 30, 4, 31, 9, 30, 2, 31, 7})
	f.Fuzz(func(t *testing.T, rows []byte) {
		var h market.History
		day := start
		for row := range slices.Chunk(rows[:len(rows)&^1], 2) {
			day = day.AddDays(int(row[0] % 40))
			h.Closes = append(h.Closes, market.Close{Date: day, Adjusted: 100 + float64(row[1]%16)})
		}
		s := returns.Screen(h, day, "test", false)
		daily, _ := s.Daily()
		rising := slices.IsSorted(s.Dates) && len(slices.Compact(slices.Clone(s.Dates))) == len(s.Dates)
		if !rising || slices.ContainsFunc(daily, math.IsNaN) || len(s.Dates) > 0 && slices.Max(s.Dates) > day {
			t.Errorf("dates %v, returns %v", s.Dates, daily)
		}
	})
}
