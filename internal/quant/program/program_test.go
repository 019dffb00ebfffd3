package program

import (
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
)

// given holds prices by path, event and asset. Money loses a tenth from each event to the next.
type given [][][]float64

func (g given) Price(spare []float64, event, asset int) []float64 {
	for i, path := range g {
		spare[i] = path[event][asset]
	}
	return spare
}

func (g given) TotalReturn(spare []float64, event, asset int) []float64 {
	return g.Price(spare, event, asset)
}

func (g given) Deflator(spare []float64, event int) []float64 {
	for i := range spare {
		spare[i] = math.Pow(0.9, float64(event))
	}
	return spare
}

func values(t *testing.T, p Program, paths given) []float64 {
	t.Helper()
	r, out := testkit.Must(New(p))(t), make([]float64, len(paths))
	r.Value(out, slices.Repeat([]float64{math.NaN()}, r.Rows()*len(paths)), paths)
	return out
}

// phoenix takes a premium, pays coupons with memory, is called at 110, and else ends short a put.
func phoenix() Program {
	p := Program{Symbols: []string{"A", "B"}}
	worst, owed := p.Variable("worst", 0), p.Variable("owed", 0)
	earns, called := Sub(worst, Number(80)), Sub(worst, Number(110))
	p.Once(0, Pay(Number(-2)))
	p.At([]float64{1, 2, 3},
		Observe(worst, Min(Price(0), Price(1))), Set(owed, Add(owed, Number(5))),
		Pay(owed).If(earns), Set(owed, Number(0)).If(earns),
		Pay(Number(100)).If(called), Stop().If(called).Entering("called"))
	p.Once(3, Pay(Min(worst, Number(100))))
	return p
}

func TestPaymentsOfEitherSignAndAnEarlyEnd(t *testing.T) {
	cases := []struct {
		worst []float64
		flows []Flow
		state string
	}{
		{[]float64{90, 70, 80}, []Flow{{0, -2, ""}, {1, 5, ""}, {3, 10, ""}, {4, 80, ""}}, ""},
		{[]float64{70, 110, 50}, []Flow{{0, -2, ""}, {2, 10, ""}, {2, 100, ""}}, "called"},
		{[]float64{70, 60, 50}, []Flow{{0, -2, ""}, {4, 50, ""}}, ""},
	}
	var paths given
	for _, c := range cases {
		paths = append(paths, [][]float64{nil, {c.worst[0], 200}, {200, c.worst[1]}, {c.worst[2], 200}, nil})
	}
	simulated := values(t, phoenix(), paths)
	for i, c := range cases {
		r := testkit.Must(New(phoenix()))(t)
		s, want := r.Settle(), 0.0
		for event := range r.Events {
			testkit.NoError(t, s.Run(event, func(*Expr) (float64, error) {
				if s.Stopped() {
					t.Error("it asked for a fixing after it was called")
				}
				return c.worst[event-1], nil
			}))
		}
		for _, f := range c.flows {
			want += f.Amount * math.Pow(0.9, float64(f.Event))
		}
		if !slices.Equal(s.Flows, c.flows) || s.State != c.state || s.Stopped() != (c.state != "") || math.Abs(simulated[i]-want) > 1e-12 {
			t.Errorf("%v: settled %v as %q and simulated %v, want %v as %q and %v", c.worst, s.Flows, s.State, simulated[i], c.flows, c.state, want)
		}
	}
}

func TestWhatIsLeftRemembersThePast(t *testing.T) {
	aged := phoenix()
	for i := range aged.Events {
		aged.Events[i].Time -= 2.5
	}
	s := testkit.Must(New(aged))(t).Settle()
	for event := range aged.PastEvents() {
		testkit.NoError(t, s.Run(event, func(*Expr) (float64, error) { return 70, nil }))
	}
	// Two missed coupons and the last, then the notional.
	if got, want := values(t, testkit.Must(s.Rest())(t).Program, given{{{100, 100}, nil}})[0], 15+0.9*100; math.Abs(got-want) > 1e-12 {
		t.Errorf("got %v, want %v", got, want)
	}
	lack := errors.New("no close")
	if err := s.Run(3, func(*Expr) (float64, error) { return 0, lack }); !errors.Is(err, lack) || len(s.Flows) != 1 {
		t.Errorf("a missing fixing gave %v and the flows %v", err, s.Flows)
	}
}

