package book

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/quant/product"
)

// These match the words of a heading.
var (
	// noteTerm is for a term that a note must not be priced without, whatever its cell holds, and figureTerm for one only if it is a figure.
	noteTerm = regexp.MustCompile(`coupon|\bcpn\b|call|knock|\b[ead]?k[io]\b|barrier|trigger|memory|protect|particip|observ|fixing|final|` +
		`snowball|step ?(down|up)|lock ?(in|out)|averaging|look ?back|quanto|\b(worst|best) of\b|\b(basket|payoff) type\b|` +
		`\b(lag|floor(ed)?|cap(ped)?|strike|leveraged?|gear(ing|ed)|airbag|buffer(ed)?)\b`)
	figureTerm = regexp.MustCompile(`threshold|return|(up|down)side|redemption|bonus|rebate|payout|payoff|guarantee|cushion|boost|hurdle|` +
		`schwelle|schutz|kupon|partizip|\b(levels?|lvl|steps?|max(imum)?|min(imum)?|bound|delay|interest|weight(s|ing)?|factor|` +
		`multiple|decrement|digital|put|pdi|dip|ac|nc|prot|part|ppn|lower|upper)\b`)
	otherSense = regexp.MustCompile(`\b(market cap|trading floor|source|id|name|accrued|open interest|ytd|mtd|(risk|fair value|fv) level)\b`)
	// oneMoreSymbol is for one of several columns of symbols.
	oneMoreSymbol = regexp.MustCompile(`^(underlying|underlier|und(l|erl)?|ul|symbol|ticker|asset|stock|share|index|basiswert)s?` +
		`( ticker| symbol| no)? (\d+|[a-e])( ticker| symbol)?$|^(second|third|fourth|2 ?nd|3 ?rd|4 ?th|other) (underlying|symbol|ticker|asset)`)
	// exerciseDay is for the day or the fact of an exercise, and statusHeading for a column that may tell of one.
	exerciseDay = regexp.MustCompile(`^(early )?(exercise|exer|assignment|assign) (dates?|days?|dt)$|^(date (of )?)(exercised?|assign\w+)$|` +
		`^(is )?assign(ed|ment)( on| date| flag| qty| quantity)?$|^early exercise$|^exercised (qty|quantity|flag)$|^ausuebungs(tag|datum)$`)
	statusHeading = regexp.MustCompile(`status|\b(state|stat|sts|life ?cycle|event)\b`)
)

// endedEarly matches a status, folded, of a contract that was exercised or called.
var endedEarly = regexp.MustCompile(`^(early|fully|partly|partially|auto|issuer)?(assign|asgn|called|exercised|redeemed|redemption)|` +
	`^(exer|exercise|ko|knockedout|ausgeuebt)$`)

// A hint names the key that a heading probably means in the row of a product or, if it names none, in any row if the column is not read.
type hint struct {
	of      product.Name
	heading *regexp.Regexp
	remedy  string
	// zeroCounts is set if a 0 is a term too, and does not stand for none.
	zeroCounts bool
}

func hintFor(of product.Name, heading, remedy string) hint {
	return hint{of: of, heading: regexp.MustCompile(heading), remedy: remedy}
}

