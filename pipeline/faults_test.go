package pipeline_test

import (
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
)

func TestAFileThatContradictsItselfGivesTheRightPrice(t *testing.T) {
	t.Parallel()
	for name, want := range map[string]struct {
		price float64
		code  string
	}{
		"split-listed-on-two-days":      {100, "split-repeated"},
		"split-ratio-inverted":          {100, "split-corrected"},
		"adj-close-counts-payout-twice": {1000, "adjusted-rebuilt"},
	} {
		d := desktest.New(t)
		d.Settings = testkit.Must(config.Load(filepath.Join(testkit.Root(), "testdata", "faults", name, "pannier.yaml")))(t)
		d.Settings.Ledger = d.Path("ledger")
		run := d.Run(friday)
		if math.Abs(run.Total.Price-want.price) > 1e-4 || !slices.Contains(codes(t, run), want.code) || run.Doubts != nil {
			t.Errorf("%s: got %v with %v, want %v", name, run.Total.Price, codes(t, run), want)
		}
	}
}
