package currency

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/pannier-go/pannier/market"
)

func TestCheck(t *testing.T) {
	for _, c := range []struct {
		code, in string
		price    float64
		says     string
	}{
		{"USD", "EUR", 0.855, ""}, {"USD", "EUR", 1, ""}, {"USD", "EUR", 1.05, ""},
		{"USD", "EUR", 1.17, "inverted"}, {"EUR", "USD", 0.83, "inverted"},
		{"USD", "EUR", 1.5, "inverted"}, {"USD", "EUR", 85.5, "100 times too large"},
		{"GBP", "EUR", 1.167, ""}, {"GBP", "EUR", 0.857, "inverted"}, {"GBP", "USD", 0.74, "1.35135 may be meant"},
		{"GBP", "EUR", 0.01167, "100 times too small"},
		{"JPY", "EUR", 0.0054, ""}, {"JPY", "EUR", 185.66, "inverted"}, {"JPY", "USD", 0.63, "100 times too large"},
		{"JPY", "EUR", 1.8566, "inverted, and out by"}, {"JPY", "USD", 1, ""},
		{"SEK", "JPY", 16.8, ""}, {"SEK", "JPY", 0.0596, "inverted"}, {"NOK", "SEK", 0.95, ""}, {"NOK", "SEK", 1.05, ""},
		{"GBP", "USD", 4, ""}, // unusual, but no slip explains it
		{"ARS", "USD", 1400, ""}, {"USD", "EUR", math.NaN(), ""},
	} {
		err := Check(0, c.code, c.in, c.price)
		if (err == nil) != (c.says == "") || err != nil && !strings.Contains(err.Error(), c.says) {
			t.Errorf("%v %s for one %s: got %v, want %q", c.price, c.in, c.code, err, c.says)
		}
	}
}

func TestADateNarrowsTheEuro(t *testing.T) {
	for _, c := range []struct {
		year    int
		dollars float64
		refused bool
	}{{2000, 0.8252, false}, {2008, 1.599, false}, {2022, 0.9565, false}, {2026, 0.855, true}, {1985, 0.65, false}} {
		date := market.NewDate(c.year, time.June, 1)
		for _, err := range []error{Check(date, "EUR", "USD", c.dollars), Check(date, "USD", "EUR", 1/c.dollars)} {
			if (err != nil) != c.refused {
				t.Errorf("%v dollars for a euro in %d: %v", c.dollars, c.year, err)
			}
		}
	}
}

func TestRangesAreReciprocal(t *testing.T) {
	for a := range usual {
		for b := range usual {
			one, _ := priceRange(2026, a, b)
			other, _ := priceRange(2026, b, a)
			if one.low > one.high || math.Abs(one.low*other.high-1) > 1e-12 {
				t.Errorf("%s in %s is %v, and the reverse is %v", a, b, one, other)
			}
		}
	}
}

func TestInverts(t *testing.T) {
	for _, c := range []struct {
		price, known float64
		want         bool
	}{
		{1.17, 0.855, true}, {1.05, 0.955, true}, {170, 0.0058, true},
		{0.9, 0.855, false}, {1.01, 0.99, false},
		{1.19, 0.98, false}, // the franc in dollars, on 15 January 2015
	} {
		if got := Inverts(c.price, c.known); got != c.want {
			t.Errorf("%v beside %v: %v", c.price, c.known, got)
		}
	}
}
