package pipeline_test

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/run/daily"
	"github.com/pannier-go/pannier/internal/store/bundle"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/internal/testkit/feedtest"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/pipeline"
	"github.com/pannier-go/pannier/price"
)

var (
	wednesday = starter.LastDay - 2
	thursday  = starter.LastDay - 1
	friday    = starter.LastDay
)

func codes(t *testing.T, run *ledger.Run) []string {
	t.Helper()
	var codes []string
	for _, f := range testkit.Must(stored.Findings(run))(t) {
		codes = append(codes, f.Code)
	}
	return codes
}

func TestRealDesk(t *testing.T) {
	t.Parallel()
	d := desktest.Real(t, "pannier.yaml")
	var run *ledger.Run
	for date := wednesday; date <= friday; date++ {
		if run = d.Run(date); run.Status != record.OK || run.Total.Priced != 4 {
			t.Errorf("%s: %s with %d priced, want ok with 4", date, run.Status, run.Total.Priced)
		}
	}
	reference := testkit.Must(os.ReadFile(testkit.MarketData(t, "..", "reference", "ewma-2026-08-21.csv")))(t)
	rows := testkit.Must(csv.NewReader(strings.NewReader(string(reference))).ReadAll())(t)
	got := testkit.Must(testkit.Must(stored.Model(run))(t).Correlation.Select(rows[0][1:]))(t)
	for i, row := range rows[1:] {
		for j, cell := range row[1:] {
			if want := testkit.Must(strconv.ParseFloat(cell, 64))(t); math.Abs(got.Matrix[i][j]-want) > 1e-6 {
				t.Errorf("%s and %s: %v, want %v", row[0], rows[0][j+1], got.Matrix[i][j], want)
			}
		}
	}
	if r := testkit.Must(d.Runner().Replay(t.Context(), "latest"))(t); r.Stage != "" || !r.Exact {
		t.Errorf("replay: %+v", r)
	}
}

func TestWorkersChangeNoBit(t *testing.T) {
	t.Parallel()
	d := desktest.New(t)
	d.Settings.Greeks, d.Settings.Price.Engine, d.Settings.Price.Tolerance = true, price.EngineSimulate, 1e-3
	d.Settings.Workers = 1
	one := d.Run(friday)
	d.Settings.Workers = 7
	many := d.Run(friday)
	if !slices.Equal(one.Results, many.Results) || one.Parts.Calibration != many.Parts.Calibration || one.Total.Price != many.Total.Price {
		t.Errorf("one worker gave %v and seven %v", one.Total, many.Total)
	}
}

func TestLaterRowsReachNoResult(t *testing.T) {
	t.Parallel()
	with, without := desktest.New(t), desktest.New(t)
	cut := func(text string) string { return strings.Split(text, thursday.String())[0] }
	without.Edit("market/rates.csv", cut)
	for _, symbol := range starter.Symbols() {
		without.Edit("market/history/"+symbol+".csv", cut)
	}
	with.Run(friday) // nor may a later run
	if a, b := with.Run(wednesday), without.Run(wednesday); !slices.Equal(a.Results, b.Results) {
		t.Errorf("the total is %v with later rows and %v without", a.Total.Price, b.Total.Price)
	}
}

func TestPriceIgnoresTheRestOfTheBook(t *testing.T) {
	t.Parallel()
	d := desktest.New(t)
	whole := d.Results(d.Run(friday))
	d.Edit("book.yaml", func(s string) string {
		return regexp.MustCompile(`(?s)  - id: tech-call.*(  - id: worst-of-three)`).ReplaceAllString(s, "$1")
	})
	for id, r := range d.Results(d.Run(friday)) {
		if r.Price != whole[id].Price {
			t.Errorf("%s: %v in the smaller book, and %v in the whole", id, r.Price, whole[id].Price)
		}
	}
}

func TestGapsFailOnlyTheirContracts(t *testing.T) {
	t.Parallel()
	d := desktest.New(t)
	d.Remove("market/chains/2026-08-21/MAPLE.csv")
	d.Remove("market/history/HAZEL.csv")
	outcome := testkit.Must(d.Runner().Run(t.Context(), friday))(t)
	if outcome.Status != record.Partial || outcome.Total.Unpriced != 3 || outcome.Total.Priced != 2 || !outcome.Passing {
		t.Fatalf("%s with %+v, passing %v", outcome.Status, outcome.Total, outcome.Passing)
	}
	spread := d.Results(d.Open(outcome.ID))["pair-spread"]
	if spread.Valuation != nil || !strings.Contains(spread.Error, "MAPLE.csv") || !strings.Contains(spread.Error, "HAZEL.csv") {
		t.Errorf("the error should name both files: %q", spread.Error)
	}
}

