package config_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/testkit"
)

func write(t *testing.T, text string) string {
	name := filepath.Join(t.TempDir(), "pannier.yaml")
	testkit.NoError(t, os.WriteFile(name, []byte(text), 0o666))
	return name
}

func TestFlagBeatsEnvironmentBeatsFile(t *testing.T) {
	file := write(t, "book: b.yaml\nledger: l\nworkers: 1\nprice: {seed: 1, paths: 4096}\ncorrelate: {lambda: 0.9}")
	t.Setenv("PANNIER_PRICE_SEED", "2")
	t.Setenv("PANNIER_WORKERS", "2")
	t.Setenv("PANNIER_MARKET_SOURCES_RATES", "flat, files")
	t.Setenv("PANNIER_MARKET_RATE", "-0.0062")
	s := testkit.Must(config.Load(file, config.Change{Key: "workers", Value: "3"}, config.Change{Key: "ledger", Value: "here"}, config.Change{Key: "price.tolerance", Value: "1e-3"}))(t)
	got := fmt.Sprint(s.Correlate.Lambda, s.Price.Seed, s.Workers, s.Market.Sources.Rates, *s.Market.Rate, s.Price.Paths, s.Price.Tolerance)
	if want := "0.9 2 3 [flat files] -0.0062 0 0.001"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if s.Book != filepath.Join(filepath.Dir(file), "b.yaml") || s.Ledger != "here" {
		t.Errorf("the file's path is %s and the flag's %s", s.Book, s.Ledger)
	}
}

func TestSymbolsKeepTheirSpelling(t *testing.T) {
	s := testkit.Must(config.Load(write(t, "splits:\n- {symbol: 0700, date: 2026-03-20, ratio: 2}\n- {symbol: BRK.b, date: '2026-03-20', ratio: 2}\n- {symbol: TRUE, date: 2026-03-20, ratio: 2}")))(t)
	if got := fmt.Sprint(s.Splits); got != "[{0700 2026-03-20 2} {BRK.b 2026-03-20 2} {TRUE 2026-03-20 2}]" {
		t.Error(got)
	}
}

var faults = map[string]string{
	"ledgr: x":                                     `pannier.yaml:1: unknown key "ledgr"`,
	"price:\n  tol:":                               `pannier.yaml:2: price: unknown key "tol"`,
	"\ncorrelate:\n  lambda: 1.5":                  "pannier.yaml:3: correlate.lambda",
	"price: {tolerance: 0}":                        "price.tolerance",
	"price: {tolerance: -1}":                       "price.tolerance",
	"price: {tolerance: .nan}":                     "price.tolerance",
	"price: {tolerance: 5%}":                       "percentage",
	"price: {sequence: sobel}":                     "price.sequence",
	"workers: 2.9":                                 "whole number",
	"workers: -1":                                  "workers: -1",
	"carry_days: 400":                              "carry_days",
	"market: {rate: -0.62}":                        "percentage",
	"risk: {symmetric_adjustment: 2.5}":            "risk.symmetric_adjustment",
	"splits:\n- {symbol: A, date: 2026-03-20}":     "pannier.yaml:2: splits[0].ratio",
	"overrides: [{symbol: A, vol: 25, reason: x}]": "overrides[0].vol",
	"overrides: [{symbol: A, vol: 0.25}]":          "overrides[0].reason",
}

func TestFaultsNameThemselves(t *testing.T) {
	for text, want := range faults {
		if _, err := config.Load(write(t, text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
	if _, err := config.Load("", config.Change{Key: "price.sead", Value: "1"}); err == nil || !strings.Contains(err.Error(), "price.seed") {
		t.Errorf("an unknown change gave %v", err)
	}
}

// Whatever loads can be stored and read back, as a replay needs.
func FuzzLoad(f *testing.F) {
	for text := range faults {
		f.Add(text)
	}
	f.Add("calibrate: {symbols: [{symbol: A, vol: 0.2}]}\ncalendar: {name: london}\nrisk: {pairs: true, type2: [A]}")
	f.Fuzz(func(t *testing.T, text string) {
		s, err := config.Load(write(t, text))
		if err != nil {
			return
		}
		stored, again := testkit.Must(json.Marshal(s))(t), config.Default()
		testkit.NoError(t, json.Unmarshal(stored, &again))
		if second := testkit.Must(json.Marshal(again))(t); string(second) != string(stored) {
			t.Errorf("stored as %s, and then as %s", stored, second)
		}
	})
}

func ExampleLoad() {
	s, err := config.Load("", config.Change{Key: "correlate.lambda", Value: "0.97"})
	fmt.Println(s.Correlate.Lambda, s.Price.Tolerance, err)
	// Output: 0.97 0.0001 <nil>
}
