package formula

import (
	"errors"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/conf"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"
)

// builtIns are the names that every formula has.
var builtIns = map[string]*name{
	"price":       {text: "price", kind: kind{each: true}, reads: readsMarket},
	"ratio":       {text: "ratio", kind: kind{each: true}, reads: readsMarket},
	"initial":     {text: "initial", kind: kind{each: true}, reads: readsInitial},
	"weight":      {text: "weight", kind: kind{each: true}},
	"performance": {text: "performance", reads: readsMarket},
	"symbols":     {text: "symbols"},
	"in_units":    {text: "in_units", kind: kind{condition: true}},
	"in_money":    {text: "in_money", kind: kind{condition: true}},
	"fixing_gap":  {text: "fixing_gap"},
	"time":        {text: "time", reads: readsDay},
	"fixing":      {text: "fixing", reads: readsSchedule},
	"period":      {text: "period", reads: readsSchedule},
}

// arities gives each function's number of arguments. Those with 0 take one for each symbol, or else two or more.
var arities = map[string]int{
	"min": 0, "max": 0, "sum": 0, "mean": 0, "count": 1, "any": 1, "all": 1, "rank": 1,
	"abs": 1, "exp": 1, "log": 1, "sqrt": 1, "mod": 2, "if": 3,
}

var (
	numberPattern    = regexp.MustCompile(`^(\d[\d_]*\.?\d*|\.\d+)(%|[eE][-+]?\d+)?`)
	thousandsPattern = regexp.MustCompile(`^[1-9]\d{0,2},\d{3}\b`)
	datePattern      = regexp.MustCompile(`^\d{4}-\d\d-\d\d\b`)
)

// parseNumber reads a number or a percentage. It moves the point in the text, so that 70% has the bits of 0.7.
func parseNumber(text string) (float64, bool) {
	if digits, ok := strings.CutSuffix(text, "%"); ok {
		text = strings.TrimSpace(digits) + "e-2"
	}
	x, err := strconv.ParseFloat(strings.ReplaceAll(text, "_", ""), 64)
	return x, err == nil && !math.IsNaN(x) && !math.IsInf(x, 0)
}

// A tree turns what the parser made of one expression into an expr.
type tree struct {
	*reader
	span
	// made holds the nodes that are done: the two halves of a < b < c share b.
	made map[ast.Node]*expr
}

func (r *reader) expression(s span) *expr {
	if s.from == s.to {
		r.fail(s.from, "expected a number or an expression here")
	}
	masked := r.mask(s)
	if r.err != nil {
		return &expr{op: opLiteral}
	}
	parsed, err := parser.ParseWithConfig(masked, &conf.Config{})
	if err == nil {
		return tree{r, s, map[ast.Node]*expr{}}.convert(parsed.Node)
	}
	at := s.from
	if syntax, ok := errors.AsType[*file.Error](err); ok {
		at = min(s.from+syntax.From, s.to-1)
		if strings.Contains(syntax.Message, "EOF") {
			r.fail(s.to, "the expression ends too soon: complete it, or put it in brackets if it goes on to the next line")
		}
	}
	r.fail(at, "the expression cannot go on like this: look for a missing operator, comma, bracket or colon, or a line that should end here")
	return &expr{op: opLiteral}
}

// mask returns an expression with each name, number and symbol as a row of x's. The parser then supplies the grammar
// and the places, while its own keywords, literals and comments mean nothing, and a symbol needs no quotes.
func (r *reader) mask(s span) string {
	var masked strings.Builder
	for at := s.from; at < s.to && r.err == nil; at = s.from + masked.Len() {
		c, ahead := r.code[at], r.string(span{at, min(at+len("1000-01-01 "), s.to)})
		switch word := r.token(span{at, s.to}); {
		case word == "and" || word == "or" || word == "not":
			masked.WriteString(word)
		case thousandsPattern.MatchString(ahead):
			r.fail(at, "a number has no commas: write 1000 or 1_000, or put a space after a comma that parts two arguments")
		case datePattern.MatchString(ahead):
			r.fail(at, `a date is not a number: use it in a heading, as in "on %s:", or after the amount of a payment`, ahead[:len("1000-01-01")])
		case word != "":
			masked.WriteString(strings.Repeat("x", len([]rune(word))))
		case unicode.IsSpace(c):
			masked.WriteByte(' ')
		case c == '[':
			masked.WriteString("[" + strings.Repeat("x", r.symbolEnd(at)-at-1) + "]")
		case len(ahead) > 1 && slices.Contains([]string{"<=", ">=", "==", "!="}, ahead[:2]):
			masked.WriteString(ahead[:2])
		case strings.ContainsRune("+-*/^<>(),", c) && !strings.HasPrefix(ahead, "//") && !strings.HasPrefix(ahead, "/*"):
			masked.WriteRune(c)
		default:
			r.fail(at, "%q cannot stand here: %s", c, insteadOf(c))
		}
	}
	return masked.String()
}

