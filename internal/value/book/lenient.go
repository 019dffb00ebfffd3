package book

import (
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/input/table"
)

// ParsePlain reads the book of a stored run whose release knew only the columns of options in units and on funds.
func ParsePlain(name string, data []byte, o table.Options) (Book, error) {
	return parse(name, data, o, true)
}

// ParseLenient reads the book of a stored run that has no control totals, as the release that made the run read it:
// one sheet, with a default for each empty cell or key. The book has no Controls or Findings.
func ParseLenient(name string, data []byte, o table.Options) (Book, error) {
	d := newDecoder(name)
	if !isSpreadsheet(name, data) {
		b, _, err := readDocument(d, data)
		return finished(d, b, err)
	}
	t, err := table.Open(sheetInput(name, data), fieldsOf(plainColumns), o)
	if err != nil {
		return Book{}, fault.Invalid(err)
	}
	s := newSheet(d, t, true)
	addBareSymbols(s.columns, t.Header, func(string) bool { return true })
	for row, err := range t.Rows() {
		switch {
		case err != nil:
			return Book{}, fault.Invalid(err)
		case row.Err != nil:
			d.Add(row.Line, row.Err)
		case !row.Remark() || row.Text(s.product) != "" && row.Text(t.Column("option")) != "":
			trade := s.terms(row, s.kindOf(row))
			s.signQuantity(&trade)
			s.add(trade, row, row.Text(s.symbol) != "")
		}
	}
	return finished(d, Book{Trades: readTrades(d, s.nodes(), inBook, names{})}, nil)
}
