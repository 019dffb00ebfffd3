package fetch_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/market"
)

func ExampleParser_History() {
	file := fetch.Raw{Name: "kurse.csv", Data: []byte(`Datum;ACME;BOLT
24.08.2026;1.240,00;56,10
21.08.2026;1.234,50;55,80
20.08.2026;1.229,25;55,95
`)}
	need := fetch.Need{Kind: fetch.History, Symbol: "ACME", Date: market.NewDate(2026, time.August, 21)}

	history, findings, err := fetch.NewParser(fetch.DefaultOptions()).History(need, []fetch.Raw{file})
	if err != nil {
		log.Fatal(err)
	}
	for _, c := range history.Closes {
		fmt.Println(c.Date, c.Adjusted)
	}
	fmt.Println(findings[0].Code)
	// Output:
	// 2026-08-20 1229.25
	// 2026-08-21 1234.5
	// may-lack-dividends
}

func ExampleNewSources() {
	options := fetch.DefaultOptions()
	options.Rates, options.Rate = "no-such-file.csv", new(0.04)
	options.Sources.Rates = []string{"files", "flat"}
	sources, err := fetch.NewSources(options, time.Now)
	if err != nil {
		log.Fatal(err)
	}

	need := fetch.Need{Kind: fetch.Rates, Date: market.NewDate(2026, time.August, 21)}
	for _, source := range sources[need.Kind] {
		raws, err := source.Fetch(context.Background(), need)
		if errors.Is(err, fetch.ErrMissing) {
			fmt.Println(source.Name(), "has none")
			continue
		}
		yields, _, err := fetch.NewParser(options).Yields(need, raws)
		fmt.Println(source.Name(), yields.Basis, yields.Points[0].Rate, err)
	}
	// Output:
	// files has none
	// flat continuous 0.04 <nil>
}
