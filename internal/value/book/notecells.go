package book

import (
	"errors"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/quant/product"
)

// errNoTerm is for a cell that describes its trade, as the notional of a trade in units does. It is named in a finding.
var errNoTerm = errors.New("the cell is no term of its trade")

// nothing is the value of a cell that states only what is so anyway.
var nothing = document.Node{Kind: document.Null}

func (c cell) says(words ...string) bool { return slices.Contains(words, table.Fold(c.text())) }

func (c cell) equals(x float64) bool {
	y, isNumber := table.ParseNumber(c.text())
	return isNumber && x == y
}

func (c cell) saysNone() bool { return c.says("no", "n", "false", "nein") || c.equals(0) }

// term reads a key's cell, but for a 0 or a no in the row of a product that has no such key.
func term(key string, read cellReader) cellReader {
	return func(c cell) (document.Node, error) {
		if c.saysNone() && (!c.of.Takes(key) || !c.equals(0)) {
			return nothing, nil
		}
		return read(c)
	}
}

// unlessInUnits is term for a heading that may mean something else in the row of a trade in units.
func unlessInUnits(key string, read cellReader) cellReader {
	return term(key, func(c cell) (document.Node, error) {
		if c.of.inAmounts && !c.of.Takes(key) {
			return nothing, errNoTerm
		}
		return read(c)
	})
}

// notZero refuses a 0 that some systems write for none, and that would be a level that is always reached.
func notZero(read cellReader) cellReader {
	return func(c cell) (document.Node, error) {
		if c.equals(0) && !strings.Contains(c.text(), "%") {
			return nothing, c.Errorf(c.col, `%.60q may stand for none: if so leave the cell empty, and if not write it as the text "0%%"`, c.text())
		}
		return read(c)
	}
}

// ofNotional reads a cell that only describes a trade in units.
func ofNotional(read cellReader) cellReader {
	return func(c cell) (document.Node, error) {
		if c.of.inAmounts {
			return nothing, errNoTerm
		}
		return read(c)
	}
}

const (
	// Under a heading in percent, a level below leastLevel or a rate below leastRate is more likely a fraction that was typed there.
	leastLevel, leastRate = 0.05, 0.0015
	// Above mostBareLevel, a strike without a percent sign is more likely a price, beside a notional that only describes the trade.
	mostBareLevel = 2.5
)

// plainBrackets matches what the heading of a fraction may say in brackets.
var plainBrackets = regexp.MustCompile(`^((in|of|the|per|percent|prozent|pct|bps?|fraction|` +
	`initial|spot|level|notional|period|fixing|k) ?)*$`)

// fraction reads text, a part of the cell, as 0.7, 70%, or 70 under a heading in percent.
func (c cell) fraction(text string, least float64) (document.Node, error) {
	if i := strings.IndexAny(c.heading, "(["); i > 0 && !plainBrackets.MatchString(table.HeadingWords(c.heading[i:])) {
		return nothing, c.Errorf(c.col, "the brackets in the heading are not understood: write a fraction or a percentage of the notional "+
			"or the initial level, for one fixing and not for a year, and remove them")
	}
	if x, err := strconv.ParseFloat(text, 64); err == nil && c.ShownInPercent(c.col) {
		return number(x), nil // a workbook holds the fraction, whatever the heading says
	}
	x, err := c.NumberIn(c.col, text)
	if err == nil && x != 0 && math.Abs(x) < least && c.InPercent(c.col) && !strings.Contains(c.text(), "%") {
		return nothing, c.Errorf(c.col, "%.60q under this heading is %[1]s%%, but looks like a fraction: write it with a percent sign", text)
	}
	return number(x), err
}

func levelCell(c cell) (document.Node, error) { return c.fraction(c.text(), leastLevel) }

func rateCell(c cell) (document.Node, error) { return c.fraction(c.text(), leastRate) }

func levelsCell(c cell) (document.Node, error) { return c.byFixing(leastLevel) }

func ratesCell(c cell) (document.Node, error) { return c.byFixing(leastRate) }

func (c cell) byFixing(least float64) (document.Node, error) {
	list, err := listOf(entries(c.text()), func(text string) (document.Node, error) { return c.fraction(text, least) })
	if err == nil && len(list.Items) == 1 {
		return list.Items[0], nil
	}
	return list, err
}

