package fetch

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/fetch/internal/parse"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// listing is what one file says of one symbol's options on one day. Its Symbol
// is empty if the file names none.
type listing struct {
	market.Chain
	spots    []float64
	findings parse.Findings
	err      error // the first bad row
	// thousandths is set for OptionMetrics' headings, under which strikes come multiplied by 1,000.
	thousandths bool
}

// Chain reads the need's option chain from tables, records in JSON, or vendors'
// replies, gzipped or not. Several raws make one chain: an expiry each, or calls and puts.
// A chain of another day than the need's is refused. Quotes come in order of
// expiry, root, right and strike, and are not yet judged.
func (p *Parser) Chain(need Need, raws []Raw) (market.Chain, []market.Finding, error) {
	chain := market.Chain{Symbol: need.Symbol}
	listings, err := p.listings(need, raws)
	if err != nil {
		return market.Chain{}, nil, err
	}
	var found parse.Findings
	var spots []float64
	thousandths := false
	for _, l := range listings {
		chain.Date, chain.Currency = max(chain.Date, l.Date), cmp.Or(chain.Currency, l.Currency)
		chain.Index, thousandths = chain.Index || l.Index, thousandths || l.thousandths
		chain.Quotes, spots = append(chain.Quotes, l.Quotes...), append(spots, l.spots...)
		found = append(found, l.findings...)
	}
	if len(chain.Quotes) == 0 {
		return market.Chain{}, nil, missing("%s lists no options on %s: give it a vol in the calibrate settings, or correct the symbol",
			origin(raws), need.Symbol)
	}
	chain.Spot = middleSpot(spots, &found)
	if chain.Quotes = distinct(chain.Quotes, &found); len(chain.Quotes) == 0 {
		return market.Chain{}, nil, fmt.Errorf("%s lists every contract more than once at different prices: "+
			"keep one snapshot, or add the date, symbol or expiry column that tells them apart", origin(raws))
	}
	if err := p.checkDay(raws, chain, need.Date, &found); err != nil {
		return market.Chain{}, nil, fmt.Errorf("%s: %w", origin(raws), err)
	}
	if err := settleScale(&chain, need.Date, thousandths, &found); err != nil {
		return market.Chain{}, nil, fmt.Errorf("%s: %w", origin(raws), err)
	}
	unit, per, err := p.options.priceUnit(need.Symbol, chain.Currency, &found)
	if err != nil {
		return market.Chain{}, nil, fmt.Errorf("%s: %w", origin(raws), err)
	}
	restateChain(&chain, unit, per)
	return chain, found.About(need.Symbol), nil
}

// listings returns what the raws hold for the need's symbol and date.
func (p *Parser) listings(need Need, raws []Raw) ([]listing, error) {
	var mine, left []listing
	var others []string
	var otherDay market.Date
	for _, raw := range raws {
		all, err := p.chains.get(raw, need.Date, p.readListings)
		if err != nil {
			return nil, err
		}
		for _, l := range all {
			switch {
			case !p.serves(l, need, raw, len(raws) == 1):
				others = append(others, cmp.Or(l.Symbol, parse.BaseName(raw.Name)))
			case !l.Date.IsZero() && l.Date != need.Date:
				otherDay, left = nearer(otherDay, l.Date, need.Date), append(left, l)
			case l.err != nil:
				return nil, l.err
			default:
				if l.Symbol == "" && !p.ownFile(need, raw) {
					l.findings = slices.Clone(l.findings)
					l.findings.Add(market.Warning, "unnamed-file", unnamedFile, Chains)
				}
				mine = append(mine, l)
			}
		}
	}
	slices.Sort(others)
	others = slices.Compact(others)
	quoted := slices.ContainsFunc(mine, func(l listing) bool { return len(l.Quotes) > 0 })
	switch {
	case quoted || len(mine) > 0 && otherDay.IsZero():
		if len(others) > 0 && strings.Contains(p.options.Chains, "{symbol}") {
			var l listing
			l.findings.Add(market.Note, "other-symbols", "the symbol's file also lists options on %s, which were left out", table.List(others))
			mine = append(mine, l)
		}
		return append(mine, listing{findings: lostToOtherDays(left, mine, need.Date)}), nil
	case !otherDay.IsZero():
		return nil, missing("%s holds quotes of %s, not of %s: supply that day's chain, or value on %[2]s", origin(raws), otherDay, need.Date)
	case len(others) > 0:
		return nil, missing("%s holds options on %s, not on %s: "+
			"correct market.chains; if one of these is the same security, give that name in market.aliases",
			origin(raws), table.List(others), need.Symbol)
	}
	return nil, nil
}

// nearer returns the day that is the better one to name in place of date: the last before it, if either is.
func nearer(a, b, date market.Date) market.Date {
	if a.IsZero() || b < date && (a > date || b > a) {
		return b
	}
	return a
}

const unnamedFile = "neither the file nor its path names a symbol, so it is taken to be this one's; " +
	"with several symbols, put {symbol} in market.%s"

