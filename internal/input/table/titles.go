package table

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/market"
)

var (
	scaleSkipped = observation{market.Warning, "scale-not-applied",
		`a title or footnote speaks of thousands or millions, but figures are scaled only by a heading such as "value (000s)"`}
	currencySkipped = observation{market.Warning, "currency-not-applied",
		"a title or footnote names a currency, and nothing is converted; state each row's in a column headed currency"}
	sideSkipped = observation{market.Warning, "side-not-applied",
		"a title, comment or sheet's name speaks of short positions, but every row was read as long; give a short one a negative quantity"}
)

var (
	statesScale = regexp.MustCompile(`(?i)\b(thousands|millions|000s|tsd|teur|mio|tausend)\b|[$€£'’(]000\b`)
	statesSide  = regexp.MustCompile(`(?i)\b(shorts|sold|written|verkauft\w*)\b($|[^ ]| [^bo]| book| options)|` +
		`\bshort($| (positions?|options|calls|puts|trades|book)\b)`)
	// statesCurrency matches a title that gives the currency of every amount.
	statesCurrency = regexp.MustCompile(`(?i)(?:(?:^|\(|(?:amounts|figures|beträge|angaben)(?: \pL+){0,2} )in|^currency:?|^währung:?) (\S+)`)
	// mentionsCurrency leaves out the dollar, which is the default, and codes such as ALL and TOP that are also words.
	mentionsCurrency = regexp.MustCompile(`[€£¥₹]|\b(T?EUR|GBP|CHF|JPY|CAD|AUD|NZD|HKD|SGD|CNY|INR|KRW|SEK|NOK|DKK|PLN|ZAR|BRL|MXN)\b|` +
		`(?i:\b(euros|in euro|sterling|pounds|francs|yen)\b)`)
	statesCount = regexp.MustCompile(`(?i)^\W*(?:(?:total|number|no\.?|count)(?: number)?(?: of)? )?` + counted +
		`(?: count)?[:= ]+(\d[\d,]*)\W*$|^\W*(?:total:? |end of \w+\W+)?(\d[\d,]*) ` + counted + `(?: \w+ed| in total)?\W*$`)
)

const counted = `(?:rows?|records?|lines|trades?|positions|policies|policy|count|anzahl|zeilen)`

func joined(cells []string) string {
	return strings.Join(strings.Fields(strings.Join(cells, " ")), " ")
}

// titleCurrency returns the code of the currency that a title gives to every amount, or "".
func titleCurrency(above []record) string {
	for _, r := range above {
		for _, match := range statesCurrency.FindAllStringSubmatch(joined(r.cells), -1) {
			if code := CurrencyIn(match[1]); code == "USD" || code != "" && mentionsCurrency.MatchString(code) {
				return code
			}
		}
	}
	return ""
}

// observeText notes what a title, a footnote or a sheet's name says of the figures.
func (p *pass) observeText(cells []string, line int, isTotal bool) {
	text := joined(cells)
	if !slices.ContainsFunc(p.units, func(unit int) bool { return unit > 0 }) && statesScale.MatchString(text) {
		p.notes.add(scaleSkipped, line)
	}
	p.observeCount(cells, line)
	if isTotal {
		return // it may well be in a currency, or of the short positions
	}
	if p.Column(currencyKey) < 0 && p.HeadingCurrency(p.amount) == "" && mentionsCurrency.MatchString(text) {
		p.notes.add(currencySkipped, line)
	}
	if p.rules.Side != "" && p.Column(p.rules.Side) < 0 && statesSide.MatchString(text) {
		p.sided.add(sideSkipped, line)
	}
}

func (p *pass) observeCount(cells []string, line int) {
	for _, part := range append([]string{joined(cells)}, cells...) {
		if match := statesCount.FindStringSubmatch(part); match != nil {
			n, _ := strconv.ParseFloat(strings.ReplaceAll(match[1]+match[2], ",", ""), 64) // they are digits
			p.counts[line] = n
		}
	}
}

// checkCounts reads the sheet again, and warns of a stated count that is not that of the rows, the entries or what they hold.
// One below the header may be that of the rows since the count before it.
func (p *pass) checkCounts() error {
	var rows, entries, size, counted float64
	var id string
	var open []int
	for _, r := range p.above {
		if _, isStated := p.counts[r.line]; isStated {
			open = append(open, r.line)
		}
	}
	err := p.scan(func(row *Row, kind rowKind) error {
		n, isStated := p.counts[row.Line]
		switch {
		case kind == entryRow:
			held, _ := row.Number(p.Column(p.rules.Size)) // 0 if there is none
			rows, entries, size, id = rows+1, entries+float64(count(row.Text(p.id) != id)), size+held, row.Text(p.id)
		case isStated && n == rows-counted:
			counted = rows
		case isStated:
			open = append(open, row.Line)
		}
		return nil
	})
	for _, line := range open {
		if n := p.counts[line]; n != rows && n != entries && n != size {
			message := fmt.Sprintf("the file states a count that is not the %.0f rows that were read; check that none is missing", rows)
			p.notes.add(observation{market.Warning, "count-differs", message}, line)
		}
	}
	return err
}
