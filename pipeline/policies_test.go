package pipeline_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/pipeline"
)

var benchPolicies = flag.Int("policies", 100_000, "the size of the book that BenchmarkPolicies values")

func insurerSettings(t testing.TB, policies int) config.Settings {
	t.Helper()
	dir := t.TempDir()
	if err := starter.WriteInsurer(dir, policies, 0); err != nil {
		t.Fatal(err)
	}
	return desktest.LoadLognormal(t, filepath.Join(dir, starter.SettingsFile))
}

func TestPoliciesHaveTheGreeksOfTheSameTrades(t *testing.T) {
	settings := insurerSettings(t, 12)
	settings.Greeks = true
	data, err := os.ReadFile(settings.Book)
	if err != nil {
		t.Fatal(err)
	}
	b, err := book.Parse(settings.Book, data, table.Options{})
	if err != nil {
		t.Fatal(err)
	}
	file, err := policy.Open(table.File(b.PoliciesPath(settings.Book), limit.FileBytes, limit.Rows), b, table.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for row, err := range file.Rows(nil) {
		if err != nil {
			t.Fatal(err)
		}
		row.ID += " as a trade"
		b.Trades = append(b.Trades, b.Funds[slices.IndexFunc(b.Funds, func(f book.Fund) bool { return f.Name == row.Fund })].Trade(row.Policy))
	}
	if data, err = json.Marshal(b); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(settings.Book, data, 0o666); err != nil {
		t.Fatal(err)
	}
	results := resultsOfRun(t, settings)
	if len(results) != 24 {
		t.Fatalf("%d results", len(results))
	}
	for i, trade := range results[:12] {
		p := results[12+i]
		same := func(what string, of func(*record.Greeks) float64) {
			got, want := of(p.Greeks), of(trade.Greeks)
			if math.Abs(got-want) > of(p.GreeksStdErr)+of(trade.GreeksStdErr)+1e-4*math.Abs(want) || want == 0 {
				t.Errorf("%s: %s is %v ± %v, and %v ± %v as a trade", p.ID, what, got, of(p.GreeksStdErr), want, of(trade.GreeksStdErr))
			}
		}
		for symbol := range trade.Greeks.Delta {
			same("delta", func(g *record.Greeks) float64 { return g.Delta[symbol] })
			same("gamma", func(g *record.Greeks) float64 { return g.Gamma[symbol] })
			same("vega", func(g *record.Greeks) float64 { return g.Vega[symbol] })
		}
		same("rho", func(g *record.Greeks) float64 { return g.Rho })
		same("theta", func(g *record.Greeks) float64 { return g.Theta })
		same("correlation", func(g *record.Greeks) float64 { return g.Correlation })
		if p.Extrapolated != trade.Extrapolated {
			t.Errorf("%s: %v is extrapolated, and %v as a trade", p.ID, p.Extrapolated, trade.Extrapolated)
		}
	}
}

func resultsOfRun(t *testing.T, settings config.Settings) (results []record.Result) {
	t.Helper()
	out, err := pipeline.Runner{Settings: settings}.Run(t.Context(), 0)
	if err != nil || out.Status != record.OK {
		t.Fatal(out.Status, err)
	}
	l, err := ledger.Open(settings.Ledger)
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	run, err := l.Resolve(out.ID)
	if err != nil {
		t.Fatal(err)
	}
	for r, err := range run.All() {
		if err != nil {
			t.Fatal(err)
		}
		results = append(results, r)
	}
	return results
}

// BenchmarkPolicies times a whole run, ledger included. Use -benchtime 1x: a second run finds the funds set up.
func BenchmarkPolicies(b *testing.B) {
	for _, greeks := range []bool{false, true} {
		b.Run(fmt.Sprint("greeks=", greeks), func(b *testing.B) {
			settings := insurerSettings(b, *benchPolicies)
			settings.Greeks = greeks
			for b.Loop() {
				if out, err := (pipeline.Runner{Settings: settings}).Run(b.Context(), 0); err != nil || out.Status != record.OK {
					b.Fatal(out.Status, err)
				}
			}
		})
	}
}
