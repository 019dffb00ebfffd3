package correlate_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/market"
)

var today = market.NewDate(2026, 8, 21)

// synthetic returns histories S0, S1, … of the weekdays to today, every pair correlated by rho.
func synthetic(seed uint64, names, days int, rho float64) []market.History {
	random := rand.New(rand.NewPCG(seed, 1))
	histories, prices := make([]market.History, names), slices.Repeat([]float64{100}, names)
	for d := today; len(histories[0].Closes) < days; d-- {
		if day := d.Time().Weekday(); day == time.Saturday || day == time.Sunday {
			continue
		}
		common := random.NormFloat64()
		for i := range histories {
			histories[i].Closes = append(histories[i].Closes, market.Close{Date: d, Adjusted: prices[i]})
			prices[i] *= math.Exp(0.015 * (math.Sqrt(rho)*common + math.Sqrt(1-rho)*random.NormFloat64()))
		}
	}
	for i := range histories {
		histories[i].Symbol = fmt.Sprint("S", i)
		slices.Reverse(histories[i].Closes)
	}
	return histories
}

// punch removes about the given share of each history's closes.
func punch(histories []market.History, share float64) []market.History {
	random := rand.New(rand.NewPCG(7, 7))
	for i, h := range histories {
		histories[i].Closes = slices.DeleteFunc(h.Closes, func(market.Close) bool { return random.Float64() < share })
	}
	return histories
}

func with(change func(*correlate.Options)) correlate.Options {
	o := correlate.DefaultOptions()
	change(&o)
	return o
}

func window(n int) correlate.Options {
	return with(func(o *correlate.Options) { o.Method, o.Window = correlate.Window, n })
}

// estimate also holds what is true of every result: it is valid, and survives being stored.
func estimate(t *testing.T, histories []market.History, date market.Date, o correlate.Options) correlate.Result {
	t.Helper()
	r, err := correlate.Estimate(histories, date, o)
	if err != nil {
		t.Fatal(err)
	}
	if err := correlate.Check(r.Matrix); err != nil {
		t.Fatal(err)
	}
	stored, err := json.Marshal(r)
	var back correlate.Result
	if err != nil || json.Unmarshal(stored, &back) != nil || !reflect.DeepEqual(back.Correlation, r.Correlation) {
		t.Fatalf("the result does not survive JSON: %v", err)
	}
	if len(r.Symbols)+len(r.LeftOut) != len(histories) {
		t.Fatalf("%d symbols became %v and %v", len(histories), r.Symbols, r.LeftOut)
	}
	return r
}

func found(r correlate.Result, code, symbol string) bool {
	return slices.ContainsFunc(r.Findings, func(f market.Finding) bool { return f.Code == code && f.Symbol == symbol })
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v within %v", what, got, want, tolerance)
	}
}

func TestEWMAIsRiskMetricsRecursion(t *testing.T) {
	h := synthetic(1, 2, 1000, 0.5)
	var xx, xy, yy float64
	for k := 1; k < 1000; k++ {
		x := math.Log(h[0].Closes[k].Adjusted / h[0].Closes[k-1].Adjusted)
		y := math.Log(h[1].Closes[k].Adjusted / h[1].Closes[k-1].Adjusted)
		xx, xy, yy = 0.94*xx+0.06*x*x, 0.94*xy+0.06*x*y, 0.94*yy+0.06*y*y
	}
	r := estimate(t, h, today, correlate.DefaultOptions())
	near(t, "the correlation", r.Matrix[0][1], xy/math.Sqrt(xx*yy), 1e-11)
	near(t, "the observations", r.Observations[0][1], 1.94/0.06, 1e-9)
	near(t, "the smallest eigenvalue", r.SmallestEigenvalue, 1-r.Matrix[0][1], 1e-13)
	if len(r.Findings) > 0 {
		t.Errorf("clean closes gave %v", r.Findings)
	}
}

