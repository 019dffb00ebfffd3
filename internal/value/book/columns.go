package book

import (
	"regexp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/input/table"
)

// sheetColumn says how a column's cells become a trade's key.
type sheetColumn struct {
	table.Field
	read cellReader
	// under is the map that the value goes into, and as its key there, if those are not the trade and the column's own key.
	under, as string
	// mayBeSymbol is set if the heading, such as CAP, could be a symbol too.
	mayBeSymbol bool
}

func known(key string, read cellReader, headings ...string) sheetColumn {
	return sheetColumn{Field: table.Field{Key: key, Names: headings}, read: read}
}

func (c sheetColumn) in(under, as string) sheetColumn {
	c.under, c.as = under, as
	return c
}

// plainColumns are those of the options in units and on funds, which are all that the first releases read.
var plainColumns = []sheetColumn{
	known("id", textCell, "trade id", "trade", "contract id", "deal id", "reference", "kennung", "nr"),
	known("product", productCell, "product type", "produkt"),
	known("option", optionCell, "option type", "call/put", "put/call", "right", "type", "optionstyp", "typ"),
	known("strike", strikeCell, "strike price", "exercise price", "basispreis", "ausübungspreis"),
	known("maturity", dateCell,
		"maturity date", "expiry", "expiry date", "expiration", "expiration date", "fälligkeit", "verfall", "laufzeitende"),
	known(quantityKey, amountCell, "qty", "position", "menge", "anzahl", "stückzahl"),
	known(sideKey, sideCell, "buy/sell", "long/short", "b/s", "direction", "kauf/verkauf", "seite", "richtung"),
	known("start", dateCell, "start date", "beginn", "startdatum"),
	known("currency", textCell, "ccy", "währung"),
	known("units", amountsCell, "shares", "holdings", "stücke", "anteile"),
	known("fixings", fixingsCell, "fixing dates"),
	known("average", wordCell, "durchschnitt"),
	known("barrier", barrierCell, "barriere"),
	known("barrier_type", wordCell).in("barrier", "type"),
	known("barrier_level", strikeCell).in("barrier", "level"),
	known("past_fixings", pastFixingsCell),
	known("weights", amountsCell, "weight", "gewichte", "gewicht"),
	known("value", amountCell, "fund value", "wert"),
	known("value_date", dateCell, "stichtag"),
	known("rebalance", intervalCell, "rebalancing"),
	known("fee", numberCell, "gebühr"),
	known("dividends", wordCell, "dividenden"),
	known("current_weights", amountsCell, "current weight"),
	known("method", methodCell),
	known("method_model", wordCell, "pricing model").in("method", "model"),
	known("engine", wordCell, "method engine").in("method", "engine"),
	known("sequence", wordCell, "method sequence").in("method", "sequence"),
	known("randomize", wordCell, "method randomize").in("method", "randomize"),
	known("reduce", wordCell, "method reduce").in("method", "reduce"),
	known("paths", numberCell, "method paths").in("method", "paths"),
	known("tolerance", numberCell, "method tolerance").in("method", "tolerance"),
	known(symbolKey, nil, "ticker", "underlying", "basiswert"),
	{Field: table.Comment},
}

const (
	symbolKey   = "symbol"
	quantityKey = "quantity"
	sideKey     = "side"
	// byProduct marks a column headed by a symbol alone: it holds a fund's weights and any other product's units.
	byProduct = "units or weights"
)

// bySymbol holds the keys that give a number for each symbol.
var bySymbol = []string{"units", "weights", "current_weights", initialKey}

// SheetFields returns the columns that a spreadsheet of trades may have.
func SheetFields() []table.Field { return fieldsOf(columnsOf(false)) }

func columnsOf(plain bool) []sheetColumn {
	if plain {
		return plainColumns
	}
	return slices.Concat(plainColumns, noteColumns)
}

func fieldsOf(columns []sheetColumn) []table.Field {
	fields := make([]table.Field, len(columns))
	for i, c := range columns {
		fields[i] = c.Field
		fields[i].Required = slices.Contains([]string{"id", "product", "option", "strike", "maturity"}, c.Key)
		fields[i].Repeats = c.Repeats || i >= len(plainColumns) // two such cells must agree, if both are terms
	}
	return fields
}

func keysOf(columns []sheetColumn) []string {
	keys := make([]string, len(columns))
	for i, c := range columns {
		keys[i] = c.Key
	}
	return keys
}

