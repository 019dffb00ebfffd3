package resolve

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

const americanCall = onUnits + "product: basket, option: call, strike: 140, exercise: american, exercised: 2026-03-10"

func hasFinding(r Resolved, code string) bool {
	return slices.ContainsFunc(r.Findings, func(f market.Finding) bool { return f.Code == code })
}

func TestAnExerciseEndsTheTradeOnItsDay(t *testing.T) {
	on := day("2026-03-10")
	for keys, payoff := range map[string]float64{
		americanCall: traded("A", on) + 0.5*traded("B", on) - 140,
		americanCall + ", past_fixings: [{date: 2026-03-10, value: 146}]":              6,
		americanCall + ", past_fixings: [{date: 2026-03-10, prices: {A: 107, B: 80}}]": 7,
		onRatios + "product: worst-of, option: put, strike: 1, exercise: bermudan, fixings: [2026-03-10, 2026-05-11], exercised: 2026-03-10": 1000 *
			(1 - traded("B", on)/traded("B", day("2026-01-05"))),
	} {
		terms, eve := trade(keys), marketOn("2026-03-09")
		for _, m := range []Market{eve, eve.Later(1)} {
			if r := resolved(t, terms, m); r.Ended() || r.State != "" || r.Contract.Exercise == "" {
				t.Errorf("%s: the day before, it stands as %+v", keys, r)
			}
		}
		for date, due := range map[string]float64{"2026-03-10": payoff, "2026-03-11": 0, "2026-07-20": 0} {
			m := marketOn(date)
			r := resolved(t, terms, m)
			if !r.Ended() || r.State != Exercised || r.EndedOn != on || len(r.CashFlows) != 1 || r.CashFlows[0].Date != on || r.Findings != nil {
				t.Fatalf("%s: on %s it stands as %+v", keys, date, r)
			}
			near(t, "the payoff", *r.Paid, payoff)
			near(t, "what is due on "+date, r.Due, due)
			checkRequest(t, terms, r, m)
		}
	}
}

func TestAnExerciseNeedsItsClosesAndNoModel(t *testing.T) {
	terms := trade("product: basket, option: put, strike: 120, maturity: 2026-07-06, units: {A: 1}, exercise: american, exercised: 2026-03-10")
	if n := terms.Needs(day("2026-04-01")); n.Model != nil || len(n.Closes) != 1 || n.History["A"] > day("2026-03-10") || n.History["A"] == 0 {
		t.Errorf("after the exercise it needs %+v", n)
	}
	if n := terms.Needs(day("2026-03-09")); n.Model == nil || n.Closes != nil {
		t.Errorf("before the exercise it needs %+v", n)
	}
	_, err := Trade(terms, without(marketOn("2026-04-01"), "A", "2026-03-10", "2026-03-10"))
	if err == nil || !strings.Contains(err.Error(), "exercised on 2026-03-10") {
		t.Errorf("without the day's close: %v", err)
	}
}

func TestAnExerciseOutOfTheMoneyWarns(t *testing.T) {
	r := resolved(t, trade(strings.Replace(americanCall, "call", "put", 1)), marketOn("2026-03-11"))
	if r.State != Exercised || *r.Paid != 0 || !hasFinding(r, "exercised-out-of-the-money") {
		t.Errorf("it stands as %+v", r)
	}
}

func TestWhenAnOptionMayBeExercised(t *testing.T) {
	const put = onUnits + "product: basket, option: put, strike: 150, "
	if c := resolved(t, trade(put+"exercise: american"), marketOn("2026-01-02")).Contract; c.FirstExercise != 3.0/365 {
		t.Errorf("three days before its start: %+v", c)
	}
	bermudan := trade(put + "exercise: bermudan, fixings: [2026-03-10, 2026-03-20]")
	for date, want := range map[string][]float64{"2026-03-10": {0, 10.0 / 365}, "2026-03-11": {9.0 / 365}, "2026-03-23": nil} {
		if got := resolved(t, bermudan, marketOn(date)).Contract.Fixings; !slices.Equal(got, want) {
			t.Errorf("on %s its days are %v, want %v", date, got, want)
		}
	}
}

func TestAnExerciseAgainstTheTermsIsRefused(t *testing.T) {
	const put = onUnits + "product: basket, option: put, strike: 150, "
	for keys, want := range map[string]string{
		put + "exercised: 2026-03-10":                                       "book.yaml.*1.*exercised: a European option",
		put + "exercise: american, exercised: 2026-07-07":                   "book.yaml.*1.*after the maturity",
		put + "exercise: american, exercised: 2026-01-02":                   "book.yaml.*1.*before the start",
		put + "exercise: bermudan, fixings: monthly, exercised: 2026-03-20": "book.yaml.*1.*the nearest is 2026-03-05",
		put + "exercise: bermudan, fixings: monthly, exercised: 2026-03-06": "the nearest is 2026-03-05",
		asian + ", exercised: 2026-03-10":                                   "book.yaml.*1.*does not apply to the product asian",
		americanCall + ", past_fixings: [{date: 2026-07-06, value: 146}]":   "book.yaml.*1.*ended with its exercise",
	} {
		b, err := book.Parse("book.yaml", []byte("trades: [{id: t, "+keys+"}]"), table.Options{})
		if err == nil {
			_, err = Trade(b.Trades[0], marketOn("2026-02-02"))
		}
		if err == nil || !regexp.MustCompile(want).MatchString(err.Error()) {
			t.Errorf("%s: got %v, want %q", keys, err, want)
		}
	}
}
