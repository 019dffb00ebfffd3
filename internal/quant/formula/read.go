package formula

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/pannier-go/pannier/internal/base/limit"
)

// A reader turns the text into declarations and blocks. It keeps the first fault only, since the others often follow from it.
type reader struct {
	*Formula
	// code is the text without its comments, and clauses are those of it that are still to be read.
	code    []rune
	clauses []clause
	// names holds those that are in scope.
	names map[string]*name
	// schedule is that of the block in hand, and depth counts the ifs and expressions that enclose the place in hand.
	schedule string
	depth    int
	pays     bool
	err      *Error
}

var keywords = slices.Concat(outermost, []string{
	"let", verbIf, "else", verbPay, verbStop, verbMark, "as", "and", "or", "not", "true", "false", Start, Fixings, Maturity,
})

var (
	labelPattern    = regexp.MustCompile(`^\pL[\pL\d_-]{0,39}$`)
	schedulePattern = regexp.MustCompile(`^([\pL_][\pL\d_]*|\d{4}-\d\d-\d\d)$`)
)

func (r *reader) fail(at int, format string, args ...any) {
	if r.err == nil {
		r.err = r.ErrorAt(at, format, args...)
	}
}

func (r *reader) unknown(at int, what, word string, known []string) {
	if r.err == nil {
		r.fail(at, "unknown %s %.60q", what, word)
		r.err.Unknown, r.err.Known = word, known
	}
}

// enter goes one level deeper, and reports whether that is within the limit. The caller takes 1 off r.depth afterwards.
func (r *reader) enter(at int) bool {
	r.depth++
	if err := limit.FormulaDepth.Check(int64(r.depth)); err != nil {
		r.fail(at, "%v", err)
	}
	return r.err == nil
}

func (r *reader) read() {
	r.code = slices.Clone(r.text)
	r.split()
	r.nameSchedules()
	for margin := -1; len(r.clauses) > 0 && r.err == nil; {
		c := r.next()
		if margin >= 0 && c.indent != margin {
			r.fail(c.from, "this line is not indented as far as any above it: line it up with the statements that it belongs with")
		}
		margin = c.indent
		r.outer(c)
	}
	if !r.pays {
		r.fail(0, `the formula never pays: add a statement such as "at maturity: pay 1"`)
	}
	for _, p := range r.parameters {
		if !p.used {
			r.fail(p.at, "the parameter %s is never used, so a trade's value for it would be ignored: use it, or remove it", p.text)
		}
	}
}

func (r *reader) next() (c clause) {
	c, r.clauses = r.clauses[0], r.clauses[1:]
	return c
}

// nameSchedules lets any expression count the days of a schedule that has a block.
func (r *reader) nameSchedules() {
	r.names[Fixings] = &name{text: Fixings, role: dayCount}
	for _, c := range r.clauses {
		word, rest := r.firstWord(c.span)
		if text := r.string(rest); (word == "on" || word == "at") && !isReserved(text) && schedulePattern.MatchString(text) {
			r.names[text] = &name{text: text, role: dayCount}
		}
	}
}

func isReserved(word string) bool {
	_, isBuiltIn := builtIns[word]
	return isBuiltIn || slices.Contains(keywords, word)
}

// use records that the formula names a schedule.
func (r *reader) use(schedule string, at int) *ScheduleUse {
	i := slices.IndexFunc(r.Schedules, func(u ScheduleUse) bool { return u.Name == schedule })
	if i < 0 {
		i, r.Schedules = len(r.Schedules), append(r.Schedules, ScheduleUse{Name: schedule, Offset: at})
	}
	return &r.Schedules[i]
}

func (r *reader) scheduleName(s span) string {
	text := r.string(s)
	if !schedulePattern.MatchString(text) {
		r.fail(s.from, "expected fixings, maturity, start, a period such as daily, a date as YYYY-MM-DD, "+
			"or the name of one of the trade's schedules")
	}
	r.use(text, s.from)
	return text
}

// outer reads a clause that is outside any block.
func (r *reader) outer(c clause) {
	word, rest := r.firstWord(c.span)
	switch word {
	case "on", "at":
		r.schedule = r.scheduleName(rest)
		r.use(r.schedule, rest.from).Fixes = true
		r.blocks = append(r.blocks, &block{r.schedule, c.from, r.body(c)})
		r.schedule = ""
		return
	case "parameter", "symbol", "variable":
		items, each := r.cutWords(rest, "for", "each", "symbol")
		for _, item := range r.items(items) {
			r.declare(word, item, each)
		}
	case "let":
		r.let(rest, definition).shared = true
	case "require":
		r.require(rest)
	case verbIf, verbPay, verbStop, verbMark:
		r.fail(c.from, `%s needs a day: indent it under a heading such as "on fixings:" or "at maturity:"`, word)
	default:
		if n := r.names[word]; n != nil && n.role == variable {
			r.fail(c.from, `a variable is set on a day: indent this under a heading such as "on fixings:"`)
		}
		r.unknown(c.from, "statement", word, append([]string{"let"}, outermost...))
	}
	r.plain(c)
}

