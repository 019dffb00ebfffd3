package reconcile_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/reconcile"
	"github.com/pannier-go/pannier/market"
)

const days = 100

func day(i int) market.Date { return market.NewDate(2026, time.January, 1).AddDays(i) }

// share returns n closes of a share near 100 that moves by 1% each day, up and down in turn.
func share(n int) market.History {
	h := market.History{Symbol: "A"}
	for i := range n {
		price := 100 * math.Exp(0.01*float64(i%2))
		h.Closes = append(h.Closes, market.Close{Date: day(i), Adjusted: price, Traded: price})
	}
	return h
}

// times returns h with the closes from from up to to multiplied, as traded and adjusted.
func times(h market.History, from, to int, traded, adjusted float64) market.History {
	h.Closes = slices.Clone(h.Closes)
	for i := from; i < min(to, len(h.Closes)); i++ {
		h.Closes[i].Traded *= traded
		h.Closes[i].Adjusted *= adjusted
	}
	return h
}

func paying(h market.History, on int, amount float64) market.History {
	h.Dividends = append(slices.Clip(h.Dividends), market.Dividend{Date: day(on), Amount: amount})
	return h
}

func evidence(h market.History) reconcile.Evidence {
	return reconcile.Evidence{Date: h.Closes[len(h.Closes)-1].Date, History: h, From: day(0)}
}

// growth returns the total return of a verdict's history, over that of the plain share.
func growth(v reconcile.Verdict) float64 {
	closes := v.History.Closes
	return closes[len(closes)-1].Adjusted / closes[0].Adjusted / math.Exp(0.01)
}

// quiet moves by a hundredth as much.
var quiet = func() market.History {
	h := share(days)
	for i := 1; i < days; i += 2 {
		h.Closes[i].Traded, h.Closes[i].Adjusted = 100.01, 100.01
	}
	return h
}()

func TestClosesAgainstTheirNeighbours(t *testing.T) {
	plain := share(days)
	frozen := func(from int) market.History {
		h := share(days)
		for i := from; i < days; i++ {
			h.Closes[i].Traded, h.Closes[i].Adjusted = h.Closes[from].Traded, h.Closes[from].Adjusted
		}
		return h
	}
	wild := plain
	for i := 45; i < 56; i += 2 {
		wild = times(wild, i, i+1, 1.07, 1.07)
	}
	for name, c := range map[string]struct {
		h     market.History
		left  int
		codes []string
	}{
		"a spike":                         {times(plain, 51, 52, 1.12, 1.12), days - 1, []string{"close-contradicted"}},
		"a dip":                           {times(plain, 50, 51, 0.88, 0.88), days - 1, []string{"close-contradicted"}},
		"a spike that may be true":        {times(plain, 51, 52, 1.09, 1.09), days, nil},
		"three wrong closes":              {times(plain, 50, 53, 1.3, 1.3), days - 3, []string{"close-contradicted"}},
		"a week of wrong closes":          {times(plain, 50, 55, 1.35, 1.35), days - 5, []string{"close-contradicted"}},
		"a slip on the eve of a fall":     {times(times(plain, 50, 51, 1.3, 1.3), 51, days, 0.86, 0.86), days - 1, []string{"close-contradicted"}},
		"a feed that has stopped":         {frozen(days - 5), days - 4, []string{"closes-frozen"}},
		"a long weekend":                  {frozen(days - 4), days, nil},
		"three that may be true":          {times(plain, 50, 53, 1.13, 1.13), days, nil},
		"a crash":                         {times(plain, 50, days, 0.6, 0.6), days, nil},
		"a crash that half recovers":      {times(times(plain, 50, days, 0.7, 0.7), 51, days, 1.17, 1.17), days, nil},
		"a wild fortnight":                {times(wild, 51, 52, 1.1, 1.1), days, nil},
		"a quiet fund's small move":       {times(quiet, 51, 52, 1.02, 1.02), days, nil},
		"too few closes to tell":          {times(share(6), 3, 4, 1.12, 1.12), 6, nil},
		"a month in pence":                {times(plain, 50, 80, 100, 100), days, []string{"close-rescaled"}},
		"the last close in pounds":        {times(plain, days-1, days, 0.011, 0.011), days, []string{"close-rescaled"}},
		"a lasting change of unit":        {times(plain, 50, days, 100, 100), days, []string{"suspected-split"}},
		"a split on a falling day":        {times(plain, 50, days, 0.48, 0.48), days, []string{"suspected-split"}},
		"a reverse split":                 {times(plain, 50, days, 10, 10), days, []string{"suspected-split"}},
		"a slip in the traded close":      {times(plain, 50, 51, 1.01, 1), days, []string{"close-contradicted"}},
		"a slip in the adjusted close":    {times(plain, 50, 51, 1, 1.2), days, []string{"adjusted-rebuilt"}},
		"a slip in the last traded":       {times(plain, days-1, days, 1.05, 1), days, []string{"close-contradicted"}},
		"a 3-for-2 split on the last day": {times(times(plain, days-1, days, 1/1.5, 1/1.5), 0, days-1, 1, 1/1.5), days, []string{"suspected-split"}},
	} {
		t.Run(name, func(t *testing.T) {
			v := reconcile.Symbol(evidence(c.h))
			testkit.Found(t, v.Findings, c.codes...)
			if len(v.History.Closes) != c.left {
				t.Errorf("%d closes are left, want %d", len(v.History.Closes), c.left)
			}
		})
	}
}

