package formula

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// every returns n days, evenly spread over a year.
func every(n int) (s Schedule) {
	for k := range n {
		s.Times = append(s.Times, float64(k+1)/float64(n))
	}
	s.Years = s.Times
	return s
}

// termsOn returns those of a worst-of trade of a year, struck at 100, with four fixings.
func termsOn(symbols ...string) Terms {
	t := Terms{HasInitial: true, Performance: program.Min(), Schedules: map[string]Schedule{
		Start: {Times: []float64{0}, Years: []float64{0}}, Fixings: every(4), Maturity: every(1), "monthly": every(12), "daily": every(252),
	}}
	for i, s := range symbols {
		t.Holdings = append(t.Holdings, Holding{s, 1, 1})
		t.Performance.Args = append(t.Performance.Args, program.Mul(program.Price(i), program.Number(0.01)))
	}
	return t
}

func three() Terms { return termsOn("A", "BRK.B", "^SPX") }

func compile(text string, t Terms) (*program.Runner, []Level, error) {
	f, err := Parse(text)
	if err != nil {
		return nil, nil, err
	}
	p := program.Program{Symbols: make([]string, len(t.Holdings))}
	levels, err := f.Compile(&p, t)
	if err != nil {
		return nil, nil, err
	}
	runner, err := program.New(p)
	if err != nil {
		panic(fmt.Sprintf("%v, from\n%s", err, text))
	}
	return runner, levels, nil
}

// A path gives each asset's price at a time. Nothing is discounted.
type path struct {
	events []program.Event
	price  func(time float64, asset int) float64
}

func (p path) Price(spare []float64, event, asset int) []float64 {
	vec.Fill(spare, p.price(p.events[event].Time, asset))
	return spare
}

func (p path) TotalReturn(spare []float64, event, asset int) []float64 {
	return p.Price(spare, event, asset)
}

func (path) Deflator(spare []float64, _ int) []float64 {
	vec.Fill(spare, 1)
	return spare
}

// paid runs a program on a block of equal paths, so that it takes the vector kernels.
func paid(r *program.Runner, price func(time float64, asset int) float64) float64 {
	const width = 16
	value := make([]float64, width)
	r.Value(value, make([]float64, width*r.Rows()), path{r.Events, price})
	return value[0]
}

// steady has the ratios 0.7, 1.2 and 1.2 throughout. The first is 0.7000000000000001 in floating point.
func steady(_ float64, asset int) float64 { return []float64{70, 120, 120}[asset] }

func TestWhatExpressionsGive(t *testing.T) {
	for text, want := range map[string]float64{
		"1 + 2 * 3 ^ 2 - 4 / 8": 18.5, "-2 ^ 2": -4, "2 ** 3 ** 2": 512, "2.5% + 1_000 + .5 + 1e-1": 1000.625,
		"min(ratio)": 0.7, "MAX(price)": 120, "sum(ratio)": 3.1, "mean(price - initial)": 10.0 / 3, "performance": 0.7, "sum(weight)": 3,
		"ratio[BRK.B] - ratio[A]": 0.5, `price["^SPX"] + price[ '^SPX' ] + price[^SPX]`: 360, "(2 * price)[A]": 140,
		"sum(max(ratio - 1, 0))": 0.4, "mean(ratio[A], 1, 1.3)": 1, "count(ratio > 1)": 2, "symbols * fixings * time": 12,
		"rank(ratio)[A] * 100 + rank(ratio)[BRK.B] * 10 + rank(ratio)[^SPX]": 312, "sum(if(rank(-ratio) == 1, price, 0))": 70,
		"abs(performance - 1)": 0.3, "exp(log(performance))": 0.7, "sqrt(price[A])": math.Sqrt(70), "sqrt(max(performance - 1, 0))": 0,
		"(performance - 1) ^ 3": -0.027, "performance ^ -2": 1 / 0.49, "performance ^ ratio[BRK.B]": math.Pow(0.7, 1.2), "0 ^ performance": 0,
		"performance ^ 0": 1, "mod(7, 4) + mod(-1, 4)": 6, "max(1,\n  # a comment\n  2)": 2,
		"if(performance > 1, 1 / 0, 5)": 5, "if(performance > 1 and log(performance - 1) > 0, 1, 2)": 2,
		"if(performance < 1 or sqrt(performance - 1) > 0, 1, 2)": 1,
	} {
		r, _, err := compile("at maturity: pay "+text, three())
		if err != nil {
			t.Errorf("%s: %v", text, err)
		} else if got := paid(r, steady); !(math.Abs(got-want) <= 1e-13*max(1, math.Abs(want))) {
			t.Errorf("%s is %v, want %v", text, got, want)
		}
	}
}

