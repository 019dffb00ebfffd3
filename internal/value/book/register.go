package book

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// readRegister reads a spreadsheet of trades, and accounts for each of its sheets, rows and cells.
func readRegister(d *document.Decoder, data []byte, o table.Options) (Book, error) {
	file := d.Name
	register, err := table.OpenRegister(sheetInput(file, data), sheetRules(), o)
	if err != nil {
		return Book{}, fault.Invalid(err)
	}
	var b Book
	ids := names{}
	for _, from := range register.Sheets {
		d.Name = from.Name
		s := strictSheet{newSheet(d, from.Table), from}
		rows, err := s.read(data)
		if err != nil {
			return Book{}, err
		}
		trades := readTrades(d, s.nodes(), inBook, ids)
		control := controlOf(file, trades)
		control.Sheet, control.Read, control.Skipped = from.SheetName(), rows, from.Skipped()
		b.Trades, b.Controls = append(b.Trades, trades...), append(b.Controls, control)
		b.Findings = append(b.Findings, s.emptyCells()...)
	}
	d.Name, b.Findings = file, append(register.Findings(), b.Findings...)
	return b, nil
}

// strictSheet is a sheet in which no empty cell stands for a size or a side.
type strictSheet struct {
	*sheet
	from *table.Sheet
}

// read gathers the sheet's trades, and returns the number of rows that they take.
func (s strictSheet) read(data []byte) (rows int, err error) {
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
		if err := s.from.Check(row); err != nil {
			s.Add(row.Line, err)
		} else {
			s.readRow(row)
		}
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
func (s strictSheet) readHeader() {
	unread := s.from.Unread()
	addBareSymbols(s.columns, s.from.Header, func(heading string) bool {
		return len(heading) <= longestTicker || slices.Contains(unread, heading)
	})
	for i, c := range s.columns {
		if c.under != "" && !s.from.Claim(i) {
			s.columns[i] = sheetColumn{}
		}
	}
	for _, heading := range s.from.Unread() {
		near, advice := nearestKey(heading), s.from.IgnoreAdvice()
		if (near == quantityKey || near == sideKey) && s.from.Column(near) < 0 {
			advice = "if it does not, add a column that does"
		}
		if near != "" {
			s.Faultf(nil, "the column %.60q is unknown or repeated: did you mean %q? Rename it only if it holds just that; %s",
				heading, near, advice)
		}
	}
}

func nearestKey(heading string) string {
	keys := make([]string, len(sheetColumns))
	for i, c := range sheetColumns {
		keys[i] = c.Key
	}
	return document.Nearest(heading, keys)
}

func (s strictSheet) readRow(row *table.Row) {
	before := s.Faults()
	trade := s.terms(row)
	s.checkPercent(row)
	s.addCurrencies(&trade, row)
	symbol := row.Text(s.symbol)
	holds := func(key string) bool { return trade.Get(key).Get(symbol) != nil }
	if s.Faults() == before && symbol != "" && !holds("units") && !holds("weights") && !s.hasColumnsBySymbol() {
		s.Add(row.Line, row.Errorf(s.symbol, "%.60q has no units or weight: give them, or delete the row if it is not held", symbol))
	}
	if s.Faults() == before {
		s.add(trade, row)
	}
}

// hasColumnsBySymbol reports whether the headings name the symbols, so that a column of symbols only describes each trade.
func (s strictSheet) hasColumnsBySymbol() bool {
	return slices.ContainsFunc(s.columns, func(c sheetColumn) bool { return c.under == byProduct || slices.Contains(bySymbol, c.under) })
}

// checkPercent refuses units and past fixings in percent, which would be read as fractions of one share or of one unit of money.
func (s strictSheet) checkPercent(row *table.Row) {
	for i, c := range s.columns {
		if c.read == nil || c.blank(row, i) || !row.InPercent(i) {
			continue
		}
		c = s.on(row, c)
		if c.Key == "units" || c.under == "units" {
			s.Add(row.Line, row.Errorf(i, "%.60q is in percent: %s", row.Text(i), amounts["units"]))
		} else if c.Key == "past_fixings" {
			s.Add(row.Line, row.Errorf(i, "%.60q is in percent: %s", row.Text(i), amounts["value"]))
		}
	}
}

// addCurrencies makes a currency that stands with an amount, or in its heading, the trade's own.
func (s strictSheet) addCurrencies(trade *document.Node, row *table.Row) {
	for _, key := range []string{"strike", "value", "barrier_level"} {
		col := s.from.Column(key)
		if row.Missing(col) {
			continue
		}
		for _, code := range []string{s.from.HeadingCurrency(col), row.Currency(col)} {
			if code != "" && !strings.EqualFold(row.Text(s.from.Column("currency")), code) {
				s.join(trade, document.Node{Kind: document.Scalar, Key: "currency", Line: row.Line, Text: code})
			}
		}
	}
}

// checkStated refuses a trade that leaves its quantity or side empty, in a sheet that has the column.
func (s strictSheet) checkStated(trade *document.Node) {
	for _, stated := range [][2]string{{quantityKey, "the number held, even if that is 1 or 0"}, {sideKey, "buy or sell"}} {
		if col := s.from.Column(stated[0]); col >= 0 && trade.Get(stated[0]) == nil {
			s.Add(trade.Line, fmt.Errorf("%s, line %d, column %.60q: the cell is empty: write %s",
				s.Name, trade.Line, s.from.Header[col], stated[1]))
		}
	}
}

// emptyCells reports the cells that apply to their trade, and are empty, so that a default changes its price.
func (s strictSheet) emptyCells() []market.Finding {
	var places []string
	for _, trade := range s.nodes() {
		for _, key := range defaulted {
			if s.from.Column(key) >= 0 && trade.Get(key) == nil && productOf(trade).Takes(key) {
				places = append(places, fmt.Sprintf("%s on line %d", key, trade.Line))
			}
		}
	}
	return defaultsTaken(s.Name, places)
}
