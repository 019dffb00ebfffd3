package formula

import (
	"cmp"
	"maps"
	"slices"
	"sort"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/program"
)

// sameDay is the gap, in years, below which the days of two schedules are one.
const sameDay = 1e-9

// A Level is a constant with which a formula compares the trade's performance, and the next time that it does so.
type Level struct {
	Name        string
	Level, Time float64

	// comparison is the place of the level in the text.
	comparison int
}

type compiler struct {
	*Formula
	Terms
	graph
	// Schedules are those of the terms.
	Schedules map[string]Schedule
	program   *program.Program
	symbols   []string
	// performance and holdings are what can be observed. units are constants, unless the initial levels are still to be set.
	performance     *node
	holdings, units []*node
	// carried holds each variable as a day finds it, and spare the program's variables for intermediate results.
	carried map[*name]binding
	spare   []program.Expr
	// routines holds the blocks that are the same on each of their days.
	routines map[*block]routine
	pays     bool
	err      *Error
}

// An occasion is a day on which a block runs.
type occasion struct {
	*block
	// fixing counts from 0. period is the years since the schedule's last day, or since the start.
	fixing              int
	time, years, period float64
}

// Compile adds the formula's events to p, the past ones included and the last at maturity. Its error is an [*Error].
// It returns the levels that are still to be watched.
func (f *Formula) Compile(p *program.Program, t Terms) ([]Level, error) {
	c := &compiler{Formula: f, Terms: t, Schedules: t.Schedules, program: p, carried: map[*name]binding{}, routines: map[*block]routine{}}
	c.nodes = map[operation]*node{}
	c.observe()
	c.checkTerms()
	var levels []Level
	if c.err == nil {
		c.begin()
		levels = c.addEvents()
	}
	if !c.pays {
		c.fail(0, "with this trade's terms the formula never pays: check its conditions against the parameters and the schedules")
	}
	if c.err != nil {
		return nil, c.err
	}
	return levels, nil
}

func (c *compiler) fail(at int, format string, args ...any) {
	if c.err == nil {
		c.err = c.ErrorAt(at, format, args...)
	}
}

func (c *compiler) within(at int, l limit.Limit, n int64) bool {
	if err := l.Check(n); err != nil {
		c.fail(at, "%v", err)
	}
	return c.err == nil
}

// spend counts work, and reports whether to go on.
func (c *compiler) spend(at, work int) bool {
	c.work += int64(work)
	return c.within(at, limit.FormulaOperations, c.work)
}

func observed(index int, size float64) *node {
	return &node{operation: operation{op: program.OpPrice, index: index}, size: size}
}

func variableNode(e program.Expr) *node {
	return &node{operation: operation{op: program.OpVariable, index: e.Index}, size: 1}
}

// observe makes the nodes of the holdings and the performance.
func (c *compiler) observe() {
	c.performance = observed(thePerformance, 1)
	for i, h := range c.Holdings {
		units := c.Performance.Args[i].Args[1]
		c.symbols, c.holdings = append(c.symbols, h.Symbol), append(c.holdings, observed(i, max(h.Weight, -h.Weight)))
		if units.Op == program.OpNumber {
			c.units = append(c.units, c.number(units.Number))
		} else {
			c.units = append(c.units, variableNode(units))
		}
	}
	if len(c.holdings) == 1 {
		c.performance.size, c.holdings[0] = c.holdings[0].size, c.performance
	}
}

func (c *compiler) newDay(on occasion) *day {
	c.spend(on.at, len(c.carried))
	return &day{compiler: c, occasion: on, bound: maps.Clone(c.carried)}
}

// require checks a requirement once for each figure of the longest list that it reads.
func (c *compiler) require(r requirement) {
	d := c.newDay(occasion{block: &block{}})
	for d.listed = 1; d.fixing < d.listed && c.err == nil; d.fixing++ {
		d.known = nil
		if !d.evaluate(r.condition)[0].always() {
			c.fail(r.condition.at, "the trade does not meet this requirement of the formula: %s", r.remedy)
		}
	}
}

