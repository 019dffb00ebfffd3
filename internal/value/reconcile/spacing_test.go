package reconcile_test

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/quant/returns"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/reconcile"
	"github.com/pannier-go/pannier/market"
)

// spacingEnd is a Friday that ends a month.
var spacingEnd = market.NewDate(2026, 7, 31)

type rows = []market.Close

// walkOn returns closes in cents with a vol of 20%, for the years to spacingEnd, on the days that trade.
func walkOn(seed uint64, years int, perYear float64, trades func(market.Date) bool) (out rows) {
	random, price := rand.New(rand.NewPCG(seed, 3)), 500.0
	for day := (spacingEnd + 1).AddMonths(-12 * years); day <= spacingEnd; day++ {
		if trades(day) {
			price *= math.Exp(0.2 / math.Sqrt(perYear) * random.NormFloat64())
			out = append(out, market.Close{Date: day, Traded: math.Round(100*price) / 100})
		}
	}
	return out
}

func mondayOf(d market.Date) market.Date { return d.AddDays(-(int(d.Time().Weekday()) + 6) % 7) }
func firstOf(d market.Date) market.Date  { return d.AddDays(1 - d.Time().Day()) }

// endOf returns the last weekday of the period that holds a day.
func endOf(period func(market.Date) market.Date) func(market.Date) market.Date {
	return func(d market.Date) (end market.Date) {
		for day := d; period(day) == period(d); day++ {
			if day-mondayOf(day) < 5 {
				end = day
			}
		}
		return end
	}
}

func anyDay(market.Date) bool { return true }

// lastOfEach keeps the last close of each period.
func lastOfEach(daily rows, period func(market.Date) market.Date) (out rows) {
	for k, c := range daily {
		if k+1 == len(daily) || period(daily[k+1].Date) != period(c.Date) {
			out = append(out, c)
		}
	}
	return out
}

func relabelled(closes rows, label func(market.Date) market.Date) rows {
	out := slices.Clone(closes)
	for k := range out {
		out[k].Date = label(out[k].Date)
	}
	return out
}

// filledIn adds a row for each wanted day between the closes: so far of the way to the next close as slope says.
func filledIn(closes rows, wanted func(market.Date) bool, slope float64) (out rows) {
	for k, c := range closes {
		out = append(out, c)
		for day := c.Date + 1; k+1 < len(closes) && day < closes[k+1].Date; day++ {
			next := closes[k+1]
			price := c.Traded + slope*(next.Traded-c.Traded)*float64(day-c.Date)/float64(next.Date-c.Date)
			if wanted(day) {
				out = append(out, market.Close{Date: day, Traded: math.Round(1e4*price) / 1e4})
			}
		}
	}
	return out
}

func volOf(t *testing.T, closes rows, lambda float64) float64 {
	t.Helper()
	o := calibrate.DefaultOptions()
	o.Lambda, o.Symbols = lambda, []calibrate.SymbolOptions{{Symbol: "X", VolFrom: calibrate.EWMA}}
	return testkit.Must(calibrate.History(market.History{Symbol: "X", Closes: closes}, spacingEnd, o))(t).Asset.Vol.Vol(1)
}

func matrixOf(t *testing.T, o correlate.Options, series ...rows) correlate.Result {
	t.Helper()
	var histories []market.History
	for i, closes := range series {
		histories = append(histories, market.History{Symbol: string(rune('A' + i)), Closes: closes})
	}
	r := testkit.Must(correlate.Estimate(histories, spacingEnd, o))(t)
	if err := correlate.Check(r.Matrix); err != nil || len(r.LeftOut) > 0 {
		t.Fatal(err, r.LeftOut)
	}
	return r
}

