// Package parse holds what the readers of chains, closes and curves share.
package parse

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// Findings collects what a parser dropped, repaired or doubts. Messages hold no
// path, so a run's findings do not depend on where its files lie.
type Findings []market.Finding

// Add appends a finding of the fetch stage.
func (f *Findings) Add(severity market.Severity, code, format string, args ...any) {
	*f = append(*f, market.Finding{Stage: "fetch", Severity: severity, Code: code, Message: fmt.Sprintf(format, args...)})
}

// Has reports whether one has the code.
func (f Findings) Has(code string) bool {
	return slices.ContainsFunc(f, func(one market.Finding) bool { return one.Code == code })
}

// About returns them with their symbol set.
func (f Findings) About(symbol string) []market.Finding {
	for i := range f {
		f[i].Symbol = symbol
	}
	return f
}

// BaseName returns the last part of a path from any system.
func BaseName(path string) string { return path[strings.LastIndexAny(path, `/\`)+1:] }

// MajorUnit returns a currency's ISO code, and how many of the quoted unit make one.
func MajorUnit(code string) (string, float64) {
	switch code = strings.TrimSpace(code); code {
	case "$", "US$":
		return "", 1 // many currencies are dollars
	case "€":
		return "EUR", 1
	case "£":
		return "GBP", 1
	}
	code, amount := market.Major(code)
	return code, 1 / amount
}

// Field lists a column's headings, English then German, best first.
func Field(key, names string) table.Field { return table.Field{Key: key, Names: strings.Fields(names)} }

// Means reports whether a heading is one of a field's.
func Means(f table.Field, heading string) bool {
	folded := table.Fold(heading)
	return folded == table.Fold(f.Key) || slices.ContainsFunc(f.Names, func(name string) bool { return table.Fold(name) == folded })
}

// The columns that any kind of file may have.
var (
	DateField = Field("date", `quote_date trade_date trading_date observation_date time_period as_of as_of_date valuation_date
		data_date price_date nav_date snapshot_date business_date datum handelstag kursdatum stichtag bewertungstag
		datetime timestamp day tag dt time zeit`)
	CurrencyField = Field("currency", "ccy waehrung wahrung")
)