func insteadOf(c rune) string {
	switch c {
	case '=':
		return "compare with ==, >= or <=, and give each statement a line of its own"
	case '%':
		return "write it straight after a number, as in 70%, or use mod(a, b)"
	case '&', '|', '!':
		return "write and, or and not"
	case '"', '\'', '.':
		return "name a symbol in square brackets, as in price[BRK.B]"
	case '/':
		return "a comment starts with #"
	}
	return "the operators are + - * / ^ < <= > >= == != and, or, not"
}

// token returns the number or the name that s starts with, which may be empty.
func (r *reader) token(s span) string {
	const longestNumber = 40
	word, _ := r.firstWord(s)
	if c := r.code[s.from]; c == '.' || '0' <= c && c <= '9' {
		if number := numberPattern.FindString(r.string(span{s.from, min(s.from+longestNumber, s.to)})); len(number) >= len(word) {
			return number
		}
	}
	return word
}

func (t tree) convert(n ast.Node) *expr {
	if e := t.made[n]; e != nil {
		e.shared = true
		return e
	}
	at := t.from + n.Location().From
	e := &expr{op: opLiteral, at: at}
	if t.enter(at) {
		switch n := n.(type) {
		case *ast.IdentifierNode:
			e = t.leaf(at)
		case *ast.UnaryNode:
			e = t.unary(at, n.Operator, t.convert(n.Node))
		case *ast.BinaryNode:
			e = t.binary(at, n.Operator, t.convert(n.Left), t.convert(n.Right))
		case *ast.MemberNode:
			e = t.pick(t.convert(n.Node), t.from+n.Property.Location().From)
		case *ast.CallNode:
			e = t.call(t.from+n.Callee.Location().From, n.Arguments)
		default:
			t.fail(at, "square brackets hold a symbol, and follow a figure such as price: give a list as a parameter of the trade")
		}
	}
	t.depth--
	t.made[n] = e
	return e
}

func (t tree) leaf(at int) *expr {
	word := t.token(span{at, t.to})
	if word == "true" || word == "false" {
		return &expr{op: opLiteral, at: at, kind: kind{condition: true}, number: marginOf(word == "true")}
	}
	if numberPattern.MatchString(word) {
		x, ok := parseNumber(word)
		if !ok {
			t.fail(at, "%.60q is not a finite number: correct it, and write * to multiply", word)
		}
		return &expr{op: opLiteral, at: at, number: x}
	}
	n := t.names[word]
	switch {
	case n != nil:
		n.used = true
	case builtIns[word] != nil:
		n = builtIns[word]
		t.ReadsRatios = t.ReadsRatios || word == "ratio" || word == "initial" || word == "weight"
		t.ReadsPerformance = t.ReadsPerformance || word == "performance"
		t.ReadsTime = t.ReadsTime || word == "time" || word == "period"
		if word == "fixing_gap" {
			t.use(Fixings, at)
		}
	default:
		t.unknown(at, "name", word, t.known())
		return &expr{op: opLiteral, at: at}
	}
	switch n.role {
	case symbolRole:
		t.fail(at, "%[1]s is a symbol, and not a number: write price[%[1]s] or ratio[%[1]s]", word)
	case dayCount:
		t.use(word, at)
	}
	return &expr{op: opName, at: at, kind: n.kind, reads: n.reads, name: n}
}

// apply returns an operation on arguments. It is one for each symbol if any of them is.
func apply(op string, at int, condition bool, args ...*expr) *expr {
	e := &expr{op: op, at: at, kind: kind{condition: condition}, args: args}
	for _, arg := range args {
		e.each, e.reads = e.each || arg.each, e.reads|arg.reads
	}
	return e
}

