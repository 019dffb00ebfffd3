package stages_test

import (
	"bytes"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/feedtest"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/pipeline"
)

func gather(t *testing.T, s config.Settings, sources stages.Sources) stages.Quotes {
	t.Helper()
	if sources == nil {
		sources = testkit.Must(fetch.NewSources(s.Market, evening))(t).For
	}
	return testkit.Must(stages.Gatherer{Settings: s, Sources: sources}.Gather(t.Context(), stages.DemandFor(starter.Symbols(), today)))(t)
}

func withCode(q stages.Quotes, code string) []market.Finding {
	return slices.DeleteFunc(slices.Clone(q.Findings), func(f market.Finding) bool { return f.Code != code })
}

// checkEveryWayBack makes a live run, and then with the feed down requires the same prices, and the same findings
// of a code, from the run's stored replies, from a later run of that date and from a snapshot. None may hold a secret.
func checkEveryWayBack(t *testing.T, s config.Settings, feed *feedtest.Server, code string) {
	t.Helper()
	want := withCode(gather(t, s, nil), code)
	if len(want) == 0 {
		t.Fatalf("there is no finding %s", code)
	}
	live := testkit.Must(pipeline.Runner{Settings: s, Now: evening}.Run(t.Context(), today))(t)
	saved := s
	saved.Ledger = t.TempDir()
	take(t, s, filepath.Join(saved.Ledger, "snapshots"), starter.Symbols()...)
	saved.Market = fetch.DefaultOptions().Resolve(saved.Ledger)
	saved.Market.Currency = s.Market.Currency
	feed.Heal()
	feed.Fail(feedtest.Any, "", feedtest.Always, feedtest.Unavailable)

	nextWeek := func() time.Time { return evening().AddDate(0, 0, 7) }
	ways := map[string]config.Settings{"a past date": s, "a snapshot": saved}
	if s.Market.Source == "files" { // only live chains make a past date turn to stored replies
		delete(ways, "a past date")
	}
	for name, settings := range ways {
		again := testkit.Must(pipeline.Runner{Settings: settings, Now: nextWeek}.Run(t.Context(), today))(t)
		if live.Total.Priced < 4 || again.Results[0].Hash != live.Results[0].Hash {
			t.Errorf("%s gives %+v, and the live run gave %+v", name, again.Total, live.Total)
		}
	}
	l := testkit.Must(ledger.OpenReadOnly(s.Ledger))(t)
	defer l.Close()
	stored := testkit.Must(stages.StoredSources(testkit.Must(l.Resolve(live.ID))(t)))(t)
	for name, q := range map[string]stages.Quotes{"the stored replies": gather(t, s, stored), "a snapshot": gather(t, saved, nil)} {
		if got := withCode(q, code); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
	for _, dir := range []string{s.Ledger, saved.Ledger} {
		testkit.NoError(t, filepath.WalkDir(dir, func(name string, e fs.DirEntry, err error) error {
			if err == nil && !e.IsDir() && bytes.Contains(testkit.Must(os.ReadFile(name))(t), []byte(feedtest.Secret)) {
				t.Errorf("%s holds a secret", name)
			}
			return err
		}))
	}
}

func TestTradierWithALostExpiry(t *testing.T) {
	s, feed := setUp(t)
	expiry := gather(t, s, nil).Chains[starter.Symbols()[0]].Quotes[0].Expiry.String()
	s.Market = feed.Point(s.Market)
	s.Market.Source = "tradier"
	first := func(r *http.Request) bool { return r.URL.Query().Get("expiration") == expiry }
	feed.Fail(feedtest.TradierChains, starter.Symbols()[0], feedtest.Always, feedtest.When(first, feedtest.OutagePage))
	checkEveryWayBack(t, s, feed, "lost-expiry")
}

func TestALaterSourceFillsHoles(t *testing.T) {
	s, feed := setUp(t)
	symbol := starter.Symbols()[0]
	whole := gather(t, s, nil).Histories[symbol]
	s.Market = feed.Point(s.Market)
	s.Market.Sources.History = []string{"yahoo", "files"}
	if q := gather(t, s, nil); len(withCode(q, "holes-filled")) > 0 {
		t.Errorf("a whole history was filled: %v", q.Findings)
	}

	holed, n := whole, len(whole.Closes)
	holed.Closes = slices.Concat(whole.Closes[:n-9], whole.Closes[n-7:n-1])
	feed.SetHistory(holed)
	got := gather(t, s, nil).Histories[symbol]
	if !slices.EqualFunc(got.Closes, whole.Closes, func(a, b market.Close) bool {
		return a.Date == b.Date && a.Traded == b.Traded && a.Adjusted/b.Adjusted > 1-1e-5 && a.Adjusted/b.Adjusted < 1+1e-5
	}) {
		t.Errorf("got  %v\nwant %v", got.Closes[len(got.Closes)-10:], whole.Closes[n-10:])
	}
	checkEveryWayBack(t, s, feed, "holes-filled")
}

func TestALaterSourceIsAskedOnlyForHolesAndMayFail(t *testing.T) {
	s, feed := setUp(t)
	symbol := starter.Symbols()[0]
	holed := gather(t, s, nil).Histories[symbol]
	holed.Closes = slices.Delete(holed.Closes, 20, 21)
	feed.SetHistory(holed)
	feed.Fail(feedtest.TradierHistory, "", feedtest.Always, feedtest.NotFound)
	s.Market = feed.Point(s.Market)
	s.Market.Sources.History = []string{"yahoo", "tradier"}
	q := gather(t, s, nil)
	if n := len(feed.Requests(feedtest.TradierHistory)); n != 1 || len(q.Gaps) > 0 || len(withCode(q, "holes-unfilled")) != 1 {
		t.Errorf("%d requests, gaps %v, findings %v", n, q.Gaps, q.Findings)
	}
}

func TestTheECBsCurveThroughEveryStep(t *testing.T) {
	s, feed := setUp(t)
	s.Market = feed.Point(s.Market)
	s.Market.Source, s.Market.Currency, s.Market.Sources.Rates = "files", "EUR", []string{"ecb"}
	// The ECB publishes a day's curve on the next.
	feed.AddYields(market.Yields{Date: today})
	feed.AddYields(market.Yields{Date: today - 1, Points: []market.RatePoint{
		{Maturity: 0.25, Rate: 0.02}, {Maturity: 5, Rate: 0.025}, {Maturity: 30, Rate: 0.03},
	}})
	if y := gather(t, s, nil).Yields; y.Date != today-1 || y.Basis != market.Continuous || len(y.Points) != 3 || y.Points[2].Rate != 0.03 {
		t.Errorf("got %+v", y)
	}
	checkEveryWayBack(t, s, feed, "old-rates")
}
