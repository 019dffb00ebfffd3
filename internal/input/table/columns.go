package table

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/market"
)

// role is what becomes of a column's cells.
type role int

const (
	unread   role = iota // named in a warning
	read                 // by the caller
	comment              // free text
	label                // text that the caller keeps, and that changes no value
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
	// The last pass leaves the number of cells that the term does not know, and of the first few by their text.
	unknownRows int
	unknown     map[string]int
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
	if term, isTerm := s.termOf(heading); isTerm {
		return use{role: unvalued, term: term}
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

// HeadingWords turns "GMDB_Base" and "gmdbBase" into "gmdb base".
func HeadingWords(heading string) string {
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

// Label is Claim for a column of text that changes no value.
func (s *Sheet) Label(col int) bool {
	if s.uses[col].role != ignored {
		s.uses[col] = use{role: label}
	}
	return s.uses[col].role == label
}

// Find returns the columns that a name of the user's stands for: those so headed, or else those of the field that it names.
func (s *Sheet) Find(name string) []int {
	const key = "wanted"
	if columns := (names{Fold(name): {key: key}}).match(s.Header)[key]; columns != nil && Fold(name) != "" {
		return columns
	}
	if meant, isKnown := s.names[Fold(name)]; isKnown {
		return s.Columns(meant.key)
	}
	return nil
}

// IsRead reports whether a field or the caller reads a column.
func (s *Sheet) IsRead(col int) bool { return s.uses[col].role == read }

// Unread returns the headings of the columns that are neither read, checked nor left out on purpose.
func (s *Sheet) Unread() []string { return s.headings(unread) }

// IsUnread reports whether [Sheet.Unread] lists a column.
func (s *Sheet) IsUnread(col int) bool { return s.uses[col].role == unread }

// IsUnvalued reports whether one of [Rules.Terms] checks a column.
func (s *Sheet) IsUnvalued(col int) bool { return s.uses[col].role == unvalued }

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
	findings := s.unknownFindings()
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
func (s *Sheet) Check(row *Row) error { return s.check(row, s.checkCell) }

// CheckEnded is Check for an entry that says that it has ended. No term can change its value, but no status may say that it is in force.
func (s *Sheet) CheckEnded(row *Row) error {
	return s.check(row, func(row *Row, col int) error {
		switch u := &s.uses[col]; {
		case u.role != unvalued:
			return s.checkCell(row, col)
		case u.term.isStatus && u.term.isNeutral(row.Text(col)):
			return row.Errorf(col, "%s says that the contract is in force, but the row also says how it ended: correct one of them",
				quote(row.Text(col)))
		}
		return nil
	})
}

func (s *Sheet) check(row *Row, checkCell func(*Row, int) error) error {
	if err := cmp.Or(row.Err, row.unclear, s.checkFormats(row)); err != nil {
		return err
	}
	for col := range s.uses {
		if err := checkCell(row, col); err != nil {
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
	case u.role == unvalued:
		return s.checkTerm(row, col)
	case u.role == twin && text != "" && !sameCell(text, row.Text(u.of)):
		return row.Errorf(col, "%s differs from %s in the column %s, which means the same: list the one that does not count in %s",
			quote(text), quote(row.Text(u.of)), quote(s.Header[u.of]), s.options.setting("ignore_columns"))
	}
	return nil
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