// reduced returns an operation that makes one figure of those of the symbols.
func reduced(op string, at int, condition bool, arg *expr) *expr {
	e := apply(op, at, condition, arg)
	e.each = false
	return e
}

func (r *reader) number(e *expr) *expr {
	if e.condition {
		r.fail(e.at, "this is a condition, where a number is needed: write if(condition, 1, 0) to count it as 1 or 0")
	}
	return e
}

func (r *reader) condition(e *expr) *expr {
	if !e.condition {
		r.fail(e.at, "this is a number, where a condition is needed: compare it with something, as in x > 0")
	}
	return e
}

// single returns e where one figure is needed. One for each symbol will do in a trade that has only one.
func (r *reader) single(e *expr) *expr {
	if !e.each {
		return e
	}
	return reduced(opOnly, e.at, e.condition, e)
}

func (r *reader) overSymbols(e *expr, what string) *expr {
	if !e.each {
		r.fail(e.at, "%s needs a figure for each symbol, such as ratio, and this is a single one: correct it", what)
	}
	return e
}

func (t tree) unary(at int, op string, x *expr) *expr {
	switch op {
	case "-":
		return apply(opNegate, at, false, t.number(x))
	case "+":
		return t.number(x)
	}
	if !x.condition {
		t.fail(at, "not needs a condition: put a comparison in brackets, as in not (x > 0)")
	}
	return apply(op, at, true, x)
}

func (t tree) binary(at int, op string, x, y *expr) *expr {
	switch op {
	case "and", "or", "&&": // the parser joins the halves of a < b < c with &&
		return apply(strings.Replace(op, "&&", "and", 1), at, true, t.condition(x), t.condition(y))
	case "<", "<=", ">", ">=", "==", "!=":
		return apply(op, at, true, t.number(x), t.number(y))
	}
	return apply(strings.Replace(op, "**", "^", 1), at, false, t.number(x), t.number(y))
}

// pick reads the symbol that starts at a place: a name that the formula declares, or else the symbol as it is written.
func (t tree) pick(from *expr, at int) *expr {
	e := reduced(opPick, at, from.condition, t.overSymbols(from, "a symbol in square brackets"))
	if t.code[at-1] != '[' {
		t.fail(at, "square brackets hold one symbol, as in price[BRK.B]")
	}
	e.symbol = strings.TrimSpace(t.string(span{at, max(at, t.symbolEnd(at-1))}))
	switch n := t.names[e.symbol]; {
	case n != nil && n.role == symbolRole:
		e.name, n.used = n, true
	case n != nil:
		t.fail(at, `%[1]s is not a symbol: declare it with "symbol %[1]s", or put it in quotes if it is the symbol's own spelling`, e.symbol)
	}
	e.symbol = strings.Trim(e.symbol, `"'`)
	return e
}

func (t tree) call(at int, nodes []ast.Node) *expr {
	word := t.token(span{at, t.to})
	op := strings.ToLower(word)
	switch arity, ok := arities[op]; {
	case op == "ln":
		t.fail(at, "write log, which is the natural logarithm")
	case !ok:
		t.unknown(at, "function", word, slices.Sorted(maps.Keys(arities)))
	case arity > 0 && len(nodes) != arity, len(nodes) == 0:
		t.fail(at, "%s takes %d, not %d, arguments: correct them", op, max(arity, 1), len(nodes))
	}
	args := make([]*expr, len(nodes))
	for i, n := range nodes {
		args[i] = t.convert(n)
	}
	if t.err != nil {
		return &expr{op: opLiteral, at: at}
	}
	switch op {
	case "if":
		if args[1].condition != args[2].condition {
			t.fail(args[2].at, "this is %s, where the other choice is %s: make them alike", args[2].kind, args[1].kind)
		}
		return apply(op, at, args[1].condition, t.condition(args[0]), args[1], args[2])
	case "count", "any", "all":
		return reduced(op, at, op != "count", t.overSymbols(t.condition(args[0]), op))
	case "rank":
		return apply(op, at, false, t.overSymbols(t.number(args[0]), op))
	}
	for _, arg := range args {
		t.number(arg)
	}
	if arities[op] == 0 && len(args) == 1 {
		return reduced(op, at, false, t.overSymbols(args[0], op+" with one argument"))
	}
	return apply(op, at, false, args...)
}
