package history_test

import (
	"fmt"
	"testing"

	"github.com/pannier-go/pannier/internal/store/audit/history"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/ledger/ledgertest"
	"github.com/pannier-go/pannier/internal/store/record"
)

func TestHistories(t *testing.T) {
	l, day := ledgertest.New(t), ledgertest.Day
	write := func(days int, level float64, results ...record.Result) *ledger.Run {
		run, _, err := ledgertest.Write(l, ledgertest.Model(day.AddDays(days), level, -level), results...)
		if err != nil {
			t.Fatal(err)
		}
		return run
	}
	write(3, 0.4, append(ledgertest.Policies(1000, 1), ledgertest.Priced("a", 4))...) // just past the index
	approved := write(0, 0.1, ledgertest.Priced("a", 1))
	write(0, 0.9, ledgertest.Priced("a", 9))
	write(1, 0.2, record.Result{ID: "a", Error: "no quotes"})
	write(2, 0.3, ledgertest.Policies(1001, 1)...)
	if _, _, err := l.Approve(approved, "someone", "checked"); err != nil {
		t.Fatal(err)
	}
	official := ledger.Filter{Official: true}

	prices, err := history.Prices(t.Context(), l, official, "a")
	if err != nil || len(prices) != 3 || *prices[0].Price != 1 || !prices[0].Approved ||
		prices[1].Price != nil || prices[1].Error != "no quotes" || *prices[2].Price != 4 || prices[2].Date != day+3 {
		t.Errorf("prices: %+v, %v", prices, err)
	}
	if all, err := history.Prices(t.Context(), l, ledger.Filter{To: day}, "a"); err != nil || len(all) != 2 || *all[1].Price != 9 {
		t.Errorf("every run of a date: %+v, %v", all, err)
	}

	got := ""
	vols, volErr := history.Vols(t.Context(), l, official, "AAA", 0.5)
	for _, p := range vols {
		got += fmt.Sprintf("%.2f ", p.Vol)
	}
	correlations, err := history.Correlations(t.Context(), l, official, "BBB", "AAA")
	for _, p := range correlations {
		got += fmt.Sprint(p.Correlation, " ")
	}
	if want := "0.05 0.10 0.15 0.20 -0.1 -0.2 -0.3 -0.4 "; got != want || err != nil || volErr != nil {
		t.Errorf("got %q, want %q: %v, %v", got, want, volErr, err)
	}
	if none, err := history.Correlations(t.Context(), l, official, "AAA", "ZZZ"); none != nil || err != nil {
		t.Errorf("an unknown symbol: %v, %v", none, err)
	}
}
