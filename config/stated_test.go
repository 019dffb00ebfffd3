package config_test

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

func withSymbols(t *testing.T, symbols string) (config.Settings, error) {
	name := filepath.Join(t.TempDir(), "s.yaml")
	testkit.NoError(t, os.WriteFile(name, []byte("calibrate:\n  symbols: ["+symbols+"]"), 0o666))
	return config.Load(name)
}

func TestAVolMayBeACurve(t *testing.T) {
	const symbols = "{symbol: A, vol: [{maturity: 1, vol: 0.2}, {maturity: 5, vol: 0.25}]}, {symbol: B, surface: grids/b.csv}"
	want := market.VolCurve{{Maturity: 1, Vol: 0.2}, {Maturity: 5, Vol: 0.25}}
	fromFile := testkit.Must(withSymbols(t, symbols))(t)
	changed := testkit.Must(config.Load("", config.Change{Key: "calibrate.symbols", Value: "[" + symbols + "]"}))(t)
	for _, s := range []config.Settings{fromFile, changed} {
		if got := *s.Calibrate.Symbols[0].VolCurve; !slices.Equal(got, want) || s.Calibrate.HasOptions("A") {
			t.Errorf("got %v", got)
		}
	}
	if got := fromFile.Calibrate.Symbols[1].Surface; got != filepath.Join(filepath.Dir(fromFile.Book), "grids", "b.csv") {
		t.Errorf("the path %s is not taken from the file's folder", got)
	}
}

func TestBadStatedSmiles(t *testing.T) {
	for symbols, want := range map[string]string{
		"{symbol: A, vol: [{maturity: 1, vol: 0.3}, {maturity: 2, vol: 0.2}]}": "raise the later vol to at least 0.212132, or set the symbol's repair_surface",
		"{symbol: A, vol: [{maturity: 2, vol: 0.2}, {maturity: 1, vol: 0.2}]}": "out of order",
		"{symbol: A, vol: [{maturity: 1, vol: 20}]}":                           "is it a percentage?",
		"{symbol: A, vol: [{maturity: 1}]}":                                    "a curve needs points",
		"{symbol: A, vol: []}":                                                 "a curve needs points",
		"{symbol: A, smile: {rho: -0.5, eta: 1}}":                              "gamma is missing",
		"{symbol: A, smile: {rho: -0.7, eta: 1.5, gamma: 0.4}}":                "smile.eta: 1.5 with a rho of -0.7 may have a butterfly",
		"{symbol: A, surface: a.csv, vol: 0.2}":                                "gives both the vols and the smile",
		"{symbol: A, surface: a.csv, vol_from: ewma}":                          "and so does vol_from ewma",
		"{symbol: A, surface: '{day}.csv'}":                                    "only {date} and {symbol}",
		"{symbol: A, surface: a.csv, surface_by: delta}":                       `"delta" is not strike`,
		"{symbol: A, smile_from: A}":                                           "A from A is a cycle",
		"{symbol: A, smile_from: B}, {symbol: B, smile_from: A}":               "A from B from A is a cycle",
		"{symbol: A, smile_from: B}, {symbol: B, vol: 0.2}":                    "B has no options and no stated smile",
	} {
		_, err := withSymbols(t, symbols)
		testkit.Refused(t, err, "s.yaml:2: ", want)
	}
}

func TestAVariableSetsAKeyOfAnOptionalSection(t *testing.T) {
	t.Setenv("PANNIER_CORRELATE_LONG_RUN_WINDOW", "100")
	first := testkit.Must(config.Load("", config.Change{Key: "correlate.long_run.half_life_days", Value: "30"}))(t)
	second := testkit.Must(first.With(config.Change{Key: "correlate.long_run.half_life_days", Value: "60"}))(t)
	if a, b := first.Correlate.LongRun, second.Correlate.LongRun; a.Window != 100 || a.HalfLifeDays != 30 || b.HalfLifeDays != 60 {
		t.Errorf("got %+v and then %+v", a, b)
	}
}
