package fetch_test

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/market"
)

// A small synthetic market, as values and as files.
var (
	today = day("2026-08-21")

	acmeChain = market.Chain{Symbol: "ACME", Date: today, Spot: 101.5, Currency: "USD", Quotes: []market.Quote{
		{Contract: "ACME260918C00100000", Root: "ACME", Expiry: day("2026-09-18"), Right: market.Call, Strike: 100, Bid: 3.1, Ask: 3.3},
		{Contract: "ACME260918P00100000", Root: "ACME", Expiry: day("2026-09-18"), Right: market.Put, Strike: 100, Bid: 1.4, Ask: 1.6},
		{Contract: "ACME261218C00102500", Root: "ACME", Expiry: day("2026-12-18"), Right: market.Call, Strike: 102.5, Bid: 0, Ask: 5.25},
	}}
	acmeHistory = market.History{
		Symbol: "ACME", Currency: "USD",
		Closes: []market.Close{
			{Date: day("2026-08-18"), Adjusted: 99.5, Traded: 400}, {Date: day("2026-08-19"), Adjusted: 101, Traded: 404},
			{Date: day("2026-08-20"), Adjusted: 100.25, Traded: 100.25}, {Date: today, Adjusted: 101.5, Traded: 101.5},
		},
		Splits:    []market.Split{{Symbol: "ACME", Date: day("2026-08-20"), Ratio: 4}},
		Undone:    []market.Split{{Symbol: "ACME", Date: day("2026-08-20"), Ratio: 4}},
		Dividends: []market.Dividend{{Date: day("2026-08-19"), Amount: 2}},
	}
	parYields = market.Yields{Date: today, Basis: market.Par, Currency: "USD", Points: []market.RatePoint{{Maturity: 0.125, Rate: 0.0311}, {Maturity: 1, Rate: 0.035}, {Maturity: 10, Rate: 0.0412}}}

	wanted = map[fetch.Kind]any{fetch.Chains: acmeChain, fetch.History: acmeHistory, fetch.Rates: parYields}
)

const (
	chainCSV = `contract,date,bid,ask,spot,currency
ACME261218C00102500,2026-08-21,,5.25,101.5,USD
ACME260918C00100000,2026-08-21,3.1,3.3,101.5,USD
ACME260918P00100000,2026-08-21,1.4,1.6,101.5,USD
`
	historyCSV = `Date,Close,Adj Close,Dividends,Stock Splits,Currency
2026-08-18,100,99.5,0,0,USD
2026-08-19,101,101,0.5,0,USD
2026-08-20,100.25,100.25,0,4,USD
2026-08-21,101.5,101.5,0,0,USD
2026-08-24,oops,103,1,0,USD
`
	ratesCSV = `Date,"1.5 Month","2 Mo","1 Yr","10 Yr"
08/24/2026,9,9,9,9
08/21/2026,3.11,,3.50,4.12
08/20/2026,3.10,3.2,3.49,4.11
`
)

func day(s string) market.Date {
	d, err := market.ParseDate(s)
	if err != nil {
		panic(err)
	}
	return d
}

// evening is the clock: 21:00 on the valuation date in New York, which is the next day in UTC.
func evening() time.Time { return today.Time().Add(25 * time.Hour) }

func need(kind fetch.Kind) fetch.Need { return fetch.Need{Kind: kind, Symbol: "ACME", Date: today} }

func write(t *testing.T, dir string, files map[string]string) {
	t.Helper()
	for name, text := range files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

func writeMarket(t *testing.T) fetch.Options {
	dir := t.TempDir()
	write(t, dir, map[string]string{"2026-08-21/ACME.csv": chainCSV, "closes/ACME.csv": historyCSV, "rates.csv": ratesCSV})
	o := fetch.DefaultOptions()
	o.Chains, o.History, o.Rates = "{date}/{symbol}.csv", "closes/{symbol}.csv", "rates.csv"
	return o.Resolve(dir)
}

func first(t *testing.T, o fetch.Options, kind fetch.Kind) fetch.Source {
	t.Helper()
	sources, err := fetch.NewSources(o, evening)
	if err != nil {
		t.Fatal(err)
	}
	return sources[kind][0]
}

func get(ctx context.Context, o fetch.Options, source fetch.Source, n fetch.Need) (any, []market.Finding, error) {
	raws, err := source.Fetch(ctx, n)
	if err != nil {
		return nil, nil, err
	}
	return parse(o, n, raws...)
}

func parse(o fetch.Options, n fetch.Need, raws ...fetch.Raw) (any, []market.Finding, error) {
	p := fetch.NewParser(o)
	switch n.Kind {
	case fetch.Chains:
		return p.Chain(n, raws)
	case fetch.History:
		return p.History(n, raws)
	}
	return p.Yields(n, raws)
}

// size counts the quotes, closes or rates in what parse returned.
func size(value any) int {
	switch v := value.(type) {
	case market.Chain:
		return len(v.Quotes)
	case market.History:
		return len(v.Closes)
	case market.Yields:
		return len(v.Points)
	}
	return 0
}

func codes(found []market.Finding) string {
	var all []string
	for _, f := range found {
		all = append(all, f.Code)
	}
	return strings.Join(all, " ")
}

func wantError(t *testing.T, err error, says string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), says) {
		t.Errorf("got error %v, want one that says %q", err, says)
	}
}
