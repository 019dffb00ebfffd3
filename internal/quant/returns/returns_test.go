package returns_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pannier-go/pannier/internal/quant/returns"
	"github.com/pannier-go/pannier/market"
)

var start = market.NewDate(2026, 3, 2)

func adjusted(closes ...float64) (h market.History) {
	for i, c := range closes {
		h.Closes = append(h.Closes, market.Close{Date: start.AddDays(i), Adjusted: c})
	}
	return h
}

func traded(closes ...float64) market.History {
	h := adjusted(closes...)
	for i, c := range h.Closes {
		h.Closes[i] = market.Close{Date: c.Date, Traded: c.Adjusted}
	}
	return h
}

// split lists a split of four for one.
func split(h market.History, day int) market.History {
	h.Splits = append(h.Splits, market.Split{Date: start.AddDays(day), Ratio: 4})
	return h
}

func TestScreen(t *testing.T) {
	paying := traded(100, 99, 100)
	paying.Dividends = []market.Dividend{{Date: start + 1, Amount: 2}}
	mixed := adjusted(50, 51, 52)
	mixed.Closes[2].Traded = 104
	mixed.Closes = append(mixed.Closes, market.Close{Date: start + 3, Traded: 106}, market.Close{Date: start + 4, Adjusted: 54})
	shuffled := adjusted(100, 999, 102)
	shuffled.Closes = []market.Close{shuffled.Closes[2], shuffled.Closes[1], shuffled.Closes[0], {Date: start + 1, Adjusted: 101}}

	for _, c := range []struct {
		name    string
		history market.History
		growth  []float64
		codes   string
		says    string
	}{
		{"a split", adjusted(400, 404, 101, 102), []float64{1.01, 102. / 101}, "likely-split", "4-for-1"},
		{"a reverse split", adjusted(1, 1.01, 10.3, 10.2), []float64{1.01, 10.2 / 10.3}, "likely-split", "1-for-10"},
		{"three for two", adjusted(90, 91, 61, 62), []float64{91. / 90, 61. / 91, 62. / 61}, "large-move", "3-for-2"},
		{"pence", adjusted(1250, 12.6, 1255), nil, "unit-change unit-change", "pence"},
		{"a crash", adjusted(100, 101, 76, 77), []float64{1.01, 76. / 101, 77. / 76}, "large-move", "kept"},
		{"a listed split, as traded", split(traded(400, 404, 101, 102), 2), []float64{1.01, 1, 102. / 101}, "", ""},
		{"a listed split, adjusted", split(adjusted(100, 101, 101, 102), 2), []float64{1.01, 1, 102. / 101}, "", ""},
		{"a split that the vendor forgot", split(adjusted(400, 404, 101, 102), 3), []float64{1.01, 1, 102. / 101}, "split-applied", "by 4"},
		{"a split applied twice", split(traded(100, 101, 101, 102), 2), []float64{1.01, 102. / 101}, "likely-split", ""},
		{"a dividend", paying, []float64{1.01, 100. / 99}, "", ""},
		{"mixed kinds", mixed, []float64{51. / 50, 52. / 51, 106. / 104}, "mixed-closes", ""},
		{"a back-fill", adjusted(9, 9, 9, 9, 9, 9, 10, 11), []float64{1.1}, "flat-prices", "2026-03-02 to 2026-03-07"},
		{"a quiet spell", adjusted(10, 10, 10, 11), []float64{1, 1, 1.1}, "", ""},
		{"no prices", adjusted(100, 0, math.NaN(), -1, math.Inf(1), 101), []float64{1.01}, "", ""},
		{"disorder", shuffled, []float64{1.01, 102. / 101}, "", ""},
		{"no movement", adjusted(5, 5, 5), nil, "", ""},
	} {
		s := returns.Screen(c.history, start+7, "test", false)
		var codes, messages []string
		for _, f := range s.Findings {
			codes, messages = append(codes, f.Code), append(messages, f.Message)
		}
		growth, _ := s.Daily()
		for i, r := range growth {
			growth[i] = math.Exp(r)
		}
		if !floats.EqualApprox(growth, c.growth, 1e-12) || strings.Join(codes, " ") != c.codes || !strings.Contains(strings.Join(messages, ""), c.says) {
			t.Errorf("%s: got %v with %v, want %v with %q", c.name, growth, s.Findings, c.growth, c.codes)
		}
	}
}

func TestAHaltThatLastsUntilTodayIsStale(t *testing.T) {
	h := adjusted(append([]float64{10, 11}, slices.Repeat([]float64{10.5}, 20)...)...)
	s := returns.Screen(h, start+21, "test", false)
	if s.Findings[len(s.Findings)-1].Code != "stale-history" || s.Last != start+2 {
		t.Errorf("last %v, findings %v", s.Last, s.Findings)
	}
}

func TestFindingsOnAWreckedSeriesAreFew(t *testing.T) {
	s := returns.Screen(adjusted(slices.Repeat([]float64{1250, 12.6}, 500)...), start+999, "test", false)
	if s.Flagged != 999 || s.Usable != 0 || len(s.Findings) != 12 { // one is for trading at weekends
		t.Errorf("%d flagged, %d usable, %d findings", s.Flagged, s.Usable, len(s.Findings))
	}
}