func TestEverySpacingGivesTrueClosesAndTheRightVolAndCorrelation(t *testing.T) {
	nyse := testkit.Must(calendar.New(calendar.Defaults()))(t)
	daily := walkOn(1, 20, 252, nyse.IsTradingDay)
	weekly, monthly := lastOfEach(daily, mondayOf), lastOfEach(daily, firstOf)
	fortnight := func(d market.Date) market.Date { return mondayOf(d) - (mondayOf(spacingEnd)-mondayOf(d)+7)%14 }
	fortnightly := lastOfEach(daily, fortnight)
	weekday := func(d market.Date) bool { return d.Time().Weekday()%time.Saturday != 0 }
	fridays, monthEnds := relabelled(weekly, endOf(mondayOf)), relabelled(monthly, endOf(firstOf))
	switched := weekly[len(weekly)-10].Date
	until := func(closes rows) rows {
		return slices.DeleteFunc(slices.Clone(closes), func(c market.Close) bool { return c.Date > switched })
	}
	after := func(closes rows) rows { return closes[len(until(closes)):] }
	for name, c := range map[string]struct {
		closes, want rows
		codes        string
	}{
		"daily":        {daily, daily, ""},
		"weekly":       {weekly, weekly, ""},
		"fortnightly":  {fortnightly, fortnightly, ""},
		"monthly":      {monthly, monthly, ""},
		"dated Monday": {relabelled(weekly, mondayOf), fridays, "bars-dated-at-start"},
		"dated Sunday": {relabelled(weekly, func(d market.Date) market.Date { return mondayOf(d) - 1 }), fridays, "bars-dated-at-start"},
		"dated at the week's first trading day": {
			relabelled(weekly, func(d market.Date) market.Date { return nyse.OnOrAfter(mondayOf(d)) }), fridays, "bars-dated-at-start",
		},
		"dated Saturday": {relabelled(weekly, func(d market.Date) market.Date { return mondayOf(d) + 5 })[:len(weekly)-1],
			fridays[:len(weekly)-1], "bars-dated-at-weekend"},
		"fortnights dated Monday": {relabelled(fortnightly, fortnight), relabelled(fortnightly, endOf(fortnight)), "bars-dated-at-start"},
		"dated the 1st":           {relabelled(monthly, firstOf), monthEnds, "bars-dated-at-start"},
		"dated at the month's first trading day": {
			relabelled(monthly, func(d market.Date) market.Date { return nyse.OnOrAfter(firstOf(d)) }), monthEnds, "bars-dated-at-start",
		},
		"weekends filled":        {filledIn(daily, anyDay, 0), daily, "closed-days-filled"},
		"weekends interpolated":  {filledIn(daily, anyDay, 1), daily, "closed-days-filled"},
		"holidays filled":        {filledIn(daily, weekday, 0), daily, "closed-days-filled"},
		"weeks filled":           {filledIn(weekly, nyse.IsTradingDay, 0), weekly, "filled-closes"},
		"weeks filled every day": {filledIn(weekly, anyDay, 0), weekly, "filled-closes"},
		"months filled":          {filledIn(monthly, nyse.IsTradingDay, 0), monthly, "filled-closes"},
		"weeks interpolated":     {filledIn(weekly, nyse.IsTradingDay, 1), weekly, "interpolated-closes"},
		"months interpolated":    {filledIn(monthly, anyDay, 1), monthly, "interpolated-closes"},
		"bars, then daily": {
			slices.Concat(relabelled(until(weekly), mondayOf), after(daily)), slices.Concat(until(fridays), after(daily)), "bars-dated-at-start",
		},
		"daily, then bars": {
			slices.Concat(until(daily), relabelled(after(weekly), mondayOf)), slices.Concat(until(daily), after(fridays)), "bars-dated-at-start",
		},
		"daily, then filled": {
			filledIn(slices.Concat(until(daily), after(weekly)), nyse.IsTradingDay, 0), slices.Concat(until(daily), after(weekly)), "filled-closes",
		},
	} {
		t.Run(name, func(t *testing.T) {
			given := slices.Clone(c.closes)
			h, findings := reconcile.Spacing(market.History{Closes: given}, nyse, spacingEnd)
			testkit.Found(t, findings, strings.Fields(c.codes)...)
			if !slices.Equal(given, c.closes) {
				t.Error("the argument was changed")
			}
			// A true close that is on the line between its neighbours, or equal to one, cannot be told from a fill.
			for _, got := range h.Closes {
				if !slices.Contains(c.want, got) {
					t.Fatalf("%v is no true close", got)
				}
			}
			if lost := len(c.want) - len(h.Closes); lost > len(c.want)/100 {
				t.Errorf("%d of %d true closes were lost", lost, len(c.want))
			}
			_, findings = reconcile.Spacing(h, nyse, spacingEnd)
			testkit.Found(t, findings)
			for _, closes := range []rows{h.Closes, c.closes} {
				if vol := volOf(t, closes, 0.9999); math.Abs(vol/0.2-1) > 3/math.Sqrt(2*float64(len(c.want))) {
					t.Errorf("the vol is %v, want 0.2 within three standard errors", vol)
				}
				if rho := matrixOf(t, correlate.DefaultOptions(), daily, closes).Matrix[0][1]; rho < 1-1e-9 {
					t.Errorf("the correlation with the daily closes is %v", rho)
				}
			}
		})
	}
}

