package book

import (
	"bytes"
	"cmp"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/input/table"
)

// sheet turns a table's rows into the nodes that a book in YAML would have, so that one set of checks serves both.
type sheet struct {
	*document.Decoder
	// columns follows the table's. One that is not read has no cellReader.
	columns             []sheetColumn
	header              []string
	id, product, symbol int
	// plain is set if only the plainColumns are known.
	plain bool
	// passedOver holds, by column, the lines of the cells that are no terms of their trades.
	passedOver map[int][]int
	trades     []document.Node
	// places holds each id's index in trades, if a trade may span rows.
	places map[string]int
}

func sheetInput(name string, data []byte) table.Input {
	in := table.Bytes(name, data)
	in.Rows = limit.TradeRows
	return in
}

func newSheet(d *document.Decoder, t *table.Table, plain bool) *sheet {
	return &sheet{
		Decoder: d, columns: headedColumns(t, plain), header: t.Header, plain: plain, places: map[string]int{}, passedOver: map[int][]int{},
		id: t.Column("id"), product: t.Column("product"), symbol: t.Column(symbolKey),
	}
}

func (s *sheet) nodes() []*document.Node {
	nodes := make([]*document.Node, len(s.trades))
	for i := range s.trades {
		nodes[i] = &s.trades[i]
	}
	return nodes
}

// countRows reads a file that may have too many rows without keeping any, since a row takes 2 kB once it is kept.
func countRows(t *table.Table, data []byte) error {
	if lines := max(bytes.Count(data, []byte("\n")), bytes.Count(data, []byte("\r"))); int64(lines) <= limit.TradeRows.Max {
		return nil
	}
	for _, err := range t.Rows() {
		if err != nil {
			return err
		}
	}
	return nil
}

// blank reports whether a cell states nothing. A mark such as N/A does not
// count where it could hide a figure that was meant: a failed formula, or a quantity.
func (c sheetColumn) blank(row *table.Row, i int) bool {
	text := row.Text(i)
	switch {
	case text == "":
		return true
	case c.Key == "id", text[0] == '#', c.under == "method" && strings.EqualFold(text, "none"), c.Key == "quantity":
		return false
	}
	return row.Missing(i)
}

// on returns column i as this row reads it.
func (s *sheet) on(row *table.Row, i int, k rowKind) sheetColumn {
	c := s.orSymbol(row, i, k)
	isOneFigure := s.plain || len(k.symbols) < 2 && !strings.ContainsAny(row.Text(i), ":=")
	if symbol := row.Text(s.symbol); symbol != "" && c.under == "" && slices.Contains(bySymbol, c.Key) && isOneFigure {
		c = known(c.Key, numberCell).in(c.Key, symbol)
		if c.Key == initialKey {
			c.read = ofNotional(numberCell)
		}
	}
	if c.under == byProduct {
		c.under = "units"
		if k.HoldsFund() {
			c.under = "weights"
		}
	}
	return c
}

// terms returns the keys that a row states.
func (s *sheet) terms(row *table.Row, k rowKind) document.Node {
	trade := document.Node{Kind: document.Map, Line: row.Line}
	for i, c := range s.columns {
		if c.read == nil || c.blank(row, i) {
			continue
		}
		c = s.on(row, i, k)
		n, err := c.read(cell{row, i, s.header[i], k})
		if errors.Is(err, errNoTerm) {
			s.passedOver[i] = append(s.passedOver[i], row.Line)
		} else if err != nil {
			s.Add(row.Line, err)
		}
		if err != nil || n.Kind == document.Null {
			continue
		}
		n.Key, n.Line = cmp.Or(c.as, c.Key), row.Line
		if c.under != "" {
			n = document.Node{Kind: document.Map, Key: c.under, Line: row.Line, Items: []document.Node{n}}
		}
		s.join(&trade, n)
	}
	return trade
}

// add keeps a row's terms as a trade or, if the row is one of its holdings, joins them to those of an earlier row with the same id.
func (s *sheet) add(trade document.Node, row *table.Row, isHolding bool) {
	i, again := s.places[row.Text(s.id)]
	if !again || !isHolding {
		s.places[row.Text(s.id)] = len(s.trades)
		s.trades = append(s.trades, trade)
		return
	}
	for _, n := range trade.Items {
		if had := s.trades[i].Get(n.Key); n.Key == symbolsKey && had != nil && len(n.Items) == 1 {
			had.Items = append(had.Items, n.Items...)
			continue
		}
		s.join(&s.trades[i], n)
	}
}

// signQuantity turns a row's side into the sign of its quantity.
func (s *sheet) signQuantity(trade *document.Node) {
	i := slices.IndexFunc(trade.Items, func(n document.Node) bool { return n.Key == sideKey })
	if i < 0 {
		return
	}
	side := trade.Items[i]
	trade.Items = slices.Delete(trade.Items, i, i+1)
	switch quantity := trade.Get("quantity"); {
	case quantity == nil:
		side.Key = "quantity"
		trade.Items = append(trade.Items, side)
	case quantity.Text[0] != '-' && side.Text[0] == '-':
		quantity.Text = "-" + quantity.Text
	case quantity.Text[0] == '-' && side.Text[0] != '-':
		s.Faultf(quantity, "the quantity is %s but the side is long: make them agree", quantity.Text)
	}
}

// join adds n to a map. The rows of one trade may repeat a term, but not a symbol.
func (s *sheet) join(to *document.Node, n document.Node) {
	switch had := to.Get(n.Key); {
	case had == nil && n.Kind != document.Map:
		to.Items = append(to.Items, n)
	case had == nil:
		to.Items = append(to.Items, document.Node{Kind: document.Map, Key: n.Key, Line: n.Line})
		s.join(to, n)
	case had.Kind == document.Map && n.Kind == document.Map:
		for _, item := range n.Items {
			if len(had.Items) > int(limit.Assets.Max) {
				break // and the check of the trade names the limit
			}
			s.join(had, item)
		}
	case slices.Contains(bySymbol, to.Key):
		s.Faultf(&n, "%s: %.60q is already on line %d: give each symbol once, with all that is held of it", to.Key, n.Key, had.Line)
	case !sameValue(*had, n):
		s.Faultf(&n, "%s is %s here but %s on line %d, for the same id: make them agree or, if these are two trades, give each its own id",
			n.Key, &n, had, had.Line)
	}
}

func sameValue(a, b document.Node) bool {
	return a.Text == b.Text && slices.EqualFunc(a.Items, b.Items, sameValue)
}

func scalar(text string) document.Node { return document.Node{Kind: document.Scalar, Text: text} }

func number(x float64) document.Node { return scalar(strconv.FormatFloat(x, 'g', -1, 64)) }
