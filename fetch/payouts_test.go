package fetch_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/market"
)

// historyOf reads ACME's closes from text.
func historyOf(t *testing.T, text string) (market.History, []market.Finding) {
	t.Helper()
	h, found, err := fetch.NewParser(fetch.DefaultOptions()).History(need(fetch.History), []fetch.Raw{{Name: "ACME.csv", Data: []byte(text)}})
	if err != nil {
		t.Fatal(err)
	}
	return h, found
}

func TestEachPayoutCountsOnce(t *testing.T) {
	for _, c := range []struct{ name, first, second, want string }{
		{"the dividends include the gains", "9.5,9", "5,5", "9.5 5"},
		{"a gain alone", "0,4", "3,2", "4 3"},
		{"rounded apart", "8.99,8.999", "3,2", "8.999 3"},
		{"listed apart", "0.5,4", "3,2", "4.5 5 gains-added"},
	} {
		h, found := historyOf(t, "Date,Adj Close,Dividends,Capital Gains\n2026-08-20,100,"+c.first+"\n2026-08-21,100,"+c.second+"\n")
		if got := strings.TrimSpace(fmt.Sprint(h.Dividends[0].Amount, h.Dividends[1].Amount, " ", codes(found))); got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}

func TestUntilIsTheEndOfALongerFile(t *testing.T) {
	const upToToday = "Date,Adj Close\n2026-08-21,100\n"
	if h, _ := historyOf(t, upToToday); !h.Until.IsZero() {
		t.Errorf("a file that ends today is restated to %s", h.Until)
	}
	if h, _ := historyOf(t, upToToday+"2026-08-25,101\n2026-08-24,102\n"); h.Until != day("2026-08-25") {
		t.Errorf("got %s, want 2026-08-25", h.Until)
	}
}
