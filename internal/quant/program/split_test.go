package program

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
)

const splitAssets, splitVariables, splitEvents = 3, 5, 6

// A scribbler makes random programs, in which many variables and terms depend on one asset alone.
type scribbler struct{ *rand.Rand }

// expr returns an expression of one asset's price and variable, or of any if that is nobody.
func (s scribbler) expr(depth, asset int, observes bool) Expr {
	if depth == 0 {
		switch kind := s.IntN(4); {
		case kind == 0:
			return Number(float64(s.IntN(4)) / 2)
		case asset == nobody && observes && kind > 1:
			return Price(s.IntN(splitAssets))
		case asset == nobody:
			return Expr{Op: OpVariable, Index: s.IntN(splitVariables)}
		case observes && kind > 1:
			return Price(asset)
		}
		return Expr{Op: OpVariable, Index: asset}
	}
	ops := []Op{OpAdd, OpAdd, OpSub, OpMul, OpMax, OpMin, OpSelect}
	e := Expr{Op: ops[s.IntN(len(ops))], Args: make([]Expr, 1+s.IntN(4))}
	if e.Op == OpSelect {
		e.Args = make([]Expr, 3)
	}
	for i := range e.Args {
		e.Args[i] = s.expr(s.IntN(depth), asset, observes)
	}
	return e
}

func (s scribbler) program() Program {
	p := Program{Symbols: make([]string, splitAssets)}
	for range splitVariables {
		p.Variable("x", s.Float64())
	}
	bounded := func(e Expr) Expr { return Max(Min(e, Number(3)), Number(-3)) }
	for event := range splitEvents / 2 {
		var routine []Statement
		when := s.expr(1, nobody, false)
		for range 8 {
			v := s.IntN(splitVariables)
			statement := Observe(Expr{Index: v}, bounded(s.expr(3, nobody, true)))
			switch kind := s.IntN(10); {
			case kind < 3:
				statement = Pay(s.expr(2, nobody, false))
			case kind == 3:
				statement = Stop().If(Sub(s.expr(1, nobody, false), Number(2.1)))
			case v < splitAssets && s.IntN(12) > 0:
				routine = append(routine, Observe(Expr{Index: v}, bounded(s.expr(2, v, true))))
				continue
			}
			if statement.When == nil && s.IntN(2) == 0 {
				statement = statement.If(Sub(when, Number(0.3)))
			}
			routine = append(routine, statement)
		}
		p.At([]float64{float64(2*event + 1), float64(2*event + 2)}, routine...)
	}
	return p
}

func (s scribbler) paths(n int) given {
	g := make(given, n)
	for i := range g {
		for range splitEvents {
			g[i] = append(g[i], []float64{s.Float64() + 0.5, s.Float64() + 0.5, s.Float64() + 0.5})
		}
	}
	return g
}

// moved returns g with another's prices of one asset.
func (g given) moved(asset int, other given) given {
	out := make(given, len(g))
	for i, path := range g {
		for event, prices := range path {
			out[i] = append(out[i], slices.Clone(prices))
			out[i][event][asset] = other[i][event][asset]
		}
	}
	return out
}

func TestASplitProgramPaysWhatTheWholeDoesWithAnyAssetMoved(t *testing.T) {
	const paths = 16
	s, differ, parted := scribbler{rand.New(rand.NewPCG(1, 2))}, 0, 0
	const programs = 400
	for range programs {
		p, base, other := s.program(), s.paths(paths), s.paths(paths)
		split, got := testkit.Must(New(p))(t).Split(), make([]float64, paths)
		if len(split.joint.Variables) < splitVariables {
			parted++
		}
		tape := split.Record(got, slices.Repeat([]float64{math.NaN()}, split.Rows()*paths), base)
		for asset := nobody; asset < splitAssets; asset++ {
			on := base
			if asset != nobody {
				on = base.moved(asset, other)
				tape.Moved(got, asset, on)
			}
			for i, want := range values(t, p, on) {
				if !(math.Abs(got[i]-want) <= 1e-9*(1+math.Abs(want))) {
					differ++
				}
			}
		}
	}
	// A sum in another order may round to the other side of a condition that is met exactly.
	if differ > programs*paths/500 || parted < programs/4 {
		t.Errorf("%d values differ, and %d of %d programs had a variable in a leg", differ, parted, programs)
	}
}

