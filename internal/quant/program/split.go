package program

import "slices"

// A Split is a program in parts, so that running it again with one asset's prices moved costs the same however many assets it has.
//
// Each asset has a leg, which works out all that depends on that asset alone. The legs' terms make figures, such as a sum
// or a worst-of, and the joint part reads those in place of prices. A move then changes one term of each figure.
type Split struct {
	legs  []*Runner
	joint *Runner
	// figures lists those of each routine. The joint part reads figure k as the price of asset k.
	figures [][]sum
	// firsts gives the place of each event's figures among the tapeRows of a [Tape].
	firsts   [][]int
	tapeRows int
}

// A sum is a figure: the total, the least or the greatest of one term for each of some assets, which are in rising order.
type sum struct {
	op     Op
	assets []int
	// variables says where each of those assets' legs keeps its term.
	variables []int
}

// The owner of an expression or a variable is the one asset that it depends on, or else one of these.
const (
	nobody  = -1
	several = -2
)

func merge(a, b int) int {
	switch {
	case a == nobody || a == b:
		return b
	case b == nobody:
		return a
	}
	return several
}

// A splitter builds a Split.
type splitter struct {
	*Split
	owners []int
	// places gives each variable's number in its own part.
	places []int
	// routine is the one in hand.
	routine int
	// terms lists each leg's variables for the first figure of a routine, the second, and so on.
	terms [][]Expr
}

// Split returns r in parts.
func (r *Runner) Split() *Split {
	part := func() *Runner {
		p := Program{Symbols: r.Symbols, Events: r.Events, Routines: make([][]Statement, len(r.Routines))}
		return &Runner{Program: p, scratch: r.scratch + spareRows}
	}
	s := splitter{Split: &Split{joint: part(), figures: make([][]sum, len(r.Routines))}, owners: r.owners()}
	s.terms = make([][]Expr, len(r.Symbols))
	for range r.Symbols {
		s.legs = append(s.legs, part())
	}
	for v, owner := range s.owners {
		p := s.partOf(owner)
		s.places, p.Variables = append(s.places, len(p.Variables)), append(p.Variables, r.Variables[v])
	}
	for s.routine = range r.Routines {
		for _, statement := range r.Routines[s.routine] {
			s.add(statement)
		}
	}
	s.firsts, s.tapeRows = s.layOut()
	return s.Split
}

// owners returns that of each variable. A leg has no conditions, so one that is set on a condition belongs to the joint part.
func (r *Runner) owners() []int {
	owners := slices.Repeat([]int{nobody}, len(r.Variables))
	settle := func() {
		for changed := true; changed; {
			changed = false
			for _, routine := range r.Routines {
				for _, s := range routine {
					if s.Do != DoObserve && s.Do != DoSet {
						continue
					}
					owner := several
					if s.When == nil {
						owner = merge(owners[s.Variable], ownerOf(s.Value, owners))
					}
					changed, owners[s.Variable] = changed || owner != owners[s.Variable], owner
				}
			}
		}
	}
	settle()
	for v, owner := range owners {
		if owner == nobody {
			owners[v] = several
		}
	}
	settle()
	return owners
}

func ownerOf(e *Expr, owners []int) int {
	switch e.Op {
	case OpVariable:
		return owners[e.Index]
	case OpPrice, OpTotalReturn:
		return e.Index
	default:
		owner := nobody
		for i := range e.Args {
			owner = merge(owner, ownerOf(&e.Args[i], owners))
		}
		return owner
	}
}

func (s *splitter) partOf(owner int) *Runner {
	if owner < 0 {
		return s.joint
	}
	return s.legs[owner]
}

// add puts a statement in its part.
func (s *splitter) add(statement Statement) {
	owner := several
	if statement.Do == DoObserve || statement.Do == DoSet {
		owner, statement.Variable = s.owners[statement.Variable], s.places[statement.Variable]
	}
	rewrite := s.inJoint
	if owner >= 0 {
		rewrite = s.inLeg
	}
	if statement.When != nil {
		statement.When = new(rewrite(*statement.When))
	}
	if statement.Value != nil {
		statement.Value = new(rewrite(*statement.Value))
	}
	routine := &s.partOf(owner).Routines[s.routine]
	*routine = append(*routine, statement)
}

// inLeg returns an expression with its variables numbered as in their own part.
func (s *splitter) inLeg(e Expr) Expr {
	if e.Op == OpVariable {
		e.Index = s.places[e.Index]
	}
	return withArgs(e, s.inLeg)
}

// inJoint returns an expression with figures in place of all that depends on one asset alone.
func (s *splitter) inJoint(e Expr) Expr {
	switch owner := ownerOf(&e, s.owners); {
	case owner >= 0:
		return s.figure(OpAdd, []Expr{e})
	case owner == nobody || e.Op == OpVariable:
		return s.inLeg(e)
	case e.Op != OpAdd && e.Op != OpMin && e.Op != OpMax:
		return withArgs(e, s.inJoint)
	}
	var terms, others []Expr
	for _, arg := range e.Args {
		if ownerOf(&arg, s.owners) >= 0 {
			terms = append(terms, arg)
		} else {
			others = append(others, s.inJoint(arg))
		}
	}
	if terms != nil {
		others = slices.Insert(others, 0, s.figure(e.Op, terms))
	}
	return Expr{Op: e.Op, Args: others}
}

// figure adds one of the given terms, each of which depends on one asset, and returns the expression that reads it.
func (s *splitter) figure(op Op, terms []Expr) Expr {
	k, byAsset := len(s.figures[s.routine]), make([][]Expr, len(s.legs))
	for _, term := range terms {
		a := ownerOf(&term, s.owners)
		byAsset[a] = append(byAsset[a], s.inLeg(term))
	}
	figure := sum{op: op}
	for a, own := range byAsset {
		if own == nil {
			continue
		}
		leg := s.legs[a]
		for len(s.terms[a]) <= k {
			s.terms[a] = append(s.terms[a], leg.Variable("term", 0))
		}
		figure.assets, figure.variables = append(figure.assets, a), append(figure.variables, s.terms[a][k].Index)
		leg.Routines[s.routine] = append(leg.Routines[s.routine], Observe(s.terms[a][k], Expr{Op: op, Args: own}))
	}
	s.figures[s.routine] = append(s.figures[s.routine], figure)
	return Price(k)
}

func withArgs(e Expr, rewrite func(Expr) Expr) Expr {
	e.Args = slices.Clone(e.Args)
	for i := range e.Args {
		e.Args[i] = rewrite(e.Args[i])
	}
	return e
}
