package exotic

import (
	"cmp"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// ladder lists the nodes of the rules that the formula tries in turn.
var ladder = [...]int{3, 4, 5, 7, 10, 14, 20, 28, 40}

const (
	// Past these sizes the formula takes longer than simulation.
	mostFormulaAssets = 7
	mostFormulaWork   = 1 << 19
	// beyondSimulation is a relative error that is worth keeping even if more was asked, since no simulation would reach it.
	beyondSimulation = 1e-5
	// A scenario keeps its base case's rule, and so differs smoothly, until that misses the tolerance scenarioSlack times over.
	scenarioSlack = 8
)

// formula prices e as Stulz (1982) and Johnson (1987) do: each holding's forward
// times the chance, under its own measure, that it is the extreme and in the money,
// less the strike times the chance of exercise. The error is measured against two
// coarser rules. It fails if that would take longer than simulation, if the
// covariance is nearly singular, or if the price is lost in the error of its terms.
func (e Extreme) formula(rows lognormals, cov []float64, tolerance float64, plan *Plan) (d Design, ok bool) {
	n := len(e.Units)
	if n > mostFormulaAssets {
		return d, false
	}
	first := max(slices.Index(ladder[:], plan.nodes), 2) // the first rule that may give the price
	// A bump keeps its base case's rule unless that is far too coarse.
	for slack := min(plan.nodes, 1); first < len(ladder) && !resolves(ladder[first]<<slack, cov, rows.variance); {
		first++
	}
	if first == len(ladder) || work(n, ladder[first]) > mostFormulaWork {
		return d, false
	}
	if len(plan.cov) != len(cov) {
		plan.cov = cov
	}
	problems, amounts, sure := e.terms(rows, cov, plan.cov)
	rounding := 2e-15 * (math.Abs(e.Strike) + math.Abs(vec.Sum(amounts[:n])))
	// changes holds how each term moved with the last rule, and a quarter of how it moved with the one before.
	coarse, fine, changes := make([]float64, n+1), make([]float64, n+1), make([]float64, 2*(n+1))
	followed, base, discount := plan.nodes, plan.signs, e.Model.Rate.Discount(e.Maturity)
	for k := first - 2; k < len(ladder) && work(n, ladder[k]) <= mostFormulaWork; k++ {
		coarse, fine = fine, coarse
		problems.chances(fine, crowdedRule(ladder[k]))
		vec.Affine(changes[n+1:], 0.25, changes, 0)
		vec.Sub(changes[:n+1], fine, coarse)
		vec.Mul(changes[:n+1], changes, amounts)
		if k < first {
			continue
		}
		plan.signs = worstSigns(changes)
		value, miss := sure+vec.Dot(amounts, fine), vec.Dot(changes, plan.signs)
		// The base case's signs keep the error smooth, so that it cancels in a Greek.
		if len(base) == len(changes) && vec.Dot(changes, base) > miss/2 {
			miss = vec.Dot(changes, base)
		}
		miss += rounding
		met := miss <= tolerance*value || ladder[k] == followed && miss <= max(scenarioSlack*tolerance*value, 1e-9*e.Strike)
		plan.nodes, ok = ladder[k], met || miss <= beyondSimulation*value
		d = Design{Name: "quadrature", Value: discount * max(value, 0), Residual: discount * miss, Plan: plan}
		if met || miss < 100*rounding {
			break
		}
	}
	return d, ok
}

// worstSigns returns the signs that add up the larger half of changes without
// cancelling. Luck could make terms cancel, or two rules agree; neither is believed.
func worstSigns(changes []float64) []float64 {
	half, signs := len(changes)/2, make([]float64, len(changes))
	for i, c := range changes {
		signs[i] = math.Copysign(1, c)
	}
	if vec.Dot(changes[:half], signs) < vec.Dot(changes[half:], signs[half:]) {
		clear(signs[:half])
	} else {
		clear(signs[half:])
	}
	return signs
}

// resolves reports whether a rule can see the integrands' narrowest feature. Its
// width goes with the smallest eigenvalue, and the rule's finest spacing with 1/nodes².
func resolves(nodes int, cov, variance []float64) bool {
	n, c := len(variance), slices.Clone(cov)
	for i := range n {
		c[i*n+i] -= slices.Max(variance) / float64(2*nodes*nodes)
	}
	return factor.Definite(c, n)
}

// terms returns the formula's chances, the amount that multiplies each, and the amount that is added to them.
// The covariance base settles the order of each chance's variables.
func (e Extreme) terms(rows lognormals, cov, base []float64) (problems orthants, amounts []float64, sure float64) {
	n := len(e.Units)
	problems, amounts = orthants{n, n + 1, make([]float64, triangle(n)*(n+1))}, make([]float64, n+1)
	// The strike is one more holding, which never moves. Each condition is that one holding be above another.
	logs := append(slices.Clip(rows.logs), math.Log(max(e.Strike, 0)))
	entry := func(c []float64, i, j int) float64 {
		if i == n || j == n {
			return 0
		}
		return c[i*n+j]
	}
	c := func(i, j int) float64 { return entry(cov, i, j) }
	exchangeDeviation := func(c []float64, i, j int) float64 {
		return math.Sqrt(entry(c, i, i) - 2*entry(c, i, j) + entry(c, j, j))
	}
	type condition struct {
		other          int
		side, sd, rank float64
	}
	conditions := make([]condition, 0, n)
	for i := range n + 1 {
		conditions = conditions[:0]
		for j := range n + 1 {
			side := e.Side
			if j == n {
				side = e.Sign
			}
			if j != i {
				conditions = append(conditions, condition{j, side, exchangeDeviation(cov, i, j), exchangeDeviation(base, i, j)})
			}
		}
		// The widest difference is the least correlated with the others, and is best taken out first.
		slices.SortStableFunc(conditions, func(a, b condition) int { return cmp.Compare(a.rank, b.rank) })
		for k, a := range conditions {
			lead := logs[i] - logs[a.other] + c(i, i) - c(i, a.other)
			problems.limit(k)[i] = min(max(a.side*lead/a.sd, -40), 40)
			for l, b := range conditions[:k] {
				problems.correlation(k, l)[i] = a.side * b.side * (c(i, i) - c(i, a.other) - c(i, b.other) + c(a.other, b.other)) / (a.sd * b.sd)
			}
		}
		amounts[i] = e.Sign * math.Exp(logs[i]+c(i, i)/2)
	}
	// The last chance is that the strike is beyond every holding. If one holding is enough, that means no exercise.
	amounts[n] = e.Side * e.Strike
	if e.anyOne() {
		sure = -e.Sign * e.Strike
	}
	return problems, amounts, sure
}
