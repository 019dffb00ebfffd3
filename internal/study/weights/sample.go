package weights

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/returns"
	"github.com/pannier-go/pannier/market"
)

// sample holds the shared days' prices, each series divided by its first so that
// yen and pounds are equally well conditioned.
type sample struct {
	members []string
	dates   []market.Date
	y       []float64
	x       [][]float64
	yScale  float64
	xScale  []float64
	// xx[t] and xy[t] are the sums of x·xᵀ and x·y over the days before t.
	xx, xy [][]float64
}

func newSample(basket market.History, members []market.History) (*sample, []market.Finding, error) {
	if err := limit.Members.Check(int64(len(members))); err != nil {
		return nil, nil, err
	}
	s := &sample{}
	values := prices(basket)
	s.dates = slices.Sorted(maps.Keys(values))
	columns := make([]map[market.Date]float64, len(members))
	for j, m := range members {
		if m.Symbol == basket.Symbol || slices.Contains(s.members, m.Symbol) {
			return nil, nil, fmt.Errorf("%s is named twice: name the basket and each member once", m.Symbol)
		}
		s.members, columns[j] = append(s.members, m.Symbol), prices(m)
		s.dates = slices.DeleteFunc(s.dates, func(d market.Date) bool { return columns[j][d] == 0 })
		if len(s.dates) == 0 {
			return nil, nil, fmt.Errorf("%s has no price on any day that %s and the members before it have one: leave it out", m.Symbol, basket.Symbol)
		}
	}
	if err := limit.BasketDays.Check(int64(len(s.dates))); err != nil {
		return nil, nil, err
	}

	p := len(members)
	s.yScale = values[s.dates[0]]
	for _, column := range columns {
		s.xScale = append(s.xScale, column[s.dates[0]])
	}
	s.xx, s.xy = [][]float64{make([]float64, p*p)}, [][]float64{make([]float64, p)}
	for t, d := range s.dates {
		x, y := make([]float64, p), values[d]/s.yScale
		for j, column := range columns {
			x[j] = column[d] / s.xScale[j]
		}
		xx := slices.Clone(s.xx[t])
		for j := range p {
			floats.AddScaled(xx[j*p:(j+1)*p], x[j], x)
		}
		s.x, s.y = append(s.x, x), append(s.y, y)
		s.xx, s.xy = append(s.xx, xx), append(s.xy, floats.AddScaledTo(make([]float64, p), s.xy[t], y, x))
	}

	// A split bends a regression on prices as it does a correlation, but here no day can be left out.
	var findings []market.Finding
	for _, h := range append([]market.History{basket}, members...) {
		for _, f := range returns.Screen(h, s.dates[len(s.dates)-1], stage, true).Findings {
			if f.Code == returns.LikelySplit || f.Code == returns.UnitChange {
				findings = append(findings, f)
			}
		}
	}
	if lost := len(values) - len(s.dates); lost > 0 {
		findings = append(findings, market.Finding{Stage: stage, Severity: market.Note, Code: "days-left-out", Symbol: basket.Symbol,
			Message: fmt.Sprintf("%d of its %d days were left out, since a member has no price on them", lost, len(values))})
	}
	return s, findings, nil
}

const stage = "weights"

// prices returns h's adjusted closes by day or, if it has none, its closes as traded.
func prices(h market.History) map[market.Date]float64 {
	adjusted := slices.ContainsFunc(h.Closes, func(c market.Close) bool { return c.Adjusted > 0 })
	out := make(map[market.Date]float64, len(h.Closes))
	for _, c := range h.Closes {
		price := c.Traded
		if adjusted {
			price = c.Adjusted
		}
		if price > 0 && !math.IsInf(price, 1) {
			out[c.Date] = price
		}
	}
	return out
}

// Invert turns rates quoted as units of each currency for one of base, as the ECB's are, into
// each currency's price in base. It also returns base's own price, which is 1 on every day.
func Invert(rates []market.History, base string) (inverted []market.History, one market.History) {
	history := func(symbol string, rates map[market.Date]float64) market.History {
		h := market.History{Symbol: symbol}
		for _, d := range slices.Sorted(maps.Keys(rates)) {
			h.Closes = append(h.Closes, market.Close{Date: d, Adjusted: 1 / rates[d]})
		}
		return h
	}
	ones := map[market.Date]float64{}
	for _, h := range rates {
		quoted := prices(h)
		inverted = append(inverted, history(h.Symbol, quoted))
		for d := range quoted {
			ones[d] = 1
		}
	}
	return inverted, history(base, ones)
}

// worstCondition is the condition number of XᵀX past which θ has no digits to trust.
const worstCondition = 1e13

// factor returns the Cholesky factor of XᵀX for the first k members and the days from ≤ t < to,
// or nil if those days do not tell the members apart.
func (s *sample) factor(from, to, k int) *mat.Cholesky {
	p := len(s.members)
	xx := mat.NewSymDense(p, floats.SubTo(make([]float64, p*p), s.xx[to], s.xx[from]))
	var c mat.Cholesky
	if !c.Factorize(xx.SliceSym(0, k)) || !(c.Cond() < worstCondition) {
		return nil
	}
	return &c
}

// solve returns the least-squares θ of the days from ≤ t < to, and (XᵀX)⁻¹. Both are nil if θ is not determined.
func (s *sample) solve(from, to int) ([]float64, *mat.SymDense) {
	p := len(s.members)
	c := s.factor(from, to, p)
	theta, inverse := make([]float64, p), new(mat.SymDense)
	xy := mat.NewVecDense(p, floats.SubTo(make([]float64, p), s.xy[to], s.xy[from]))
	if c == nil || c.SolveVecTo(mat.NewVecDense(p, theta), xy) != nil || c.InverseTo(inverse) != nil {
		return nil, nil
	}
	return theta, inverse
}

// regress is solve with the standard errors that noise of size 1 would give.
func (s *sample) regress(from, to int) returns.Estimate {
	theta, inverse := s.solve(from, to)
	e := returns.Estimate{Value: theta}
	for j := range theta {
		e.StdErr = append(e.StdErr, math.Sqrt(inverse.At(j, j)))
	}
	return e
}

// firstDetermined returns the first day, at least step days in, whose past determines θ.
func (s *sample) firstDetermined(step int) (int, error) {
	n, p := len(s.y), len(s.members)
	if n <= step {
		return step - 1, nil
	}
	for t := step - 1; t < n; t++ {
		if s.factor(0, t+1, p) != nil {
			return t, nil
		}
	}
	k := 1
	for s.factor(0, n, k) != nil {
		k++
	}
	return 0, fmt.Errorf("%s moves in step with the members named before it, so its weight cannot be told from theirs: leave it out", s.members[k-1])
}