// begin checks the requirements, and gives the variables the values that they start with.
func (c *compiler) begin() {
	for _, r := range c.requirements {
		c.require(r)
	}
	d := c.newDay(occasion{block: &block{}})
	for _, v := range c.variables {
		start := d.forEach(v.each, figure{c.number(0)}.of)
		if v.value != nil {
			start = d.stored(v, d.evaluate(v.value))
		}
		if slices.ContainsFunc(start, func(n *node) bool { return !n.constant() && (n == undefined || c.Struck <= 0) }) {
			c.fail(v.at, "with this trade's terms, %.60s starts with no value, as after a division by zero: correct them", v.text)
		}
		if !c.within(v.at, limit.FormulaVariables, int64(len(c.program.Variables)+len(start))) {
			return
		}
		held := c.declare(v, start)
		c.carried[v], d.bound[v] = binding{held, v.value == nil}, binding{figure: slices.Clone(held)}
		for i, n := range start {
			if !n.constant() {
				d.bound[v].figure[i] = n
			}
		}
	}
	if starts := d.emit().parts[0].statements; starts != nil { // they wait for the initial levels
		c.program.Once(c.Struck, starts...)
	}
}

// declare adds a variable to the program, once for each symbol if it has a value for each.
func (c *compiler) declare(v *name, start figure) (held figure) {
	for i, n := range start {
		text := v.text
		if v.each {
			text += "[" + c.symbols[i] + "]"
		}
		e := c.program.Variable(text, n.number)
		c.program.Variables[e.Index].Shown = true
		held = append(held, variableNode(e))
		held[i].whole, held[i].risky = v.condition, true
	}
	return held
}

// timeline returns the days of all the blocks. On one day the start comes first and the maturity last, and the rest as they are written.
func (c *compiler) timeline() (all []occasion) {
	for _, b := range c.blocks {
		s, before := c.Schedules[b.schedule], 0.0
		if !c.spend(b.at, len(s.Times)) {
			return nil
		}
		for k, years := range s.Years {
			all, before = append(all, occasion{b, k, s.Times[k], years, years - before}), years
		}
	}
	turn := map[string]int{Start: -1, Maturity: 1}
	slices.SortStableFunc(all, func(a, b occasion) int {
		if max(a.years-b.years, b.years-a.years) < sameDay {
			return turn[a.schedule] - turn[b.schedule]
		}
		return cmp.Compare(a.years, b.years)
	})
	return all
}

func (c *compiler) addEvents() (levels []Level) {
	p, maturity := c.program, c.Schedules[Maturity].Times[0]
	var operations int64
	var last occasion
	watched := map[int]bool{}
	for _, on := range c.timeline() {
		r := c.routineOf(on)
		if operations += r.operations; !c.within(on.at, limit.FormulaPathOperations, operations) || !c.spend(on.at, len(r.parts)+len(r.levels)) {
			return nil
		}
		if on.time = min(on.time, maturity); len(p.Events) > 0 {
			on.time = max(on.time, p.Events[len(p.Events)-1].Time) // two schedules may round one day differently
		}
		for _, part := range r.parts {
			p.Events = append(p.Events, program.Event{Time: on.time, Routine: part.index, Lag: c.lag(on, part.payment)})
		}
		for _, l := range r.levels {
			if l.Time = on.time; on.time >= 0 && !watched[l.comparison] {
				levels, watched[l.comparison] = append(levels, l), true
			}
		}
		if last = on; r.stops {
			break
		}
	}
	if last.block == nil || last.schedule != Maturity {
		p.Once(maturity)
	}
	return levels
}

func (c *compiler) routineOf(on occasion) routine {
	if r, ok := c.routines[on.block]; ok {
		return r
	}
	clear(c.nodes)
	d := c.newDay(on)
	stops := d.run(on.body, c.truth(true))
	if !c.spend(on.at, len(c.program.Variables)) {
		return routine{}
	}
	r := d.emit()
	r.stops = stops
	c.within(on.at, limit.FormulaVariables, int64(len(c.program.Variables)))
	for i := range r.parts {
		r.parts[i].index, c.program.Routines = len(c.program.Routines), append(c.program.Routines, r.parts[i].statements)
	}
	for v, b := range c.carried {
		c.carried[v] = binding{b.figure, d.bound[v].unset}
	}
	if !d.particular {
		c.routines[on.block] = r
	}
	return r
}

// lag returns the years from a day to a payment that it fixes, which may be nil.
func (c *compiler) lag(on occasion, payment *statement) float64 {
	if payment == nil || payment.paidOn == "" {
		if lags := c.Schedules[on.schedule].Lags; lags != nil {
			return lags[on.fixing]
		}
		return 0
	}
	s := c.Schedules[payment.paidOn]
	k := sort.SearchFloat64s(s.Years, on.years-sameDay)
	if k == len(s.Years) {
		c.fail(payment.at, "this is paid on %s, which has no day on or after day %d of %s, when it is fixed: give a later day",
			payment.paidOn, on.fixing+1, on.schedule)
		return 0
	}
	return max(s.paymentTime(k)-on.time, 0)
}
