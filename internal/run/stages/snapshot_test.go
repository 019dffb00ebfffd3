package stages_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/internal/testkit/feedtest"
	"github.com/pannier-go/pannier/pipeline"
)

var today = starter.LastDay

func evening() time.Time { return today.Time().Add(22 * time.Hour) }

// setUp returns the settings of a synthetic desk, and a live feed of the same market.
func setUp(t *testing.T) (config.Settings, *feedtest.Server) {
	s := desktest.New(t).Settings
	s.Price.Tolerance = 1e-2
	feed := feedtest.Start(t)
	feed.Load(t, s.Market, today, starter.Symbols()...)
	return s, feed
}

func take(t *testing.T, s config.Settings, dir string, symbols ...string) stages.Snapshot {
	return testkit.Must(stages.Taker{Settings: s, Now: evening}.Take(t.Context(), stages.DemandFor(symbols, today), dir))(t)
}

func TestSnapshotPricesAsTheLiveRunDoes(t *testing.T) {
	s, feed := setUp(t)
	s.Market = feed.Point(s.Market)
	live := testkit.Must(pipeline.Runner{Settings: s, Now: evening}.Run(t.Context(), today))(t)

	dir := t.TempDir()
	take(t, s, filepath.Join(dir, "snapshots"), starter.Symbols()...)
	feed.Fail(feedtest.Any, "", feedtest.Always, feedtest.Unavailable)
	s.Market, s.Ledger = fetch.DefaultOptions().Resolve(dir), t.TempDir()
	saved := testkit.Must(pipeline.Runner{Settings: s}.Run(t.Context(), today))(t)

	if live.Total.Priced < 4 || saved.Total.Price != live.Total.Price || saved.Results[0].Hash != live.Results[0].Hash {
		t.Errorf("live %+v, %+v\nsaved %+v, %+v", live.Total, live.Results, saved.Total, saved.Results)
	}
	for _, name := range testkit.Must(filepath.Glob(filepath.Join(dir, "snapshots", "*", "*", "*", "*")))(t) {
		if strings.Contains(string(testkit.Must(os.ReadFile(name))(t)), feedtest.Secret) {
			t.Errorf("%s holds a cookie or crumb", name)
		}
	}
}

func TestALaterFetchLosesNothing(t *testing.T) {
	s, feed := setUp(t)
	s.Market = feed.Point(s.Market)
	dir, symbol := t.TempDir(), starter.Symbols()[0]
	first := filepath.Join(take(t, s, dir, symbol).Saved[1].Folder, "yahoo-001.json")
	good := string(testkit.Must(os.ReadFile(first))(t))
	earlier := func() []string {
		return testkit.Must(filepath.Glob(filepath.Join(dir, today.String(), ".earlier", "*", "*", "*", "yahoo-001.json")))(t)
	}

	take(t, s, dir, symbol)
	feed.Fail(feedtest.Options, "", feedtest.Always, feedtest.Unavailable)
	if failed := take(t, s, dir, symbol); len(failed.Saved) != 2 || string(testkit.Must(os.ReadFile(first))(t)) != good || len(earlier()) > 0 {
		t.Errorf("the same data, then an outage, changed the snapshot: %+v", failed)
	}

	feed.Heal()
	feed.Fail(feedtest.Options, "", feedtest.Always, feedtest.WipedBids)
	take(t, s, dir, symbol)
	if kept := earlier(); len(kept) != 1 || string(testkit.Must(os.ReadFile(kept[0]))(t)) != good || string(testkit.Must(os.ReadFile(first))(t)) == good {
		t.Errorf("the replaced chain was not kept: %v", kept)
	}
}

func TestTheFallbackIsWhatIsSavedAndAWideFileOnlyOnce(t *testing.T) {
	s, feed := setUp(t)
	s.Market = feed.Point(s.Market)
	feed.Fail(feedtest.Chart, "", feedtest.Always, feedtest.OutagePage)
	symbols := starter.Symbols()[:2]
	s.Market.Sources.History, s.Market.History = []string{"yahoo", "files"}, filepath.Join(t.TempDir(), "wide.csv")
	if err := os.WriteFile(s.Market.History, []byte("Date,"+strings.Join(symbols, ",")+"\n2026-08-21,1,2\n"), 0o644); err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	saved := take(t, s, dir, symbols...)
	files := testkit.Must(filepath.Glob(filepath.Join(dir, today.String(), "history", "*")))(t)
	if len(files) != 1 || filepath.Base(files[0]) != "wide.csv" || saved.Market.History != filepath.Join(dir, "{date}", "history") {
		t.Errorf("saved %v, to be read by %+v", files, saved.Market)
	}
}
