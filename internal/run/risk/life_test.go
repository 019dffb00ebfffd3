package risk_test

import (
	"math"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/internal/value/scenario"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
)

// ALDER closes at 231.02, 235.62, 237.07, 238.95 and 233.48 from Monday the 17th, so it passes 236 on the Wednesday.
var eventfulWeek = strings.NewReplacer(
	"NOTE", "product: autocall, notional: 1000, initial: {ALDER: 236}, start: 2026-08-14, maturity: 2026-11-19",
	"OPTION", "units: {ALDER: 1}, start: 2026-08-14",
).Replace(`trades:
  - {id: memory, NOTE, fixings: [2026-08-18, 2026-08-19, 2026-11-19], coupon: 2%, coupon_level: 100%, memory: true, quantity: -3,
     tags: {desk: notes}}
  - {id: called, NOTE, fixings: [2026-08-19, 2026-11-19], coupon: 1%, call_level: 100%, tags: {desk: notes}}
  - {id: called-late, NOTE, fixings: [2026-08-19, 2026-11-19], coupon: 1%, call_level: 100%, payment_lag: 1}
  - {id: lagged, NOTE, fixings: [2026-08-18, 2026-11-19], coupon: 3%, payment_lag: 2, knock_in: {level: 90%, watched: daily}}
  - {id: rebate, product: barrier, option: call, strike: 220, maturity: 2026-09-18, OPTION, fixings: daily,
     barrier: {type: up-and-out, level: 237, rebate: 3}, tags: {desk: options}}
  - {id: expires, product: basket, option: call, strike: 230, maturity: 2026-08-19, OPTION, tags: {desk: options}}
  - {id: exercised, product: basket, option: put, exercise: american, exercised: 2026-08-19, strike: 260, maturity: 2026-11-19, OPTION}
`)

func eventfulDesk(t *testing.T) *desktest.Desk {
	d := desktest.New(t)
	d.Settings.Price.Tolerance = 1e-3
	d.Write("book.yaml", eventfulWeek)
	return d
}

func near(a, b float64) bool { return math.Abs(a-b) <= 1e-8*max(1, math.Abs(b)) }

func TestPaymentsAreCashAndNoLoss(t *testing.T) {
	t.Parallel()
	d := eventfulDesk(t)
	var runs []*ledger.Run
	for date := starter.FirstDay; date <= starter.LastDay; date++ {
		runs = append(runs, d.Run(date))
	}
	// By the day on which it leaves the price, from Tuesday. What a trade pays as it ends is in that day's price.
	cash := map[string][4]float64{
		"memory": {1: -3 * 40}, "called": {2: 1010}, "called-late": {3: 1010}, "lagged": {2: 30},
		"rebate": {2: 3}, "expires": {2: 237.07 - 230}, "exercised": {2: 260 - 237.07},
	}
	check := func(from, to int) risk.Explained {
		e := explain(t, runs[from], runs[to])
		for _, m := range e.Results {
			var want float64
			for day := from; day < to; day++ {
				want += cash[m.ID][day]
			}
			if !near(m.Cash, want) || !near(line(m, risk.Cash).Value, -want) || !near(m.Profit, m.Change+want) {
				t.Errorf("%s from day %d to %d: cash %v and profit %v on a change of %v, want cash %v", m.ID, from, to, m.Cash, m.Profit, m.Change, want)
			}
			if line(m, risk.Ended).Value != 0 || line(m, risk.Changed).Value != 0 || m.ID != "exercised" && !near(line(m, risk.Fixings).Value, 0) {
				t.Errorf("%s from day %d to %d: %+v", m.ID, from, to, m.Lines)
			}
		}
		return e
	}
	for day := range 4 {
		check(day, day+1)
	}
	// Held at Monday's spot the call would have paid 1.02. Wednesday's close made the rest, though Friday's is lower.
	if expires := check(0, 4).Results[5]; !near(line(expires, risk.Spots).Value, 237.07-231.02) {
		t.Errorf("the expiry is explained as %+v", expires.Lines)
	}

	tuesday, wednesday := d.Results(runs[1]), d.Results(runs[2])
	if life := tuesday["memory"].Life; life.CashPaid != 0 || !near(life.Carried[0].Value, 0.02) || life.Outlook == nil {
		t.Errorf("after a missed coupon: %+v", life)
	}
	if r := wednesday["called-late"]; r.State != "called" || r.Life.CashPaid != 0 || !near(r.Life.TotalOwed(), 1010) {
		t.Errorf("once called: %s, %+v", r.State, r.Life)
	}
	if life := wednesday["expires"].Life; life != nil {
		t.Errorf("a plain option has the life %+v", life)
	}
}

func TestEditsOfTheBookAreNoCash(t *testing.T) {
	t.Parallel()
	d := eventfulDesk(t)
	d.Write("book.yaml", strings.Replace(eventfulWeek, "exercised: 2026-08-19, ", "", 1))
	thursday := d.Run(starter.LastDay - 1)
	d.Write("book.yaml", strings.NewReplacer("desk: notes", "desk: exotics", "coupon: 3%", "coupon: 1%").Replace(eventfulWeek))
	moves := explain(t, thursday, d.Run(starter.LastDay)).Results
	if m := moves[0]; line(m, risk.Changed).Value != 0 {
		t.Errorf("a new tag is explained as %+v", m.Lines)
	}
	if m := moves[3]; m.Cash != 0 || math.Abs(line(m, risk.Changed).Value+20) > 0.5 {
		t.Errorf("a coupon of 10 in place of 30, with one paid and one to come: %+v", m.Lines)
	}
	if m := moves[6]; !near(m.Cash, 260-237.07) {
		t.Errorf("an exercise that is booked late brings %v", m.Cash)
	}
}

