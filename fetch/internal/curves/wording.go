package curves

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

var (
	notWord = regexp.MustCompile(`[^\pL\pN]+`)
	letters = regexp.MustCompile(`\pL+`)
	// filler matches the words that neither tie a statement to the curve nor part it from it.
	filler = anyCase(`^(\pL|as|of|at|in|on|for|the|and|per|vom|zum|dated?|years?|end|ye|fy|st|nd|rd|th|` + monthPattern + `)$`)
	// curveTerm matches the words of which a curve's own name is made.
	curveTerm = anyCase(`^(curves?|rates?|yields?|zeros?|zc|coupon|spot|par|discount|factors?|swaps?|ois|irs|libor|interest|` +
		`term|structure|risk|riskfree|free|rfr|nominal|real|forwards?|fwds?|inflation|linked|implied|instantaneous|short|` +
		`daily|month|monthly|close|eod|cob|area|zone|aaa|government|govt|sovereign|treasury|bonds?|currency|ccy|type|glc|` +
		`percent|pct|\pL*kurve|\pL*zins\pL*|w(ä|ae)hrung)$`)
)

// neighbour returns the first of the words that is no filler, or "".
func neighbour(words []string) string {
	if i := slices.IndexFunc(words, func(word string) bool { return !filler.MatchString(word) }); i >= 0 {
		return words[i]
	}
	return ""
}

// lastWord returns the last word of text that is no filler, or "".
func lastWord(text string) string {
	words := letters.FindAllString(text, -1)
	slices.Reverse(words)
	return neighbour(words)
}

func isCurveTerm(word string) bool {
	return curveTerm.MatchString(word) || currencyWords[strings.ToLower(word)] != ""
}

// endsInCurveName reports whether what follows text is said of the curve, as it is after "Zero rates of" and not after "Method of".
func endsInCurveName(text string) bool {
	word := lastWord(text)
	return word == "" || isCurveTerm(word)
}

// isPlain reports whether the words between two texts describe the curve, as Euro does in "Euro swap curve" and not in "Euro Life Ltd".
func isPlain(before, after string) bool {
	if next := neighbour(letters.FindAllString(after, -1)); next != "" {
		return isCurveTerm(next)
	}
	return endsInCurveName(before)
}

// mention is a kind or a currency that a text names. It is plain if it can only be the curve's.
type mention struct {
	name  string
	plain bool
}

// otherKinds lists the words for rates that do not discount cash, and the words that excuse them.
var otherKinds = []struct {
	name          string
	says, excused *regexp.Regexp
}{
	{"inflation rates", anyCase(`\b(inflation|break ?even|rpi|hicp|cpi)\b`), anyCase(`\bnominal\b`)},
	{"real yields", anyCase(`\b(real|tips|index linked|realzins\w*)\b`), anyCase(`\bnominal\b|\breal (world|time|estate)\b`)},
	{
		"forward rates",
		anyCase(`\b(forwards?|fwds?|instantaneous|terminzins\w*)\b`),
		anyCase(`\b(spot|zero|discount|ultimate|agreements?)\b`),
	},
}

// phrasal matches what makes the next word part of a verb, or denies it.
var phrasal = anyCase(`\b(carry|carried|roll|rolled|brought|going|ex|excl|excluding|no|not|non|without) $`)

// otherKind returns the kind of rate that text speaks of, unless that could be a nominal yield.
func otherKind(text string) (found mention) {
	text = notWord.ReplaceAllString(text, " ")
	for _, k := range otherKinds {
		at := k.says.FindStringIndex(text)
		if at == nil || k.excused.MatchString(text) {
			continue
		}
		if isPlain(text[:at[0]], text[at[1]:]) && !phrasal.MatchString(text[:at[0]]) {
			return mention{k.name, true}
		}
		found.name = cmp.Or(found.name, k.name)
	}
	return found
}

// currencyWords gives the currency of the words that name one in any case. Other currencies count by their code in capitals.
var currencyWords = map[string]string{
	"usd": "USD", "sofr": "USD",
	"eur": "EUR", "euro": "EUR", "ecb": "EUR", "ezb": "EUR", "estr": "EUR", "euribor": "EUR", "bundesbank": "EUR",
	"gbp": "GBP", "sterling": "GBP", "sonia": "GBP", "gilt": "GBP", "gilts": "GBP", "chf": "CHF", "saron": "CHF",
	"jpy": "JPY", "yen": "JPY", "tona": "JPY", "jgb": "JPY", "cad": "CAD", "corra": "CAD", "aud": "AUD", "nzd": "NZD",
	"sek": "SEK", "nok": "NOK", "dkk": "DKK", "pln": "PLN", "czk": "CZK", "huf": "HUF",
	"hkd": "HKD", "sgd": "SGD", "cny": "CNY", "zar": "ZAR",
}

// placeWords gives the currency of a place. That is never plain, since a UK office may keep a dollar curve.
var placeWords = map[string]string{
	"uk": "GBP", "british": "GBP", "england": "GBP", "swiss": "CHF", "switzerland": "CHF", "japan": "JPY", "japanese": "JPY",
	"german": "EUR", "germany": "EUR", "bund": "EUR", "bunds": "EUR", "french": "EUR", "france": "EUR", "italian": "EUR", "eurozone": "EUR",
	"canada": "CAD", "canadian": "CAD", "australia": "AUD", "australian": "AUD",
}

// currencyIn returns the currency that text names. Of several it prefers the run's, and then a plain one.
func currencyIn(text, run string) (found mention) {
	const longest = 1000 // bytes that are searched; each word is judged against all the others
	text = text[:min(len(text), longest)]
	for _, at := range letters.FindAllStringIndex(text, -1) {
		word := text[at[0]:at[1]]
		currency := currencyWords[strings.ToLower(word)]
		if _, ok := eiopaCurves[word]; ok || word == run {
			currency = word
		}
		switch {
		case currency == run:
			return mention{run, true}
		case found.plain:
		case currency != "":
			found = mention{currency, isPlain(text[:at[0]], text[at[1]:])}
		default:
			found.name = cmp.Or(found.name, placeWords[strings.ToLower(word)])
		}
	}
	return found
}
