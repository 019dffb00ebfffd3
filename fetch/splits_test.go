package fetch_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/market"
)

// splitFile writes 40 days of a share that splits on the 31st, in a layout of
// letters: t is the close as traded, r that restated for the split, and s the split.
func splitFile(header, layout string, ratio float64, days int) (text string, first market.Date, traded []float64) {
	first, text = day("2026-06-01"), "date,"+header+"\n"
	for i := range days {
		restated := 100 + 0.5*float64(i%2)
		price, event := restated, 0.0
		if i < 30 {
			price *= ratio
		} else if i == 30 {
			event = ratio
		}
		text += first.AddDays(i).String()
		for _, column := range layout {
			text += fmt.Sprint(",", map[rune]float64{'t': price, 'r': restated, 's': event}[column])
		}
		text, traded = text+"\n", append(traded, price)
	}
	return text, first, traded
}

// However a file treats a split, and whoever lists it, the history is the same.
func TestEveryTreatmentOfASplitGivesOneHistory(t *testing.T) {
	files := []struct{ header, layout, options string }{
		{"adj_close,traded_close", "rt", ""},
		{"adj_close,traded_close", "rr", ""},
		{"adj_close,close", "rr", ""},
		{"adj_close,close", "rt", ""},
		{"adj_close,close", "tt", ""},
		{"adj_close,close,split", "rrs", ""},
		{"close", "t", `"closes":"traded"`},
		{"close", "r", `"closes":"traded"`},
		{"close", "r", stated},
		{"close", "t", stated},
	}
	for _, file := range files {
		for _, ratio := range []float64{4, 1.5, 1.25, 1.1, 0.1} {
			for _, misdated := range []int{0, -2, 1} {
				// Only a clear jump, or the source's own list, can tell the true date.
				if misdated != 0 && !strings.Contains(file.layout, "s") && (ratio == 1.1 || !strings.Contains(file.layout, "t")) {
					continue
				}
				for _, valued := range []int{39, 20} {
					name := fmt.Sprintf("%v, ratio %v, stated %d days off, valued on day %d", file, ratio, misdated, valued)
					text, first, traded := splitFile(file.header, file.layout, ratio, 40)
					h, _, err := fetch.NewParser(optionsFrom(t, file.options), market.Split{Symbol: "ACME", Date: first.AddDays(30 + misdated), Ratio: ratio}).
						History(fetch.Need{Kind: fetch.History, Symbol: "ACME", Date: first.AddDays(valued)}, []fetch.Raw{{Name: "ACME.csv", Data: []byte(text)}})
					if err != nil || len(h.Closes) != valued+1 {
						t.Fatalf("%s: %d closes, %v", name, len(h.Closes), err)
					}
					if happened := valued >= 30; happened != (len(h.Splits) == 1) || happened && h.Splits[0].Date != first.AddDays(30) {
						t.Errorf("%s: the splits are %v", name, h.Splits)
					}
					for i, c := range h.Closes {
						adjusted := traded[i]
						if i < 30 && valued >= 30 {
							adjusted /= ratio
						}
						if c.Traded != 0 && math.Abs(c.Traded-traded[i]) > 1e-9 || c.Adjusted != 0 && math.Abs(c.Adjusted-adjusted) > 1e-9 {
							t.Errorf("%s: got %+v, want %v adjusted and %v traded", name, c, adjusted, traded[i])
							break
						}
					}
				}
			}
		}
	}
}

func TestAFileOlderThanASplitIsNotRestatedForIt(t *testing.T) {
	text, first, traded := splitFile("adj_close,close", "tt", 4, 30)
	h, _, err := fetch.NewParser(fetch.DefaultOptions(), market.Split{Symbol: "ACME", Date: first.AddDays(30), Ratio: 4}).
		History(fetch.Need{Kind: fetch.History, Symbol: "ACME", Date: first.AddDays(30)}, []fetch.Raw{{Name: "ACME.csv", Data: []byte(text)}})
	if err != nil || len(h.Splits) != 1 || h.Closes[29].Traded != traded[29] || h.Closes[29].Adjusted != traded[29] {
		t.Errorf("got %+v, %v", h, err)
	}
}