// require reads a condition, which may end with else and a remedy in quotes.
func (r *reader) require(s span) {
	remedy := "correct its terms"
	if quote := r.firstQuote(s); quote < s.to {
		text, isClosed := strings.CutSuffix(r.string(span{quote + 1, s.to}), `"`)
		condition, hasElse := r.cutWords(r.trim(span{s.from, quote}), "else")
		if !hasElse || !isClosed || text == "" || strings.ContainsFunc(text, func(c rune) bool { return c == '"' || !unicode.IsPrint(c) }) {
			r.fail(quote, `expected else and one plain text in quotes, as in: require cap < 10 else "write cap in percent"`)
		}
		s, remedy = condition, text
	}
	condition := r.single(r.condition(r.expression(s)))
	r.outsideBlocks(condition, 0, "a requirement is checked before any fixing")
	condition.at = s.from
	r.requirements = append(r.requirements, requirement{condition, remedy})
}

// plain refuses a colon after a clause that heads nothing.
func (r *reader) plain(c clause) {
	if c.opens {
		r.fail(c.to, "a colon follows only on, at, if and else: remove it, or start a new line before one of those")
	}
}

// newName reads "name" or "name = value". The name is not yet in scope.
func (r *reader) newName(s span, as role) *name {
	text, rest := r.firstWord(s)
	n := &name{text: text, role: as, at: s.from}
	switch {
	case text == "" || unicode.IsDigit(r.code[s.from]):
		r.fail(s.from, "expected a name, of letters, digits and _")
	case isReserved(text):
		r.fail(s.from, "%s is a word of the language: choose another name", text)
	case r.names[text] != nil:
		r.fail(s.from, "%.60s is already a name in this formula: choose another", text)
	case rest.from == rest.to:
	case r.code[rest.from] != '=':
		r.fail(rest.from, "expected = or the end of the line after %.60s: a name has only letters, digits and _, and in YAML a formula "+
			"of several lines follows |", text)
	default:
		n.value = r.expression(r.trim(span{rest.from + 1, rest.to}))
		n.kind = n.value.kind
	}
	r.names[text] = n
	return n
}

func (r *reader) declare(word string, s span, each bool) {
	n := r.newName(s, map[string]role{"parameter": parameter, "symbol": symbolRole, "variable": variable}[word])
	if n.value != nil && !each {
		n.value = r.single(n.value)
	}
	n.each = each
	switch n.role {
	case variable:
		r.outsideBlocks(n.value, readsInitial, "a variable starts before any fixing")
		n.reads, r.variables = readsVariable, append(r.variables, n)
		return
	case symbolRole:
		if n.value != nil || each {
			r.fail(s.from, "a symbol has only a name here: the trade's parameters say which symbol it is")
		}
	}
	r.outsideBlocks(n.value, 0, "a parameter's default is known before any fixing")
	r.parameters = append(r.parameters, n)
}

// outsideBlocks refuses an expression, which may be nil, that reads more than the trade's terms and what is allowed.
func (r *reader) outsideBlocks(e *expr, allowed reads, why string) {
	if e != nil && e.reads&^allowed != 0 {
		read := firstReading(e, ^allowed)
		r.fail(read.at, `%s cannot be read here, since %s: read it under a heading such as "at start:" or "on fixings:"`, read.name.text, why)
	}
}

// firstReading returns the first name in e that reads any of the things.
func firstReading(e *expr, things reads) *expr {
	for _, arg := range e.args {
		if arg.reads&things != 0 {
			return firstReading(arg, things)
		}
	}
	return e
}

func (r *reader) let(s span, as role) *expr {
	n := r.newName(s, as)
	if n.value == nil {
		r.fail(s.to, `let needs a value, as in "let worst = min(ratio)"`)
		n.value = &expr{op: opLiteral}
	}
	n.reads = n.value.reads
	return n.value
}

// body reads the statements under a heading.
func (r *reader) body(head clause) (body []statement) {
	defer func() { r.depth-- }()
	if !head.opens {
		r.fail(head.to, "expected a colon here, and then the statements")
	}
	if len(r.clauses) == 0 || r.clauses[0].indent <= head.indent {
		r.fail(head.to, "no statement follows: put one after the colon, or indent some on the lines below")
	}
	if !r.enter(head.from) {
		return nil
	}
	for indent := r.clauses[0].indent; len(r.clauses) > 0 && r.clauses[0].indent > head.indent && r.err == nil; {
		c := r.next()
		if c.indent != indent {
			r.fail(c.from, "this line is not indented like the statement before it: line it up with those that it belongs with")
		}
		if len(body) > 0 && body[len(body)-1].verb == verbStop {
			r.fail(c.from, "this never runs, since the contract has stopped: move it before stop")
		}
		body = append(body, r.statement(c))
	}
	for _, s := range body {
		if s.target != nil && s.target.role == local {
			delete(r.names, s.target.text)
		}
	}
	return body
}