func TestAFigureAtItsLevelGoesAsWritten(t *testing.T) {
	for _, pair := range [][2]string{
		{"performance", "70%"}, {"performance - 0.7", "0"}, {"price[A]", "70"}, {"ratio[BRK.B]", "ratio[^SPX]"}, {"0.1 + 0.2", "0.3"},
		{"ratio[A] + 0.5", "ratio[BRK.B]"}, {"count(ratio > 1)", "2"}, {"max(price[A] * 1000 - 70000, 0)", "0"}, {"log(performance / 0.7)", "0"},
		{"min(performance, 1e15)", "0.7"}, {"max(performance - 1, 0)", "0"},
	} {
		for op, want := range map[string][3]bool{
			"<": {true, false, false}, "<=": {true, true, false}, "==": {false, true, false},
			"!=": {true, false, true}, ">=": {false, true, true}, ">": {false, false, true},
		} {
			for i, shift := range []string{" + 1e-6", "", " - 1e-6"} {
				condition := pair[0] + op + pair[1] + shift
				r, _, err := compile("at maturity: if "+condition+": pay 1; else: pay 2", three())
				if err != nil || paid(r, steady) != map[bool]float64{true: 1, false: 2}[want[i]] {
					t.Errorf("%s should be %v: %v", condition, want[i], err)
				}
			}
		}
	}
}

func TestWhatFormulasPay(t *testing.T) {
	rising := func(time float64, asset int) float64 { return 100 + 40*time*float64(asset+1) } // the worst is 1.1, 1.2, 1.3, 1.4
	for text, want := range map[string]float64{
		"on fixings: pay fixing * period + time":                                                            2.5 + 2.5,
		"on fixings: pay 1; if performance >= 1.2: stop; at maturity: pay 100":                              2,
		"on fixings: if fixing == 3: stop; else: pay 1 / (3 - fixing)":                                      1.5,
		"variable a = 1, b = 2; on fixings: let old = a; a = b; b = old + b; at maturity: pay a":            8,
		"variable n = 0; at maturity: pay n; on fixings: n = 2 * n; on monthly: n = n + 1":                  2*(2*(2*(2*2+3)+3)+3) + 1,
		"variable x; on fixings: if fixing > 1: pay performance - x\non fixings: x = performance":           0.3,
		"variable x; at maturity:\n if performance > 2: stop\n else: x = 3\n pay x":                         3,
		"variable hit = false; on monthly: hit = hit or any(ratio > 2); at maturity: if hit: pay 7":         7,
		"variable top = 0 for each symbol; on fixings: top = max(top, ratio); at maturity: pay top[A]":      1.4,
		"let worst = min(ratio)\nat start: pay worst\nat maturity: pay worst":                               2.4,
		"parameter k = 2, m = 3 * k; at maturity: pay m":                                                    6,
		"on fixings:\n\tif fixing == 1: pay 1\n\telse if 1.1 < performance < 1.35: pay 10\n\telse: pay 100": 121,
		"on fixings: if performance > 1.15: if performance > 1.35: pay 1; else: pay 10; else: pay 100":      121,
		"on fixings: if not (performance > 1.15) or all(ratio > 1.35): pay 1":                               2,
	} {
		r, _, err := compile(text, three())
		if err != nil {
			t.Errorf("%s: %v", text, err)
		} else if got := paid(r, rising); !(math.Abs(got-want) <= 1e-12) {
			t.Errorf("%s\npays %v, want %v", text, got, want)
		}
	}
}

