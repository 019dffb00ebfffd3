package book

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/market"
)

// readRegister reads a spreadsheet of trades, and accounts for each of its sheets, rows and cells.
func readRegister(d *document.Decoder, data []byte, o table.Options, plain bool) (Book, error) {
	file := d.Name
	register, err := table.OpenRegister(sheetInput(file, data), sheetRules(plain), o)
	if err != nil {
		return Book{}, fault.Invalid(err)
	}
	var b Book
	ids, in := names{}, setting{book: true, formulas: &formulas{}}
	for _, t := range register.Asides {
		if err := defineFormulas(d, t, in.formulas); err != nil {
			return Book{}, fault.Invalid(err)
		}
	}
	for _, from := range register.Sheets {
		d.Name = from.Name
		s := &strictSheet{sheet: newSheet(d, from.Table, plain), from: from}
		rows, err := s.read(data)
		if err != nil {
			return Book{}, err
		}
		trades := readTrades(d, s.nodes(), in, ids)
		control := controlOf(file, s.asStated(trades))
		control.Sheet, control.Read, control.Skipped = from.SheetName(), rows, from.Skipped()
		b.Trades, b.Controls = append(b.Trades, trades...), append(b.Controls, control)
		b.Findings = append(b.Findings, slices.Concat(s.emptyCells(), s.cellsPassedOver())...)
		b.bareDollar = cmp.Or(b.bareDollar, s.bareDollar)
	}
	d.Name, b.Findings = file, append(register.Findings(), b.Findings...)
	return b, nil
}

// defineFormulas reads a sheet that has a formula and its name on each row.
func defineFormulas(d *document.Decoder, t *table.Table, all *formulas) error {
	d.Name = t.Name
	for row, err := range t.Rows() {
		if err != nil {
			return err
		}
		if row.Err != nil {
			return row.Err
		}
		all.define(d, new(cell{Row: row}.keyed(row.Text(t.Column("name")), scalar(row.Text(t.Column("formula"))))))
	}
	return nil
}

// strictSheet is a sheet in which no empty cell stands for a size or a side.
type strictSheet struct {
	*sheet
	from *table.Sheet
	// suspects holds the columns whose headings suggest a term that a row may not be read for.
	suspects []suspect
	// balances holds the columns that are not read, and that look like the amount of cash or of a bond.
	balances []int
	// bareDollar is as in [Book].
	bareDollar string
}

// read gathers the sheet's trades, and returns the number of rows that they take.
func (s *strictSheet) read(data []byte) (rows int, err error) {
	before := s.Faults()
	s.readHeader()
	if s.Faults() > before {
		return 0, s.Err()
	}
	if err := countRows(s.from.Table, data); err != nil {
		return 0, fault.Invalid(err)
	}
	for row, err := range s.from.Entries() {
		if err != nil && s.Faults() == 0 {
			return 0, fault.Invalid(err)
		}
		if err != nil {
			s.Add(0, err)
			return 0, s.Err()
		}
		rows++
		s.readRow(row)
	}
	for i := range s.trades {
		s.checkStated(&s.trades[i])
		s.signQuantity(&s.trades[i])
	}
	return rows, nil
}

// longestTicker keeps a heading such as STATUS or NOTIONAL from being taken for a symbol, and lets CAP or KO be one.
const longestTicker = 4

// readHeader claims the columns that hold a symbol's amounts, and refuses a heading that looks like a slip.
func (s *strictSheet) readHeader() {
	unread := s.from.Unread()
	addBareSymbols(s.columns, s.from.Header, func(heading string) bool {
		_, isTag := tagColumn(heading)
		isOther := isTag || slices.Contains(notTickers, heading) || s.from.Column("option") < 0
		return (len(heading) <= longestTicker || slices.Contains(unread, heading)) && (s.plain || !isOther)
	})
	for i, c := range s.columns {
		if tag, ok := tagColumn(s.header[i]); ok && c.Key == "" && !s.plain {
			c = tag
		}
		isLeftOut := c.Key == tagsKey && !s.from.Label(i) || c.Key != tagsKey && c.under != "" && !s.from.Claim(i)
		if isLeftOut {
			c = sheetColumn{}
		}
		s.columns[i] = c
	}
	if !s.plain {
		s.suspects = s.findSuspects()
	}
	for _, heading := range s.from.Unread() {
		if balance.MatchString(table.HeadingWords(heading)) {
			s.balances = append(s.balances, slices.Index(s.header, heading))
		}
		near, advice := s.slipFor(heading), s.from.IgnoreAdvice()
		if (near == quantityKey || near == sideKey) && s.from.Column(near) < 0 {
			advice = "if it does not, add a column that does"
		}
		if near != "" {
			s.Faultf(nil, "the column %.60q is unknown or repeated: did you mean %q? Rename it only if it holds just that; %s",
				heading, near, advice)
		}
	}
}

