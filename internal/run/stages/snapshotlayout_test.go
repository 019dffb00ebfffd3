package stages_test

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/feedtest"
	"github.com/pannier-go/pannier/market"
)

func gatherFor(t *testing.T, s config.Settings, symbols []string) stages.Quotes {
	t.Helper()
	g := stages.Gatherer{Settings: s, Sources: testkit.Must(fetch.NewSources(s.Market, evening))(t).For}
	return testkit.Must(g.Gather(t.Context(), stages.DemandFor(symbols, today)))(t)
}

func TestASnapshotHoldsCurrenciesAndPastCurves(t *testing.T) {
	symbols := starter.Symbols()[:2]
	s, feed := setUp(t)
	own := t.TempDir()
	for i := range 3 {
		day, rate := today.AddDays(-i), 0.02+float64(i)/1000
		feed.AddExchangeRate("USD", day, 1+10*rate)
		feed.AddYields(market.Yields{Date: day, Points: []market.RatePoint{{Maturity: 1, Rate: rate}, {Maturity: 10, Rate: 2 * rate}}})
		testkit.NoError(t, os.MkdirAll(filepath.Join(own, day.String(), "EURUSD"), 0o777))
		for name, text := range map[string]string{
			"curve.csv":        fmt.Sprintf("maturity,rate\n1,%v\n", rate),
			"EURUSD/close.csv": fmt.Sprintf("date,close\n%s,%v\n", day, 1+10*rate),
		} {
			testkit.NoError(t, os.WriteFile(filepath.Join(own, day.String(), name), []byte(text), 0o666))
		}
	}
	s.Market = feed.Point(s.Market)
	s.Market.Currency, s.Market.Currencies = "EUR", []fetch.Currency{{Code: "USD", Symbols: symbols}}
	s.Calibrate.RateModel = &calibrate.RateModelOptions{MeanReversion: new(0.03), Vol: new(0.008)}
	live, daily := s, s
	live.Market.Sources.Rates = []string{"ecb"}
	daily.Market.Sources.Rates, daily.Market.Compounding = []string{"files"}, market.Annual
	daily.Market.Rates, daily.Market.FX = filepath.Join(own, "{date}", "curve.csv"), filepath.Join(own, "{date}", "{symbol}")

	for name, s := range map[string]config.Settings{"live": live, "a folder a day": daily} {
		want := gatherFor(t, s, symbols)
		saved, asked := take(t, s, t.TempDir(), symbols...).Market, len(feed.Requests(feedtest.Any))
		m := &s.Market
		m.Source, m.Sources, m.Chains, m.History = saved.Source, fetch.Order{}, saved.Chains, saved.History
		m.Rates, m.FX, m.Currencies = saved.Rates, saved.FX, saved.Currencies
		got := gatherFor(t, s, symbols)
		if len(want.Exchange["USD"].Closes) != 3 || len(want.PastYields[""]) != 3 || len(want.ForeignYields["USD"].Points) != 2 {
			t.Fatalf("%s: the sources gave %v, %v and %v", name, want.Exchange, want.PastYields, want.Gaps)
		}
		same := func(q stages.Quotes) []any { return []any{q.Exchange, q.PastYields, q.ForeignYields, q.Yields.Points} }
		if !reflect.DeepEqual(same(got), same(want)) || len(feed.Requests(feedtest.Any)) != asked {
			t.Errorf("%s: got %v\nwant %v\n%v", name, same(got), same(want), got.Gaps)
		}
	}
}