func TestAdjustedClosesAgainstPayouts(t *testing.T) {
	// A payout of 5 from a close of 100 leaves 95, which a holder who reinvests does not feel.
	exDate := times(share(days), 50, days, 0.95, 0.95)
	adjustedBy := func(factor float64) market.History { return times(exDate, 0, 50, 1, factor) }
	rebuilt := []string{"adjusted-rebuilt"}
	for name, c := range map[string]struct {
		h      market.History
		growth float64
		codes  []string
	}{
		"in agreement":               {paying(adjustedBy(0.95), 50, 5), 1, nil},
		"with no list of payouts":    {adjustedBy(0.95), 1, nil},
		"counted twice":              {paying(adjustedBy(0.9), 50, 5), 1, rebuilt},
		"missed":                     {paying(exDate, 50, 5), 1, rebuilt},
		"a tenth too small":          {paying(adjustedBy(0.955), 50, 5), 1, rebuilt},
		"taken two days late":        {paying(times(exDate, 0, 52, 1, 0.95), 50, 5), 1, rebuilt},
		"small, and taken late":      {paying(times(times(share(days), 50, days, 0.995, 0.995), 0, 52, 1, 0.995), 50, 0.5), 1, rebuilt},
		"missing from the list":      {paying(adjustedBy(0.95), 10, 1e-9), 1, nil},
		"within a usual move":        {times(share(days), 0, 51, 1, 0.97), 1 / 0.97, nil},
		"never paid":                 {times(share(days), 0, 50, 1, 0.9), 1, rebuilt},
		"small, and not in the list": {paying(times(share(days), 0, 51, 1, 0.982), 10, 1e-9), 1, rebuilt},
		"negative":                   {times(share(days), 0, 50, 1, 1.002), 1, rebuilt},
		"two downloads joined":       {times(share(days), 0, 51, 1, 1.019*1.019), 1, rebuilt},
		"listed, and never paid":     {paying(share(days), 50, 8), 1, []string{"payout-contradicted"}},
		"listed again the next day":  {paying(paying(adjustedBy(0.95), 50, 5), 51, 5), 1, []string{"payout-contradicted"}},
		"listed in cents":            {paying(adjustedBy(0.95), 50, 500), 1, []string{"payout-contradicted"}},
		"with no adjusted closes":    {paying(times(exDate, 0, days, 1, 0), 50, 5), 1, []string{"adjusted-derived"}},
	} {
		t.Run(name, func(t *testing.T) {
			v := reconcile.Symbol(evidence(c.h))
			testkit.Found(t, v.Findings, c.codes...)
			if math.Abs(growth(v)-c.growth) > 1e-9 {
				t.Errorf("it grows by %v, want %v", growth(v), c.growth)
			}
		})
	}
}

func TestAQuietFundMayPayWithoutFalling(t *testing.T) {
	testkit.Found(t, reconcile.Symbol(evidence(times(quiet, 0, 51, 1, 0.99))).Findings)
	testkit.Found(t, reconcile.Symbol(evidence(paying(times(quiet, 0, 51, 1, 0.95), 51, 5))).Findings)
}

func TestOnlyARecentSlipIsADoubtWhereNoContractHasAPast(t *testing.T) {
	for on, isDoubt := range map[int]bool{days - 10: true, days - 40: false} {
		e := evidence(times(share(days), on, on+1, 1.5, 1.5))
		e.From = 0
		if found := reconcile.Symbol(e).Findings; len(found) != 1 || (found[0].Doubt != "") != isDoubt {
			t.Errorf("on day %d, got %+v", on, found)
		}
	}
}

func TestSplitsInConflictAreSuspect(t *testing.T) {
	h := times(share(days), 50, 52, 0.5, 1)
	h.Splits = []market.Split{{Date: day(50), Ratio: 2}, {Date: day(52), Ratio: 0.5}}
	if v := reconcile.Symbol(evidence(h)); len(v.Caveats.Suspects) != 1 {
		t.Errorf("got %+v", v.Findings)
	}
}