func TestSevenDayTradingKeepsItsClosesAndHasALongerYear(t *testing.T) {
	closes := walkOn(2, 20, 365, anyDay)
	h, findings := reconcile.Spacing(market.History{Closes: closes}, testkit.Must(calendar.New(calendar.Defaults()))(t), spacingEnd)
	testkit.Found(t, findings)
	if vol := volOf(t, h.Closes, 0.9999); len(h.Closes) != len(closes) || math.Abs(vol-0.2) > 0.005 {
		t.Errorf("%d of %d closes give a vol of %v", len(h.Closes), len(closes), vol)
	}
}

func TestTheDecayMeansTheSameTimeAtAnySpacing(t *testing.T) {
	// The vol has been 40% for 12 weeks, and was 20%. Those weeks have the weight 1 − λ^(252 × 12/52).
	const lambda = 0.98
	want := math.Sqrt(0.16 - (0.16-0.04)*math.Pow(lambda, 252.0*12/52))
	for _, step := range []market.Date{1, 7, 14, 28} {
		closes, sign := rows{{Date: spacingEnd, Traded: 100}}, 1.0
		for day := spacingEnd - step; day > spacingEnd-3000; day -= step {
			vol := 0.2
			if spacingEnd-day <= 12*7 {
				vol = 0.4
			}
			sign = -sign
			closes = append(closes, market.Close{Date: day, Traded: closes[len(closes)-1].Traded * math.Exp(sign*vol*math.Sqrt(float64(step)/364))})
		}
		if got := volOf(t, closes, lambda); math.Abs(got-want) > 1e-3 {
			t.Errorf("closes %d days apart give %v, want %v", step, got, want)
		}
	}
}

func TestClosesAtWhichALineDoesNotBendStillCount(t *testing.T) {
	nyse := testkit.Must(calendar.New(calendar.Defaults()))(t)
	daily := walkOn(5, 6, 252, nyse.IsTradingDay)
	for perYear, closes := range map[float64]rows{52: lastOfEach(daily, mondayOf), 12: lastOfEach(daily, firstOf)} {
		// Returns of one size, and of either sign, give exactly 20%.
		random, size := rand.New(rand.NewPCG(5, 5)), 0.2/math.Sqrt(perYear)
		var filled rows
		for k := 1; k < len(closes); k++ {
			from, r := closes[k-1], size*float64(2*random.IntN(2)-1)
			days := nyse.TradingDays(from.Date+1, closes[k].Date)
			for i, day := range days {
				filled = append(filled, market.Close{Date: day, Traded: from.Traded * math.Exp(r*float64(i+1)/float64(len(days)))})
			}
			closes[k].Traded = from.Traded * math.Exp(r)
		}
		if vol := volOf(t, filled, 0.99); math.Abs(vol-0.2) > 1e-4 {
			t.Errorf("%v closes a year give a vol of %v", perYear, vol)
		}
	}
}

func TestABarThatRunsPastTheDateIsNotUsed(t *testing.T) {
	nyse := testkit.Must(calendar.New(calendar.Defaults()))(t)
	weekly := lastOfEach(walkOn(3, 1, 252, nyse.IsTradingDay), mondayOf)
	for date := mondayOf(spacingEnd); date < spacingEnd; date++ {
		h, findings := reconcile.Spacing(market.History{Closes: relabelled(weekly, mondayOf)}, nyse, date)
		testkit.Found(t, findings, "bars-dated-at-start", "bar-not-closed")
		if !slices.Equal(h.Closes, relabelled(weekly, endOf(mondayOf))[:len(weekly)-1]) {
			t.Errorf("on %s the last close is %v", date, h.Closes[len(h.Closes)-1])
		}
	}
}