func TestATermThatIsNaNUntilItMovesSpoilsNothing(t *testing.T) {
	for _, figure := range []func(...Expr) Expr{Add, Min, Max} {
		p := Program{Symbols: []string{"A", "B"}}
		a, b := p.Variable("a", 0), p.Variable("b", 0)
		gain := func(x Expr) Expr { return Log(Sub(x, Number(1))) }
		p.Once(1, Observe(a, Price(0)), Observe(b, Price(1)), Pay(figure(gain(a), gain(b))).If(Sub(Min(a, b), Number(1))))
		split, got := testkit.Must(New(p))(t).Split(), make([]float64, 2)
		base, moved := given{{{0.9, 3}}, {{3, 0.9}}}, given{{{1.25, 3}}, {{1.25, 0.9}}}
		split.Record(got, make([]float64, 2*split.Rows()), base).Moved(got, 0, moved)
		if want := values(t, p, moved); !slices.Equal(got, want) || want[0] == 0 {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

func TestTheJointPartOfAFundDoesNotGrowWithItsAssets(t *testing.T) {
	p := Program{Symbols: make([]string, 50)}
	value := p.Variable("value", 1)
	var buys []Statement
	var holdings []Expr
	for a := range p.Symbols {
		units := p.Variable("units", 0)
		buys, holdings = append(buys, Observe(units, Div(Number(0.02), Price(a)))), append(holdings, Mul(units, Price(a)))
	}
	p.Once(0, buys...)
	p.At([]float64{1, 2}, append([]Statement{Observe(value, Mul(value, Add(holdings...)))}, buys...)...)
	p.Once(2, Pay(value))
	s := testkit.Must(New(p))(t).Split()
	if len(s.joint.Variables) != 1 || len(s.joint.Routines[1]) != 1 || len(s.figures[1]) != 1 || len(s.legs[7].Routines[1]) != 2 {
		t.Errorf("the joint part is %+v, and a leg %+v", s.joint.Routines, s.legs[7].Routines)
	}
}

func TestOnlyALonePaymentWithAFloorHasAMargin(t *testing.T) {
	x := Expr{Op: OpVariable}
	put := Max(Sub(Number(100), x), Number(0))
	for name, c := range map[string]struct {
		last []Statement
		want float64 // on a price of 130, or 0 for no margin
	}{
		"a put":            {[]Statement{Pay(put)}, -30},
		"on a notional":    {[]Statement{Pay(Mul(put, Number(2)))}, -60},
		"a sold put":       {[]Statement{Pay(Mul(put, Number(-2)))}, 0},
		"another floor":    {[]Statement{Pay(Max(x, Number(1)))}, 0},
		"with a coupon":    {[]Statement{Pay(Number(1)), Pay(put)}, 0},
		"on a condition":   {[]Statement{Pay(put).If(x)}, 0},
		"after it may end": {[]Statement{Stop().If(x), Pay(put)}, 0},
	} {
		p := Program{Symbols: []string{"A"}}
		p.Once(1, slices.Insert(c.last, 0, Observe(p.Variable("x", 0), Price(0)))...)
		got, at130 := 0.0, given{{{130}}}
		if margin := testkit.Must(New(p))(t).Margin(); margin != nil {
			got = values(t, margin.Program, at130)[0]
		}
		if got != c.want || c.want != 0 && values(t, p, at130)[0] != 0 {
			t.Errorf("%s: the margin is %v, want %v, with the program left as it was", name, got, c.want)
		}
	}
}

func TestAConditionIsTestedAgainOnceItsVariableChanges(t *testing.T) {
	p := Program{Symbols: []string{"A"}}
	x := p.Variable("x", 0)
	high := Sub(x, Number(100))
	p.Once(1, Observe(x, Price(0)), Pay(Number(1)).If(high), Set(x, Number(0)).If(high), Pay(Number(10)).If(high))
	if got := values(t, p, given{{{130}}, {{70}}}); !slices.Equal(got, []float64{1, 0}) {
		t.Errorf("got %v", got)
	}
}

func TestAProgramWithGivenPricesPaysWhatTheWholeDoes(t *testing.T) {
	const paths, from, until = 16, 2, 4
	s, shorter := scribbler{rand.New(rand.NewPCG(3, 4))}, 0
	for range 400 {
		r, on := testkit.Must(New(s.program()))(t), s.paths(paths)
		prices := on[0][from]
		for _, path := range on {
			path[from], path[from+1] = prices, prices
		}
		rows := func() []float64 { return make([]float64, r.Rows()*paths) }
		got, want, routines := make([]float64, paths), make([]float64, paths), r.Given(prices, from, until)
		whole, folded := r.Start(want, rows(), on), r.Start(got, rows(), on)
		whole.Until(until)
		folded.Until(from)
		folded.AsideWith(routines, rows())
		if !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
		if len(routines[0]) < len(r.Routines[1]) {
			shorter++
		}
	}
	if shorter < 20 {
		t.Errorf("only %d routines lost a statement", shorter)
	}
}