// ownFile reports whether a file's path ties it to the need's symbol.
func (p *Parser) ownFile(need Need, raw Raw) bool {
	// With {symbol}*.csv, F would match FOX.csv.
	pattern := p.options.pattern(need.Kind)
	exact := strings.Contains(pattern, "{symbol}") && !strings.Contains(pattern, "{symbol}*") && !strings.Contains(pattern, "*{symbol}")
	return exact || namedIn(raw.Name, need.Symbol) || namedIn(raw.Name, p.options.alias(need))
}

func (p *Parser) serves(l listing, need Need, raw Raw, alone bool) bool {
	if l.Symbol == "" {
		return alone || p.ownFile(need, raw)
	}
	return rootOf(l.Symbol, need.Symbol) || rootOf(l.Symbol, p.options.alias(need))
}

// rootOf reports whether name is the symbol or one of its option roots: NVDA1, SPXW, NDXP.
func rootOf(name, symbol string) bool {
	symbol = ticker(symbol)
	suffix, ok := strings.CutPrefix(ticker(name), symbol)
	switch {
	case !ok:
		return false
	case suffix == "" || len(suffix) == 1 && suffix[0] <= '9':
		return true
	}
	// W and P follow only index symbols; after a share's they spell another share.
	return slices.Contains([]string{"spx", "ndx", "rut", "vix", "xsp", "oex", "djx"}, symbol) &&
		slices.Contains([]string{"w", "p", "pm", "q"}, suffix)
}

func (p *Parser) readListings(raw Raw, date market.Date) (_ []listing, err error) {
	if raw.Data, err = table.Decompress(raw.Name, raw.Data); err != nil {
		return nil, err
	}
	text, isJSON := jsonText(raw.Data)
	if !isJSON {
		return readChainTable(table.Bytes(raw.Name, raw.Data), raw.Name, date, p.options.table())
	}
	all, errReply := replyListings(raw)
	if errReply == nil && slices.ContainsFunc(all, func(l listing) bool { return len(l.Quotes) > 0 }) {
		return all, nil
	}
	records, err := chainRecords(raw.Name, text, date, p.options)
	if errors.Is(err, errVendorReply) {
		return all, errReply
	}
	if err != nil {
		return nil, err
	}
	return readChainTable(table.Bytes(recordsName(raw.Name), records), raw.Name, date, p.options.table())
}

// replyListings reads JSON as a vendor's reply.
func replyListings(raw Raw) ([]listing, error) {
	bodies, err := decodeBodies(raw)
	if err != nil {
		return nil, err
	}
	var all []listing
	for _, b := range bodies {
		listings, err := b.listings()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", raw.Name, err)
		}
		all = append(all, listings...)
	}
	return all, nil
}

// middleSpot returns the median of the spots that came with the quotes.
func middleSpot(spots []float64, found *parse.Findings) float64 {
	if len(spots) == 0 {
		return 0
	}
	slices.Sort(spots)
	low, middle, high := spots[0], spots[len(spots)/2], spots[len(spots)-1]
	if low != high {
		severity := market.Note
		if high > 1.01*low {
			severity = market.Warning
		}
		found.Add(severity, "spot-varies", "the spot runs from %v to %v across the chain; its median, %v, is used", low, high, middle)
	}
	return middle
}

// distinct sorts quotes, and keeps one of each contract. A contract listed at two prices is dropped.
func distinct(quotes []market.Quote, found *parse.Findings) []market.Quote {
	order := func(a, b market.Quote) int {
		return cmp.Or(cmp.Compare(a.Expiry, b.Expiry), cmp.Compare(a.Root, b.Root), cmp.Compare(a.Right, b.Right),
			cmp.Compare(a.Strike, b.Strike), cmp.Compare(a.Contract, b.Contract))
	}
	slices.SortStableFunc(quotes, order)
	kept, repeats, conflicts := quotes[:0], 0, 0
	for i, j := 0, 0; i < len(quotes); i = j {
		agree := true
		for j = i + 1; j < len(quotes) && order(quotes[i], quotes[j]) == 0; j++ {
			agree = agree && quotes[j].Bid == quotes[i].Bid && quotes[j].Ask == quotes[i].Ask
		}
		if agree {
			kept, repeats = append(kept, quotes[i]), repeats+j-i-1
		} else {
			conflicts++
		}
	}
	if repeats > 0 {
		found.Add(market.Note, "repeated-quotes", "%d repeated quotes were read once", repeats)
	}
	if conflicts > 0 {
		found.Add(market.Warning, "conflicting-quotes",
			"%d contracts are listed more than once at different prices, and were dropped", conflicts)
	}
	return kept
}

func restateChain(chain *market.Chain, unit string, per float64) {
	chain.Currency, chain.Spot = unit, chain.Spot/per
	for i := range chain.Quotes {
		q := &chain.Quotes[i]
		q.Strike, q.Bid, q.Ask, q.Last = q.Strike/per, q.Bid/per, q.Ask/per, q.Last/per
	}
}