// strikeCell reads an amount or, with a notional, a fraction.
func strikeCell(c cell) (document.Node, error) {
	if !c.of.onNotional {
		return amountCell(c)
	}
	n, err := levelCell(c)
	if x, _ := n.AsNumber(); x > mostBareLevel && x < mostLevel && !c.InPercent(c.col) && !c.ShownInPercent(c.col) {
		return n, c.Errorf(c.col, "%.60q is a fraction, since the trade has a notional: "+
			"if so write it in percent, and if not give the units", c.text())
	}
	return n, err
}

func rebateCell(c cell) (document.Node, error) {
	switch {
	case c.equals(0):
		return nothing, nil
	case c.of.onNotional:
		return rateCell(c)
	}
	if err := c.CheckAmount(c.col); err != nil {
		return nothing, err
	}
	return amountCell(c)
}

func participationCell(c cell) (document.Node, error) {
	if !c.of.Takes("participation") && c.equals(1) {
		return nothing, nil
	}
	return levelCell(c)
}

func multiplierCell(c cell) (document.Node, error) {
	if !c.of.isListed && !c.of.Margined && c.equals(1) {
		return nothing, nil
	}
	return amountCell(c)
}

func yesOrNoCell(c cell) (document.Node, error) {
	switch {
	case c.says("yes", "y", "true", "ja", "wahr", "x") || c.equals(1):
		return scalar("true"), nil
	case c.saysNone() || c.says("falsch"):
		return scalar("false"), nil
	}
	return nothing, c.Errorf(c.col, "%.60q is neither yes nor no: write one of them", c.text())
}

// fxCell passes over an exchange rate or a currency under the same heading. A trade that needs the key is refused without it.
func fxCell(c cell) (document.Node, error) {
	switch {
	case c.says("convert", "converted", "composite", "compo"):
		return scalar(string(product.Convert)), nil
	case c.says(string(product.Quanto), string(product.Hedged)):
		return wordCell(c)
	}
	return nothing, errNoTerm
}

// convertedCell passes over an amount under the same heading.
func convertedCell(c cell) (document.Node, error) {
	if n, err := yesOrNoCell(c); err == nil {
		return n, nil
	}
	return nothing, errNoTerm
}

// lagCell reads 5 or T+5.
func lagCell(c cell) (document.Node, error) {
	return c.number(strings.TrimPrefix(strings.ToUpper(c.text()), "T+"))
}

func datesCell(c cell) (document.Node, error) { return listOf(entries(c.text()), c.date) }

func symbolsCell(c cell) (document.Node, error) { return symbolList(c.text()), nil }

func symbolList(text string) document.Node {
	list := document.Node{Kind: document.List}
	for _, symbol := range entries(text) {
		list.Items = append(list.Items, scalar(strings.Trim(symbol, `"'`)))
	}
	return list
}

func performanceCell(c cell) (document.Node, error) {
	for _, p := range []product.Performance{product.Worst, product.Best, product.Sum} {
		if name := table.Fold(string(p)); c.says(name, strings.TrimSuffix(name, "of")) && c.of.Takes("performance") {
			return scalar(string(p)), nil
		}
	}
	if c.of.inAmounts || !isWord(c.text()) { // a return so far
		return nothing, errNoTerm
	}
	return wordCell(c)
}

func watchCell(c cell) (document.Node, error) { return watch(c.text()), nil }

func watch(text string) document.Node {
	switch table.Fold(text) {
	case "atmaturity", "atexpiry", "expiry", "european":
		return scalar(string(product.WatchedAtMaturity))
	case "continuously":
		return scalar(string(product.WatchedContinuously))
	}
	return word(text)
}

// knockInCell reads "60%", "60% daily", or the keys that YAML would have.
func knockInCell(c cell) (document.Node, error) {
	read := func(key, text string) (document.Node, error) {
		if key == "watched" {
			return watch(text), nil
		}
		return c.fraction(text, leastLevel)
	}
	if strings.ContainsAny(c.text(), ":=") {
		return c.pairs(document.Map, "level: 60%; watched: daily", read)
	}
	end := strings.LastIndexAny(c.text(), "0123456789%") + 1
	level, err := read("level", c.text()[:end])
	if end == 0 {
		err = c.Errorf(c.col, `%.60q has no level: write the cell as in "60%% daily"`, c.text())
	}
	n := document.Node{Kind: document.Map, Items: []document.Node{c.keyed("level", level)}}
	if when := strings.Trim(c.text()[end:], " ,;()"); when != "" {
		n.Items = append(n.Items, c.keyed("watched", watch(when)))
	}
	return n, err
}

