package fetch_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

func TestAListOfSplitsIsHeldAgainstTheCloses(t *testing.T) {
	const splitDay = 30
	first := day("2026-06-01")
	for name, c := range map[string]struct {
		// ratio is the true one, and restated is set if the closes do not show it.
		ratio          float64
		restated       bool
		listed, stated map[int]float64
		codes          []string
	}{
		"listed twice":                  {2, true, map[int]float64{30: 2, 33: 2}, nil, []string{"split-repeated"}},
		"listed a day early, too":       {2, false, map[int]float64{29: 2, 30: 2}, nil, []string{"split-repeated"}},
		"listed both ways up":           {3, false, map[int]float64{29: 1.0 / 3, 30: 3}, nil, []string{"split-repeated"}},
		"inverted":                      {0.1, false, map[int]float64{30: 10}, nil, []string{"split-corrected"}},
		"with another ratio":            {1.5, false, map[int]float64{30: 2}, nil, []string{"split-corrected"}},
		"inverted in the settings":      {4, false, nil, map[int]float64{30: 0.25}, []string{"split-corrected"}},
		"on the day of its notice":      {2, false, map[int]float64{5: 2}, nil, []string{"split-moved"}},
		"not listed":                    {3, false, nil, nil, []string{"split-inferred"}},
		"a dividend in shares":          {1.03, false, map[int]float64{30: 1.03}, nil, nil},
		"listed again weeks later":      {2, true, map[int]float64{30: 2, 44: 2}, nil, []string{"split-repeated"}},
		"in conflict, and settled":      {2, true, map[int]float64{30: 3, 31: 0.5}, map[int]float64{30: 2}, []string{"split-overruled"}},
		"listed, and stated too late":   {2, false, map[int]float64{30: 2}, map[int]float64{45: 2}, []string{"split-repeated"}},
		"restated, and stated too late": {2, true, map[int]float64{30: 2}, map[int]float64{45: 2}, []string{"split-repeated"}},
	} {
		t.Run(name, func(t *testing.T) {
			text := "date,close,adj_close,split\n"
			var stated []market.Split
			for i := range 50 {
				adjusted := 100 + 0.5*float64(i%2)
				traded := adjusted
				if i < splitDay && !c.restated {
					traded *= c.ratio
				}
				text += fmt.Sprintf("%s,%v,%v,%v\n", first.AddDays(i), traded, adjusted, c.listed[i])
				if ratio := c.stated[i]; ratio > 0 {
					stated = append(stated, market.Split{Symbol: "ACME", Date: first.AddDays(i), Ratio: ratio})
				}
			}
			need := fetch.Need{Kind: fetch.History, Symbol: "ACME", Date: first.AddDays(49)}
			h, found, err := fetch.NewParser(fetch.DefaultOptions(), stated...).History(need, []fetch.Raw{{Name: "ACME.csv", Data: []byte(text)}})
			testkit.NoError(t, err)
			testkit.Found(t, found, c.codes...)
			want := []market.Split{{Symbol: "ACME", Date: first.AddDays(splitDay), Ratio: c.ratio}}
			if !slices.Equal(h.Splits, want) || h.Closes[0].Traded != 100*c.ratio || h.Closes[0].Adjusted != 100 {
				t.Errorf("got %v, from a first close of %+v", h.Splits, h.Closes[0])
			}
		})
	}
}

func TestALargePayoutIsNoSplit(t *testing.T) {
	text := "date,close,adj_close,dividend\n2026-06-01,100,50,0\n2026-06-02,50,50,50\n2026-06-03,51,51,0\n"
	need := fetch.Need{Kind: fetch.History, Symbol: "ACME", Date: day("2026-06-03")}
	h, found, err := fetch.NewParser(fetch.DefaultOptions()).History(need, []fetch.Raw{{Name: "ACME.csv", Data: []byte(text)}})
	if err != nil || h.Splits != nil || found != nil {
		t.Errorf("got %v, %v, %v", h.Splits, found, err)
	}
}