func (r *reader) statement(c clause) statement {
	word, rest := r.firstWord(c.span)
	s := statement{verb: word, at: c.from}
	switch word {
	case verbIf:
		return r.choice(c, rest)
	case "else":
		r.fail(c.from, "this else has no if: line it up with one")
	case "let":
		text, _ := r.firstWord(rest)
		s.verb, s.value = verbSet, r.let(rest, local)
		s.target = r.names[text]
	case verbPay:
		r.payment(&s, rest)
	case verbStop, verbMark:
		if rest, s.label = r.cutLabel(rest); rest.from < rest.to || s.label == "" && word == verbMark {
			r.fail(rest.from, `expected as and the name of a state, as in "stop as called" or "mark as knocked-in"`)
		}
	default:
		r.assignment(&s, rest)
	}
	r.plain(c)
	r.onThisSchedule(s.value)
	return s
}

// onThisSchedule refuses an expression, which may be nil, that reads its place in a schedule of one day.
func (r *reader) onThisSchedule(e *expr) {
	if e != nil && e.reads&readsSchedule != 0 && (r.schedule == Start || r.schedule == Maturity) {
		read := firstReading(e, readsSchedule)
		r.fail(read.at, `%s counts from fixing to fixing, and the %s is not one of those: read it under "on fixings:", or use time`,
			read.name.text, r.schedule)
	}
}

func (r *reader) choice(head clause, condition span) statement {
	s := statement{verb: verbIf, at: head.from, value: r.single(r.condition(r.expression(condition)))}
	r.onThisSchedule(s.value)
	s.body = r.body(head)
	if len(r.clauses) == 0 || r.clauses[0].indent != head.indent {
		return s
	}
	word, rest := r.firstWord(r.clauses[0].span)
	if word != "else" {
		return s
	}
	switch word, condition = r.firstWord(rest); {
	case rest.from == rest.to:
		s.otherwise = r.body(r.next())
	case word != verbIf:
		r.fail(rest.from, "expected a colon or if after else")
	default:
		if r.enter(rest.from) {
			s.otherwise = []statement{r.choice(r.next(), condition)}
		}
		r.depth--
	}
	return s
}

// cutLabel returns s without the "as label" that it may end with.
func (r *reader) cutLabel(s span) (rest span, label string) {
	word, rest := r.lastWord(s)
	rest, ok := r.cutWords(rest, "as")
	if !ok {
		return s, ""
	}
	if label = r.string(word); !labelPattern.MatchString(label) {
		r.fail(word.from, "expected a short word, which may have - and _ in it, such as coupon or knocked-in")
	}
	return rest, label
}

// payment reads an amount, and then "as kind" and "on schedule" in either order.
func (r *reader) payment(s *statement, rest span) {
	rest, s.label = r.cutLabel(rest)
	day, before := r.lastWord(rest)
	if word, amount := r.lastWord(before); r.string(word) == "on" || r.string(word) == "at" {
		rest, s.paidOn = amount, r.scheduleName(day)
	}
	r.use(cmp.Or(s.paidOn, r.schedule), s.at).Pays = true
	if s.label == "" {
		rest, s.label = r.cutLabel(rest)
	}
	s.value, r.pays = r.single(r.number(r.expression(rest))), true
}

func (r *reader) assignment(s *statement, rest span) {
	word, target := s.verb, r.names[s.verb]
	switch assigns := strings.HasPrefix(r.string(rest), "="); {
	case slices.Contains(outermost, word):
		r.fail(s.at, "%s belongs outside the blocks: start its line as far left as the formula's first", word)
	case target != nil && target.role == variable && !assigns:
		r.fail(rest.from, "expected = and the variable's new value, as in %[1]s = %[1]s + 1", word)
	case word == "elif":
		r.fail(s.at, "write else if")
	case !assigns:
		r.unknown(s.at, "statement", word, []string{verbPay, verbIf, "else", verbStop, verbMark, "let"})
	case target == nil && !isReserved(word):
		r.fail(s.at, `%.60s is not a variable: declare it at the top with "variable %.60[1]s = 0", `+
			"or write let before it if it is for this day only", word)
	case target == nil || target.role != variable:
		r.fail(s.at, "%.60s cannot be changed, since it is not a variable: declare a variable to hold the new value", word)
	default:
		s.verb, s.target, s.value = verbSet, target, r.expression(r.trim(span{rest.from + 1, rest.to}))
		if s.value.condition != target.condition {
			r.fail(s.value.at, "%.60s holds %s, and this is %s: correct it, or the value that the variable starts with",
				word, target.kind, s.value.kind)
		}
		if !target.each {
			s.value = r.single(s.value)
		}
	}
}

func (k kind) String() string {
	if k.condition {
		return "a condition"
	}
	return "a number"
}

// known lists the names that an expression may read.
func (r *reader) known() []string {
	return append(slices.Sorted(maps.Keys(r.names)), slices.Sorted(maps.Keys(builtIns))...)
}