func TestStressLeavesWhatIsFixedAndMovesWhatIsNot(t *testing.T) {
	t.Parallel()
	d := eventfulDesk(t)
	shocks := []byte("[{name: up, shocks: [{spot: 0.2}]}, {name: rates, shocks: [{rate: 0.01}]}]")
	scenarios := testkit.Must(scenario.Parse("shocks.yaml", shocks, market.Model{}, nil))(t)
	stress := func(date market.Date) map[string][2]risk.Shift {
		shifts := map[string][2]risk.Shift{}
		testkit.Must(risk.Stress(t.Context(), valuation.Engine{}, d.Run(date), scenarios, "", func(c []risk.StressedContract) error {
			shifts[c[0].ID] = [2]risk.Shift{*c[0].Shift, *c[1].Shift}
			return nil
		}))(t)
		return shifts
	}
	// A rise of a fifth on the eve of the fixing makes the call certain. A day's discount is under 0.2.
	if up := stress(starter.FirstDay + 1)["called"][0]; up.Price > 1010 || up.Price < 1009.8 {
		t.Errorf("on the eve of its call it is worth %v after the rise", up.Price)
	}
	wednesday := stress(starter.FirstDay + 2)
	owed := wednesday["called-late"]
	if want := owed[0].Price * math.Expm1(-0.01/365); owed[0].Change != 0 || !near(owed[1].Change, want) {
		t.Errorf("cash owed for a day moves by %v with the spot, and by %v with rates, want %v", owed[0].Change, owed[1].Change, want)
	}
	if paid := wednesday["called"]; paid[0].Change != 0 || paid[1].Change != 0 {
		t.Errorf("a note that was called today moves by %+v", paid)
	}
}

func TestGroupsAddUpToTheBook(t *testing.T) {
	t.Parallel()
	d := eventfulDesk(t)
	d.Edit("book.yaml", func(s string) string { return s + policies })
	d.Write("policies.csv", "id,fund,value,value_date,guarantee,maturity,count\nP1,growth,1000,2026-07-31,1100,2031-05-14,3\n")
	from, to := d.Run(starter.FirstDay), d.Run(starter.FirstDay+2)
	e := testkit.Must(risk.Explain(t.Context(), valuation.Engine{}, from, to, "", nil, "desk"))(t)
	var change, spots float64
	for _, g := range e.Groups {
		change, spots = change+g.Change, spots+line(risk.Move{Attribution: g.Attribution}, risk.Spots).Value
	}
	if len(e.Groups) != 3 || !near(change, e.Book.Change) || !near(spots, line(e.Book, risk.Spots).Value) || !near(e.Groups[0].Cash, -120) {
		t.Errorf("the groups are %+v, and the book %+v", e.Groups, e.Book.Attribution)
	}

	scenarios := testkit.Must(scenario.Parse("shocks.yaml", []byte("[{name: fall, shocks: [{spot: -0.1}]}]"), market.Model{}, nil))(t)
	fall := testkit.Must(risk.Stress(t.Context(), valuation.Engine{}, from, scenarios, "", nil, "desk"))(t).Scenarios[0]
	var value float64
	for _, g := range fall.Groups {
		value += g.Price
	}
	if len(fall.Groups) != 3 || !near(value, fall.Total.Price) {
		t.Errorf("the groups are %+v, and the book %+v", fall.Groups, fall.Total)
	}
	_, err := risk.Stress(t.Context(), valuation.Engine{}, from, scenarios, "", nil, "book")
	testkit.Refused(t, err, `"book"`, "use desk")
}

func TestRealPhoenixPaysItsCoupon(t *testing.T) {
	t.Parallel()
	d := desktest.Real(t, "smile.yaml")
	d.Settings.Greeks, d.Settings.Price.Tolerance = true, 1e-2
	var before *ledger.Run
	for i, want := range []struct{ paid, cash float64 }{{0, 0}, {25, -500 * 25}, {25, 0}} {
		run := d.Run(starter.FirstDay.AddDays(2 + i))
		phoenix := d.Results(run)["phoenix"]
		if run.Status != record.OK || run.Total.Greeks == nil {
			t.Fatalf("%s is %s, with the Greeks %v", run.ID, run.Status, run.Total.Greeks)
		}
		if phoenix.State != "" || phoenix.Life.CashPaid != want.paid || math.Abs(phoenix.Greeks.Theta) > 10 {
			t.Errorf("%s: it is %q, has paid %v and has a theta of %v", run.Date, phoenix.State, phoenix.Life.CashPaid, phoenix.Greeks.Theta)
		}
		if want.cash != 0 {
			e := explain(t, before, run)
			if m := e.Results[0]; m.Cash != want.cash || e.Book.Cash != want.cash || math.Abs(line(m, risk.Time).Value) > -want.cash/3 {
				t.Errorf("%s: the book's cash is %v, and the phoenix is explained as %+v", run.Date, e.Book.Cash, m.Attribution)
			}
		}
		before = run
	}
}
