package book

import (
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/input/table"
)

// cell is one cell of a spreadsheet of trades.
type cell struct {
	*table.Row
	col     int
	heading string
	of      rowKind
}

// keyed returns n as the value of a key, on the cell's line.
func (c cell) keyed(key string, n document.Node) document.Node {
	n.Key, n.Line = key, c.Line
	return n
}

func (c cell) text() string { return c.Text(c.col) }

// cellReader turns a cell that is not empty into the value that a book in YAML would have.
type cellReader func(cell) (document.Node, error)

func textCell(c cell) (document.Node, error) { return scalar(c.text()), nil }

// wordCell reads "Worst of" as worst-of.
func wordCell(c cell) (document.Node, error) { return word(c.text()), nil }

func word(text string) document.Node {
	parts := strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return r == '_' || unicode.IsSpace(r) })
	return scalar(strings.Join(parts, "-"))
}

func optionCell(c cell) (document.Node, error) {
	switch table.Fold(c.text()) {
	case "c", "kaufoption":
		return scalar("call"), nil
	case "p", "verkaufsoption":
		return scalar("put"), nil
	}
	return wordCell(c)
}

// Side reads buy or sell as 1 or -1, and anything else as 0.
func Side(text string) float64 {
	switch table.Fold(text) {
	case "buy", "bought", "b", "long", "l", "kauf", "k":
		return 1
	case "sell", "sold", "s", "short", "written", "verkauf", "v":
		return -1
	}
	return 0
}

func sideCell(c cell) (document.Node, error) {
	if side := Side(c.text()); side != 0 {
		return number(side), nil
	}
	return document.Node{}, c.Errorf(c.col, "%.60q is not a side: write buy or sell", c.text())
}

// amountCell reads a figure that is no share of anything. A strike of 100% would otherwise be 1.
func amountCell(c cell) (document.Node, error) {
	if c.InPercent(c.col) {
		return document.Node{}, c.Errorf(c.col, "%.60q is in percent, but must be an amount: "+
			"write a strike, level or value in the underlying's own unit and not as a fraction, and a quantity as the number held", c.text())
	}
	return numberCell(c)
}

func numberCell(c cell) (document.Node, error) { return c.number(c.text()) }

func (c cell) number(text string) (document.Node, error) {
	x, err := c.NumberIn(c.col, text)
	return number(x), err
}

func dateCell(c cell) (document.Node, error) { return c.date(c.text()) }

func (c cell) date(text string) (document.Node, error) {
	d, err := c.DateIn(c.col, text)
	return scalar(d.String()), err
}

func isWord(text string) bool { return !strings.ContainsFunc(text, unicode.IsDigit) }

func intervalCell(c cell) (document.Node, error) {
	if isWord(c.text()) {
		return wordCell(c)
	}
	return numberCell(c)
}

func fixingsCell(c cell) (document.Node, error) {
	// A number too large for a count is a workbook's date.
	if n, err := strconv.ParseFloat(strings.Replace(c.text(), ",", ".", 1), 64); isWord(c.text()) || err == nil && n <= float64(limit.Fixings.Max) {
		return intervalCell(c)
	}
	return datesCell(c)
}

func listOf(texts []string, read func(string) (document.Node, error)) (document.Node, error) {
	list := document.Node{Kind: document.List}
	for _, text := range texts {
		n, err := read(text)
		if err != nil {
			return n, err
		}
		list.Items = append(list.Items, n)
	}
	return list, nil
}

// entries divides a cell that holds a list: at semicolons, bars or line breaks
// if it has any, and otherwise at each comma that is not inside a number.
func entries(text string) []string {
	text = strings.Trim(strings.ReplaceAll(text, "\u00a0", " "), "{}[] ")
	if !strings.ContainsAny(text, ";|\n") {
		marked := []byte(text)
		for i, c := range marked {
			if c == ',' && (!inNumber(text, i) || startsWithISODate(text[i+1:])) {
				marked[i] = ';'
			}
		}
		text = string(marked)
	}
	var out []string
	for _, entry := range strings.FieldsFunc(text, func(r rune) bool { return r == ';' || r == '|' || r == '\n' }) {
		if entry = strings.Trim(entry, " \t\r,"); entry != "" {
			out = append(out, entry)
		}
	}
	return out
}

