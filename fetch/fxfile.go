package fetch

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/fetch/internal/exchange"
	"github.com/pannier-go/pannier/fetch/internal/parse"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// fxFile holds one file's exchange rates up to the valuation date.
type fxFile struct {
	series []exchange.Series
	// unnamed lists the series that name no currency.
	unnamed []string
}

func (p *Parser) readFX(raw Raw, valuation market.Date) (_ fxFile, err error) {
	if raw.Data, err = table.Decompress(raw.Name, raw.Data); err != nil {
		return fxFile{}, err
	}
	if raw.Data, err = exchange.Unzip(raw.Name, raw.Data); err != nil {
		return fxFile{}, err
	}
	if exchange.IsECBXML(raw.Data) {
		series, err := exchange.ReadECBXML(raw.Name, raw.Data, valuation)
		return fxFile{series: series}, err
	}
	if len(bytes.TrimSpace(raw.Data)) == 0 { // a publisher's answer for a period without rows
		return fxFile{}, nil
	}
	closes, isList, err := readRateList(raw, valuation, p.options)
	if !isList {
		closes, err = p.readCloses(raw, valuation)
	}
	if err != nil {
		return fxFile{}, err
	}
	file := p.namePairs(raw.Name, closes)
	// A table of closes may hold shares too, but each row of a list is meant as a rate.
	for i := 0; isList && len(file.unnamed) > 0 && i < len(file.series); i++ {
		file.series[i].Findings.Add(market.Warning, "unread-closes", "the rows of %s name no known currencies, and were left out: correct them",
			table.List(file.unnamed))
	}
	return file, nil
}

// namePairs finds the pair of each series, by its own name or else by its file's.
func (p *Parser) namePairs(path string, closes *closeFile) (file fxFile) {
	var bare []exchange.Series
	ofFile, fileNamed := exchange.PairOfFile(path)
	fileNamed = fileNamed && len(closes.symbols) == 1
	for _, symbol := range closes.symbols {
		name := p.options.bookName(symbol)
		code := strings.ToUpper(name)
		switch pair, named := exchange.ParsePair(name); {
		case named:
			file.series = append(file.series, pairSeries(pair, symbol, path, closes.bySym[symbol]))
		case fileNamed && (symbol == "" || parse.Means(fxRateField, symbol) || code == ofFile.Quote):
			file.series = append(file.series, pairSeries(ofFile, ofFile.String(), path, closes.bySym[symbol]))
		case exchange.IsCode(code):
			bare = append(bare, pairSeries(exchange.Pair{Quote: code}, symbol, path, closes.bySym[symbol]))
		default:
			file.unnamed = append(file.unnamed, cmp.Or(symbol, "its closes"))
		}
	}
	if file.series == nil { // beside pairs, a lone code is a share's symbol or has no direction
		file.series = exchange.NameBases(bare)
	}
	return file
}

// bookName returns the symbol that market.aliases gives to a source's name for some closes, or else that name.
func (o Options) bookName(name string) string {
	if i := slices.IndexFunc(o.Aliases, func(a Alias) bool { return a.History == name }); i >= 0 && name != "" {
		return o.Aliases[i].Symbol
	}
	return name
}

func pairSeries(pair exchange.Pair, name, path string, s *series) exchange.Series {
	out := exchange.Series{Pair: pair, Name: name, File: path, Err: s.err}
	closes, err := inOrder(s.closes, &out.Findings)
	if err != nil {
		out.Err = cmp.Or(s.err, fmt.Errorf("%s, %w", path, err))
	}
	for _, c := range closes {
		out.Rates = append(out.Rates, exchange.Rate{Date: c.Date, Price: cmp.Or(c.Traded, c.Adjusted)})
	}
	checkWeekdays(closes, &out.Findings)
	for _, f := range s.findings {
		switch f.Code {
		case "may-lack-dividends", "later-splits-unknown": // a currency has neither
		case "unfinished-close":
			out.Findings.Add(market.Note, "live-fx", "the last rate of %s is from before the end of its day", pair)
		default:
			out.Findings = append(out.Findings, f)
		}
	}
	return out
}