func TestEachFormOfAParameter(t *testing.T) {
	terms := three()
	terms.Parameters = map[string]Value{
		"long": {Text: "^SPX"}, "rate": {ByFixing: []float64{1, 2, 3, 4}}, "cap": {Text: "50%"}, "doubled": {Text: "True"},
		"strike": {BySymbol: map[string]float64{"A": 60, "BRK.B": 100, "^SPX": 90}},
	}
	r, _, err := compile(`symbol long; parameter rate, cap, doubled = false; parameter strike for each symbol
on fixings: pay rate * ratio[long]
at maturity: pay rate * cap * sum(price - strike) * if(doubled, 2, 1)`, terms)
	if err != nil || math.Abs(paid(r, steady)-(12+240)) > 1e-12 {
		t.Errorf("it pays %v: %v", paid(r, steady), err)
	}
}

func TestWhatHasNoValueIsNeverANumber(t *testing.T) {
	const zero = "max(performance - 1, 0)"
	for _, statement := range []string{
		"pay min(1 / " + zero + ", 5)", "pay max(log(" + zero + "), -5)", "if 1 / " + zero + " > 0: pay 1", "pay min(" + zero + " ^ -0.5, 5)",
		"if sqrt(performance - 1) > 0: stop; at maturity: pay 1", "if performance < 1: pay min(1 / 0, 5)", "pay 0 * log(performance - 1)",
		"pay count(ratio / " + zero + " > 1)",
	} {
		if r, _, err := compile("on fixings: "+statement, three()); err != nil || !math.IsNaN(paid(r, steady)) {
			t.Errorf("%s gives a number, or %v", statement, err)
		}
	}
}

func TestMistakesHaveAPlaceAndARemedy(t *testing.T) {
	// § marks the place.
	for text, want := range map[string]string{
		"parameter coupon\non fixings: pay §cupon":                      `unknown name "cupon"`,
		"at maturity: pay 2 * (performance §> 1)":                       "if(condition, 1, 0)",
		"at maturity: if §performance: pay 1":                           "where a condition is needed",
		"at maturity: if §not performance > 1: pay 1":                   "in brackets",
		"parameter §cap\nat maturity: pay 1":                            "never used",
		"variable x\non fixings: pay §x; x = 1":                         "read before it is set",
		"variable x\non fixings:\n if performance > 1: x = 1\n pay §x":  "read before it is set",
		"variable x = 2 * §performance\nat maturity: pay x":             "starts before any fixing",
		"let w = min(ratio)\nparameter k = §w\nat maturity: pay k":      "known before any fixing",
		"§variable x = 0\non fixings: x = x + 1":                        "never pays",
		"§on fixings: if fixing > 4: pay 1":                             "never pays",
		"§":                                                             "never pays",
		"§pay 1":                                                        "needs a day",
		"at maturity: pay §fixing":                                      "from fixing to fixing",
		"at maturity: pay §ratio":                                       "each of the 3 symbols",
		"at maturity: pay ratio[§BRK]":                                  `does not hold "BRK"`,
		"at maturity: pay max(§performance)":                            "a figure for each symbol",
		"at maturity: pay max§(1, 2":                                    "not closed",
		"at maturity: pay price§[A":                                     "not closed",
		"at maturity: pay 1 +§":                                         "ends too soon",
		"at maturity: pay 2 §performance":                               "missing operator",
		"at maturity: pay §2x":                                          "write * to multiply",
		"at maturity: pay max(performance, §1,000)":                     "no commas",
		"at maturity: pay 4 §// 2":                                      "comment starts with #",
		"at maturity: if time > §2027-01-15: pay 1":                     "a date is not a number",
		"at maturity: if performance §= 1: pay 1":                       "compare with ==",
		"at maturity: if performance §≥ 1: pay 1":                       ">=",
		"at maturity: pay §avg(ratio)":                                  "unknown function",
		"at maturity: pay §if(true, 1)":                                 "takes 3",
		"at maturity: pay §mod(performance, 2)":                         "known in advance",
		"on fixings: pay 1 §/ (fixing - 2)":                             "divides by zero",
		"at maturity§\n  pay 1":                                         "expected a colon",
		"at maturity§:\npay 1":                                          "no statement follows",
		"at maturity:\n  pay 1\n    §pay 2":                             "not indented like",
		"at maturity:\n  pay 1\n  §else: pay 2":                         "has no if",
		"at maturity: stop; §pay 1":                                     "never runs",
		"at maturity: §total = 1; pay total":                            "is not a variable",
		"parameter k\nat maturity: §k = 1; pay k":                       "cannot be changed",
		"variable hit = false\nat maturity: hit = §1; pay 1":            "holds a condition",
		"variable §price = 1":                                           "a word of the language",
		"parameter k §at maturity: pay k":                               "follows |",
		"at maturity:\n if performance > 1: let x = 1\n pay §x":         "unknown name",
		"at maturity: §pay 1 on start":                                  "no day on or after",
		"on §weekly: pay 1":                                             "no days for weekly",
		"require §fixings <= symbols\nat maturity: pay 1":               "does not meet",
		`require §in_units else "a: b; (c # d"; at maturity: pay 1`:     "formula: a: b; (c # d",
		`require §weight["A"] > 1 else "e"; at maturity: pay 1`:         "formula: e",
		`require true §"why"; at maturity: pay 1`:                       "expected else",
		`require true else §"why; at maturity: pay 1`:                   "expected else",
		"require true else §\"\x1b[2J\"; at maturity: pay 1":            "plain text",
		"symbol s\nat maturity: pay §s":                                 "price[s]",
		"parameter é\nat maturity: pay é + §ü # ü":                      "unknown name",
		"parameter k = 0\nvariable §x = 1 / k\nat maturity: pay x":      "no value",
		"variable n = 0\non fixings:\n  n §+= 1\nat maturity: pay n":    "n = n + 1",
		"at maturity:\n  if true: pay 1\n  §elif false: pay 2":          "else if",
		"at maturity: pay §[1, 2]":                                      "square brackets",
		"at maturity: pay 1; mark §knocked":                             "name of a state",
		"at maturity:\n  §variable x = 1\n  pay x":                      "outside the blocks",
		"at maturity: pay if(performance > 1, 1, performance §> 2) + 1": "make them alike",
	} {
		before, after, _ := strings.Cut(text, "§")
		_, _, err := compile(before+after, three())
		e, ok := errors.AsType[*Error](err)
		if !ok || e.Offset != len([]rune(before)) || !strings.Contains(e.Error(), want) {
			t.Errorf("%q gives %v, want %q at the mark", text, err, want)
		}
	}
}