// hints are tried in order.
var hints = []hint{
	hintFor(product.Autocall, `step`, "if the call level steps down, list it under call_level, as in 100%; 95%; 90%"),
	hintFor(product.Autocall, `(coupon|cpn|interest) (barrier|threshold|trigger|level)`,
		"if the coupon is paid from this level up, head it coupon_level"),
	hintFor(product.Autocall, `(call|\bac|redemption) (barrier|threshold|trigger|level)|\bko\b|knock ?out`,
		"if the note is called from this level up, head it call_level"),
	hintFor(product.Autocall, `gear|leverage|buffer|airbag`,
		"if the loss counts from a level under 100%, give that as both knock_in and strike, which gears it by 1 / strike; "+
			"any other gearing needs a formula"),
	hintFor(product.Autocall, `barrier|protect|threshold|downside|\b([ead]ki|pdi|dip)\b`,
		"if the capital is at risk from this level down, head it knock_in, and say when it is watched, as in 60% maturity or 60% daily; "+
			"the other levels are coupon_level and call_level"),
	hintFor(product.Autocall, `\b(non ?call|nc|lock ?out)\b`, "give under first_call the number of the first fixing at which it may be called"),
	hintFor(product.Autocall, `frequency`, "give the days under fixings, which serve the coupons and the calls alike"),
	hintFor(product.Autocall, `snowball`, "if missed coupons are paid later, head it memory"),
	hintFor(product.Autocall, `coupon|\bcpn\b|interest`, "if it is the coupon, give that of one fixing, and not of a year, under coupon"),
	hintFor(product.Note, `\b(max|maximum|cap|capped)\b`,
		"if it bounds the gain, give under cap the level of the underlying at which the gain stops: 140% for a rise of 40%"),
	hintFor(product.Note, `gear|leverage|upside|\bpart\b`, "if it multiplies the gain, head it participation"),
	hintFor(product.Note, `floor|guarantee|\b(min|minimum|prot)\b`,
		"if it bounds the loss, give under protection the least share of the notional that is paid back, such as 90%"),
	hintFor(product.Cliquet, `\b(max|maximum|cap|capped)\b`,
		"head it local_cap if it bounds each period's return, or global_cap if it bounds their sum"),
	{
		of: product.Cliquet, heading: regexp.MustCompile(`floor|\b(min|minimum)\b`), zeroCounts: true,
		remedy: "head it local_floor if it bounds each period's return, or global_floor if it bounds their sum",
	},
	hintFor(product.Barrier, `knock|\b[ead]?k[io]\b`, "if it is the barrier, head it barrier_level, beside a barrier_type such as down-and-in"),
	hintFor("", `quanto`, "if a foreign price counts as it is, write quanto under fx"),
	hintFor("", `\b(lag|delay)\b`, "if it is the trading days from a fixing to its payment, head it payment_lag"),
	hintFor("", `basket type|(worst|best) of`, "write worst-of, best-of or basket under performance"),
	hintFor("", `final (valuation|observation|fixing) date`, "the maturity is the day of the last fixing, and a later payment_date may follow it"),
	{of: product.Formula, heading: noteTerm, remedy: asParameter},
	{of: product.Formula, heading: figureTerm, remedy: asParameter},
}

const asParameter = "if the formula has a parameter for it, head it parameter.NAME"

// A suspect is a column whose heading suggests a term.
type suspect struct {
	col   int
	hints []hint
	// These say what the heading suggests, if the column is not read.
	isTerm, isFigure, isSymbol, isExercise, isStatus bool
}

func (s *strictSheet) findSuspects() (all []suspect) {
	for col, heading := range s.header {
		words, isUnread := table.HeadingWords(heading), s.from.IsUnread(col)
		isOpen := (isUnread || s.from.IsUnvalued(col)) && !otherSense.MatchString(words)
		if !isOpen && s.columns[col].read == nil {
			continue
		}
		u := suspect{col: col, isStatus: isOpen && statusHeading.MatchString(words)}
		u.hints = slices.DeleteFunc(slices.Clone(hints), func(h hint) bool { return !h.heading.MatchString(words) })
		if isOpen && isUnread {
			u.isTerm, u.isFigure = noteTerm.MatchString(words) || s.isNearNoteKey(heading), figureTerm.MatchString(words)
			u.isSymbol, u.isExercise = oneMoreSymbol.MatchString(words), exerciseDay.MatchString(words)
		}
		if len(u.hints) > 0 || u.isTerm || u.isFigure || u.isSymbol || u.isExercise || u.isStatus {
			all = append(all, u)
		}
	}
	return all
}

func (s *strictSheet) isNearNoteKey(heading string) bool {
	near := document.Nearest(heading, keysOf(noteColumns))
	return len(near) > len("occ") && s.from.Column(near) < 0 && !strings.HasPrefix(table.HeadingWords(heading), initialKey+" ")
}

// hintIn returns the column's hint for a row's product, or an empty one.
func (u suspect) hintIn(k rowKind) hint {
	applies := func(h hint) bool {
		if h.of == "" {
			return u.isTerm || u.isFigure
		}
		return h.of == k.Name
	}
	if i := slices.IndexFunc(u.hints, applies); i >= 0 {
		return u.hints[i]
	}
	return hint{}
}

