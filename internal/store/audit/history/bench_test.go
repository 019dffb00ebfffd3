package history_test

import (
	"testing"

	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/store/audit/history"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/ledger/ledgertest"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
)

func BenchmarkAYearOfRealRuns(b *testing.B) {
	d := desktest.Real(b, "smile.yaml")
	d.Settings.Price.Tolerance = 2e-2
	run := d.Run(starter.LastDay)
	l := testkit.Must(ledger.Open(d.Settings.Ledger))(b)
	defer l.Close()
	ledgertest.Repeat(b, l, run, 249)
	b.Run("price", func(b *testing.B) {
		for b.Loop() {
			testkit.Must(history.Prices(b.Context(), l, ledger.Filter{}, "phoenix"))(b)
		}
	})
	b.Run("vol", func(b *testing.B) {
		for b.Loop() {
			testkit.Must(history.Vols(b.Context(), l, ledger.Filter{}, "XOM", 1))(b)
		}
	})
}