func TestAFixingThatTheSourceHasCorrectedIsWithheldIfItWasASpike(t *testing.T) {
	e := evidence(share(days))
	e.Fixed = []market.Close{{Date: day(40), Traded: 102}, {Date: day(50), Traded: 138}}
	if got := reconcile.Symbol(e).Caveats.Withheld; len(got) != 1 || got[0].Date != day(50) {
		t.Errorf("got %+v", got)
	}
	e.Fixed[0].Traded = 138
	if got := reconcile.Symbol(e).Caveats.Withheld; got != nil {
		t.Errorf("with every fixing changed, got %+v", got)
	}
}

func TestAPennyShareRoundedToCentsIsLeftAlone(t *testing.T) {
	h, random, price := market.History{Symbol: "A"}, rand.New(rand.NewPCG(1, 2)), 2.0
	for i := range 500 {
		price *= math.Exp(0.02 * random.NormFloat64())
		traded := math.Round(100*price) / 100
		h.Closes = append(h.Closes, market.Close{Date: day(i), Traded: traded, Adjusted: math.Round(83*traded) / 100})
	}
	testkit.Found(t, reconcile.Symbol(evidence(h)).Findings)
}

func TestAChainAgainstItsClose(t *testing.T) {
	plain := share(days - 1) // it ends at 100
	adjustedLater := times(plain, 0, days, 0, 1)
	nextDay := adjustedLater
	nextDay.Until, adjustedLater.Until = day(days), day(days+182)
	for name, c := range map[string]struct {
		h     market.History
		spot  float64
		codes []string
	}{
		"at the close":              {plain, 100.1, nil},
		"from earlier in the day":   {plain, 104, []string{"chain-not-at-close"}},
		"near a quiet fund's close": {quiet, 101, []string{"chain-not-at-close"}},
		"above one later dividend":  {nextDay, 101, nil},
		"of another share":          {plain, 94, []string{"chain-contradicted"}},
		"beside a wrong close":      {times(plain, days-2, days, 1.06, 1.06), 100, []string{"close-contradicted"}},
		"above later dividends":     {adjustedLater, 105, nil},
		"below an adjusted close":   {adjustedLater, 99, []string{"chain-not-at-close"}},
		"before an unlisted split":  {adjustedLater, 400, []string{"closes-far-from-chain"}},
	} {
		t.Run(name, func(t *testing.T) {
			e := evidence(c.h)
			e.Spot = c.spot
			testkit.Found(t, reconcile.Symbol(e).Findings, c.codes...)
		})
	}
}

// daily reconciles the last days of a history one by one, as it stood on each, and returns the last verdict.
func daily(on func(n int) reconcile.Evidence) (v reconcile.Verdict) {
	for n := days - 30; n <= days; n++ {
		e := on(n)
		e.From, e.Sightings = 0, v.Sightings
		v = reconcile.Symbol(e)
	}
	return v
}

func TestDoubtsOutlastTheirDay(t *testing.T) {
	const event = days - 25
	withSpot := func(h market.History, spot float64) reconcile.Evidence {
		e := evidence(h)
		e.Spot = spot
		return e
	}
	last := func(h market.History) float64 { return h.Closes[len(h.Closes)-1].Traded }
	restated := func(factor, traded float64) func(int) reconcile.Evidence {
		return func(n int) reconcile.Evidence {
			h := times(share(n), 0, n, traded, 1)
			if n > event {
				h = times(h, 0, n, factor, factor)
			}
			return evidence(h)
		}
	}
	suspected := []string{"suspected-split"}
	for name, c := range map[string]struct {
		on    func(n int) reconcile.Evidence
		codes []string
	}{
		"closes restated for a dividend in shares": {restated(1/1.03, 1), suspected},
		"adjusted closes restated for a split":     {restated(1/1.5, 0), suspected},
		"adjusted closes restated for a dividend":  {restated(0.9, 0), nil},
		"a split seen only in the chains": {func(n int) reconcile.Evidence {
			spot := last(times(share(n), event, n, 0.5, 0.5))
			return reconcile.Evidence{Date: day(n - 1), History: market.History{Symbol: "A"}, Spot: spot}
		}, suspected},
		"a slip too small for its neighbours to show": {func(n int) reconcile.Evidence {
			return withSpot(times(share(n), event, event+1, 1.06, 1.06), last(share(n)))
		}, []string{"close-contradicted"}},
		"a slip that only closing chains show": {func(n int) reconcile.Evidence {
			return withSpot(times(share(n), event, event+1, 1.03, 1.03), last(share(n)))
		}, []string{"close-contradicted"}},
		"an old split that the source comes to list": {func(n int) reconcile.Evidence {
			h := times(share(n), 0, n, 0, 1)
			if n > event {
				h.Splits = []market.Split{{Date: day(days - 35), Ratio: 2}}
			}
			return evidence(h)
		}, []string{"splits-changed"}},
		"a crash after the day's chain was taken": {func(n int) reconcile.Evidence {
			h := times(share(n), event, n, 0.8, 0.8)
			return withSpot(h, last(times(share(n), event+1, n, 0.8, 0.8)))
		}, nil},
		"a spike that the day's chain confirms": {func(n int) reconcile.Evidence {
			h := times(share(n), event, event+1, 1.3, 1.3)
			return withSpot(h, last(h))
		}, nil},
		"a download that was wrong for one day": {func(n int) reconcile.Evidence {
			if n == event {
				return evidence(times(share(n), 0, n, 0.5, 0.5))
			}
			return evidence(share(n))
		}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			v := daily(c.on)
			testkit.Found(t, v.Findings, c.codes...)
			if c.codes != nil && v.Findings[0].Doubt == "" || len(v.Sightings) > 4 {
				t.Errorf("got %+v, with %d sightings", v.Findings, len(v.Sightings))
			}
		})
	}
}

