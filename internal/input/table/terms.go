package table

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/market"
)

// A Term is a kind of column that would change an entry's value, and that is not valued.
// An entry is refused unless its cell is neutral.
type Term struct {
	// Heading is matched against a heading's words, in lower case and with one space between them, both with and
	// without its qualifiers. A word that has other senses should be anchored, so that "market cap" is no cap.
	Heading *regexp.Regexp
	// Neutral holds the cells, folded, that leave the value as it is. If it is nil, they are those that state nothing: empty, 0 or no.
	Neutral []string
	// Refused, if set, matches the only cells to refuse, in lower case. A warning counts the others that are not neutral.
	Refused *regexp.Regexp
	// Cause follows the quoted cell in a refusal, and ends with a remedy.
	Cause string
	// Key names the field that the column stands in for, if any. Beside that field's own column it is merely not read.
	Key string
	// IsFactor is set if the column multiplies the size, so that leaving it out is no remedy.
	IsFactor bool
	// isStatus is set if a neutral cell says that the contract is in force.
	isStatus bool
}

// inForce holds the words for a contract that has not ended, folded.
var inForce = []string{
	"inforce", "if", "inf", "a", "act", "active", "live", "open", "paidup", "premiumpaying", "outstanding", "booked", "confirmed",
	"verified", "matched", "approved", "new", "amended", "current", "valid", "executed", "filled", "unexpired", "notexpired",
	"aktiv", "inkraft", "laufend", "offen", "beitragsfrei",
}

const (
	// ended matches the words, and their usual abbreviations, for a contract that is not in force.
	ended = `laps|surr|dead|death|died|deceas|claim|cancel|matur|terminat|expir|exercised|closed|delet|void|unwound|novated|reject|` +
		`redeem|withdrawn|annuiti[sz]ed|knocked.?out|\bended|ina[ck]tiv|not.?(in.?force|active|live|taken)|out.of.force|` +
		`storn|gek(ü|ue)ndigt|abgelaufen|beendet|verstorben|r(ü|ue)ckk|^(x|cxl|canc?|lap|sur|dth|mat|term|exp|nif|ntu|tod)$`
	hasEnded = "says that the contract has ended: delete the row if so, or else correct the cell"
)

// StatusTerms returns the columns that say whether a contract is in force. Each of codes is a letter that says that it is not.
func StatusTerms(codes string) []Term {
	return []Term{
		{
			Heading: regexp.MustCompile(`^(is )?(in ?force|active|aktiv|live)$`),
			Neutral: append([]string{"yes", "y", "true", "1", "ja"}, inForce...), isStatus: true,
			Cause: `does not say that the contract is in force: delete the row if it has ended, or else write "in force"`,
		},
		{
			Heading: regexp.MustCompile(`^((record|booking|life ?cycle|cover(age)?|plan|account|in ?force) )?(status|stat|sts)$|` +
				`^(trade|deal|contract) state$|^(pol|policy|trade|vertrags)?(status|zustand)$`),
			Neutral: inForce, Refused: regexp.MustCompile(ended + `|^[x` + codes + `]$`), Cause: hasEnded, isStatus: true,
		},
		{
			Heading: regexp.MustCompile(`^(is )?(cancel(l?ed|lation)?|terminated|early termination|storn\w+|inactive|closed|deleted|` +
				`void|expired|matured|exercised|unwound|excluded?)( date| on)?$`),
			Cause: hasEnded,
		},
	}
}

var (
	// qualifiers matches the words that leave a term what it is, as in "annual premium amount".
	qualifiers = regexp.MustCompile(`\b(policy|pol|contract|trade|deal|option|position|current|annual|annuali[sz]ed|yearly|quarterly|` +
		`monthly|regular|recurring|future|modal|gross|net|amount|amt|base|level|rate|factor|ratio|pct|percent|bps|pa|flag|ind|` +
		`indicator|code|cd|usd|eur|gbp|chf)\b`)
	// describes matches the headings that have a term's word in them, but hold a record of it or of the past.
	describes = regexp.MustCompile(`\b(source|name|id|ref|reference|band|basis|change)$|\b(at (issue|inception)|prior|previous|last)\b|` +
		`^((fund|account) )?value (date|dt|usd|eur|gbp|chf|local)$`)
)

// termOf returns the term that a heading names, if any.
func (s *Sheet) termOf(heading string) (Term, bool) {
	name, _, _ := strings.Cut(strings.ReplaceAll(heading, "[", "("), "(")
	words := HeadingWords(name)
	bare := strings.Join(strings.Fields(qualifiers.ReplaceAllString(words, "")), " ")
	for _, term := range s.rules.Terms {
		if term.Heading.MatchString(words) || term.Heading.MatchString(bare) {
			return term, !describes.MatchString(words) && s.Column(term.Key) < 0
		}
	}
	return Term{}, false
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

// checkTerm refuses or counts a cell that is not neutral.
func (s *Sheet) checkTerm(row *Row, col int) error {
	u, text := &s.uses[col], row.Text(col)
	switch term := &u.term; {
	case term.isNeutral(text):
	case term.Refused != nil && !term.Refused.MatchString(strings.ToLower(text)):
		u.countUnknown(text)
	case term.Key != "" && term.Key == s.rules.Side && s.isShort(row): // the sign already says so
	case term.IsFactor:
		return row.Errorf(col, "%s %s", quote(text), term.Cause)
	case term.Key != "":
		return row.Errorf(col, "%s %s; if this column holds just that, rename it, or name it in %s as {heading: %s, means: %s}",
			quote(text), term.Cause, s.options.setting("columns"), quote(s.Header[col]), term.Key)
	default:
		return row.Errorf(col, "%s %s; %s", quote(text), term.Cause, s.IgnoreAdvice())
	}
	return nil
}

// isShort reports whether a row's size is negative.
func (s *Sheet) isShort(row *Row) bool {
	size, _ := ParseNumber(row.Text(s.Column(s.rules.Size))) // 0 if there is none
	return size < 0
}

// wordsCounted keeps a column of free text from filling memory, or a finding.
const wordsCounted = 12

func (u *use) countUnknown(text string) {
	if u.unknown == nil {
		u.unknown = map[string]int{}
	}
	u.unknownRows++
	if u.unknown[text] > 0 || len(u.unknown) < wordsCounted {
		u.unknown[text]++
	}
}

func (s *Sheet) unknownFindings() []market.Finding {
	var findings []market.Finding
	for col, u := range s.uses {
		var counts []string
		for _, text := range slices.Sorted(maps.Keys(u.unknown)) {
			counts = append(counts, fmt.Sprintf("%s in %d", quote(text), u.unknown[text]))
		}
		if counts != nil {
			findings = append(findings, finding(market.Warning, "cells-unknown", s.Name,
				"the column %s is not understood in %d of the rows, which were read as if it were absent: %s; check that these change no value",
				quote(s.Header[col]), u.unknownRows, strings.Join(counts, ", ")))
		}
	}
	return findings
}
