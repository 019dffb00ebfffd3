package formula

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/program"
)

// A figure has one node, or one for each symbol.
type figure []*node

func (f figure) of(symbol int) *node { return f[min(symbol, len(f)-1)] }

// A binding is what a variable or a let holds at a point of a block.
type binding struct {
	figure
	// unset marks a variable that some paths have given no value.
	unset bool
}

// An effect is a payment, a stop or a mark, which applies where its guard holds.
type effect struct {
	*statement
	guard, amount *node
}

// A day is a block being run, on nodes, for one day of its schedule.
type day struct {
	*compiler
	occasion
	bound map[*name]binding
	// known holds the shared expressions that the statement in hand has worked out.
	known   map[*expr]figure
	effects []effect
	levels  []Level
	// particular is set if the result holds for this day alone.
	particular bool
	// listed is 0 but in a requirement, where it is the length of the longest list that has been read.
	listed int
}

// run runs statements where the guard holds, and reports whether they always stop the contract there.
func (d *day) run(body []statement, guard *node) (stopped bool) {
	for i := 0; i < len(body) && !stopped && d.err == nil; i++ {
		s := &body[i]
		value := d.statementValue(s, guard)
		switch s.verb {
		case verbSet:
			d.bound[s.target] = binding{figure: d.stored(s.target, value)}
		case verbIf:
			stopped = d.branch(s, guard, value[0])
		default:
			d.effects, stopped = append(d.effects, effect{s, guard, value[0]}), s.verb == verbStop
		}
	}
	return stopped
}

func (d *day) statementValue(s *statement, guard *node) figure {
	d.known = nil
	if !d.spend(s.at, 1) || s.value == nil {
		return figure{d.number(0)}
	}
	value := d.evaluate(s.value)
	if s.verb != verbSet && guard.always() && value[0] == undefined {
		d.fail(s.value.at, "with this trade's terms, this divides by zero or has no value for another reason: "+
			"correct them, or test for it with if")
	}
	return value
}

// stored returns a value as a name keeps it.
func (d *day) stored(n *name, value figure) figure {
	if n.role != variable {
		return value
	}
	return d.forEach(n.each, func(i int) *node {
		if n.condition {
			return d.indicator(value.of(i))
		}
		return value.of(i)
	})
}

func (d *day) branch(s *statement, guard, margin *node) (stopped bool) {
	switch {
	case margin.always():
		return d.run(s.body, guard)
	case margin.never():
		return d.run(s.otherwise, guard)
	}
	d.spend(s.at, len(d.bound))
	before := maps.Clone(d.bound)
	yesStops := d.run(s.body, d.and(guard, margin))
	yes := d.bound
	d.bound = before
	noStops := d.run(s.otherwise, d.and(guard, d.not(margin)))
	for _, v := range d.variables {
		switch y, n := yes[v], d.bound[v]; {
		case yesStops, &y.figure[0] == &n.figure[0]:
		case noStops:
			d.bound[v] = y
		default:
			merged := d.forEach(v.each, func(i int) *node { return d.choose(margin, y.figure[i], n.figure[i]) })
			d.bound[v] = binding{merged, y.unset || n.unset}
		}
	}
	return yesStops && noStops
}

// forEach returns a figure for each symbol, or else a single one.
func (d *day) forEach(each bool, of func(symbol int) *node) figure {
	if !each {
		return figure{of(0)}
	}
	f := slices.Repeat(figure{undefined}, len(d.Holdings))
	for i := 0; i < len(f) && d.work <= limit.FormulaOperations.Max; i++ {
		f[i] = of(i)
		d.work++
	}
	return f
}

func (d *day) evaluate(e *expr) figure {
	if f, ok := d.known[e]; ok {
		return f
	}
	if !d.spend(e.at, 1) {
		return d.forEach(e.each, func(int) *node { return undefined })
	}
	f := d.compute(e)
	if d.spend(e.at, 0) && e.shared {
		if d.known == nil {
			d.known = map[*expr]figure{}
		}
		d.known[e] = f
	}
	return f
}

func (d *day) compute(e *expr) figure {
	switch e.op {
	case opLiteral:
		return figure{d.number(e.number)}
	case opName:
		return d.read(e)
	}
	first := d.evaluate(e.args[0])
	if settled := d.shortcut(e, first); settled != nil {
		return d.forEach(e.each, settled.of)
	}
	switch {
	case e.op == "rank":
		return d.forEach(true, func(i int) *node { return d.rank(first, i) })
	case e.args[0].each && !e.each:
		return figure{d.reduce(e, first)}
	}
	args := []figure{first}
	for _, arg := range e.args[1:] {
		args = append(args, d.evaluate(arg))
	}
	row := make([]*node, len(args))
	return d.forEach(e.each, func(i int) *node {
		for k, arg := range args {
			row[k] = arg.of(i)
		}
		return d.operate(e, row)
	})
}