// slipFor returns the key that a heading is most likely a slip for, or "". One that shares neither the key's first letter nor its end,
// as Region does with option, is another word, and is let through where the key cannot be left to a default.
func (s *strictSheet) slipFor(heading string) string {
	near, folded := document.Nearest(heading, keysOf(plainColumns)), table.Fold(heading)
	if near == "" || strings.HasPrefix(folded, near[:1]) || strings.HasSuffix(folded, table.Fold(near[2:])) {
		return near
	}
	if s.from.Column(near) >= 0 || near == "option" {
		return ""
	}
	return near
}

func (s *strictSheet) readRow(row *table.Row) {
	before, k := s.Faults(), s.kindOf(row)
	if err := s.checkRow(row, k); err != nil {
		s.Add(row.Line, err)
		return
	}
	trade := s.terms(row, k)
	s.checkPercent(row, k)
	s.addCurrencies(&trade, row, k)
	if s.Faults() > before {
		return
	}
	if isHolding := s.addSymbol(&trade, row, k); s.Faults() == before {
		s.add(trade, row, isHolding)
	}
}

// checkRow returns the first reason not to read a row's cells.
func (s *strictSheet) checkRow(row *table.Row, k rowKind) error {
	if err := s.from.Check(row); err != nil {
		return cmp.Or(row.Err, s.checkUnvalued(row, k), err)
	}
	return cmp.Or(s.checkSize(row, k), s.checkSuspects(row, k))
}

// checkSize refuses a notional that would be read wrongly, or that would size a trade in units.
func (s *strictSheet) checkSize(row *table.Row, k rowKind) error {
	for _, col := range s.from.Columns(notionalKey) {
		switch c := (cell{Row: row, col: col}); {
		case row.Missing(col):
		case k.onNotional:
			if err := cmp.Or(s.from.Count(col), row.CheckAmount(col)); err != nil {
				return err
			}
		case s.from.Column(quantityKey) < 0 && !c.equals(1):
			return row.Errorf(col, "%.60q would set the size of a trade in units, which only the quantity does: add that column; "+
				"if this one holds just that, rename it, or name it in tables.columns as {heading: %.60q, means: quantity}",
				c.text(), s.header[col])
		}
	}
	for _, col := range s.balances {
		if k.Linear && !k.HasSymbols() && !k.onNotional && !row.Missing(col) && row.Text(col) != row.Text(s.from.Column(quantityKey)) {
			return row.Errorf(col, "%.60q is not read: if it is the trade's amount, give it in a column headed notional; %s",
				row.Text(col), s.from.IgnoreAdvice())
		}
	}
	if !k.onNotional {
		return row.CheckAmount(s.from.Column("strike"))
	}
	return nil
}

// addSymbol adds the row's symbol to its terms, unless a figure beside it has, and reports whether the row may be one of several of a trade.
func (s *strictSheet) addSymbol(trade *document.Node, row *table.Row, k rowKind) (isHolding bool) {
	symbol := row.Text(s.symbol)
	holds := func(key string) bool { return trade.Get(key).Get(symbol) != nil }
	has := func(key string) bool { return trade.Get(key) != nil }
	isSeveral := len(entries(symbol)) > 1
	isDescription := s.plain || slices.ContainsFunc(bySymbol, has) || k.earlier != nil && !has("product")
	add := func(key string, n document.Node) { s.join(trade, cell{Row: row}.keyed(key, n)) }
	switch {
	case symbol == "":
		return false
	case holds("units"), holds("weights"), isDescription && s.hasColumnsBySymbol():
		return true
	case row.Missing(s.symbol) && !s.plain:
		return false
	case s.plain, k.HoldsFund(), k.earlier.Get("units") != nil && !k.Linear && !has("product"):
		s.Add(row.Line, row.Errorf(s.symbol, "%.60q has no units or weight: give them, or delete the row if it is not held", symbol))
	case k.Name != "" && !k.HasSymbols(), has(symbolsKey), isSeveral && has("units"):
		s.passedOver[s.symbol] = append(s.passedOver[s.symbol], row.Line)
	case k.onNotional, isSeveral:
		add(symbolsKey, symbolList(symbol))
		return !isSeveral
	default:
		add(symbolKey, scalar(symbol))
	}
	return false
}

// hasColumnsBySymbol reports whether the headings name the symbols, so that a column of symbols only describes each trade.
func (s *strictSheet) hasColumnsBySymbol() bool {
	return slices.ContainsFunc(s.columns, func(c sheetColumn) bool {
		return c.mayBeSymbol || c.under == byProduct || slices.Contains(bySymbol, c.under)
	})
}

// checkPercent refuses units and past fixings in percent, which would be read as fractions of one share or of one unit of money.
func (s *strictSheet) checkPercent(row *table.Row, k rowKind) {
	for i, c := range s.columns {
		if c.read == nil || c.blank(row, i) || !row.InPercent(i) {
			continue
		}
		switch c = s.on(row, i, k); {
		case c.Key == "units" || c.under == "units":
			s.Add(row.Line, row.Errorf(i, "%.60q is in percent: %s", row.Text(i), amounts["units"]))
		case c.Key == "past_fixings" && !k.onNotional:
			s.Add(row.Line, row.Errorf(i, "%.60q is in percent: %s", row.Text(i), amounts["value"]))
		case c.Key == initialKey && k.onNotional:
			s.Add(row.Line, row.Errorf(i, "%.60q is in percent: give the symbol's price when the trade was struck", row.Text(i)))
		}
	}
}

