package formula

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

// A world is the state of a plain interpreter, which shares nothing with the compiler.
type world struct {
	ratios, numbers [3]float64
	flag, stopped   bool
	fixing          int
	paid            float64
}

// A writer makes random text, and with it a function that does what the text says.
type writer struct{ *rand.Rand }

func (w writer) number(depth int) (string, func(*world) float64) {
	i := w.IntN(3)
	if depth == 0 {
		switch x := float64(w.IntN(5)) / 2; w.IntN(5) {
		case 0:
			return fmt.Sprint(x), func(*world) float64 { return x }
		case 1:
			return "ratio[" + "ABC"[i:i+1] + "]", func(s *world) float64 { return s.ratios[i] }
		case 2:
			return "min(ratio)", func(s *world) float64 { return min(s.ratios[0], s.ratios[1], s.ratios[2]) }
		}
		return "xyz"[i : i+1], func(s *world) float64 { return s.numbers[i] }
	}
	a, x := w.number(w.IntN(depth))
	b, y := w.number(w.IntN(depth))
	switch w.IntN(6) {
	case 0:
		return "(" + a + " + " + b + ")", func(s *world) float64 { return x(s) + y(s) }
	case 1:
		return "(" + a + " - " + b + ")", func(s *world) float64 { return x(s) - y(s) }
	case 2:
		return "min(" + a + " * " + b + ", 3)", func(s *world) float64 { return min(x(s)*y(s), 3) }
	case 3:
		return "max(" + a + ", " + b + ")", func(s *world) float64 { return max(x(s), y(s)) }
	case 4:
		return "(" + a + " / (1 + abs(" + b + ")))", func(s *world) float64 { return x(s) / (1 + math.Abs(y(s))) }
	}
	c, holds := w.condition(depth - 1)
	return "if(" + c + ", " + a + ", " + b + ")", func(s *world) float64 { return map[bool]float64{true: x(s), false: y(s)}[holds(s)] }
}

func (w writer) condition(depth int) (string, func(*world) bool) {
	if depth > 0 && w.IntN(2) == 0 {
		a, x := w.condition(depth - 1)
		b, y := w.condition(depth - 1)
		if w.IntN(2) == 0 {
			return "(" + a + " and not " + b + ")", func(s *world) bool { return x(s) && !y(s) }
		}
		return "(" + a + " or " + b + ")", func(s *world) bool { return x(s) || y(s) }
	}
	a, x := w.number(depth)
	b, y := w.number(depth)
	switch w.IntN(6) {
	case 0:
		return "flag", func(s *world) bool { return s.flag }
	case 1:
		return "(fixing > 2)", func(s *world) bool { return s.fixing > 2 }
	case 2, 3:
		return "(" + a + " <= " + b + ")", func(s *world) bool { return x(s) <= y(s)+1e-12 }
	}
	return "(" + a + " < " + b + ")", func(s *world) bool { return x(s) < y(s)-1e-12 }
}

func (w writer) statement(indent string) (string, func(*world)) {
	a, x := w.number(3)
	c, holds := w.condition(2)
	switch i := w.IntN(3); w.IntN(7 - len(indent)) {
	case 0, 1:
		return indent + "xyz"[i:i+1] + " = " + a + "\n", func(s *world) { s.numbers[i] = x(s) }
	case 2:
		return indent + "pay " + a + []string{"", " on monthly", " at maturity"}[i] + "\n", func(s *world) { s.paid += x(s) }
	case 3:
		return indent + "flag = " + c + "\n", func(s *world) { s.flag = holds(s) }
	}
	yesText, yes := w.body(indent + " ")
	noText, no := w.body(indent + " ")
	return indent + "if " + c + ":\n" + yesText + indent + "else:\n" + noText, func(s *world) { map[bool]func(*world){true: yes, false: no}[holds(s)](s) }
}

func (w writer) body(indent string) (text string, run func(*world)) {
	var steps []func(*world)
	for range 1 + w.IntN(4) {
		line, step := w.statement(indent)
		text, steps = text+line, append(steps, step)
	}
	if len(indent) > 1 && w.IntN(10) == 0 {
		text, steps = text+indent+"stop\n", append(steps, func(s *world) { s.stopped = true })
	}
	return text, func(s *world) {
		for i := 0; i < len(steps) && !s.stopped; i++ {
			steps[i](s)
		}
	}
}

func TestRandomFormulasPayWhatTheySay(t *testing.T) {
	w, compared := writer{rand.New(rand.NewPCG(16, 3))}, 0
	for range 300 {
		body, run := w.body(" ")
		text := "variable x = 1, y = 0.5, z = 0, flag = false\non fixings:\n" + body + "at maturity: pay x + 2 * y + 3 * z + if(flag, 5, 0)"
		r, _, err := compile(text, termsOn("A", "B", "C"))
		if err != nil && strings.Contains(err.Error(), "never pays") {
			continue
		} else if err != nil {
			t.Fatalf("%v\n%s", err, text)
		}
		for range 4 {
			s, prices := world{numbers: [3]float64{1, 0.5, 0}}, map[float64][3]float64{}
			for s.fixing = 1; s.fixing <= 4; s.fixing++ {
				s.ratios = [3]float64{2 * w.Float64(), 2 * w.Float64(), 2 * w.Float64()}
				prices[float64(s.fixing)/4] = s.ratios
				run(&s)
			}
			if !s.stopped {
				s.paid += s.numbers[0] + 2*s.numbers[1] + 3*s.numbers[2] + map[bool]float64{true: 5}[s.flag]
			}
			got := paid(r, func(time float64, asset int) float64 { return 100 * prices[time][asset] })
			if compared++; !(math.Abs(got-s.paid) <= 1e-9*max(1, math.Abs(s.paid))) {
				t.Fatalf("%s\npays %v, want %v", text, got, s.paid)
			}
		}
	}
	if compared < 1000 {
		t.Errorf("only %d paths were compared", compared)
	}
}