func TestLevelsAreThoseNextWatched(t *testing.T) {
	text, _ := Shipped("phoenix")
	terms := three()
	terms.Schedules[Fixings] = Schedule{Times: []float64{-0.25, 0.25, 0.5, 1}, Years: []float64{0.25, 0.75, 1, 1.5}}
	terms.Schedules[Maturity] = Schedule{Times: []float64{1}, Years: []float64{1.5}}
	terms.Parameters = map[string]Value{
		"coupon": {Text: "2%"}, "coupon_level": {ByFixing: []float64{0.8, 0.7, 0.6, 0.5}}, "knock_in": {Text: "0.6"}, "first_call": {Text: "3"},
	}
	_, levels, err := compile(text, terms)
	if got := fmt.Sprint(len(levels), err); got != "3 <nil>" {
		t.Fatal(got)
	}
	for i, want := range []Level{{Name: "coupon", Level: 0.7, Time: 0.25}, {Name: "call", Level: 1, Time: 0.5}, {Name: "knock-in", Level: 0.6, Time: 1}} {
		if levels[i].comparison = 0; levels[i] != want {
			t.Errorf("got %+v, want %+v", levels[i], want)
		}
	}
}

func TestTheProgramStaysSmall(t *testing.T) {
	text := "variable sum_of = 0\nlet a0 = min(ratio)\n"
	for i := range 200 { // as a tree this has 2²⁰⁰ leaves
		text += fmt.Sprintf("let a%d = (a%d + a%[2]d) / 2\n", i+1, i)
	}
	terms := three()
	r, _, err := compile(text+"on daily: sum_of = sum_of + a200 * (1 + 2)\nat maturity: pay sum_of / daily", terms)
	if err != nil {
		t.Fatal(err)
	}
	if got := paid(r, steady); len(r.Routines) != 2 || r.Operations() > 252*1000 || math.Abs(got-2.1) > 1e-12 {
		t.Errorf("%d routines and %d operations pay %v", len(r.Routines), r.Operations(), got)
	}
	if first := r.Routines[0][0]; !reflect.DeepEqual(*first.Value, terms.Performance) {
		t.Errorf("it observes %+v, and not the performance", first.Value)
	}
}