func TestWindowUsesOnlyItsReturns(t *testing.T) {
	h := synthetic(2, 2, 300, 0.5)
	whole := estimate(t, h, today, window(60))
	for i := range h {
		h[i].Closes = h[i].Closes[300-61:]
	}
	near(t, "the correlation", whole.Matrix[0][1], estimate(t, h, today, window(1000)).Matrix[0][1], 1e-13)
	near(t, "the observations", whole.Observations[0][1], 60, 0)
}

func TestSamplingErrorMatchesTheScatter(t *testing.T) {
	const trials, rho = 400, 0.5
	for _, o := range []correlate.Options{correlate.DefaultOptions(), window(100)} {
		var squares, stated float64
		for seed := range uint64(trials) {
			r := estimate(t, synthetic(seed, 2, 150, rho), today, o)
			miss, stderr := r.Matrix[0][1]-rho, r.StdErr[0][1]
			squares, stated = squares+miss*miss, stated+stderr*stderr
		}
		near(t, string(o.Method)+": scatter over stated error", math.Sqrt(squares/stated), 1, 0.12)
	}
}

func TestShrinkage(t *testing.T) {
	h := synthetic(3, 3, 100, 0.2)
	raw := estimate(t, h, today, correlate.DefaultOptions())
	shrunk := estimate(t, h, today, with(func(o *correlate.Options) { o.Shrinkage, o.ShrinkTo = 0.25, 0.6 }))
	near(t, "the entry", shrunk.Matrix[0][2], 0.75*raw.Matrix[0][2]+0.15, 1e-15)
	near(t, "its error", shrunk.StdErr[0][2], 0.75*raw.StdErr[0][2], 1e-15)
}

func TestDifferentHolidaysDoNotDiluteACorrelation(t *testing.T) {
	h := punch(synthetic(4, 2, 500, 1), 0.2)
	h[1].Closes = h[1].Closes[100:]
	near(t, "the correlation", estimate(t, h, today, correlate.DefaultOptions()).Matrix[0][1], 1, 1e-12)
}

func TestALongHoleDoesNotSwampTheOtherDays(t *testing.T) {
	h := synthetic(5, 2, 600, 0)
	for i := range h {
		h[i].Closes = slices.Delete(h[i].Closes, 400, 598)
		for k := 400; k < 402; k++ {
			h[i].Closes[k].Adjusted = h[i].Closes[399].Adjusted * 1.18
		}
	}
	r := estimate(t, h, today, correlate.DefaultOptions())
	near(t, "the correlation", r.Matrix[0][1], 0, 0.4) // 0.9 if the move across the hole counted as a day's
	if !found(r, "history-hole", "S0") {
		t.Errorf("the hole is not named: %v", r.Findings)
	}
}

func TestOtherSymbolsDoNotMoveAnEntry(t *testing.T) {
	h := append(synthetic(6, 2, 400, 0.3), punch(synthetic(6, 6, 400, 0.3), 0.05)[2:]...)
	h[5].Closes = h[5].Closes[300:]
	all := estimate(t, h, today, correlate.DefaultOptions())
	if all.Repair != nil {
		t.Fatal("this case should need no repair")
	}
	for i := range h {
		for j := range i {
			near(t, "the entry", estimate(t, []market.History{h[i], h[j]}, today, correlate.DefaultOptions()).Matrix[0][1], all.Matrix[i][j], 0)
		}
	}
}

func TestNothingAfterTheDateCounts(t *testing.T) {
	h, date := synthetic(7, 3, 200, 0.4), today-30
	h[0].Closes[199].Adjusted /= 4
	h[1].Splits = []market.Split{{Date: date + 1, Ratio: 4}}
	for k, c := range h[1].Closes {
		if c.Date >= date {
			h[1].Closes[k].Adjusted /= 4
		}
	}
	later := estimate(t, h, date, correlate.DefaultOptions())
	for i := range h {
		h[i].Splits, h[i].Closes = nil, slices.DeleteFunc(h[i].Closes, func(c market.Close) bool { return c.Date > date })
	}
	if then := estimate(t, h, date, correlate.DefaultOptions()); !reflect.DeepEqual(then, later) {
		t.Errorf("later rows changed\n%+v\nto\n%+v", then, later)
	}
}