func TestFailedRunIsRecordedWithEveryGap(t *testing.T) {
	t.Parallel()
	d := desktest.New(t)
	d.Remove("market/rates.csv")
	d.Remove("market/chains/2026-08-21/CEDAR.csv")
	outcome, err := d.Runner().Run(t.Context(), friday)
	run := d.Open(outcome.ID)
	if err == nil || run.Status != record.Failed || !strings.Contains(run.Cause, "rates.csv") || !strings.Contains(run.Cause, "CEDAR.csv") {
		t.Errorf("error %v; run %s, cause %q", err, run.Status, run.Cause)
	}
	if r := testkit.Must(d.Runner().Replay(t.Context(), run.ID))(t); r.Stage != "" {
		t.Errorf("a failure should replay as the same failure: %+v", r)
	}
}

func TestRefusalsRecordNothing(t *testing.T) {
	t.Parallel()
	d := desktest.New(t)
	if _, err := d.Runner().Run(t.Context(), market.NewDate(2026, time.July, 3)); !errors.Is(err, pipeline.ErrClosed) {
		t.Errorf("a holiday gave %v", err)
	}
	d.Settings.Price.Engine = price.EngineFourier
	if _, err := d.Runner().Run(t.Context(), friday); fault.ExitCode(err) != fault.ExitInvalid {
		t.Errorf("a method with no meaning gave %v", err)
	}
	if _, err := os.Stat(d.Settings.Ledger); err == nil {
		t.Error("a ledger was made")
	}
}