func TestALongChainTakesFewRows(t *testing.T) {
	r, _, err := compile("variable x = 0\nat maturity:\n"+strings.Repeat(" x = performance - x\n", 1001)+" pay x", three())
	if err != nil || r.Rows() > 200 || math.Abs(paid(r, steady)-0.7) > 1e-15 {
		t.Errorf("it takes %d rows: %v", r.Rows(), err)
	}
}

func TestLimits(t *testing.T) {
	many := func(assets, days int) Terms {
		var symbols []string
		for i := range assets {
			symbols = append(symbols, fmt.Sprint("S", i))
		}
		terms := termsOn(symbols...)
		terms.Schedules["daily"] = every(days)
		return terms
	}
	const pay = "at maturity: pay "
	for i, c := range []struct {
		text  string
		terms Terms
		limit limit.Limit
	}{
		{pay + "1" + strings.Repeat(" ", 32<<10), three(), limit.FormulaBytes},
		{pay + strings.Repeat("abs(", 200) + "1" + strings.Repeat(")", 200), three(), limit.FormulaDepth},
		{pay + strings.Repeat("-", 5000) + "1", three(), limit.FormulaDepth},
		{"at maturity: " + strings.Repeat("if true: ", 200) + "pay 1", three(), limit.FormulaDepth},
		{"at maturity: if true: pay 1" + strings.Repeat("; else if true: pay 1", 200), three(), limit.FormulaDepth},
		{pay + "sum(rank(rank(ratio)))", many(1000, 1), limit.FormulaOperations},
		{"on daily: pay fixing * sum(ratio)", many(50, 20_000), limit.FormulaOperations},
		{strings.Repeat("on daily: pay 1\n", 100), many(1, 20_000), limit.FormulaOperations},
		{"on daily: pay max(rank(ratio))", many(50, 20_000), limit.FormulaPathOperations},
		{"variable a, b, c, d, e, f, g, h, i, j, k for each symbol; " + pay + "1", many(1000, 1), limit.FormulaVariables},
	} {
		if _, _, err := compile(c.text, c.terms); err == nil || !strings.Contains(err.Error(), c.limit.What) {
			t.Errorf("case %d gives %v, want the limit on %s", i+1, err, c.limit.What)
		}
	}
	chain := "performance"
	for range 30 { // each chain reads its middle twice
		chain = "if(0 < " + chain + " < 1, 0.5, 2)"
	}
	if r, _, err := compile(pay+chain, three()); err != nil || paid(r, steady) != 0.5 {
		t.Error(err)
	}
}

func FuzzCompile(f *testing.F) {
	for _, name := range ShippedNames() {
		text, _ := Shipped(name)
		f.Add(strings.NewReplacer("strike,", "strike = 1,", "coupon, coupon_level, knock_in", "coupon = 1, coupon_level = 1, knock_in = 1").Replace(text))
	}
	f.Add("variable x = initial for each symbol; at start: x = price; on monthly: if any(x > 1): pay rank(x)[A] ^ -2 as a on fixings; else: stop")
	f.Add("let w = sum(ratio * weight)\nrequire symbols > 1\non fixings:\n\tif mod(fixing, 2) == 0 and 1 < w <= 2: mark as m\n\tpay sqrt(abs(w)) / time")
	f.Add("symbol s; parameter p for each symbol; variable v; on daily: v = (price - p)['^SPX'] # note\nat maturity: pay if(not (v != 1e3), v, ratio[s])")
	f.Fuzz(func(t *testing.T, text string) {
		terms := three()
		terms.Schedules["daily"] = every(20)
		if strings.HasPrefix(text, "symbol s") {
			terms.Parameters = map[string]Value{"s": {Text: "A"}, "p": {ByFixing: []float64{1}}}
		}
		r, _, err := compile(text, terms)
		if e, ok := errors.AsType[*Error](err); err != nil && (!ok || e.Error() == "" || strings.Count(e.Excerpt(), "\n") != 1) {
			t.Fatalf("%#v", err)
		}
		if err != nil {
			return
		}
		if last := r.Events[len(r.Events)-1].Time; last != 1 {
			t.Fatalf("the last event is at %v", last)
		}
		paid(r, steady)
	})
}
