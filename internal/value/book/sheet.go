package book

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/market"
)

// sheetColumn says how a column's cells become a trade's key.
type sheetColumn struct {
	table.Field
	read cellReader
	// under is the map that the value goes into, and as its key there, if those are not the trade and the column's own key.
	under, as string
}

func known(key string, read cellReader, headings ...string) sheetColumn {
	return sheetColumn{Field: table.Field{Key: key, Names: headings}, read: read}
}

func (c sheetColumn) in(under, as string) sheetColumn {
	c.under, c.as = under, as
	return c
}

var sheetColumns = []sheetColumn{
	known("id", textCell, "trade id", "trade", "contract id", "deal id", "reference", "kennung", "nr"),
	known("product", wordCell, "product type", "produkt"),
	known("option", optionCell, "option type", "call/put", "put/call", "right", "type", "optionstyp", "typ"),
	known("strike", amountCell, "strike price", "exercise price", "basispreis", "ausübungspreis"),
	known("maturity", dateCell, "maturity date", "expiry", "expiry date", "expiration", "expiration date", "fälligkeit", "verfall", "laufzeitende"),
	known("quantity", amountCell, "qty", "position", "menge", "anzahl", "stückzahl"),
	known(sideKey, sideCell, "buy/sell", "long/short", "b/s", "direction", "kauf/verkauf", "seite", "richtung"),
	known("start", dateCell, "start date", "beginn", "startdatum"),
	known("currency", textCell, "ccy", "währung"),
	known("units", amountsCell, "shares", "holdings", "stücke", "anteile"),
	known("fixings", fixingsCell, "fixing dates"),
	known("average", wordCell, "durchschnitt"),
	known("barrier", barrierCell, "barriere"),
	known("barrier_type", wordCell).in("barrier", "type"),
	known("barrier_level", amountCell).in("barrier", "level"),
	known("past_fixings", pastFixingsCell),
	known("weights", amountsCell, "weight", "gewichte", "gewicht"),
	known("value", amountCell, "fund value", "wert"),
	known("value_date", dateCell, "stichtag"),
	known("rebalance", intervalCell, "rebalancing"),
	known("fee", numberCell, "gebühr"),
	known("dividends", wordCell, "dividenden"),
	known("current_weights", amountsCell, "current weight"),
	known("method", methodCell),
	known("engine", wordCell, "method engine").in("method", "engine"),
	known("sequence", wordCell, "method sequence").in("method", "sequence"),
	known("randomize", wordCell, "method randomize").in("method", "randomize"),
	known("reduce", wordCell, "method reduce").in("method", "reduce"),
	known("paths", numberCell, "method paths").in("method", "paths"),
	known("tolerance", numberCell, "method tolerance").in("method", "tolerance"),
	known(symbolKey, nil, "ticker", "underlying", "basiswert"),
	known(commentKey, nil, "comments", "note", "notes", "description", "remark", "remarks", "kommentar", "bemerkung"),
}

const (
	symbolKey  = "symbol"
	commentKey = "comment"
	sideKey    = "side"
	// byProduct marks a column headed by a symbol alone: it holds a fund's weights and any other product's units.
	byProduct = "units or weights"
)

// bySymbol holds the keys that give a number for each symbol.
var bySymbol = []string{"units", "weights", "current_weights"}

// SheetFields returns the columns that a spreadsheet of trades may have.
func SheetFields() []table.Field {
	fields := make([]table.Field, len(sheetColumns))
	for i, c := range sheetColumns {
		fields[i] = c.Field
		fields[i].Required = slices.Contains([]string{"id", "product", "option", "strike", "maturity"}, c.Key)
		fields[i].Repeats = c.Key == commentKey
	}
	return fields
}

// sheet turns a table's rows into the nodes that a book in YAML would have, so that one set of checks serves both.
type sheet struct {
	*document.Decoder
	// columns follows the table's. One that is not read has no cellReader.
	columns             []sheetColumn
	id, product, symbol int
	trades              []document.Node
	// places holds each id's index in trades, if a trade may span rows.
	places map[string]int
}