// The columns of a list, which has a date and a pair in each row. The ECB's data API calls the base CURRENCY_DENOM.
var (
	fxRateField  = parse.Field("close", "rate fx_rate exchange_rate fx spot spot_rate mid obs_value value wechselkurs devisenkurs kurs price")
	fxListFields = []table.Field{
		parse.DateField, fxRateField,
		parse.Field("pair", "currency_pair ccy_pair fx_pair waehrungspaar"),
		parse.Field("base", "currency_denom base_currency base_ccy from from_currency from_ccy source_currency"),
		parse.Field("quote", "quote_currency quote_ccy to to_currency to_ccy target target_currency counter_currency"),
		parse.CurrencyField, symbolField, parse.Field("freq", ""),
	}
)

// readRateList reads a table whose rows name their currencies. It reports false for any other, which is left to the readers of closes.
func readRateList(raw Raw, valuation market.Date, o Options) (_ *closeFile, isList bool, _ error) {
	if _, isJSON := jsonText(raw.Data); isJSON {
		return nil, false, nil
	}
	t, err := table.Open(table.Bytes(raw.Name, raw.Data), fxListFields, o.table())
	if err != nil {
		return nil, false, nil // the readers of closes say what is wrong with it
	}
	date, rate, name := t.Column("date"), t.Column("close"), rowNamer(t)
	if name == nil {
		return nil, false, nil
	}
	file := newCloseFile()
	for row, err := range t.Rows() {
		if err != nil {
			return nil, true, err
		}
		if row.Remark() || !row.HasDigits() {
			continue
		}
		if freq := t.Column("freq"); row.Err == nil && !slices.Contains([]string{"", "D", "B"}, row.Text(freq)) {
			return nil, true, row.Errorf(freq, "the rates are not daily: download the series whose key starts with D")
		}
		day, err := row.Date(date)
		if err == nil && day > valuation {
			continue
		}
		if err = cmp.Or(row.Err, err); err != nil {
			return nil, true, err
		}
		addRate(file.series(name(row)), row, rate, day)
		if err := limit.Symbols.Check(int64(len(file.symbols))); err != nil {
			return nil, true, fmt.Errorf("%s: %w", raw.Name, err)
		}
	}
	return file, true, nil
}

// rowNamer returns what gives the name of a row's series, or nil if the table is no list of rates.
func rowNamer(t *table.Table) func(*table.Row) string {
	pair, base, quote := t.Column("pair"), t.Column("base"), t.Column("quote")
	if quote < 0 {
		quote = t.Column("currency")
	}
	switch {
	case t.Column("date") < 0 || t.Column("close") < 0:
		return nil
	case pair >= 0:
		return func(row *table.Row) string { return row.Text(pair) }
	case base >= 0 && quote >= 0:
		return func(row *table.Row) string { return row.Text(base) + "/" + row.Text(quote) }
	case t.Column("symbol") >= 0:
		// Closes of many securities are left to the readers of closes, which forgive a bad row.
		if parse.Means(closeField, t.Header[t.Column("close")]) {
			return nil
		}
		return func(row *table.Row) string { return row.Text(t.Column("symbol")) }
	case quote >= 0:
		return func(row *table.Row) string { return row.Text(quote) }
	}
	return nil
}

func addRate(s *series, row *table.Row, col int, day market.Date) {
	if noValue(row, col) {
		return
	}
	price, err := row.Number(col)
	if err == nil && price <= 0 {
		err = row.Errorf(col, "%v is not an exchange rate: correct it, or leave the cell empty", price)
	}
	if err != nil {
		s.err = cmp.Or(s.err, err)
		return
	}
	s.closes = append(s.closes, closeAt{Close: market.Close{Date: day, Traded: price}, line: int32(row.Line)})
}