// shortcut returns e's value if its first argument is a condition that settles it. What that leaves out is never read.
func (d *day) shortcut(e *expr, first figure) figure {
	switch margin := first[0]; {
	case len(first) > 1:
	case e.op == "and" && margin.never(), e.op == "or" && margin.always():
		return first
	case e.op == "if" && margin.always():
		return d.evaluate(e.args[1])
	case e.op == "if" && margin.never():
		return d.evaluate(e.args[2])
	}
	return nil
}

var folds = map[string]program.Op{
	"+": program.OpAdd, "-": program.OpSub, "*": program.OpMul,
	"sum": program.OpAdd, "mean": program.OpAdd, "count": program.OpAdd, "min": program.OpMin, "max": program.OpMax,
}

// operate applies an operator or a function to one symbol's arguments.
func (d *day) operate(e *expr, args []*node) *node {
	x, y := args[0], args[len(args)-1]
	switch e.op {
	case opNegate:
		return d.mul(x, d.number(-1))
	case "/":
		return d.divide(x, y)
	case "^":
		return d.power(x, y)
	case "abs":
		return d.binary(program.OpMax, x, d.mul(x, d.number(-1)))
	case "exp":
		return d.exp(x)
	case "log":
		return d.finite(d.log(x))
	case "sqrt":
		return d.power(x, d.number(0.5))
	case "mod":
		if !x.constant() || !y.constant() {
			d.fail(e.at, "mod takes only figures that are known in advance, such as fixing: use comparisons for those that depend on prices")
		}
		return d.number(x.number - y.number*math.Floor(x.number/y.number))
	case "if":
		return d.choose(x, args[1], y)
	case "not":
		return d.not(x)
	case "and":
		return d.and(x, y)
	case "or":
		return d.or(x, y)
	}
	if e.condition {
		return d.compare(e, x, y)
	}
	return d.combine(e.op, args)
}

// combine folds figures from the left. If that is how the trade's performance is made, it is observed instead.
func (d *day) combine(op string, args []*node) *node {
	total := args[0]
	if folds[op] == d.Performance.Op && slices.Equal(args, d.holdings) {
		total = d.performance
	} else {
		for _, x := range args[1:] {
			total = d.binary(folds[op], total, x)
		}
	}
	if op == "mean" {
		return d.divide(total, d.number(float64(len(args))))
	}
	return total
}

func (d *day) compare(e *expr, x, y *node) *node {
	d.noteLevel(x, y, e.args[1])
	d.noteLevel(y, x, e.args[0])
	switch e.op {
	case ">=", ">":
		return d.atLeast(x, y, e.op == ">")
	case "<=", "<":
		return d.atLeast(y, x, e.op == "<")
	}
	equal := d.and(d.atLeast(x, y, false), d.atLeast(y, x, false))
	if e.op == "!=" {
		return d.not(equal)
	}
	return equal
}

// noteLevel records a comparison of the performance, or of a multiple of it, with a constant.
func (d *day) noteLevel(x, level *node, written *expr) {
	if !level.constant() {
		return
	}
	at := level.number
	if x.op == program.OpMul && x.args[1].constant() && x.args[1].number > 0 {
		x, at = x.args[0], at/x.args[1].number
	}
	if x != d.performance || at == 0 || math.IsInf(at, 0) {
		return
	}
	for written.op == opPick || written.op == opOnly {
		written = written.args[0]
	}
	found := Level{Name: "level", Level: at, comparison: written.at}
	if written.op == opName {
		found.Name = strings.ReplaceAll(strings.TrimSuffix(written.name.text, "_level"), "_", "-")
	}
	d.levels = append(d.levels, found)
}

// reduce makes one figure of the symbols' own.
func (d *day) reduce(e *expr, f figure) *node {
	switch e.op {
	case opPick:
		return f[d.symbolOf(e)]
	case opOnly:
		if len(f) > 1 {
			d.fail(e.at, "this has a value for each of the %d symbols, where one is needed: reduce it with %s, or pick a symbol as in ratio[%s]",
				len(f), map[bool]string{false: "min, max, sum or mean", true: "any or all"}[e.condition], d.Holdings[0].Symbol)
		}
		return f[0]
	case "count":
		return d.combine(e.op, d.forEach(true, func(i int) *node { return d.indicator(f[i]) }))
	case "any", "all":
		join, margin := d.and, f[0]
		if e.op == "any" {
			join = d.or
		}
		for _, next := range f[1:] {
			margin = join(margin, next)
		}
		return margin
	}
	return d.combine(e.op, f)
}