func TestASplitWithinABarCountsForItsClose(t *testing.T) {
	nyse := testkit.Must(calendar.New(calendar.Defaults()))(t)
	weekly := lastOfEach(walkOn(3, 1, 252, nyse.IsTradingDay), mondayOf)
	h := market.History{Closes: relabelled(weekly, mondayOf), Undone: []market.Split{{Date: spacingEnd - 2, Ratio: 4}}}
	last := len(weekly) - 1
	h.Closes[last].Traded *= 4
	if h, _ = reconcile.Spacing(h, nyse, spacingEnd); h.Closes[last] != weekly[last] {
		t.Errorf("got %v, want %v", h.Closes[last], weekly[last])
	}
}

func TestDailyClosesOverruleTheDatesOfBars(t *testing.T) {
	nyse := testkit.Must(calendar.New(calendar.Defaults()))(t)
	daily := walkOn(4, 3, 252, nyse.IsTradingDay)
	weekly := lastOfEach(daily, mondayOf)
	for name, closes := range map[string]rows{
		"weeks dated by the Sunday that ends them": relabelled(weekly, func(d market.Date) market.Date { return mondayOf(d) + 6 }),
		"true closes of Mondays": slices.DeleteFunc(slices.Clone(daily), func(c market.Close) bool {
			return c.Date != mondayOf(c.Date)
		}),
		"true closes of each month's first day": slices.DeleteFunc(slices.Clone(daily), func(c market.Close) bool {
			return c.Date != nyse.OnOrAfter(firstOf(c.Date))
		}),
	} {
		r := matrixOf(t, correlate.DefaultOptions(), daily, closes)
		if r.Matrix[0][1] < 0.999 || !slices.ContainsFunc(r.Findings, func(f market.Finding) bool { return f.Code == "misdated-closes" }) {
			t.Errorf("%s: %v, with %v", name, r.Matrix[0][1], r.Findings)
		}
	}
}

func TestSparseSymbolsLeaveTheOtherPairsAlone(t *testing.T) {
	nyse := testkit.Must(calendar.New(calendar.Defaults()))(t)
	var all []rows
	for seed := range uint64(15) {
		all = append(all, walkOn(seed, 3, 252, nyse.IsTradingDay))
	}
	const daily = 12
	alone := matrixOf(t, correlate.DefaultOptions(), all[:daily]...)
	all[12], all[13], all[14] = lastOfEach(all[12], mondayOf), lastOfEach(all[13], mondayOf), lastOfEach(all[14], mondayOf)
	together := matrixOf(t, correlate.DefaultOptions(), all...)
	if together.Repair == nil || slices.ContainsFunc(together.Findings, func(f market.Finding) bool { return f.Code == "misdated-closes" }) {
		t.Errorf("want a repair and no change of dates: %v", together.Findings)
	}
	for i, row := range alone.Matrix {
		if !slices.Equal(row, together.Matrix[i][:daily]) {
			t.Errorf("row %d moved from %v to %v", i, row, together.Matrix[i])
		}
	}
}

func TestRealClosesAreOrdinary(t *testing.T) {
	nyse := testkit.Must(calendar.New(calendar.Defaults()))(t)
	date, read := market.NewDate(2026, 8, 21), 0
	for _, pattern := range []string{"snapshots/*/history/*", "closes/*", "funds/*.csv", "exports/*.csv", "euro/*.csv", "yahoo/*/chart_*"} {
		for _, name := range testkit.Must(filepath.Glob(filepath.Join(testkit.MarketData(t), pattern)))(t) {
			data, parser := testkit.Must(os.ReadFile(name))(t), fetch.NewParser(fetch.Options{})
			lines := strings.SplitN(string(data), "\n", 3)
			for _, symbol := range strings.Split("X,AAPL,MSFT,NVDA,"+strings.Join(lines[:len(lines)-1], ","), ",") {
				need := fetch.Need{Kind: fetch.History, Symbol: strings.TrimSpace(symbol), Date: date}
				h, _, err := parser.History(need, []fetch.Raw{{Name: name, Data: data}})
				if err != nil {
					continue
				}
				read++
				got, findings := reconcile.Spacing(h, nyse, date)
				ordinary := returns.Steps(h, date).Days == nil || symbol == "BTC-USD"
				if len(findings) > 0 || !reflect.DeepEqual(got, h) || !ordinary {
					t.Errorf("%s in %s: daily: %v, findings: %v", symbol, name, ordinary, findings)
				}
			}
		}
	}
	if read < 200 {
		t.Errorf("only %d histories were read", read)
	}
}
