// Package occ reads the symbols of listed US options, and knows the roots of index options.
package occ

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/pannier-go/pannier/market"
)

var (
	// standard has the strike in thousandths. Its root may be padded with spaces.
	standard = regexp.MustCompile(`^(?:O:|\.)?([A-Z0-9.]{1,7}) *(\d{6})([CP])(\d{8})$`)
	// short is thinkorswim's and Fidelity's form, with the strike as it is: .AAPL261120C85 and -AAPL261120C85.
	short = regexp.MustCompile(`^[.-]([A-Z0-9./]+?)(\d{6})([CP])([\d.]{1,7})$`)
)

// Parse reads a contract's terms from its symbol: TLT260731C00079500 is the 79.5 call. Contract is the symbol in that form.
func Parse(symbol string) (market.Quote, bool) {
	const inStandard = 1000 // thousandths
	symbol = strings.ToUpper(symbol)
	m, per := standard.FindStringSubmatch(symbol), float64(inStandard)
	if m == nil {
		m, per = short.FindStringSubmatch(symbol), 1
	}
	if m == nil {
		return market.Quote{}, false
	}
	expiry, err := time.Parse("20060102", "20"+m[2])
	strike, notNumber := strconv.ParseFloat(m[4], 64)
	if err != nil || notNumber != nil {
		return market.Quote{}, false
	}
	q := market.Quote{Root: m[1], Expiry: market.DateOf(expiry), Right: market.Call, Strike: strike / per}
	if m[3] == "P" {
		q.Right = market.Put
	}
	q.Contract = m[1] + m[2] + m[3] + m[4]
	if per == 1 {
		q.Contract = fmt.Sprintf("%s%s%s%08.0f", m[1], m[2], m[3], inStandard*strike)
	}
	return q, true
}

// An Index describes the European options of one root.
type Index struct {
	// Symbol is that of the index that they are written on.
	Symbol string
	// AtOpen is set if they settle on the opening prices of their last day, and not on its close.
	AtOpen bool
}

// Session is the years from the open to the close.
const Session = 6.5 / 24 / 365

// No feed states how an option is exercised or settled, so these are Cboe's and Nasdaq's roots.
var indices = map[string]Index{
	"SPX": {"SPX", true}, "NDX": {"NDX", true}, "RUT": {"RUT", true}, "DJX": {"DJX", true}, "RUI": {"RUI", true},
	"SPXW": {"SPX", false}, "NDXP": {"NDX", false}, "RUTW": {"RUT", false},
	"XSP": {"XSP", false}, "XND": {"XND", false}, "MRUT": {"MRUT", false}, "XEO": {"XEO", false},
}

// IndexOf reports false for the root of American options: those on shares and funds, and OEX.
func IndexOf(root string) (Index, bool) {
	index, ok := indices[root]
	return index, ok
}
