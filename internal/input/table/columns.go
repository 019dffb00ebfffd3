package table

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/market"
)

// A Term is a kind of column that would change an entry's value, and that is not valued.
// An entry is refused unless its cell is neutral.
type Term struct {
	// Heading is matched against a heading's words, in lower case and with one space between them.
	Heading *regexp.Regexp
	// Neutral holds the cells, folded, that leave the value as it is. If it is nil, they are those that state nothing: empty, 0 or no.
	Neutral []string
	// Cause follows the quoted cell in a refusal, and ends with a remedy.
	Cause string
}

// inForce holds the words for a contract that has not ended, folded.
var inForce = []string{
	"inforce", "if", "active", "live", "open", "paidup", "outstanding", "booked", "confirmed", "verified", "new", "amended",
	"current", "valid", "executed", "filled",
	"aktiv", "inkraft", "laufend", "offen", "beitragsfrei",
}

const notInForce = `does not say that the contract is in force: delete the row if it has ended, or else write "in force"`

// statusTerms apply to every register.
var statusTerms = []Term{
	{regexp.MustCompile(`\b(in ?force|active|aktiv|live)\b`), append([]string{"yes", "y", "true", "1", "ja"}, inForce...), notInForce},
	{regexp.MustCompile(`status|zustand|\b(stat|sts|(trade|deal|contract) state)\b`), inForce, notInForce},
	{
		regexp.MustCompile(`cancel|terminat|storn|\b(inactive|closed|deleted|void|expired|matured|exercised|unwound|excluded?)\b`), nil,
		"says that the contract has ended: delete the row if so, or else empty the cell",
	},
}

// describes matches the headings that have a term's word in them, but describe a person or a record.
var describes = regexp.MustCompile(`marital|smok|\btax\b|status date`)

// role is what becomes of a column's cells.
type role int

const (
	unread   role = iota // named in a warning
	read                 // by the caller
	comment              // free text
	ignored              // by the settings
	unheaded             // must be empty
	index                // a data frame's row numbers
	unvalued             // must be neutral
	twin                 // must agree with the column that is read in its place
)

type use struct {
	role role
	term Term // if it is unvalued
	of   int  // the column that a twin repeats
}

func (s *Sheet) assignUses() {
	s.uses = make([]use, len(s.Header))
	for col, heading := range s.Header {
		s.uses[col] = s.useOf(col, heading)
	}
}

func (s *Sheet) useOf(col int, heading string) use {
	meant, isKnown := s.names.lookup(heading)
	switch {
	case listed(s.options.IgnoreColumns, heading):
		return use{role: ignored}
	case col == 0 && (heading == "" || heading == "Unnamed: 0"):
		return use{role: index}
	case heading == "":
		return use{role: unheaded}
	case isKnown && meant.key == commentKey:
		return use{role: comment}
	case isKnown && slices.Contains(s.Columns(meant.key), col):
		return use{role: read}
	case s.Column(currencyKey) == col:
		return use{role: read}
	case namesCurrency(heading) && s.Column(currencyKey) >= 0:
		return use{role: twin, of: s.Column(currencyKey)}
	case isKnown && s.isChosen(meant.key):
		return use{role: unread}
	case isKnown && (slices.Contains(s.rules.Sums, meant.key) || meant.key == s.rules.Amount || meant.key == maturityKey):
		return use{role: twin, of: s.Column(meant.key)}
	}
	words := headingWords(heading)
	for _, term := range slices.Concat(statusTerms, s.rules.Terms) {
		if term.Heading.MatchString(words) && !describes.MatchString(words) {
			return use{role: unvalued, term: term}
		}
	}
	return use{role: unread}
}

// isChosen reports whether the settings name the column of a field.
func (s *Sheet) isChosen(key string) bool {
	meant, _ := s.names.lookup(s.Header[s.Column(key)])
	return meant.rank < 0
}

var (
	wordStart = regexp.MustCompile(`(\p{Ll})(\p{Lu})|(\pL)(\d)`)
	wordGap   = regexp.MustCompile(`[^\pL\d]+`)
)

// headingWords turns "GMDB_Base" and "gmdbBase" into "gmdb base".
func headingWords(heading string) string {
	spaced := wordStart.ReplaceAllString(narrow(heading), "$1$3 $2$4")
	return strings.TrimSpace(wordGap.ReplaceAllString(umlauts.Replace(strings.ToLower(spaced)), " "))
}

// firstCounting returns the first of some columns whose cells bear on an entry's value, or -1.
func (s *Sheet) firstCounting(columns []int) int {
	for _, col := range columns {
		if col >= 0 && col < len(s.uses) && slices.Contains([]role{read, unvalued, twin}, s.uses[col].role) {
			return col
		}
	}
	return -1
}

// Claim says that the caller reads a column that no field names, unless the settings leave it out, and reports whether it may.
func (s *Sheet) Claim(col int) bool {
	if s.uses[col].role != ignored {
		s.uses[col] = use{role: read}
	}
	return s.uses[col].role == read
}

