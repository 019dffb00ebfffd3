package table

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/market"
)

// scales gives the power of ten for each word, in lower case, that leaves no doubt in the heading of a size or an amount.
var scales = map[string]int{
	"k": 3, "000": 3, "000s": 3, "1000": 3, "1000s": 3, "thousand": 3, "thousands": 3, "tsd": 3, "tausend": 3, "teur": 3,
	"mn": 6, "mio": 6, "million": 6, "millions": 6, "000000": 6, "bn": 9, "billion": 9, "billions": 9, "mrd": 9,
}

var (
	thousandsMark = regexp.MustCompile(`(\d)[,.' ’](000)`)
	// plainWord matches what may stand in brackets and changes nothing.
	plainWord = regexp.MustCompile(`^(in|of|per|je|pro|each|no|number|signed|net|long|amount|absolute|` +
		`units?|contracts?|options?|shares?|policy|policies|stueck|s)$`)
	// scaleWord matches a scale that is in doubt, as M is a thousand to some and x100 may have been applied or not.
	scaleWord = regexp.MustCompile(`^(x\d*|\d+x|10{2,}s?|\d*000s?|00s?|m|mm|mln?|mil|b|c|ct|cents?|p|pence|gbx|hundreds?|lakhs?|crores?|` +
		`[kmt](usd|eur|gbp|chf)|(usd|eur|gbp|chf)(k|m|mn|bn))$`)
	shortWord = regexp.MustCompile(`^(shorts?|sold|sell|written|verkauft?)$`)
	// explainsSign matches brackets such as (long/short) and (negative if sold).
	explainsSign = regexp.MustCompile(`(?i)long|buy|bought|neg|minus|[-−<]`)
)

// readBrackets scales a column of sizes or amounts as the brackets in its heading say, and refuses a scale or side that it cannot apply.
func (s *Sheet) readBrackets(col int) error {
	heading := s.Header[col]
	start := strings.IndexAny(s.bare[col], "([")
	isSymbol := !slices.Contains(s.sums, col) && strings.HasSuffix(Fold(heading), s.rules.Amount+"k") // K is the usual letter for a strike
	if start <= 0 || s.unit(col) < 0 || isSymbol {
		return nil
	}
	text := s.bare[col][start:]
	for thousandsMark.MatchString(text) {
		text = thousandsMark.ReplaceAllString(text, "$1$2")
	}
	isMoney := CurrencyIn(text) != "" || strings.Contains(text, "$")
	unit, isUnderstood := 0, !isMoney || col != s.Column(s.rules.Size)
	for _, word := range strings.FieldsFunc(text, func(r rune) bool { return !isAlphanumeric(r) }) {
		folded := Fold(word)
		scale := scales[folded]
		if isMoney && (word == "m" || folded == "mm") {
			scale = scales["million"]
		}
		switch {
		case scale != 0 && unit == 0:
			unit = scale
		case scale != 0, scaleWord.MatchString(folded) && !strings.Contains(text, word+"$"), word == "GBp",
			shortWord.MatchString(folded) && !explainsSign.MatchString(text) && s.Column(s.rules.Side) < 0:
			return fmt.Errorf("%s, line %d, column %s: the brackets speak of a scale or a side that is not applied: "+
				"write each figure in full and with its sign, and then remove them", s.Name, s.line, quote(heading))
		case !plainWord.MatchString(folded) && CurrencyIn(word) == "" && !strings.Contains(text, word+"$"):
			isUnderstood = false
		}
	}
	s.units[col] = unit
	if unit != 0 {
		message := fmt.Sprintf("the figures under %s were multiplied by 1%s", quote(heading), strings.Repeat(",000", unit/3))
		s.headerNotes.add(observation{market.Note, "column-scaled", message}, s.line)
	}
	if !isUnderstood {
		message := fmt.Sprintf("the brackets in %s are not understood; check that they change no figure, and remove them", quote(heading))
		s.headerNotes.add(observation{market.Warning, "heading-unclear", message}, s.line)
	}
	return nil
}
