package fetch

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/pannier-go/pannier/fetch/internal/parse"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// closeFile holds one file's series up to the valuation date. A file of one
// series that names no symbol has it under "".
type closeFile struct {
	symbols []string // in the file's order
	bySym   map[string]*series
	// tickers gives the symbols that a folded ticker stands for, in a file that knows its series by number.
	tickers map[string][]string
	// unread holds the headings that are not known, in a file whose other headings name prices.
	unread []string
	// index is asked for only once the file has been read.
	index func() symbolIndex
}

func newCloseFile() *closeFile {
	f := &closeFile{bySym: map[string]*series{}}
	f.index = sync.OnceValue(func() symbolIndex { return newSymbolIndex(f.symbols) })
	return f
}

func (f *closeFile) series(symbol string) *series {
	s := f.bySym[symbol]
	if s == nil {
		s = &series{}
		f.symbols, f.bySym[symbol] = append(f.symbols, symbol), s
	}
	return s
}

var (
	// bloombergName matches a ticker with its exchange and its sector: VOD LN Equity, SPX Index.
	bloombergName = regexp.MustCompile(`(?i)^(\S+)(?: [A-Z]{2})? (?:Equity|Index|Curncy|Comdty)$`)
	// annotated matches a symbol with words that leave it the same security: a unit in brackets, or a US exchange
	// as Bloomberg (AAPL UW Equity), Refinitiv (AAPL.O) and Stooq (AAPL.US) write it.
	annotated = regexp.MustCompile(`(?i)^(\S+?)(?: [(\[].*| U[SNWQPAR](?: Equity)?| Equity| Index| Curncy| Comdty|\.(?:O|OQ|N|K|US))$`)
)

// symbolIndex finds a file's symbols by their folded tickers.
type symbolIndex struct {
	// plain has them however they are punctuated, and bare without an annotation.
	plain, bare map[string][]string
	// abroad has them without an exchange outside the US, where the same ticker may be another security.
	abroad map[string][]string
}

func newSymbolIndex(symbols []string) symbolIndex {
	x := symbolIndex{map[string][]string{}, map[string][]string{}, map[string][]string{}}
	for _, symbol := range symbols {
		if key := ticker(symbol); symbol != "" && x.plain[key] == nil {
			x.plain[key] = []string{symbol}
		}
		if m := annotated.FindStringSubmatch(symbol); m != nil {
			x.bare[ticker(m[1])] = append(x.bare[ticker(m[1])], symbol)
		} else if m := bloombergName.FindStringSubmatch(symbol); m != nil {
			x.abroad[ticker(m[1])] = append(x.abroad[ticker(m[1])], symbol)
		}
	}
	return x
}

// find returns the file's names for the first of the symbols that it holds. There are several if it cannot tell them apart.
func (f *closeFile) find(symbols ...string) []string {
	for _, symbol := range symbols {
		if f.bySym[symbol] != nil {
			return []string{symbol}
		}
		for _, by := range []map[string][]string{f.index().plain, f.tickers, f.index().bare} {
			if names := by[ticker(symbol)]; names != nil {
				return names
			}
		}
	}
	return nil
}

// mayBe reports whether the file has one series, which nothing in it shows to be of another symbol. A PERMNO is no other number.
func (f *closeFile) mayBe(symbol string) bool {
	return f.bySym[""] != nil && (f.symbols[0] == "" || !isPrice(symbol))
}

// Symbols lists the symbols whose closes the raws hold, as those spell them. A series that names no symbol is passed over.
func (p *Parser) Symbols(date market.Date, raws []Raw) (symbols []string, err error) {
	for _, raw := range raws {
		file, err := p.closes.get(raw, date, p.readCloses)
		if err != nil {
			return nil, err
		}
		symbols = append(symbols, file.symbols...)
	}
	slices.Sort(symbols)
	return slices.DeleteFunc(slices.Compact(symbols), func(s string) bool { return s == "" }), nil
}

// holding is a series that may be the one that is needed.
type holding struct {
	*series
	file, symbol string
}

// findSeries returns the need's series, and the name of the raw that holds it.
func (p *Parser) findSeries(need Need, raws []Raw, found *parse.Findings) (*series, string, error) {
	var named, abroad []holding
	var others []string
	for _, raw := range raws {
		file, err := p.closes.get(raw, need.Date, p.readCloses)
		if err != nil {
			return nil, "", err
		}
		symbols := file.find(p.options.alias(need), need.Symbol)
		own := p.ownFile(need, raw)
		if symbols == nil && file.mayBe(need.Symbol) && (own || len(raws) == 1) {
			if !own && slices.ContainsFunc(file.unread, func(heading string) bool { return ticker(heading) == ticker(need.Symbol) }) {
				return nil, "", fmt.Errorf("%s has both a column headed %s and closes that name no symbol: "+
					"head every column of closes with its symbol", raw.Name, need.Symbol)
			}
			if !own {
				found.Add(market.Warning, "unnamed-file", unnamedFile, History)
			}
			symbols = []string{""}
		}
		for _, symbol := range symbols {
			named = append(named, holding{file.bySym[symbol], raw.Name, symbol})
		}
		if symbols == nil {
			for _, symbol := range file.index().abroad[ticker(need.Symbol)] {
				abroad = append(abroad, holding{file.bySym[symbol], raw.Name, symbol})
			}
			others = append(others, file.symbols...)
		}
	}
	if named == nil && abroad != nil {
		named = abroad
		found.Add(market.Warning, "symbol-assumed", "the closes of %.60q are taken to be this symbol's; if they are, say so in market.aliases",
			named[0].symbol)
	}
	switch {
	case len(named) == 0:
		return nil, "", p.lacksCloses(need, raws, others)
	case len(named) == 1:
		return named[0].series, named[0].file, nil
	case named[0].file == named[1].file && named[0].symbol != named[1].symbol:
		return nil, "", fmt.Errorf("%s: both %.60q and %.60q may be %s: give the one that is meant in market.aliases",
			named[0].file, named[0].symbol, named[1].symbol, need.Symbol)
	}
	return nil, "", fmt.Errorf("%s and %s both hold closes of %s, and vendors restate old closes: keep one download",
		named[0].file, named[1].file, need.Symbol)
}

// lacksCloses words the error for a symbol that is not among the others that the raws hold.
func (p *Parser) lacksCloses(need Need, raws []Raw, others []string) error {
	others = slices.DeleteFunc(others, func(s string) bool { return s == "" })
	if len(others) == 0 {
		return missing("%s has no closes of %s: supply them", origin(raws), need.Symbol)
	}
	// A heading that is made to mean "close" serves every symbol, so that is advice only for headings that are not symbols.
	remedy := "add them; if one of these is the same security, give that name in market.aliases"
	if strings.Contains(p.options.History, "{symbol}") && !slices.ContainsFunc(others, namesSecurity) {
		remedy = "if one of these is the heading of its closes, name it in market.columns as {heading: ..., means: close}"
	}
	return missing("%s has closes of %s, not of %s: %s", origin(raws), table.List(others), need.Symbol, remedy)
}