func (d *day) symbolOf(e *expr) int {
	symbol := e.symbol
	if e.name != nil {
		symbol = d.Parameters[e.name.text].Text
	}
	i := slices.Index(d.symbols, symbol)
	if i < 0 && d.err == nil {
		d.fail(e.at, "the trade does not hold %.60q", symbol)
		d.err.Unknown, d.err.Known = symbol, d.symbols
	}
	return max(i, 0)
}

func (d *day) read(e *expr) figure {
	n := e.name
	switch n.role {
	case builtIn:
		d.particular = d.particular || n.reads&(readsDay|readsSchedule) != 0
		return d.forEach(n.each, func(i int) *node { return d.builtIn(e, i) })
	case parameter:
		return d.parameter(e)
	case definition:
		return d.evaluate(n.value)
	case dayCount:
		return figure{d.number(float64(len(d.Schedules[n.text].Times)))}
	}
	b := d.bound[n]
	if b.unset {
		d.fail(e.at, `%.60s may be read before it is set: give it a value to start with, as in "variable %.60[1]s = 0", `+
			"or set it on an earlier day", n.text)
	}
	if n.role == variable && n.condition {
		return d.forEach(n.each, func(i int) *node { return d.margin(b.figure[i]) })
	}
	return b.figure
}

func (d *day) builtIn(e *expr, symbol int) *node {
	switch e.name.text {
	case "performance":
		return d.performance
	case "symbols":
		return d.number(float64(len(d.Holdings)))
	case "in_units":
		return d.truth(!d.HasInitial)
	case "in_money":
		return d.truth(!d.Scaled)
	case "fixing_gap":
		return d.number(d.Schedules[Fixings].meanGap())
	case "time":
		return d.number(d.years)
	case "period":
		return d.number(d.period)
	case "fixing":
		return d.number(float64(d.fixing + 1))
	}
	h, value, units := d.Holdings[symbol], d.holdings[symbol], d.units[symbol]
	weight, split := d.number(h.Weight), d.number(h.Split)
	switch {
	case e.name.text != "price" && !d.HasInitial:
		d.fail(e.at, "a trade in units has no initial levels, and so no %s: name its holdings with symbols, initial or weights instead",
			e.name.text)
	case e.name.text == "weight":
		return weight
	case h.Weight == 0:
		d.fail(e.at, "the trade holds none of %s, so its %s is not followed: give it a weight or units, or leave it out", h.Symbol, e.name.text)
	case e.name.text == "ratio":
		return d.divide(value, weight)
	case e.name.text == "initial":
		return d.binary(program.OpDiv, d.mul(weight, split), units)
	}
	return d.mul(value, d.binary(program.OpDiv, split, units))
}

func (d *day) parameter(e *expr) figure {
	n := e.name
	given, ok := d.Parameters[n.text]
	switch {
	case !ok:
		return d.forEach(n.each, d.evaluate(n.value).of)
	case given.BySymbol != nil:
		return d.forEach(true, func(i int) *node { return d.number(given.BySymbol[d.symbols[i]]) })
	}
	x, _ := given.scalar(n.condition)
	if given.ByFixing != nil {
		x, d.particular = given.ByFixing[d.placeIn(given.ByFixing, e)], true
	}
	return d.forEach(n.each, figure{d.number(x)}.of)
}

// placeIn returns which figure of a list is the day's. The start has the first, and the maturity the last.
func (d *day) placeIn(list []float64, e *expr) int {
	switch days := d.Schedules[d.schedule]; {
	case len(list) == 1, d.schedule == Start:
		return 0
	case d.schedule == Maturity:
		return len(list) - 1
	case d.listed > 0:
		d.listed = max(d.listed, len(list))
	case d.schedule == "":
		d.fail(e.at, "the trade gives %.60s a figure for each fixing, but it is read here before any: give it one figure", e.name.text)
	case len(list) != len(days.Times) && !days.Rough:
		d.failTerm(e.name.text, "it lists %d figures, but is read on the %d days of %s: give one for all, or one for each",
			len(list), len(days.Times), d.schedule)
	}
	return min(d.fixing, len(list)-1)
}
