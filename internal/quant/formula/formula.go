// Package formula compiles a payoff that a user has written into a program.
//
// [Parse] reads the text and checks its names and types, which need no trade. [Formula.Compile] then runs it once on symbols
// in place of numbers: it folds the constants, unrolls what is done for each symbol, and shares subexpressions.
// The language has no loop and no way to reach outside. docs/formulas.md describes it.
package formula

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/pannier-go/pannier/internal/base/limit"
)

// The schedules that every trade has.
const (
	Start    = "start"
	Fixings  = "fixings"
	Maturity = "maturity"
)

// A Formula is a text that has been read and checked. Many goroutines may use one at once.
type Formula struct {
	// Schedules are those that it names, in the order in which it first does.
	Schedules []ScheduleUse
	// ReadsRatios is set if it needs initial levels, ReadsPerformance if it needs the holdings' sizes, and ReadsTime if it needs a start.
	ReadsRatios, ReadsPerformance, ReadsTime bool

	text                  []rune
	parameters, variables []*name
	requirements          []requirement
	blocks                []*block
}

// A ScheduleUse is what a formula does with a schedule.
type ScheduleUse struct {
	Name string
	// Offset is the number of characters before its first mention.
	Offset int
	// Fixes is set if statements run on its days, and Pays if payments fall on them.
	Fixes, Pays bool
}

// Use returns what f does with a schedule. It is zero for one that f does not name.
func (f *Formula) Use(schedule string) ScheduleUse {
	if i := slices.IndexFunc(f.Schedules, func(u ScheduleUse) bool { return u.Name == schedule }); i >= 0 {
		return f.Schedules[i]
	}
	return ScheduleUse{}
}

// Parse reads a formula. Its error is an [*Error].
func Parse(text string) (*Formula, error) {
	if err := limit.FormulaBytes.Check(int64(len(text))); err != nil {
		return nil, &Error{Keys: []string{"formula"}, Cause: err.Error()}
	}
	r := reader{Formula: &Formula{text: []rune(text)}, names: map[string]*name{}}
	r.read()
	if r.err != nil {
		return nil, r.err
	}
	return r.Formula, nil
}

// An Error is a mistake in a formula, or in the terms that a trade gives it.
type Error struct {
	// Keys lead to the term of the trade that is at fault. If there are none, the fault is in the text.
	Keys []string
	// Offset is the number of characters of the text before the fault.
	Offset int
	// Cause says what is wrong and how to put it right, unless Unknown is set: the remedy is then one of the Known words.
	Cause   string
	Unknown string
	Known   []string

	text []rune
}

// ErrorAt returns the error of a place in f's text.
func (f *Formula) ErrorAt(offset int, format string, args ...any) *Error {
	return &Error{Offset: min(offset, len(f.text)), Cause: fmt.Sprintf(format, args...), text: f.text}
}

func (e *Error) Error() string {
	cause := e.Cause
	if e.Known != nil {
		cause += ": use one of " + strings.Join(e.Known, ", ")
	}
	if e.Keys != nil {
		return strings.Join(e.Keys, ".") + ": " + cause
	}
	line, column := e.Place()
	return fmt.Sprintf("formula: line %d, column %d: %s", line, column, cause)
}

// Place returns the line and the column of the fault within the text, counted from 1.
func (e *Error) Place() (line, column int) {
	before := string(e.text[:e.Offset])
	return 1 + strings.Count(before, "\n"), 1 + len([]rune(before[strings.LastIndexByte(before, '\n')+1:]))
}

// Excerpt returns two indented lines: the one at fault, and a mark under the place.
func (e *Error) Excerpt() string {
	const reach = 60 // characters on each side
	from, to := e.Offset, e.Offset
	for from > 0 && e.text[from-1] != '\n' && e.Offset-from < reach {
		from--
	}
	for to < len(e.text) && e.text[to] != '\n' && to-e.Offset < reach {
		to++
	}
	for from < e.Offset && unicode.IsSpace(e.text[from]) {
		from++
	}
	printable := func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}
	return "    " + strings.Map(printable, string(e.text[from:to])) + "\n    " + strings.Repeat(" ", e.Offset-from) + "^"
}

// A kind is the type of a figure: a number or a condition, and one or one for each symbol.
type kind struct{ condition, each bool }

// A role is what a name stands for.
type role int

const (
	builtIn    role = iota
	parameter       // a figure that the trade gives
	symbolRole      // a symbol that the trade gives
	variable        // a figure that is carried from fixing to fixing
	definition      // a let outside the blocks, which is worked out wherever it is read
	local           // a let in a block
	dayCount        // a schedule, which as a number counts its days
)

type name struct {
	text string
	role role
	kind
	reads reads
	// value is a parameter's default, a variable's start or a definition. It may be nil.
	value *expr
	at    int
	used  bool
}

// reads is a set of the things that a figure may depend on besides the trade's terms.
type reads uint8

const (
	readsMarket   reads = 1 << iota // the day's prices
	readsDay                        // its time
	readsSchedule                   // its place in its schedule
	readsVariable
	readsInitial // the initial levels, which may not be set yet
)

// An expr is an expression whose types have been checked. op is an operator, a function or one of the constants below.
type expr struct {
	op string
	at int
	kind
	reads reads
	args  []*expr
	// number is a literal's value. name is what opName reads, or the parameter that gives opPick's symbol.
	number float64
	name   *name
	symbol string
	// shared is set if more than one expression has it as an argument.
	shared bool
}

const (
	opLiteral = "literal"
	opName    = "name"
	opPick    = "pick" // one symbol's figure
	opOnly    = "only" // the figure of the trade's only symbol
	opNegate  = "negate"
)

// A requirement is a condition on a trade's terms, and what to tell a trade that fails it.
type requirement struct {
	condition *expr
	remedy    string
}

// A block is the statements that run on each day of a schedule.
type block struct {
	schedule string
	at       int
	body     []statement
}

// A statement's verb is its first word, or verbSet.
type statement struct {
	verb string
	at   int
	// value is what is set or paid, or the condition of an if.
	value  *expr
	target *name
	// label is a payment's kind or a state's name, and paidOn the schedule to which a payment is put off.
	label, paidOn   string
	body, otherwise []statement
}

const (
	verbSet  = "set"
	verbIf   = "if"
	verbPay  = "pay"
	verbStop = "stop"
	verbMark = "mark"
)