func readSheet(d *document.Decoder, data []byte, o table.Options) (*document.Node, []market.Finding, error) {
	in := table.Bytes(d.Name, data)
	in.Rows = limit.TradeRows
	t, err := table.Open(in, SheetFields(), o)
	if err != nil {
		return nil, nil, fault.Invalid(err)
	}
	s := sheet{Decoder: d, id: t.Column("id"), product: t.Column("product"), symbol: t.Column(symbolKey), places: map[string]int{}}
	findings := s.readHeader(t)
	if d.Faults() > 0 {
		return nil, nil, d.Err()
	}
	if err := countRows(t, data); err != nil {
		return nil, nil, fault.Invalid(err)
	}
	for row, err := range t.Rows() {
		switch {
		case err != nil:
			return nil, nil, fault.Invalid(err)
		case row.Err != nil:
			d.Add(row.Line, row.Err)
		case !row.Remark() || row.Text(s.product) != "" && row.Text(t.Column("option")) != "":
			s.readRow(row)
		}
	}
	return &document.Node{Kind: document.Map, Items: []document.Node{{Kind: document.List, Key: "trades", Items: s.trades}}}, findings, nil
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

// readHeader refuses a heading that looks like a slip, and returns a finding for the others that it does not know.
func (s *sheet) readHeader(t *table.Table) []market.Finding {
	s.columns = make([]sheetColumn, len(t.Header))
	var keys, unread []string
	for _, c := range sheetColumns {
		keys = append(keys, c.Key)
		for _, i := range t.Columns(c.Key) {
			s.columns[i] = c
		}
	}
	for i, heading := range t.Header {
		if key, symbol := symbolColumn(heading); key != "" {
			s.columns[i] = known(key, numberCell).in(key, symbol)
		}
	}
	hasAmounts := slices.ContainsFunc(s.columns, func(c sheetColumn) bool { return c.Key == "units" || c.Key == "weights" })
	for i, heading := range t.Header {
		switch near := document.Nearest(heading, keys); {
		case s.columns[i].Key != "", i == 0 && (heading == "" || heading == "Unnamed: 0"): // a data frame's row numbers
		case !hasAmounts && heading != "" && heading == strings.ToUpper(heading) && !strings.Contains(heading, " "):
			s.columns[i] = known(byProduct, numberCell).in(byProduct, heading)
		case near != "":
			s.Faultf(nil, "the column %.60q is unknown or repeated: did you mean %q? Rename or remove it", heading, near)
		default:
			unread = append(unread, heading)
		}
	}
	if unread == nil {
		return nil
	}
	return []market.Finding{{
		Stage: "resolve", Severity: market.Warning, Code: "columns-not-read",
		Message: fmt.Sprintf("%s: these columns are not terms of a trade, and were not read: %s; head a column \"comment\" to keep it without this warning", s.Name, table.List(unread)),
	}}
}

// symbolColumn reads a heading such as "units.AAPL", "Weights: BRK.B" or "units (F)".
func symbolColumn(heading string) (key, symbol string) {
	const marks = ".:_ ([/"
	for _, key := range bySymbol {
		for _, name := range []string{key, strings.TrimSuffix(key, "s")} {
			if n := len(name); len(heading) > n+1 && table.Fold(heading[:n]) == table.Fold(name) && strings.IndexByte(marks, heading[n]) >= 0 {
				return key, strings.Trim(heading[n+1:], " ()[]")
			}
		}
	}
	return "", ""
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

// on returns the column as this row reads it.
func (s *sheet) on(row *table.Row, c sheetColumn) sheetColumn {
	if symbol := row.Text(s.symbol); symbol != "" && c.under == "" && slices.Contains(bySymbol, c.Key) {
		return known(c.Key, numberCell).in(c.Key, symbol)
	}
	if c.under == byProduct {
		c.under = "units"
		if product.Find(product.Name(strings.ToLower(row.Text(s.product)))).HoldsFund() {
			c.under = "weights"
		}
	}
	return c
}

func (s *sheet) readRow(row *table.Row) {
	trade := document.Node{Kind: document.Map, Line: row.Line}
	before := s.Faults()
	for i, c := range s.columns {
		if c.read == nil || c.blank(row, i) {
			continue
		}
		c = s.on(row, c)
		n, err := c.read(cell{row, i})
		if err != nil {
			s.Add(row.Line, err)
			continue
		}
		n.Key, n.Line = cmp.Or(c.as, c.Key), row.Line
		if c.under != "" {
			n = document.Node{Kind: document.Map, Key: c.under, Line: row.Line, Items: []document.Node{n}}
		}
		s.join(&trade, n)
	}
	s.signQuantity(&trade)
	if s.Faults() > before {
		return
	}
	i, again := s.places[row.Text(s.id)]
	if !again || row.Text(s.symbol) == "" {
		s.places[row.Text(s.id)] = len(s.trades)
		s.trades = append(s.trades, trade)
		return
	}
	for _, n := range trade.Items {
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
		s.Faultf(&n, "%s: %.60q is already on line %d: give each symbol once", to.Key, n.Key, had.Line)
	case !sameValue(*had, n):
		s.Faultf(&n, "%s is %s here but %s on line %d, for the same id: make them agree", n.Key, &n, had, had.Line)
	}
}

func sameValue(a, b document.Node) bool {
	return a.Text == b.Text && slices.EqualFunc(a.Items, b.Items, sameValue)
}

func scalar(text string) document.Node { return document.Node{Kind: document.Scalar, Text: text} }

func number(x float64) document.Node { return scalar(strconv.FormatFloat(x, 'g', -1, 64)) }
