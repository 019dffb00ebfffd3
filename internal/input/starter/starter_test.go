package starter_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/store/audit/outline"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/market"
)

func TestANewSetUpRunsCleanlyOnTheSmile(t *testing.T) {
	d := desktest.Starter(t)
	for _, date := range []market.Date{starter.FirstDay, starter.LastDay} {
		run := d.Run(date)
		if run.Warnings > 0 || len(run.Doubts) > 0 {
			t.Errorf("%s: %v", date, testkit.Must(stored.Findings(run))(t))
		}
		for id, r := range d.Results(run) {
			if r.Valuation == nil || !strings.Contains(r.Method, "local-vol") && id != "alder-hedge" {
				t.Errorf("%s: %s is not priced under local vol: %+v", date, id, r)
			}
		}
		if testkit.Must(stored.Model(run))(t).Correlation.LongRun == nil {
			t.Errorf("%s: the correlations do not revert", date)
		}
		for _, s := range outline.Smiles(testkit.Must(stored.Calibrated(run))(t).Fits) {
			all, wing := s.Bands.All(), s.Bands[0]
			if *s.Skew1Y < 0.02 || *s.Skew1Y > 0.07 || wing.Quotes == 0 || 100*all.Inside < 98*all.Quotes {
				t.Errorf("%s: %s has a skew of %v, and reprices %+v", date, s.Symbol, *s.Skew1Y, s.Bands)
			}
		}
	}
}

func TestOnlyALargeInsurerAsksForAFineTolerance(t *testing.T) {
	for policies, want := range map[int]float64{10_000: 5e-3, 100_000: 1e-3} {
		dir := t.TempDir()
		testkit.NoError(t, starter.WriteInsurer(dir, policies, 0))
		if got := testkit.Must(config.Load(filepath.Join(dir, starter.SettingsFile)))(t).Price.Tolerance; got != want {
			t.Errorf("%d policies have a tolerance of %v, want %v", policies, got, want)
		}
	}
}