// addCurrencies makes a currency that stands with an amount, or in its heading, the trade's own.
func (s *strictSheet) addCurrencies(trade *document.Node, row *table.Row, k rowKind) {
	for _, key := range []string{"strike", "value", "barrier_level", notionalKey} {
		col := s.from.Column(key)
		if row.Missing(col) || key == notionalKey && !k.onNotional {
			continue
		}
		for _, code := range []string{s.from.HeadingCurrency(col), row.Currency(col)} {
			if code != "" && !strings.EqualFold(row.Text(s.from.Column("currency")), code) {
				s.join(trade, document.Node{Kind: document.Scalar, Key: "currency", Line: row.Line, Text: code})
			}
		}
		if trade.Get("currency") == nil && row.Missing(s.from.Column("currency")) && row.HasDollarSign(col) {
			s.bareDollar = cmp.Or(s.bareDollar, fmt.Sprintf("%s, line %d", s.Name, row.Line))
		}
	}
}

// checkStated refuses a trade that leaves its quantity or side empty, in a sheet that has the column.
// A balance, or a number of shares, states the size of a hedge as well.
func (s *strictSheet) checkStated(trade *document.Node) {
	balance := balanceOf(trade)
	size, _ := balance.AsNumber()
	quantity, _ := trade.At(quantityKey).AsNumber()
	if size = math.Abs(size); size > 1 && size == math.Abs(quantity) {
		s.Faultf(balance, "both the quantity and the %s are %g, and one would multiply the other: leave one of them empty", balance.Key, size)
	}
	mayBeEmpty := map[string]bool{quantityKey: balance.Key != "", sideKey: productOf(trade).Name == product.Cash}
	for _, stated := range [][2]string{{quantityKey, "the number held, even if that is 1 or 0"}, {sideKey, "buy or sell"}} {
		if col := s.from.Column(stated[0]); col >= 0 && trade.Get(stated[0]) == nil && !mayBeEmpty[stated[0]] {
			s.Add(trade.Line, fmt.Errorf("%s, line %d, column %.60q: the cell is empty: write %s",
				s.Name, trade.Line, s.from.Header[col], stated[1]))
		}
	}
}

// balanceOf returns the notional of cash or a bond, the units of a share, or else an empty node.
func balanceOf(trade *document.Node) *document.Node {
	d, units := productOf(trade), trade.Get("units")
	switch {
	case d.Linear && trade.Get(notionalKey) != nil:
		return trade.Get(notionalKey)
	case d.Name == product.Share && units != nil && len(units.Items) == 1:
		return &document.Node{Kind: document.Scalar, Key: "units", Line: units.Line, Text: units.Items[0].Text}
	}
	return &document.Node{}
}

// asStated returns the trades without the figures that no cell holds, so that the control totals are the columns' sums.
func (s *strictSheet) asStated(trades []Trade) []Trade {
	trades = slices.Clone(trades)
	for i := range min(len(trades), len(s.trades)) {
		if s.trades[i].Get("strike") == nil {
			trades[i].Strike = 0
		}
		if s.trades[i].Get(quantityKey) == nil && s.from.Column(quantityKey) >= 0 {
			trades[i].Quantity = 0
		}
	}
	return trades
}

// cellsPassedOver reports the cells that stand under a term's heading, but only describe their trades.
func (s *strictSheet) cellsPassedOver() (findings []market.Finding) {
	for _, col := range slices.Sorted(maps.Keys(s.passedOver)) {
		lines := s.passedOver[col]
		findings = append(findings, market.Finding{
			Stage: "resolve", Severity: market.Warning, Code: "cells-not-read",
			Message: fmt.Sprintf("%s: in %d of the rows, from line %d on, the column %.60q holds no term of the row's trade, and was not read; "+
				"check that it changes no value", s.Name, len(lines), lines[0], s.header[col]),
		})
	}
	return findings
}

// emptyCells reports the cells that apply to their trade, and are empty, so that a default changes its price.
func (s *strictSheet) emptyCells() []market.Finding {
	var places []string
	for _, trade := range s.nodes() {
		d, isContract := productOf(trade), trade.Get("multiplier") != nil || isListed(trade.At(symbolKey).Text)
		switch {
		case trade.Get(symbolKey) == nil || isContract:
		case s.from.Column("units") >= 0 && d.Takes("option"):
			places = append(places, fmt.Sprintf("units on line %d", trade.Line))
		case s.from.Column("multiplier") >= 0 && d.Margined:
			places = append(places, fmt.Sprintf("multiplier on line %d", trade.Line))
		}
		for _, key := range defaulted {
			if s.from.Column(key) >= 0 && trade.Get(key) == nil && d.Takes(key) {
				places = append(places, fmt.Sprintf("%s on line %d", key, trade.Line))
			}
		}
	}
	return defaultsTaken(s.Name, places)
}