// unvalued lists the columns that would change a trade's value, and that no key states.
var unvalued = append(table.StatusTerms(""), []table.Term{
	{
		Heading: regexp.MustCompile(`^((price|size|quantity|qty) )?(multiplier|mult)$|^((contract|lot) size|leverage|gearing|participation)$|` +
			`bezugsverh`),
		Neutral: []string{"", "1"}, IsFactor: true,
		Cause: "would scale the trade, and is not applied: work it into the quantity and remove the column, or head it multiplier if it is that",
	},
	{
		Heading: regexp.MustCompile(`^(notional|nominal)( value)?$|^((number|no|num) (of )?)?(contracts|lots|options)$|` +
			`^(size|(trade )?amount|volume)$|\b(quantity|qty)\b`),
		Neutral: []string{"", "1"}, Key: quantityKey,
		Cause: "would set the trade's size, which only the quantity does: give the number of options held in a column headed quantity",
	},
	{Heading: regexp.MustCompile(`^(is )?(short|sold|sell)$`), Key: sideKey, Cause: setsSide},
	{Heading: regexp.MustCompile(`^(is )?long$`), Neutral: []string{"yes", "y", "true", "1"}, Key: sideKey, Cause: setsSide},
	{
		Heading: regexp.MustCompile(`\b(side|direction|(buy|bought|long) (or )?(sell|sold|short)|sell buy|short long)\b|` +
			`^(sign|action|way|transaction( type)?|b s|l s)$`),
		Neutral: []string{"buy", "bought", "bot", "b", "long", "l", "kauf", "k", "1"},
		Refused: regexp.MustCompile(`^(s|sl|sld|sh|ss|st[oc]|v|w|[-−]1?(\.0+)?)$|sell|sold|sale|short|writ|verk`),
		Key:     sideKey, Cause: setsSide,
	},
	{
		Heading: regexp.MustCompile(`^(exercise )?style$|^exercise( type)?$|ausuebungsart`),
		Neutral: []string{"european", "euro", "eu", "e", "europaeisch"},
		Refused: regexp.MustCompile(`^(a|am|us|b)$|amer|berm`),
		Cause:   "is not European exercise, and only a column headed exercise states that",
	},
	{
		Heading: regexp.MustCompile(`rebate|quanto|autocall|bermudan|knock|^(american|coupon|ko|ki|strike 2)$|` +
			`^((upper|lower|second|local|global|ko|ki|payoff|payout) )?(cap|floor|barrier)( (\d|strike|price|monitoring|observation))?$`),
		Cause: "is a term that is not valued under this heading: state it under one of the documented ones, or value the trade elsewhere",
	},
}...)

const setsSide = "would set the trade's side: give that in one column headed side, as buy or sell"

// sheetRules describes a spreadsheet of trades.
func sheetRules(plain bool) table.Rules {
	rules := table.Rules{
		Entries: "trades", Fields: fieldsOf(columnsOf(plain)), Amount: "strike", Size: quantityKey, Side: sideKey, Part: symbolKey,
		Sums: []string{quantityKey, "value"}, Weight: sideOf, Terms: unvalued,
	}
	if !plain {
		rules.IsWhole, rules.Lacks, rules.Aside = isWhole, lostByNotes, formulaFields
		rules.Fractions = append(keysOf(noteColumns), "strike", "barrier", "barrier_level")
	}
	return rules
}

// sideOf returns -1 for a row whose side is sell, and otherwise 1.
func sideOf(s *table.Sheet, row *table.Row) float64 {
	side, _ := sideCell(cell{Row: row, col: s.Column(sideKey)})
	if x, ok := side.AsNumber(); ok {
		return x
	}
	return 1
}

// headedColumns returns what each of a table's columns holds, as far as its heading names a key.
func headedColumns(t *table.Table, plain bool) []sheetColumn {
	columns := make([]sheetColumn, len(t.Header))
	for _, c := range columnsOf(plain) {
		for _, i := range t.Columns(c.Key) {
			columns[i] = c
		}
	}
	for i, heading := range t.Header {
		switch key, symbol := symbolColumn(heading); {
		case key == "":
		case key != initialKey:
			columns[i] = known(key, numberCell).in(key, symbol)
		case !plain && symbol == strings.ToUpper(symbol) && (columns[i].Key == "" || isTicker(heading, symbol)):
			columns[i] = known(key, ofNotional(numberCell)).in(key, symbol)
		}
		if c, ok := prefixedColumn(heading); ok && !plain {
			columns[i] = c
		}
	}
	return columns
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

// isTicker tells "initial (AAPL)" from "Initial (USD)" and "INITIAL LEVEL".
func isTicker(heading, symbol string) bool {
	return strings.ContainsAny(heading, "([") && table.CurrencyIn(symbol) == "" && table.Fold(symbol) != ""
}

func bareSymbol(heading string) sheetColumn {
	return known(byProduct, numberCell).in(byProduct, heading)
}

// addBareSymbols takes each heading in capitals for a symbol, unless a column says units or weights.
func addBareSymbols(columns []sheetColumn, header []string, mayBe func(heading string) bool) {
	if slices.ContainsFunc(columns, func(c sheetColumn) bool { return c.Key == "units" || c.Key == "weights" }) {
		return
	}
	for i, heading := range header {
		switch {
		case heading == "" || heading != strings.ToUpper(heading) || strings.Contains(heading, " ") || !mayBe(heading):
		case columns[i].Key == "":
			columns[i] = bareSymbol(heading)
		default:
			columns[i].mayBeSymbol = slices.Contains(keysOf(noteColumns), columns[i].Key)
		}
	}
}