// anyExpr returns a random expression of two prices, and the same as a Go function.
func anyExpr(r *rand.Rand, depth int) (Expr, func(prices []float64) float64) {
	type f = func([]float64) float64
	if depth == 0 || r.IntN(6) == 0 {
		x, asset := 4*r.Float64()-2, r.IntN(3)
		if asset == 2 {
			return Number(x), func([]float64) float64 { return x }
		}
		return Price(asset), func(p []float64) float64 { return p[asset] }
	}
	a, x := anyExpr(r, depth-1)
	b, y := anyExpr(r, depth-1)
	c, z := anyExpr(r, depth-1)
	choices := []struct {
		Expr
		f
	}{
		{Add(a, b, c), func(p []float64) float64 { return x(p) + y(p) + z(p) }},
		{Sub(a, b), func(p []float64) float64 { return x(p) - y(p) }},
		{Mul(a, b), func(p []float64) float64 { return x(p) * y(p) }},
		{Div(a, Add(Mul(b, b), Number(1))), func(p []float64) float64 { return x(p) / (y(p)*y(p) + 1) }},
		{Max(a, b, c), func(p []float64) float64 { return max(x(p), y(p), z(p)) }},
		{Min(a, b, c), func(p []float64) float64 { return min(x(p), y(p), z(p)) }},
		{Exp(Min(a, Number(1))), func(p []float64) float64 { return math.Exp(min(x(p), 1)) }},
		{Log(Max(a, Number(0.5))), func(p []float64) float64 { return math.Log(max(x(p), 0.5)) }},
		{Select(Sub(a, Number(0.123)), b, c), func(p []float64) float64 {
			if x(p) >= 0.123 {
				return y(p)
			}
			return z(p)
		}},
	}
	pick := choices[r.IntN(len(choices))]
	return pick.Expr, pick.f
}

func TestRandomExpressionsAgreeWithGoAndSurviveJSON(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for trial := range 300 {
		e, want := anyExpr(r, 4)
		p := Program{Symbols: []string{"A", "B"}}
		figure := p.Variable("figure", -math.MaxFloat64)
		p.Once(1, Observe(figure, e), Pay(figure))
		var again Program
		testkit.NoError(t, json.Unmarshal(testkit.Must(json.Marshal(p))(t), &again))
		if !reflect.DeepEqual(again, p) {
			t.Fatalf("trial %d reads back as %+v", trial, again)
		}
		paths := make(given, 1+trial%20)
		for i := range paths {
			paths[i] = [][]float64{{2 * r.Float64(), 2 * r.Float64()}}
		}
		for i, got := range values(t, again, paths) {
			if want := want(paths[i][0]); !(math.Abs(got-want) <= 1e-11*max(1, math.Abs(want))) {
				t.Fatalf("trial %d, path %d: got %v, want %v", trial, i, got, want)
			}
		}
	}
}

func TestAnOverflowNeverPassesForAPayment(t *testing.T) {
	broken := Sub(Price(0), Price(0)) // NaN, since the price is infinite
	for name, e := range map[string]Expr{
		"first of max": Max(broken, Price(1)), "last of max": Max(Price(1), broken), "floor": Max(broken, Number(0)),
		"min": Min(broken, Price(1)), "condition": Select(broken, Number(1), Number(2)),
	} {
		p := Program{Symbols: []string{"A", "B"}}
		figure := p.Variable("figure", 0)
		p.Once(1, Observe(figure, e), Stop().If(figure), Pay(Number(1)))
		if got := values(t, p, given{{{math.Inf(1), 1}}})[0]; !math.IsNaN(got) {
			t.Errorf("%s gave %v", name, got)
		}
	}
}

func TestBadProgramsAreRefused(t *testing.T) {
	for says, spoil := range map[string]func(*Program){
		"only an observation":  func(p *Program) { p.Once(4, Pay(Price(0))) },
		"no variable 7":        func(p *Program) { p.Once(4, Set(Expr{Index: 7}, Number(1))) },
		"price has the wrong":  func(p *Program) { p.Symbols = p.Symbols[:1] },
		"add has the wrong":    func(p *Program) { p.Once(4, Pay(Add())) },
		"number has the wrong": func(p *Program) { p.Once(4, Pay(Number(math.NaN()))) },
		"is not an operation":  func(p *Program) { p.Once(4, Pay(Expr{Op: "sin"})) },
		"is not an action":     func(p *Program) { p.Once(4, Statement{Do: "loop"}) },
		"needs a value":        func(p *Program) { p.Once(4, Statement{Do: DoPay}) },
		"out of order":         func(p *Program) { p.Once(2, Stop()) },
		"has no routine":       func(p *Program) { p.Events[0].Routine = 9 },
	} {
		p := phoenix()
		spoil(&p)
		if _, err := New(p); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want an error with %q", err, says)
		}
	}
}
