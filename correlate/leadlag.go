package correlate

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// LeadLag says for which pairs the estimate allows for closes that are taken hours apart. News that falls between
// two markets' closes shows in one today and in the other tomorrow, so the products of returns a day apart are added
// (Scholes and Williams 1977). That removes the bias, and multiplies the sampling error by about √3.
type LeadLag string

// The pairs that get it. The zero value is NoPairs.
const (
	NoPairs       LeadLag = "none"
	AcrossMarkets LeadLag = "across-markets" // those whose [Driver.Market] differs
	AllPairs      LeadLag = "all"
)

func (l LeadLag) isOn() bool { return l == AcrossMarkets || l == AllPairs }

func (l LeadLag) covers(a, b Driver) bool {
	return l == AllPairs || l == AcrossMarkets && a.Market != b.Market
}

const (
	// longestLinked is the most calendar days in a return that is linked to its neighbours, as at Easter. Hours matter little to a week.
	longestLinked = 5
	// leastVariance is the share of a series' plain variance under which its own lagged products may not take it.
	// Closes that swing to and fro would otherwise leave less than none.
	leastVariance = 0.25
)

// link sets the factor that gives each return's predecessor that return's weight. It is 0 where they do not adjoin.
func (v *overlap) link() {
	v.links, v.linked = v.links[:0], 0
	var all float64
	for t := 1; t < len(v.left); t++ {
		link, weight := 0.0, v.scale[t-1]*v.scale[t-1]
		if v.left[t].to == v.left[t-1].from && v.short[t] && v.short[t-1] {
			link, v.linked = v.scale[t-1]/v.scale[t], v.linked+weight
		}
		v.links, all = append(v.links, link), all+weight
	}
	if all > 0 {
		v.linked /= all
	}
}

// lag fills earlier with the weighted returns of the day before, and variances with the sums of squares plus twice the lagged products.
func (w *weighted) lag(links []float64) {
	w.earlier, w.variances = slices.Grow(w.earlier[:0], len(w.cells))[:len(w.cells)], w.variances[:0]
	clear(w.earlier)
	for k, squares := range w.squares {
		row, before := w.row(k), w.before(k)
		for t, link := range links {
			before[t] = link * row[t+1]
		}
		w.variances = append(w.variances, max(squares+2*vec.Dot(row, before), leastVariance*squares))
	}
}

func (w *weighted) before(k int) []float64 { return w.earlier[k*w.width : (k+1)*w.width] }

// leadLag returns the correlation of row x on the left and row y on the right with a day's lead and lag, and n times its variance.
//
// For normal returns that variance is 3(1 − ρ²)² + 2(1 − ρ²)ρg + 2ρ²g², where g is the part of ρ that shows a day late.
// It follows from the delta method on the spectrum ρ + g(e^iω − 1), with the kernel 1 + 2cos ω.
func (e *estimator) leadLag(x, y int) (rho, variance float64) {
	norm := math.Sqrt(e.left.variances[x] * e.right.variances[y])
	lead, lag := vec.Dot(e.left.before(x), e.right.row(y))/norm, vec.Dot(e.left.row(x), e.right.before(y))/norm
	rho = clamp(vec.Dot(e.left.row(x), e.right.row(y))/norm + lead + lag)
	unexplained, late := 1-rho*rho, math.Abs(rho)*min(math.Abs(lead-lag), math.Abs(rho)) // late is ρg
	return rho, unexplained*unexplained + 2*e.common.linked*(unexplained*unexplained+unexplained*late+late*late)
}

// reportApart warns of estimates that join markets which close apart, and says what correlate.lead_lag did about them.
func (r *Result) reportApart(drivers []Driver, pins []pin, o Options) {
	observations := r.Observations
	if observations == nil && r.LongRunEvidence != nil {
		observations = r.LongRunEvidence.Observations
	}
	rows := make([]Driver, len(observations))
	for _, d := range drivers {
		if i := slices.Index(r.Symbols, d.Name); i >= 0 && i < len(rows) {
			rows[i] = d
		}
	}
	var apart, thin [][2]int
	estimated := false
	for i, row := range observations {
		for j, n := range row[:i] {
			if n == 0 || isPinned(pins, i, j) {
				continue
			}
			estimated = true
			if rows[i].Market != rows[j].Market {
				apart = append(apart, [2]int{j, i})
			}
			if o.LeadLag.covers(rows[i], rows[j]) && n < thinObservations && o.LongRun == nil {
				thin = append(thin, [2]int{j, i})
			}
		}
	}
	switch {
	case len(apart) > 0 && !o.LeadLag.isOn():
		r.Findings = append(r.Findings, finding(market.Warning, "closes-apart", "",
			"%s and %s are likely to close hours apart, which understates their correlation (such pairs: %d): "+
				"set correlate.lead_lag to across-markets, best with correlate.long_run, or state it under correlate.pairs",
			r.Symbols[apart[0][0]], r.Symbols[apart[0][1]], len(apart)))
	case len(apart) == 0 && estimated && o.LeadLag == AcrossMarkets:
		r.Findings = append(r.Findings, finding(market.Warning, "unused-setting", "",
			"correlate.lead_lag changes nothing, as no two symbols are known to close apart: "+
				"give them their calendars under calendar.symbols, or set it to all"))
	case len(thin) > 0:
		i, j := thin[0][0], thin[0][1]
		r.Findings = append(r.Findings, finding(market.Warning, "thin-lead-lag", "",
			"with a day's lead and lag, the correlation of %s and %s is worth only %.1f observations (such pairs: %d): "+
				"add correlate.long_run, or look further back with correlate.lambda or a window",
			r.Symbols[i], r.Symbols[j], observations[i][j], len(thin)))
	}
}
