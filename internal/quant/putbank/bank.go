package putbank

import (
	"math"
	"sort"
	"unsafe"

	"github.com/pannier-go/pannier/internal/quant/fundpaths"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
)

// A bank is the tables of one case in one band. It does not change once it is built.
type bank struct {
	Accuracy
	// days are the band's nodes, counted from the case's own date.
	days  []int
	clock market.VolCurve
	// deviations are the clock's at the nodes.
	deviations []float64
	tables     []table
	// pilot is a base case's tables on only the points that its scenarios take, and pilotPoints counts those of each replicate.
	pilot       []table
	pilotPoints int
	// level is that of a base case's time steps.
	level int
	// meanDrawn is set if the fund's mean is not known. A table then ends at the mean's distance from its unit, and not at 0.
	meanDrawn bool
}

// A table holds the B-spline coefficients, by strike, of a put's value less the lognormal one, in widths.
type table [knots]cell

type cell struct {
	value float64
	// steps is what the time steps leave. Errors need few digits, and they are most of a bank's size.
	steps      float32
	deviations [sim.Replicates]float32
}

func (b *bank) bytes() int { return (len(b.tables) + len(b.pilot)) * int(unsafe.Sizeof(table{})) }

// A Price has one signed Residual, in which errors of different causes could cancel. So the others go into
// its deviations, each on a pattern of signs that is orthogonal to the rest. They then add up in quadrature
// within a price, in full over a book, and with their signs in a Greek.
type cause uint

const (
	betweenStrikes cause = iota
	betweenDays
	unreached
)

// deviation returns what gives a replicate its part in a standard error of the given size.
func (c cause) deviation(replicate int, size float64) float64 {
	return float64(1-2*(replicate>>c&1)) * math.Sqrt(sim.Replicates-1) * size
}

// strikeError times a table's fourth difference is counted as the error of its knots. A spline's own is at most 1/384 of it.
const strikeError = 1.0 / 100

// newTable sums up one node's counts of so many points in each replicate, on some assets' paths.
func newTable(l *ladder, c *counts, points int, assets *fundpaths.Assets) (t table) {
	added, left := assets.Extrapolation()
	var replicates [sim.Replicates]curve
	var mean, change curve
	for r := range replicates {
		coarse := l.excess(&c[r].coarse, float64(points))
		for i, fine := range l.excess(&c[r].fine, float64(points)) {
			replicates[r][i] = fine + added*(fine-coarse[i])
			mean[i] += replicates[r][i] / sim.Replicates
			change[i] += (fine - coarse[i]) / sim.Replicates
		}
	}
	roughness, widen := mean.bend().bend(), sim.Widen(float64(points))
	for i := range t {
		t[i] = cell{value: mean[i], steps: float32(left * change[i])}
		for r := range replicates {
			t[i].deviations[r] = float32(widen*(replicates[r][i]-mean[i]) + betweenStrikes.deviation(r, strikeError*roughness[i]))
		}
	}
	return t
}

// correct adds to a scenario's table what its base gained by going on from the pilot's points to all of them.
func (t *table) correct(base, pilot *table) {
	for i := range t {
		c := &t[i]
		c.value = base[i].value + (c.value - pilot[i].value)
		c.steps = base[i].steps + (c.steps - pilot[i].steps)
		for r, d := range c.deviations {
			c.deviations[r] = base[i].deviations[r] + (d - pilot[i].deviations[r])
		}
	}
}

// addTo adds weight times the table at a place among the knots to p, and returns its value there. That is 0 past the knots.
func (t *table) addTo(p *Price, weight, at float64) (value float64) {
	if !(at >= 1 && at < knots-2) {
		return 0
	}
	i := int(at)
	a, b, c, d := spline(at - float64(i))
	near := (*[4]cell)(t[i-1:])
	value = a*near[0].value + b*near[1].value + c*near[2].value + d*near[3].value
	a, b, c, d = weight*a, weight*b, weight*c, weight*d
	p.Value += weight * value
	p.Residual += a*float64(near[0].steps) + b*float64(near[1].steps) + c*float64(near[2].steps) + d*float64(near[3].steps)
	for r := range p.Deviations {
		p.Deviations[r] += a*float64(near[0].deviations[r]) + b*float64(near[1].deviations[r]) +
			c*float64(near[2].deviations[r]) + d*float64(near[3].deviations[r])
	}
	return value
}

// excess returns the tables' figure on a day whose clock has the given deviation, and the error of interpolating between days.
// It follows a parabola through the span's three nodes, and counts the whole of its distance from the chord as that error.
func (b *bank) excess(day int, deviation, at float64) (p Price, between float64) {
	next := sort.SearchInts(b.days, day)
	if b.days[next] == day {
		b.tables[next].addTo(&p, 1, at)
		return p, 0
	}
	first := (next - 1) &^ 1
	x, chord := b.deviations[first:first+3], 0.0
	for i := range x {
		j, k := (i+1)%3, (i+2)%3
		value := b.tables[first+i].addTo(&p, (deviation-x[j])/(x[i]-x[j])*(deviation-x[k])/(x[i]-x[k]), at)
		if share := (deviation - b.deviations[next-1]) / (b.deviations[next] - b.deviations[next-1]); first+i == next {
			chord += share * value
		} else if first+i == next-1 {
			chord += (1 - share) * value
		}
	}
	return p, p.Value - chord
}

// Paths may all miss a tail whose chance is under one in their number, and the replicates then agree on too low a
// price. So the error includes unreachedPaths that end past the strike by a width, or by half its score if that is more.
const unreachedPaths = 1.0

// put returns the price of a put that matures in so many days. k is ln(strike/forward), and prepaid is today's value of the forward.
func (b *bank) put(day int, k, prepaid float64) Price {
	deviation := math.Sqrt(b.clock.Variance(fundpaths.Years(day)))
	width := widthOf(deviation)
	z := score(k, width)
	at := place(z)
	if b.meanDrawn {
		at = min(at, knots-spareKnots)
	}
	p, between := b.excess(day, deviation, at)
	intrinsic := math.Expm1(k)
	unseen := unreachedPaths * min(1+intrinsic, 1) * min(width*math.Sqrt(1+z*z/4), 1) / float64(b.Paths)
	p.Value = prepaid * max(max(intrinsic, 0)+smile.Black(k, deviation)+width*p.Value, 0)
	p.Residual *= prepaid * width
	for r, d := range p.Deviations {
		p.Deviations[r] = prepaid * (width*(d+betweenDays.deviation(r, between)) + unreached.deviation(r, unseen))
	}
	return p
}

// relativeErrors returns what the draws and the steps leave in a put struck at the forward, as root mean squares over the nodes.
func (b *bank) relativeErrors() (draws, steps float64) {
	for _, day := range b.days {
		if p := b.put(day, 0, 1); p.Value > sim.Worthless {
			draws, steps = math.Hypot(draws, p.StdErr()/p.Value), math.Hypot(steps, p.Residual/p.Value)
		}
	}
	nodes := math.Sqrt(float64(len(b.days)))
	return draws / nodes, steps / nodes
}
