package faircharge

import (
	"math"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/price"
)

// solved searches a known function of the charge.
func solved(value func(charge float64) float64) Result {
	s := &search{effort: effort{stated: fewestPaths, first: fewestPaths, assets: 1}}
	for range s.solve {
		s.last = pass{priced: 1, count: 1}
		for _, charge := range s.charges {
			s.last.values = append(s.last.values, price.Estimate{Value: value(charge)})
		}
	}
	return s.Result
}

func TestLowestRoot(t *testing.T) {
	for name, c := range map[string]struct {
		value func(float64) float64
		want  float64
	}{
		"two roots":               {func(c float64) float64 { return (c - 0.012) * (c - 0.07) }, 0.012},
		"both between two rungs":  {func(c float64) float64 { return (c - 0.046) * (c - 0.049) }, 0.046},
		"a dip before a third":    {func(c float64) float64 { return (c - 0.028) * (c - 0.033) * (0.15 - c) }, 0.028},
		"a rise first":            {func(c float64) float64 { return (c + 0.01) * (0.11 - c) }, 0.11},
		"a sharp bend":            {func(c float64) float64 { return math.Exp(-60*c) - 0.01 }, math.Log(100) / 60},
		"far under a basis point": {func(c float64) float64 { return 2e-6 - c }, 2e-6},
		"beside the highest":      {func(c float64) float64 { return 0.1999 - c }, 0.1999},
		"on a rung":               {func(c float64) float64 { return 0.01 - c }, 0.01},
		"nothing at any charge":   {func(float64) float64 { return 0 }, 0},
	} {
		if got := solved(c.value); got.Fair == nil || !(math.Abs(got.Fair.Charge-c.want) <= 2*leastError && got.Fair.StdErr <= leastError) {
			t.Errorf("%s: %+v %q, want %v", name, got.Fair, got.Error, c.want)
		}
	}
}

func TestBestCharge(t *testing.T) {
	got := solved(func(c float64) float64 { return 3 + 1e3*(c-0.033)*(c-0.033) })
	if got.Fair != nil || math.Abs(got.Best.Charge-0.033) > 1e-3 || !strings.Contains(got.Error, "leaves 3.00") {
		t.Errorf("%+v, and the best is %+v", got, got.Best)
	}
	if got := solved(func(c float64) float64 { return c - 0.01 }); got.Fair != nil || !strings.Contains(got.Error, "both signs") {
		t.Errorf("a value that starts below 0 gave %+v", got)
	}
}
