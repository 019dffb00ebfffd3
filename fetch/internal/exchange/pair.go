// Package exchange turns quotes of currency pairs, in either direction, into the price of one currency in another.
package exchange

import (
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/currency"

	"github.com/pannier-go/pannier/fetch/internal/parse"
)

// Pair names a rate: the price of one unit of Base in Quote. EUR/USD is about 1.1.
type Pair struct{ Base, Quote string }

func (p Pair) String() string { return p.Base + "/" + p.Quote }

// Has reports whether code is one of the pair's currencies.
func (p Pair) Has(code string) bool { return p.Base == code || p.Quote == code }

func (p Pair) inverse() Pair { return Pair{p.Quote, p.Base} }

func (p Pair) valid() bool { return p.Base != p.Quote && IsCode(p.Base) && IsCode(p.Quote) }

// IsCode reports whether text is an ISO code in capitals.
func IsCode(text string) bool {
	unit, err := currency.ParseISO(text)
	return err == nil && unit.String() == text
}

// seniority lists the currencies that dealers put first in a pair, in order. The yen always comes last.
var seniority = []string{"EUR", "GBP", "AUD", "NZD", "USD", "CAD", "CHF"}

// Conventional returns the pair of two currencies the way round that dealers quote it.
func Conventional(a, b string) Pair {
	rank := func(code string) int {
		switch i := slices.Index(seniority, code); {
		case i >= 0:
			return i
		case code == "JPY":
			return len(seniority) + 1
		}
		return len(seniority)
	}
	if rank(b) < rank(a) {
		return Pair{b, a}
	}
	return Pair{a, b}
}

// fredCountries gives the currency of each two letters in FRED's daily series. DEXUSEU is dollars for one euro.
var fredCountries = map[string]string{
	"US": "USD", "EU": "EUR", "UK": "GBP", "JP": "JPY", "SZ": "CHF", "CA": "CAD", "AL": "AUD", "NZ": "NZD", "CH": "CNY", "HK": "HKD",
	"SI": "SGD", "SD": "SEK", "NO": "NOK", "DN": "DKK", "SF": "ZAR", "MX": "MXN", "BZ": "BRL", "IN": "INR", "KO": "KRW", "TA": "TWD",
	"TH": "THB", "MA": "MYR", "SL": "LKR",
}

func word(pattern string) *regexp.Regexp {
	return regexp.MustCompile(`^(?:` + pattern + `)(?:[^A-Z]|$)`)
}

// spellings lists the ways to name a pair, in capitals. The first that gives two currencies counts.
var spellings = []struct {
	pattern *regexp.Regexp
	pair    func(a, b string) Pair
}{
	// The ECB's EXR.D.USD.EUR.SP00.A, and the Bundesbank's copy of it, are dollars for one euro.
	{word(`D\.([A-Z]{3})\.([A-Z]{3})\.(?:SP00|BB)`), func(a, b string) Pair { return Pair{b, a} }},
	{word(`DEX([A-Z]{2})([A-Z]{2})`), func(a, b string) Pair { return Pair{fredCountries[b], fredCountries[a]} }},
	{word(`([A-Z]{3})[ _-]PER[ _-](?:1 )?([A-Z]{3})`), func(a, b string) Pair { return Pair{b, a} }},
	{word(`([A-Z]{3})[ _-](?:IN|TO)[ _-]([A-Z]{3})`), func(a, b string) Pair { return Pair{a, b} }},
	{word(`([A-Z]{3})(?: ?/ ?|%2F|[ _.:-])?([A-Z]{3})`), func(a, b string) Pair { return Pair{a, b} }},
	// Yahoo's JPY=X is always for one dollar. Refinitiv's EUR= and Bloomberg's EUR Curncy follow the dealers.
	{word(`([A-Z]{3})()=X`), func(a, _ string) Pair { return Pair{"USD", a} }},
	{word(`([A-Z]{3})()(?:=| CURNCY)`), func(a, _ string) Pair { return Conventional(a, "USD") }},
}

var (
	letters = regexp.MustCompile(`[A-Z]+`)
	// notSpot matches the names of a pair's other figures, and of the averages that statistical services publish.
	notSpot = regexp.MustCompile(`(?:^|[^A-Z])(?:FWD|FORWARDS?|POINTS|VOLS?|VOLATILITY|VOLUME|CHANGE|RETURNS?|BID|ASK|OPEN|HIGH|LOW)` +
		`(?:[^A-Z]|$)|[A-Z]{3}[ _]?\d\d?[WMY](?:[^A-Z]|$)|(?:^|\.)[MQHA]\.[A-Z]{3}\.[A-Z]{3}\.`)
)

// ParsePair returns the pair that a symbol, a heading or a file's name holds.
func ParsePair(name string) (Pair, bool) {
	const longest = 200 // bytes; each word is tried in each spelling
	name = strings.ToUpper(name[:min(len(name), longest)])
	if notSpot.MatchString(name) {
		return Pair{}, false
	}
	words := letters.FindAllStringIndex(name, -1)
	for _, s := range spellings {
		for _, at := range words {
			if m := s.pattern.FindStringSubmatch(name[at[0]:]); m != nil && s.pair(m[1], m[2]).valid() {
				return s.pair(m[1], m[2]), true
			}
		}
	}
	return Pair{}, false
}

// PairOfFile returns the pair in a file's name, or else in its folder's.
func PairOfFile(path string) (Pair, bool) {
	name := parse.BaseName(path)
	if pair, ok := ParsePair(name); ok {
		return pair, true
	}
	return ParsePair(parse.BaseName(strings.TrimRight(strings.TrimSuffix(path, name), `/\`)))
}