func TestThreeSeriesThatOverlapOnlyInPairs(t *testing.T) {
	path := synthetic(8, 1, 90, 0)[0].Closes
	mirror := slices.Clone(path[60:])
	for k := range mirror {
		mirror[k].Adjusted = 1e4 / mirror[k].Adjusted
	}
	r := estimate(t, []market.History{
		{Symbol: "A", Closes: path[:60]},
		{Symbol: "B", Closes: slices.Concat(path[:30], path[60:])},
		{Symbol: "C", Closes: slices.Concat(path[30:60], mirror)},
	}, today, correlate.DefaultOptions())
	if r.Repair == nil || !found(r, "correlation-repaired", "") || !found(r, "stale-history", "A") {
		t.Fatalf("the repair or the early end is not reported: %+v", r)
	}
	near(t, "the eigenvalue before", r.Repair.SmallestEigenvalue, -1, 1e-9)
	for i, want := range [][]float64{{1, 0.5, 0.5}, {0.5, 1, -0.5}} {
		for j := range want {
			near(t, "an entry", r.Matrix[i][j], want[j], 1e-7)
		}
	}
}

func TestSingularMatricesAreValid(t *testing.T) {
	twins := synthetic(9, 2, 100, 0)
	twins[1].Closes = twins[0].Closes
	if r := estimate(t, twins, today, correlate.DefaultOptions()); r.Matrix[0][1] != 1 || r.Repair != nil || r.SmallestEigenvalue != 0 {
		t.Errorf("identical assets gave %+v", r)
	}
	r := estimate(t, synthetic(9, 60, 13, 0.3), today, correlate.DefaultOptions())
	if len(r.Symbols) != 60 || r.Repair != nil || r.SmallestEigenvalue != 0 || !found(r, "thin-overlap", "S0") {
		t.Errorf("more assets than dates gave %d symbols, repair %v, eigenvalue %v", len(r.Symbols), r.Repair, r.SmallestEigenvalue)
	}
}

func TestSymbolsThatCannotServeAreLeftOut(t *testing.T) {
	h := synthetic(10, 7, 200, 0.3)
	for k := range h[1].Closes {
		h[1].Closes[k].Adjusted = 42
	}
	h[2].Closes = nil
	h[3].Closes = h[3].Closes[195:]
	h[4].Closes, h[5].Closes = h[4].Closes[:100], h[5].Closes[150:]
	r := estimate(t, h, today, correlate.DefaultOptions())
	for symbol, code := range map[string]string{"S1": "flat-prices", "S2": "no-history", "S3": "short-history", "S4": "short-overlap"} {
		if !found(r, code, symbol) {
			t.Errorf("%s lacks %s: %v", symbol, code, r.Findings)
		}
	}
	if !slices.Equal(r.Symbols, []string{"S0", "S5", "S6"}) {
		t.Errorf("kept %v", r.Symbols)
	}
	estimate(t, h[1:4], today, correlate.DefaultOptions())
	estimate(t, nil, today, correlate.DefaultOptions())
}

func TestTreatmentsOfAFlaggedReturn(t *testing.T) {
	h := synthetic(11, 2, 200, 0.9)
	clean := estimate(t, h, today, correlate.DefaultOptions()).Matrix[0][1]
	for k := 190; k < 200; k++ {
		h[0].Closes[k].Adjusted /= 4
	}
	results := map[correlate.Flagged]correlate.Result{}
	for _, f := range []correlate.Flagged{correlate.Drop, correlate.Keep, correlate.Fail} {
		results[f] = estimate(t, h, today, with(func(o *correlate.Options) { o.Flagged = f }))
		if !found(results[f], "likely-split", "S0") {
			t.Errorf("%s: the split is not flagged", f)
		}
	}
	near(t, "dropped", results[correlate.Drop].Matrix[0][1], clean, 0.03)
	near(t, "kept", results[correlate.Keep].Matrix[0][1], 0, 0.5)
	if out := results[correlate.Fail].LeftOut; len(out) != 1 || out[0].Symbol != "S0" {
		t.Errorf("fail left out %v", out)
	}
}