// Unread returns the headings of the columns that are neither read, checked nor left out on purpose.
func (s *Sheet) Unread() []string { return s.headings(unread) }

func (s *Sheet) headings(r role) []string {
	var headings []string
	for col, u := range s.uses {
		if u.role == r {
			headings = append(headings, s.Header[col])
		}
	}
	return headings
}

// IgnoreAdvice ends a refusal that is about a whole column.
func (s *Sheet) IgnoreAdvice() string {
	return "to value the rows without this column, list it in " + s.options.setting("ignore_columns")
}

func (s *Sheet) columnFindings() []market.Finding {
	var findings []market.Finding
	if headings := s.Unread(); headings != nil {
		findings = append(findings, finding(market.Warning, "columns-not-read", s.Name,
			"these columns are not terms of the %s, and were not read: %s; if that is right, list them in %s",
			s.rules.Entries, List(headings), s.options.setting("ignore_columns")))
	}
	if headings := s.headings(ignored); headings != nil {
		findings = append(findings, finding(market.Note, "columns-ignored", s.Name, "the settings leave out the columns %s", List(headings)))
	}
	if headings := slices.Concat(s.headings(unvalued), s.headings(twin)); headings != nil {
		findings = append(findings, finding(market.Note, "columns-checked", s.Name,
			"the columns %s are not valued, so only rows in which they change nothing are priced", List(headings)))
	}
	return findings
}

// Check returns the first fault among an entry's cells that reading each by itself would not show.
func (s *Sheet) Check(row *Row) error {
	if err := cmp.Or(row.Err, row.unclear); err != nil {
		return err
	}
	for col := range s.uses {
		if err := s.checkCell(row, col); err != nil {
			return err
		}
	}
	return s.checkCommas(row)
}

func (s *Sheet) checkCell(row *Row, col int) error {
	text := row.Text(col)
	switch u := &s.uses[col]; {
	case u.role == read && isErrorValue(text):
		return row.Errorf(col, "%s is a formula's error: mend the formula, or write the value", quote(text))
	case u.role == read && isDitto(text):
		return row.Errorf(col, "%s is a ditto mark: write the value out", quote(text))
	case u.role == unheaded && text != "", u.role == index && strings.Trim(text, "0123456789") != "":
		return row.Errorf(col, `%s stands under no heading: head the column with what it holds, or with "comment"`, quote(text))
	case u.role == unvalued && !u.term.isNeutral(text):
		return row.Errorf(col, "%s %s; %s", quote(text), u.term.Cause, s.IgnoreAdvice())
	case u.role == twin && text != "" && !sameCell(text, row.Text(u.of)):
		return row.Errorf(col, "%s differs from %s in the column %s, which means the same: list the one that does not count in %s",
			quote(text), quote(row.Text(u.of)), quote(s.Header[u.of]), s.options.setting("ignore_columns"))
	}
	return nil
}

func (t Term) isNeutral(text string) bool {
	if t.Neutral != nil {
		// Folding drops a sign and a decimal mark, so a number is compared as one.
		isNeutral := func(neutral string) bool { return sameCell(text, neutral) }
		return slices.ContainsFunc(t.Neutral, isNeutral) || !hasDigit(text) && slices.Contains(t.Neutral, Fold(text))
	}
	if missing(text) {
		return !isErrorValue(text)
	}
	x, isNumber := ParseNumber(text)
	return isNumber && x == 0 || slices.Contains([]string{"no", "n", "false", "nein"}, strings.ToLower(text))
}

func sameCell(a, b string) bool {
	if a == b {
		return true
	}
	if !hasDigit(b) {
		return false
	}
	x, isNumber := ParseNumber(a)
	y, isAlsoNumber := ParseNumber(b)
	return isNumber && isAlsoNumber && x == y
}

var errorValue = regexp.MustCompile(`^(#(N/A|NV|NAME\?|[A-Z/0]+!|ERROR)|Err:\d+$|#{3,}$)`)

func isErrorValue(text string) bool {
	return (strings.HasPrefix(text, "#") || strings.HasPrefix(text, "Err:")) && errorValue.MatchString(text)
}

func isDitto(text string) bool {
	switch text {
	case `"`, `""`, `''`, `-"-`, "〃", "”", "“", "„", "″", "ditto", "Ditto", "dito", "do.", "dto.":
		return true
	}
	return false
}

// onlyTextHasQuotes reports whether a row with stray quotes has all its cells, and has the quotes where they change no term.
func (s *Sheet) onlyTextHasQuotes(cells []string) bool {
	if len(cells) != len(s.Header) {
		return false
	}
	for col, cell := range cells {
		if strings.Contains(cell, `"`) && !isDitto(cell) && s.uses[col].role == read {
			return false
		}
	}
	return true
}
