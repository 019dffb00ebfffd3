package program

import "slices"

// Margin returns the program that pays x, if all that r ever pays is max(x, 0) or a positive multiple of it. Otherwise it is nil.
func (r *Runner) Margin() *Runner {
	routine, statement := -1, -1
	for _, e := range r.Events {
		for i, s := range r.Routines[e.Routine] {
			switch {
			case s.Do == DoStop, s.When != nil, s.Do == DoPay && routine >= 0:
				return nil
			case s.Do == DoPay:
				routine, statement = e.Routine, i
			}
		}
	}
	if routine < 0 {
		return nil
	}
	x, ok := withoutFloor(*r.Routines[routine][statement].Value)
	if !ok {
		return nil
	}
	margin := *r
	margin.Routines = slices.Clone(r.Routines)
	margin.Routines[routine] = slices.Clone(r.Routines[routine])
	margin.Routines[routine][statement].Value = &x
	return &margin
}

// Jumps reports whether the program has a condition, so that what it pays may jump as a price moves.
func (r *Runner) Jumps() bool {
	jumps := func(s Statement) bool { return s.When != nil || s.Value != nil && selects(*s.Value) }
	return slices.ContainsFunc(r.Events, func(e Event) bool { return slices.ContainsFunc(r.Routines[e.Routine], jumps) })
}

func selects(e Expr) bool { return e.Op == OpSelect || slices.ContainsFunc(e.Args, selects) }

func withoutFloor(e Expr) (x Expr, ok bool) {
	if len(e.Args) != 2 || e.Args[1].Op != OpNumber {
		return e, false
	}
	if number := e.Args[1]; e.Op == OpMul && number.Number > 0 {
		x, ok = withoutFloor(e.Args[0])
		return Mul(x, number), ok
	}
	return e.Args[0], e.Op == OpMax && e.Args[1].Number == 0
}