func stated(matrix ...[]float64) correlate.Options {
	return with(func(o *correlate.Options) {
		o.Method, o.Stated = correlate.Stated, market.Correlation{Symbols: []string{"A", "B", "C"}[:len(matrix)], Matrix: matrix}
	})
}

func TestStatedMatrix(t *testing.T) {
	o := stated([]float64{1, 0.9, 0.9}, []float64{0.9, 1, -0.9}, []float64{0.9, -0.9, 1})
	book := []market.History{{Symbol: "C"}, {Symbol: "B"}, {Symbol: "D"}}
	if _, err := correlate.Estimate(book, today, o); err == nil || !strings.Contains(err.Error(), "smallest eigenvalue is -0.8") {
		t.Fatalf("got %v, want a refusal with the eigenvalue", err)
	}
	o.Repair = true
	r := estimate(t, book, today, o)
	near(t, "the entry", r.Matrix[0][1], -0.5, 1e-7)
	near(t, "the largest change", r.Repair.Largest, 0.4, 1e-7)
	if !found(r, "correlation-repaired", "") || !found(r, "not-stated", "D") || o.Stated.Matrix[0][1] != 0.9 {
		t.Errorf("findings %v, settings %v", r.Findings, o.Stated)
	}
}

func TestValidateNamesTheKey(t *testing.T) {
	for want, o := range map[string]correlate.Options{
		`method: "garch"`:                with(func(o *correlate.Options) { o.Method = "garch" }),
		"lambda: 94":                     with(func(o *correlate.Options) { o.Lambda = 94 }),
		"lambda: NaN":                    with(func(o *correlate.Options) { o.Lambda = math.NaN() }),
		"window: 5 returns":              window(5),
		"shrinkage: 2":                   with(func(o *correlate.Options) { o.Shrinkage = 2 }),
		"shrink_to: -1":                  with(func(o *correlate.Options) { o.ShrinkTo = -1 }),
		"min_overlap: 0":                 with(func(o *correlate.Options) { o.MinOverlap = 0 }),
		`flagged: ""`:                    with(func(o *correlate.Options) { o.Flagged = "" }),
		"stated: the method":             with(func(o *correlate.Options) { o.Stated.Symbols = []string{"A"} }),
		"stated: 0 symbols":              stated(),
		"stated: row 2 has 1":            stated([]float64{1, 0}, []float64{0}),
		"stated: row 1, column 2 is 50":  stated([]float64{1, 50}, []float64{50, 1}),
		"stated: row 2, column 1 is 0.4": stated([]float64{1, 0.5}, []float64{0.4, 1}),
		"stated: row 1, column 1":        stated([]float64{0.04}),
	} {
		if err := o.Validate(); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s…", err, want)
		}
	}
}

// FuzzEstimate turns bytes into wild closes: gaps, flats, jumps and absurd sizes. Whatever comes out must be valid.
func FuzzEstimate(f *testing.F) {
	f.Add([]byte("the quick brown fox jumps over the lazy dog, and the dog sleeps on"), uint8(3))
	f.Add([]byte{0, 0, 255, 1, 128, 128, 128, 129, 255, 0, 1, 2, 3, 4, 127, 126, 125, 124}, uint8(0))
	f.Fuzz(func(t *testing.T, data []byte, choice uint8) {
		h := make([]market.History, 2+choice%5)
		for i := range h {
			h[i].Symbol = fmt.Sprint("S", i)
		}
		for k, b := range data {
			if x := float64(int8(b)); b%7 != 0 {
				s := &h[k%len(h)]
				s.Closes = append(s.Closes, market.Close{Date: today.AddDays(-k / len(h)), Adjusted: math.Exp(x * x * x / 2500)})
			}
		}
		estimate(t, h, today, with(func(o *correlate.Options) {
			o.MinOverlap, o.Lambda = 2, float64(1+choice%32)/33
			o.Flagged = []correlate.Flagged{correlate.Drop, correlate.Keep, correlate.Fail}[choice%3]
		}))
	})
}
