package replay_test

import (
	"strings"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/store/audit/replay"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
)

func TestCompareNamesTheFirstStageThatDiffers(t *testing.T) {
	for _, c := range []struct {
		name            string
		change          func(*desktest.Desk)
		stage, says     string
		withinTolerance bool
	}{
		{"nothing", func(*desktest.Desk) {}, "", "", true},
		{"smile", func(d *desktest.Desk) { d.Settings.Calibrate.Smile = calibrate.Flat }, "calibrate", "of ALDER", false},
		{"lambda", func(d *desktest.Desk) { d.Settings.Correlate.Lambda = 0.95 }, "correlate", "correlation of ALDER and BIRCH", false},
		{"rounding", func(d *desktest.Desk) { d.Settings.Correlate.Lambda += 1e-13 }, "correlate", "correlation of", true},
		{"seed", func(d *desktest.Desk) { d.Settings.Price.Seed = 1 }, "price", "price of", true},
		{"strike", func(d *desktest.Desk) {
			d.Edit("book.yaml", func(s string) string { return strings.Replace(s, "strike: 95", "strike: 95.1", 1) })
		}, "price", "price of worst-of-three", false},
		{"gap", func(d *desktest.Desk) { d.Remove("market/chains/2026-08-21/MAPLE.csv") }, "calibrate", "fitted symbols", false},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			first, second := desktest.New(t), desktest.New(t)
			c.change(second)
			old, again := first.Run(starter.LastDay), second.Run(starter.LastDay)
			stage, difference, err := replay.Compare(old, again, true)
			if err != nil || stage != c.stage || !strings.Contains(difference, c.says) {
				t.Errorf("bit for bit: stage %q, %q, %v; want %q, %q", stage, difference, err, c.stage, c.says)
			}
			if stage, difference, err = replay.Compare(old, again, false); err != nil || (stage == "") != c.withinTolerance {
				t.Errorf("with the tolerance: stage %q, %q, %v", stage, difference, err)
			}
		})
	}
}

func TestExactNeedsTheSameBuildAndKernels(t *testing.T) {
	run := record.Run{Build: record.Build{ID: "a"}, CPU: record.CPU{Arch: "amd64", Model: "one", Kernels: "avx2"}}
	model, build, kernels := run, run, run
	model.CPU.Model, build.Build.ID, kernels.CPU.Kernels = "two", "b", "portable"
	if !replay.Exact(run, model) || replay.Exact(run, build) || replay.Exact(run, kernels) {
		t.Error("only the model's name may differ")
	}
}