func inNumber(text string, i int) bool {
	digit := func(i int) bool { return i >= 0 && i < len(text) && '0' <= text[i] && text[i] <= '9' }
	return digit(i-1) && digit(i+1)
}

func startsWithISODate(text string) bool { return len(text) >= 10 && text[4] == '-' && text[7] == '-' }

// pairs reads entries such as "AAPL: 0.35", "AAPL=0.35" and "AAPL 0.35", and hands each name and value to read.
func (c cell) pairs(kind document.Kind, example string, read func(name, value string) (document.Node, error)) (document.Node, error) {
	out := document.Node{Kind: kind}
	for _, entry := range entries(c.text()) {
		i := strings.LastIndexAny(entry, ":=")
		if i < 0 {
			i = strings.LastIndexByte(entry, ' ')
		}
		if i <= 0 {
			return out, c.Errorf(c.col, "%.60q is not a name with a value: write the cell as in %q", entry, example)
		}
		name := strings.Trim(entry[:i], ` "'`)
		n, err := read(name, strings.Trim(entry[i+1:], ` "'`))
		if err != nil {
			return out, err
		}
		out.Items = append(out.Items, c.keyed(name, n))
	}
	return out, nil
}

// amountsCell reads a number for each symbol. Numbers alone follow the order of the row's symbols.
func amountsCell(c cell) (document.Node, error) {
	figures := entries(c.text())
	isNamed := func(text string) bool {
		return strings.ContainsAny(text, ":=") || strings.ContainsFunc(text, unicode.IsLetter)
	}
	if len(figures) == len(c.of.symbols) && !slices.ContainsFunc(figures, isNamed) {
		amounts, err := listOf(figures, c.number)
		for i, n := range amounts.Items {
			amounts.Items[i] = c.keyed(c.of.symbols[i], n)
		}
		amounts.Kind = document.Map
		return amounts, err
	}
	return c.pairs(document.Map, "AAPL: 0.35; MSFT: 0.65", func(_, value string) (document.Node, error) { return c.number(value) })
}

func (c cell) wordOrNumber(_, value string) (document.Node, error) {
	if isWord(value) {
		return word(value), nil
	}
	return c.number(value)
}

func methodCell(c cell) (document.Node, error) {
	return c.pairs(document.Map, "sequence: halton; tolerance: 1e-3", c.wordOrNumber)
}

// barrierCell reads "down-and-out 85", a level alone, or the keys that YAML would have.
func barrierCell(c cell) (document.Node, error) {
	if c.InPercent(c.col) && !c.of.onNotional {
		return amountCell(c)
	}
	if _, isNumber := table.ParseNumber(c.text()); isNumber {
		level, err := strikeCell(c)
		return document.Node{Kind: document.Map, Items: []document.Node{c.keyed("level", level)}}, err
	}
	n, err := c.pairs(document.Map, "down-and-out 85", func(key, value string) (document.Node, error) {
		if c.of.onNotional && !isWord(value) {
			return c.fraction(value, leastRate)
		}
		return c.wordOrNumber(key, value)
	})
	if err == nil && len(n.Items) == 1 && n.Items[0].Key != "level" {
		n.Items = []document.Node{c.keyed("type", word(n.Items[0].Key)), c.keyed("level", n.Items[0])}
	}
	return n, err
}

func pastFixingsCell(c cell) (document.Node, error) {
	if withPrices.MatchString(c.text()) {
		return c.pastPrices()
	}
	return c.pairs(document.List, "2026-04-20: 201.5; 2026-05-18: 198.25", c.pastFixing)
}

func (c cell) pastFixing(day, value string) (document.Node, error) {
	date, err := c.date(day)
	if err != nil {
		return date, err
	}
	x, err := c.number(value)
	return document.Node{Kind: document.Map, Items: []document.Node{c.keyed("date", date), c.keyed("value", x)}}, err
}