func TestRunningADayAgainOnARestatedDownloadKeepsItsSighting(t *testing.T) {
	e := evidence(share(days))
	first := reconcile.Symbol(e).Sightings
	e.History, e.Replaced = times(e.History, 0, days, 0.5, 0.5), first[0]
	e.History.Until = day(days + 3)
	v := reconcile.Symbol(e)
	testkit.Found(t, v.Findings, "suspected-split")
	if !reflect.DeepEqual(v.Sightings, first) {
		t.Errorf("the sightings are %+v", v.Sightings)
	}
}

func TestAnAcknowledgedCloseIsUsedAndCoversNoOther(t *testing.T) {
	e := evidence(times(share(days), 50, 51, 2, 2))
	e.Acknowledged = []string{reconcile.Symbol(e).Findings[0].Doubt}
	if v := reconcile.Symbol(e); !reflect.DeepEqual(v.History, e.History) || !v.Caveats.IsZero() {
		t.Errorf("got the caveats %+v", v.Caveats)
	}
	e.History = times(e.History, 50, 51, 1.1, 1.1)
	if v := reconcile.Symbol(e); len(v.Caveats.Withheld) != 1 {
		t.Errorf("got the caveats %+v", v.Caveats)
	}
}

func TestACorrectionMendsBothColumns(t *testing.T) {
	want := times(share(days), 0, days, 1, 0.9)
	gap := want
	gap.Closes = slices.Delete(slices.Clone(want.Closes), 50, 51)
	for _, h := range []market.History{times(want, 50, 51, 3, 3), gap} {
		e := evidence(h)
		e.Corrections = []record.Correction{{Symbol: "A", Date: day(50), Price: 100}, {Symbol: "A", Date: day(days), Price: 1}}
		v := reconcile.Symbol(e)
		testkit.Found(t, v.Findings, "close-corrected")
		if got := v.History.Closes[50]; got.Traded != 100 || math.Abs(got.Adjusted-90) > 1e-9 || len(v.History.Closes) != days {
			t.Errorf("got %+v", got)
		}
	}
}

// Whatever is done to a history, what comes out is finite and in order, and what went in is untouched.
func TestRandomSlipsLeaveASoundHistory(t *testing.T) {
	random := rand.New(rand.NewPCG(14, 1))
	factors := []float64{0.01, 0.5, 0.9, 1, 1, 1.3, 100}
	for range 2000 {
		n := 1 + random.IntN(30)
		h := share(n)
		for range random.IntN(5) {
			from := random.IntN(n)
			h = times(h, from, from+1+random.IntN(2)*random.IntN(n), factors[random.IntN(7)], factors[random.IntN(7)])
			h = paying(h, random.IntN(n), 100*factors[random.IntN(7)]*random.Float64())
		}
		if k := random.IntN(3 * n); k < n {
			h = times(h, k, n, float64(k%2), float64(1-k%2))
		}
		e := evidence(h)
		e.Spot, e.Sightings = 100*factors[random.IntN(7)], reconcile.Symbol(evidence(share(1+random.IntN(n)))).Sightings
		e.Corrections = []record.Correction{{Date: day(random.IntN(2 * n)), Price: 100}}
		before := slices.Clone(h.Closes)
		v := reconcile.Symbol(e)
		for i, c := range v.History.Closes {
			if !(c.Traded >= 0 && c.Adjusted >= 0 && c.Traded+c.Adjusted > 0 && c.Traded+c.Adjusted < math.Inf(1)) || i > 0 && c.Date <= v.History.Closes[i-1].Date {
				t.Fatalf("close %d is %+v, from %+v", i, c, e)
			}
		}
		if !slices.Equal(before, h.Closes) {
			t.Fatal("the evidence was changed")
		}
	}
}