func exerciseCell(c cell) (document.Node, error) {
	switch text := table.Fold(c.text()); {
	case c.says("a", "am", "us") || strings.Contains(text, "amer"):
		return scalar(string(product.American)), nil
	case c.says("b") || strings.Contains(text, "berm"):
		return scalar(string(product.Bermudan)), nil
	case !c.says("european", "euro", "eu", "e", "europaeisch"):
		return nothing, errNoTerm
	case c.of.isListed:
		return scalar(string(european)), nil
	}
	return nothing, nil
}

func exercisedCell(c cell) (document.Node, error) {
	if c.saysNone() {
		return nothing, nil
	}
	return dateCell(c)
}

func listedCell(c cell) (document.Node, error) {
	if !c.of.isListed && c.of.inAmounts {
		return nothing, errNoTerm
	}
	return textCell(c)
}

// parameterCell reads a number, a word, a list, or a number for each symbol.
func parameterCell(c cell) (document.Node, error) {
	if strings.ContainsAny(c.text(), ":=") {
		return amountsCell(c)
	}
	list, err := listOf(entries(c.text()), c.parameter)
	if err == nil && len(list.Items) == 1 {
		return list.Items[0], nil
	}
	return list, err
}

// parameter leaves digits as they are spelt, since 0700 may be a symbol.
func (c cell) parameter(text string) (document.Node, error) {
	if _, isNumber := table.ParseNumber(text); isNumber && strings.Trim(text, "0123456789") != "" {
		return c.number(text)
	}
	if lower := strings.ToLower(text); lower == "true" || lower == "false" {
		return scalar(lower), nil
	}
	return scalar(text), nil
}

func parametersCell(c cell) (document.Node, error) {
	return c.pairs(document.Map, "coupon: 2.5%; level: 70%", func(_, value string) (document.Node, error) { return c.parameter(value) })
}

// tagCell puts a cell's text on one line.
func tagCell(c cell) (document.Node, error) {
	if c.Missing(c.col) {
		return nothing, nil
	}
	return scalar(strings.Join(strings.Fields(c.text()), " ")), nil
}

// tagsCell reads "desk: Exotics; counterparty: Alder Bank".
func tagsCell(c cell) (document.Node, error) {
	tags := document.Node{Kind: document.Map}
	for _, entry := range entries(c.text()) {
		i := strings.IndexAny(entry, ":=")
		if i <= 0 || i == len(entry)-1 {
			return nothing, errNoTerm
		}
		tags.Items = append(tags.Items, c.keyed(strings.TrimSpace(entry[:i]), scalar(strings.TrimSpace(entry[i+1:]))))
	}
	return tags, nil
}

var (
	// withPrices matches a cell of past fixings in which some day has a price for each symbol.
	withPrices = regexp.MustCompile(`:[^;|\n]*=`)
	onePrice   = regexp.MustCompile(`[\s,{]*([^\s,={]+)\s*=\s*([\d.,]*\d)[\s}]*`)
)

// pastPrices reads "2026-06-02: JPM=310.2 XOM=149.8; 2026-09-02: 96.4%".
func (c cell) pastPrices() (document.Node, error) {
	return listOf(entries(c.text()+";"), func(entry string) (document.Node, error) {
		day, figures, _ := strings.Cut(entry, ":")
		if !strings.Contains(figures, "=") {
			return c.pastFixing(strings.TrimSpace(day), strings.TrimSpace(figures))
		}
		date, err := c.date(strings.TrimSpace(day))
		if onePrice.ReplaceAllString(figures, "") != "" {
			err = c.Errorf(c.col, `%.60q is not a day with prices: write it as in "2026-06-02: JPM=310.2 XOM=149.8"`, entry)
		}
		prices := document.Node{Kind: document.Map}
		for _, m := range onePrice.FindAllStringSubmatch(figures, -1) {
			price, bad := c.number(m[2])
			prices.Items, err = append(prices.Items, c.keyed(m[1], price)), errors.Join(err, bad)
		}
		return document.Node{Kind: document.Map, Items: []document.Node{c.keyed("date", date), c.keyed("prices", prices)}}, err
	})
}
