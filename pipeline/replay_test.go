package pipeline_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/store/audit/replay"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/pipeline"
)

// replayed requires the outcome of each stage up to pricing.
func replayed(t *testing.T, d *desktest.Desk, run *ledger.Run, want ...replay.Outcome) pipeline.Replayed {
	t.Helper()
	r := testkit.Must(d.Runner().Replay(t.Context(), run.ID))(t)
	s := r.Stages
	got := []replay.Outcome{s.Calibrate.Outcome, s.Correlate.Outcome, s.Resolve.Outcome, s.Price.Outcome}
	if !slices.Equal(got, want) || (r.Stage != "") != slices.Contains(want, replay.Differs) {
		t.Errorf("got %+v, want %v", r, want)
	}
	return r
}

// revise adds a revision until the test ends. No test that uses it may run in parallel.
func revise(t *testing.T, stage record.Stage, explains func(replay.Figure) bool) {
	before := replay.Revisions
	t.Cleanup(func() { replay.Revisions = before })
	replay.Revisions = append(slices.Clip(before), replay.Revision{Revision: record.Revision{Stage: stage, Number: 99, Name: "a test"}, Explains: explains})
}

func TestAChangeOfMethodIsValuedStageByStage(t *testing.T) {
	d := desktest.New(t)
	old := d.ByAnotherMethod(starter.LastDay, func(s *config.Settings) { s.Calibrate.Smile, s.Correlate.Lambda = calibrate.Flat, 0.97 })
	onlyCalibration := d.ByAnotherMethod(starter.LastDay, func(s *config.Settings) { s.Correlate.Lambda = 0.97 })
	now := d.Run(starter.LastDay)

	r := replayed(t, d, old, replay.Differs, replay.Differs, replay.Identical, replay.Identical)
	if r.Stage != "calibrate" || !strings.Contains(r.Difference, "of ALDER") || !strings.Contains(r.Stages.Correlate.Difference, "ALDER and BIRCH") {
		t.Errorf("got %+v", r)
	}
	for _, c := range []struct {
		replay.Report
		from, to *ledger.Run
	}{{r.Stages.Calibrate, old, onlyCalibration}, {r.Stages.Correlate, onlyCalibration, now}} {
		want, allowed := c.to.Total.Price-c.from.Total.Price, 6**now.Total.StdErr
		if math.Abs(c.Change-want) > allowed || math.Abs(want) < 5*allowed || c.Gross < math.Abs(c.Change) {
			t.Errorf("%+v: whole runs differ by %v, give or take %v", c.Report, want, allowed)
		}
	}

	revise(t, record.CalibrateStage, nil)
	replayed(t, d, old, replay.Revised, replay.Differs, replay.Identical, replay.Identical)
	revise(t, record.CorrelateStage, nil)
	r = replayed(t, d, old, replay.Revised, replay.Revised, replay.Identical, replay.Identical)
	if r.Stages.Calibrate.Revision != "revision 99, a test" || r.Stages.Calibrate.Change == 0 {
		t.Errorf("got %+v", r.Stages.Calibrate)
	}
	// A run that has the revision already is not excused by it.
	recent := d.ByAnotherMethod(starter.LastDay, func(s *config.Settings) { s.Calibrate.Smile = calibrate.Flat })
	replayed(t, d, recent, replay.Differs, replay.Identical, replay.Identical, replay.Identical)
}

func TestARevisionExplainsOnlyItsOwnFigures(t *testing.T) {
	d := desktest.New(t)
	run := d.Run(starter.LastDay)
	basket, worst := d.WithPriceTimes(run, "tech-call", 2), d.WithPriceTimes(run, "worst-of-three", 2)
	r := replayed(t, d, basket, replay.Identical, replay.Identical, replay.Identical, replay.Differs)
	if want := run.Total.Price - basket.Total.Price; math.Abs(r.Stages.Price.Change-want) > 1e-6 || !strings.Contains(r.Difference, "price of tech-call") {
		t.Errorf("got %+v, want a change of %v", r, want)
	}
	revise(t, record.PriceStage, func(f replay.Figure) bool { return f.Result != nil && f.Result.ID == "tech-call" })
	replayed(t, d, basket, replay.Identical, replay.Identical, replay.Identical, replay.Revised)
	replayed(t, d, worst, replay.Identical, replay.Identical, replay.Identical, replay.Differs)
}

func TestRoundingIsToleratedOnlyOnAnotherBuild(t *testing.T) {
	d := desktest.New(t)
	old := d.ByAnotherMethod(starter.LastDay, func(s *config.Settings) { s.Correlate.Lambda, s.Price.Seed = s.Correlate.Lambda+1e-13, 1 })
	replayed(t, d, old, replay.Identical, replay.Tolerated, replay.Identical, replay.Tolerated)
	own := d.Run(starter.LastDay)
	replayed(t, d, own, replay.Identical, replay.Identical, replay.Identical, replay.Identical)
	same := d.Forge(old, func(_ *ledger.Writer, r *record.Run, _ []record.Result) { r.Build = own.Build })
	replayed(t, d, same, replay.Identical, replay.Differs, replay.Identical, replay.Differs)
}

func TestPricesAreComparedWhenCalibrationNowFails(t *testing.T) {
	d := desktest.New(t)
	old := d.Forge(d.Run(starter.LastDay), func(_ *ledger.Writer, r *record.Run, _ []record.Result) {
		r.Inputs = slices.DeleteFunc(slices.Clone(r.Inputs), func(i record.Input) bool { return i.Kind == record.RatesInput })
	})
	r := replayed(t, d, old, replay.Differs, replay.Identical, replay.Identical, replay.Identical)
	if !strings.Contains(r.Difference, "now fails") || r.Stages.Calibrate.Unpriced != old.Total.Priced {
		t.Errorf("got %+v", r)
	}
}

func TestALaterReleasesRevisionIsNamed(t *testing.T) {
	d := desktest.New(t)
	later := d.Forge(d.WithPriceTimes(d.Run(starter.LastDay), "tech-call", 2), func(_ *ledger.Writer, r *record.Run, _ []record.Result) {
		r.Revisions = []record.Revision{{Stage: record.PriceStage, Number: 99, Name: "to come"}}
	})
	r := replayed(t, d, later, replay.Identical, replay.Identical, replay.Identical, replay.Revised)
	if !strings.Contains(r.Stages.Price.Revision, "to come") {
		t.Errorf("got %+v", r)
	}
}
