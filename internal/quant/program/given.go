package program

// Given returns what is left of each event's routine, from one event up to another, once their prices are known.
// Only its payments are those of the whole routines, so it serves [Run.AsideWith].
func (r *Runner) Given(prices []float64, from, until int) (routines [][]Statement) {
	f := folder{prices: prices, known: make([]*Expr, len(r.Variables))}
	for _, e := range r.Events[from:until] {
		var left []Statement
		for _, s := range r.Routines[e.Routine] {
			s, applies := f.statement(s)
			if applies && s.Do == DoStop && s.When == nil {
				return append(routines, left)
			}
			if applies {
				left = append(left, s)
			}
		}
		routines = append(routines, left)
	}
	return routines
}

// A folder works out what is the same on every path. known holds the variables that are.
type folder struct {
	prices []float64
	known  []*Expr
}

// statement returns s with that worked out. It reports false if s applies on no path.
func (f folder) statement(s Statement) (_ Statement, applies bool) {
	if s.When != nil {
		s.When = new(f.expr(*s.When))
		switch {
		case s.When.Op == OpNumber && s.When.Number < 0:
			return s, false
		case s.When.Op == OpNumber && s.When.Number >= 0:
			s.When = nil
		}
	}
	if s.Value != nil {
		s.Value = new(f.expr(*s.Value))
	}
	if s.Do == DoObserve || s.Do == DoSet {
		f.known[s.Variable] = nil
		if s.When == nil && s.Value.Op == OpNumber {
			f.known[s.Variable] = s.Value
		}
	}
	return s, true
}

func (f folder) expr(e Expr) Expr {
	switch {
	case e.Op == OpPrice || e.Op == OpTotalReturn:
		return Number(f.prices[e.Index])
	case e.Op == OpVariable && f.known[e.Index] != nil:
		return *f.known[e.Index]
	case len(e.Args) == 0:
		return e
	}
	e = withArgs(e, f.expr)
	if e.Op == OpExp || e.Op == OpLog || e.Op == OpSelect {
		return e
	}
	var x, spare [1]float64
	for i, arg := range e.Args {
		switch {
		case arg.Op != OpNumber:
			return e
		case i == 0:
			x[0] = arg.Number
		default:
			withRow(e.Op, x[:], x[:], []float64{arg.Number}, spare[:])
		}
	}
	return Number(x[0])
}