func TestCancelledRunIsInterrupted(t *testing.T) {
	t.Parallel()
	d := desktest.New(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r := d.Runner()
	r.Progress = func(stage string, _, _ int64) {
		if stage == "trades" {
			cancel()
		}
	}
	outcome, err := r.Run(ctx, friday)
	if run := d.Open(outcome.ID); !errors.Is(err, context.Canceled) || run.Status != record.Interrupted || run.Count() != 0 {
		t.Errorf("error %v; run %s with %d results", err, run.Status, run.Count())
	}
}

func TestFitIsCarriedForTheStatedDays(t *testing.T) {
	t.Parallel()
	d := desktest.New(t)
	d.Settings.CarryDays = 1
	d.Run(wednesday)
	d.Remove("market/chains/2026-08-20/MAPLE.csv")
	d.Remove("market/chains/2026-08-21/MAPLE.csv")
	carried := d.Run(thursday)
	results := d.Results(carried)
	if carried.Status != record.OK || carried.Total.Stale != 2 || !results["pair-spread"].Stale || results["tech-call"].Stale {
		t.Errorf("%s with %+v", carried.Status, carried.Total)
	}
	if late := d.Results(d.Run(friday))["pair-spread"]; !strings.Contains(late.Error, "carry_days is 1") {
		t.Errorf("a second day gave %+v", late)
	}
	replaysAlone(t, d, carried)
}

// replaysAlone replays a run once its files are gone, and from its bundle once the ledger is too.
func replaysAlone(t *testing.T, d *desktest.Desk, run *ledger.Run) {
	t.Helper()
	var archive bytes.Buffer
	testkit.NoError(t, bundle.Write(t.Context(), &archive, d.Ledger(), run))
	d.Write("run.zip", archive.String())
	d.Remove("market")
	d.Remove("book.yaml")
	for name, runner := range map[string]pipeline.Runner{run.ID: d.Runner(), d.Path("run.zip"): {}} {
		if r := testkit.Must(runner.Replay(t.Context(), name))(t); r.Stage != "" || !r.Exact {
			t.Errorf("replay of %s: %+v", name, r)
		}
	}
}

func TestRerunUsesStoredQuotes(t *testing.T) {
	t.Parallel()
	d := desktest.New(t)
	old := d.Run(friday)
	d.Remove("market")
	d.Settings.Overrides = []calibrate.Override{{Symbol: "MAPLE", Vol: new(0.5), Reason: "thin quotes"}}
	again := d.Open(testkit.Must(d.Runner().Rerun(t.Context(), "latest", "wrong vol"))(t).ID)
	was, is := d.Results(old), d.Results(again)
	if again.RerunOf != old.ID || again.Reason != "wrong vol" || again.Date != friday {
		t.Errorf("the new run is %+v", again.Run)
	}
	if is["tech-call"].Price != was["tech-call"].Price || is["pair-spread"].Price < 1.2*was["pair-spread"].Price {
		t.Errorf("only the spread should gain: %v to %v", was["pair-spread"].Price, is["pair-spread"].Price)
	}
	d.Remove("book.yaml")
	third := d.Open(testkit.Must(d.Runner().Rerun(t.Context(), old.ID, "book is gone"))(t).ID)
	if !slices.Equal(third.Results, again.Results) || !slices.Contains(codes(t, third), "stored-book") {
		t.Errorf("with the stored book: %v, findings %v", third.Total, codes(t, third))
	}
}

func TestLiveChainsServeOnlyTheirOwnDay(t *testing.T) {
	t.Parallel()
	d := desktest.New(t)
	feed := feedtest.Start(t)
	feed.Load(t, d.Settings.Market, thursday, starter.Symbols()...)
	d.Settings.Market = feed.Point(d.Settings.Market)
	r := d.Runner()
	r.Now = func() time.Time { return thursday.Time().Add(22 * time.Hour) }
	live := d.Open(testkit.Must(r.Run(t.Context(), thursday))(t).ID)

	r.Now = func() time.Time { return friday.Time().Add(22 * time.Hour) }
	asked := len(feed.Requests(feedtest.Options))
	later := d.Open(testkit.Must(r.Run(t.Context(), thursday))(t).ID)
	if live.Status != record.OK || !slices.Equal(live.Results, later.Results) || !slices.Contains(codes(t, later), "stored-inputs") {
		t.Errorf("on the day: %s, %v; a day later: %v, findings %v", live.Status, live.Total, later.Total, codes(t, later))
	}
	if _, err := r.Run(t.Context(), wednesday); !errors.Is(err, fetch.ErrNotToday) {
		t.Errorf("a day with nothing stored gave %v", err)
	}
	if n := len(feed.Requests(feedtest.Options)); n != asked {
		t.Errorf("%d chains were asked for on behalf of a past day", n-asked)
	}
	for _, c := range live.Contents() {
		if bytes.Contains(testkit.Must(live.ReadFile(c.Hash))(t), []byte(feedtest.Secret)) {
			t.Errorf("%s holds a cookie or crumb", c.What)
		}
	}
}

func TestTheLastChainIsFetchedWhileTheExchangeIsShut(t *testing.T) {
	t.Parallel()
	d := desktest.New(t)
	feed := feedtest.Start(t)
	feed.Load(t, d.Settings.Market, friday, starter.Symbols()...)
	d.Settings.Market = feed.Point(d.Settings.Market)
	r := d.Runner()
	r.Now = func() time.Time { return friday.AddDays(1).Time().Add(15 * time.Hour) }
	if !(daily.Job{Runner: r, Calendar: calendar.NYSE()}).HasData(t.Context(), friday) {
		t.Error("on Saturday the schedule should find data for Friday")
	}
	first := d.Open(testkit.Must(r.Run(t.Context(), friday))(t).ID)
	asked := len(feed.Requests(feedtest.Options))
	if first.Status != record.OK || asked == 0 {
		t.Errorf("the run is %s after %d requests", first.Status, asked)
	}
	second := d.Open(testkit.Must(r.Run(t.Context(), friday))(t).ID)
	if !slices.Contains(codes(t, second), "stored-inputs") || len(feed.Requests(feedtest.Options)) != asked {
		t.Errorf("a second run should use the stored replies; findings %v", codes(t, second))
	}
}

func TestFallbackSourceIsAFinding(t *testing.T) {
	t.Parallel()
	d := desktest.New(t)
	onFiles := d.Run(friday)
	feed := feedtest.Start(t)
	feed.Fail(feedtest.Any, "", feedtest.Always, feedtest.OutagePage)
	d.Settings.Market = feed.Point(d.Settings.Market)
	d.Settings.Market.Sources = fetch.Order{Chains: []string{"yahoo", "files"}, History: []string{"files"}, Rates: []string{"treasury", "files"}}
	r := d.Runner()
	r.Now = func() time.Time { return friday.Time().Add(22 * time.Hour) }
	run := d.Open(testkit.Must(r.Run(t.Context(), friday))(t).ID)
	if !slices.Equal(run.Results, onFiles.Results) || !slices.Contains(codes(t, run), "fallback-source") {
		t.Errorf("%v, want %v; findings %v", run.Total, onFiles.Total, codes(t, run))
	}
	replaysAlone(t, d, run)
}

func TestRequestGivesTheStoredPrice(t *testing.T) {
	t.Parallel()
	d := desktest.New(t)
	d.Settings.Price.Seed = 7
	run := d.Run(friday)
	for id, want := range d.Results(run) {
		written := testkit.Must(json.Marshal(testkit.Must(testkit.Must(stored.ProvenanceOf(run, id))(t).Request(run))(t)))(t)
		request := testkit.Must(book.ParseRequest(id, written))(t)
		got := testkit.Must(valuation.Local{}.Trades(t.Context(), valuation.Task{Trades: request.Trades, Market: resolve.MarketOf(request)}))(t)[0]
		if got.Result.Price.Value != want.Price {
			t.Errorf("%s: the request gives %v %s, and the run %v", id, got.Result.Price.Value, got.Error, want.Price)
		}
	}
}