// checkUnvalued names the key that was probably meant by a column that the table refuses.
func (s *strictSheet) checkUnvalued(row *table.Row, k rowKind) error {
	for _, u := range s.suspects {
		c, h := cell{Row: row, col: u.col}, u.hintIn(k)
		if s.from.IsUnvalued(u.col) && h.remedy != "" && !row.Missing(u.col) && !c.saysNone() {
			return s.refuseTerm(c, h.remedy)
		}
	}
	return nil
}

// checkSuspects refuses a cell that looks like a term, and that its trade would be priced without.
func (s *strictSheet) checkSuspects(row *table.Row, k rowKind) error {
	for _, u := range s.suspects {
		c, h := cell{row, u.col, s.header[u.col], k}, u.hintIn(k)
		if row.Missing(u.col) || c.saysNone() && (!h.zeroCounts || !c.equals(0)) {
			continue
		}
		if u.isStatus && endedEarly.MatchString(table.Fold(c.text())) && !s.isPlainOption(row, k) {
			return c.Errorf(c.col, "%.60q says that the contract has ended: delete the row or, for an option, "+
				"give the day of its exercise under exercised and empty this cell; %s", c.text(), s.from.IgnoreAdvice())
		}
		if remedy := s.remedyFor(u, c, h); remedy != "" {
			return s.refuseTerm(c, remedy)
		}
	}
	return nil
}

// remedyFor says how to state the term that a cell seems to hold, or returns "" if it holds none that would be lost.
func (s *strictSheet) remedyFor(u suspect, c cell, h hint) string {
	k, column := c.of, s.orSymbol(c.Row, c.col, c.of)
	switch key := cmp.Or(column.under, column.as, column.Key); {
	case column.read != nil && (k.Takes(key) || product.Takers(key) == nil):
		return ""
	case column.read != nil, h.zeroCounts && c.equals(0):
		return h.remedy
	case s.isPlainOption(c.Row, k):
		return ""
	case u.isSymbol && k.HasSymbols() && !slices.Contains(k.symbols, c.text()):
		return "if it is one of the trade's symbols, list them all in one cell under symbols, as in ALDER; BIRCH"
	case u.isExercise && k.Name != product.Share && !s.isMaturity(c):
		return "head it exercised if it is the day on which the option was exercised, or fixings if it lists the days of a Bermudan one"
	case !k.onNotional && k.Name != product.Formula:
		return ""
	case u.isTerm && k.HasSymbols(), (u.isTerm || u.isFigure) && !isWord(c.text()):
		return cmp.Or(h.remedy, "if it is one, head it with the documented key")
	}
	return ""
}

func (s *strictSheet) refuseTerm(c cell, remedy string) error {
	return c.Errorf(c.col, "%.60q looks like a term of this trade, but is not read under this heading: %s; to keep it as a label, head it %.70q; %s",
		c.text(), remedy, "tag."+strings.ReplaceAll(table.HeadingWords(s.header[c.col]), " ", "_"), s.from.IgnoreAdvice())
}

// isPlainOption reports whether a row holds a European option in units or on a fund. The first releases read those,
// so no more of their columns may be refused than were then.
func (s *strictSheet) isPlainOption(row *table.Row, k rowKind) bool {
	style, _ := exerciseCell(cell{Row: row, col: s.from.Column("exercise")})
	isEarly := style.Text != "" || k.earlier.Get("exercise") != nil
	return k.inAmounts && !k.Linear && !k.isListed && k.Name != product.Formula && !isEarly
}

// isMaturity reports whether a cell only repeats the day on which its trade ends.
func (s *strictSheet) isMaturity(c cell) bool {
	day, err := c.DateIn(c.col, c.text())
	isSame := func(key string) bool {
		col := s.from.Column(key)
		if c.Missing(col) {
			return false
		}
		if l, ok := listingOf(c.Text(col)); ok {
			return l.Expiry == day
		}
		other, err := c.DateIn(col, c.Text(col))
		return err == nil && other == day
	}
	return err == nil && slices.ContainsFunc([]string{"maturity", "exercised", "occ", symbolKey}, isSame)
}
