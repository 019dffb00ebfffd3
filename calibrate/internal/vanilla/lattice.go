package vanilla

import "math"

// At a rate of zero or less, a put is exercised early only if the yield is lower still, and then only in a band
// of prices, which may close long before expiry (Battauz, De Donno and Sbuelz 2015, "Real options and American
// derivatives: the double continuation region"). A trinomial lattice finds that band without being told its shape.
const (
	latticeReach = 5  // standard deviations on either side of the strike
	latticeFine  = 20 // nodes in each
	latticeNodes = 2*latticeReach*latticeFine + 1
	// driftReach is the standard deviations of drift after which a price has left the strike for good, so that more time adds nothing.
	driftReach = 3
)

// lattice is an American put of strike 1, with the premiums solved so far by their vol's place on the grid.
type lattice struct {
	rate, yield, years float64
	solved             map[int]*latticeRow
}

// latticeRow holds, at each node, the premium over the horizon as a share of the standard deviation, which barely changes with the vol.
type latticeRow struct {
	premium   [latticeNodes]float64
	exercised [latticeNodes]bool
}

func newLattice(rate, yield, years float64) *lattice {
	return &lattice{rate, yield, years, map[int]*latticeRow{}}
}

// horizon returns the years within which the put is exercised, if it ever is.
func (l *lattice) horizon(vol float64) float64 {
	root := driftReach * vol / (l.rate - l.yield)
	return min(l.years, root*root)
}

func (l *lattice) european(spot, vol, years float64) float64 {
	forward := spot * math.Exp((l.rate-l.yield)*years)
	return math.Exp(-l.rate*years) * (max(0, 1-forward) + timeValue(forward, 1, vol*math.Sqrt(years)))
}

// premium interpolates between four vols and four nodes. Past the lattice, where no quote is fitted, it is that of exercise at once.
func (l *lattice) premium(spot, vol float64) float64 {
	horizon, european := l.horizon(vol), l.european(spot, vol, l.years)
	sd, atOnce := vol*math.Sqrt(horizon), max(0, 1-spot-european)
	node, place := (math.Log(spot)/sd+latticeReach)*latticeFine, math.Log(vol)/volStep
	if !(node >= 1 && node < latticeNodes-2) {
		return atOnce
	}
	n, i := int(node), int(math.Floor(place))
	sum, exercised := 0.0, true
	for a, byVol := range cubicWeights(place - float64(i)) {
		row := l.row(i + a - 1)
		for b, byNode := range cubicWeights(node - float64(n)) {
			sum += byVol * byNode * row.premium[n+b-1]
		}
		exercised = exercised && (a == 0 || a == 3 || row.exercised[n] && row.exercised[n+1])
	}
	if exercised {
		return atOnce
	}
	return max(atOnce, sd*sum+l.european(spot, vol, horizon)-european)
}

// cubicWeights returns Lagrange's weights, at x, of values at -1, 0, 1 and 2.
func cubicWeights(x float64) [4]float64 {
	return [4]float64{-x * (x - 1) * (x - 2) / 6, (x + 1) * (x - 1) * (x - 2) / 2, -(x + 1) * x * (x - 2) / 2, (x + 1) * x * (x - 1) / 6}
}

func (l *lattice) row(place int) *latticeRow {
	if l.solved[place] == nil {
		l.solved[place] = l.solve(math.Exp(float64(place) * volStep))
	}
	return l.solved[place]
}

// solve steps the American and the European put back on one lattice, so that most of its error cancels in their difference.
func (l *lattice) solve(vol float64) *latticeRow {
	const moving = 2.0 / 3 // the chance of leaving a node in a step
	const steps = int(latticeFine * latticeFine / moving)
	horizon := l.horizon(vol)
	sd, dt := vol*math.Sqrt(horizon), horizon/float64(steps)
	dx, discount := sd/latticeFine, math.Exp(-l.rate*dt)
	// The chance of a rise is that which gives the forward.
	up := (math.Expm1((l.rate-l.yield)*dt) - moving*math.Expm1(-dx)) / (2 * math.Sinh(dx))
	up, stay, down := discount*up, discount*(1-moving), discount*(moving-up)

	var now, american, european [latticeNodes]float64
	for n := range now {
		now[n] = max(0, -math.Expm1(float64(n-latticeReach*latticeFine)*dx))
	}
	american, european = now, now
	for step := 1; step <= steps; step++ {
		a, e := american[0], european[0] // of the node below, before this step
		for n := 1; n < latticeNodes-1; n++ {
			a, american[n] = american[n], down*a+stay*american[n]+up*american[n+1]
			e, european[n] = european[n], down*e+stay*european[n]+up*european[n+1]
			if american[n] < now[n] {
				american[n] = now[n]
			}
		}
		european[0] = l.european(math.Exp(-latticeReach*sd), vol, float64(step)*dt)
		american[0] = max(now[0], european[0])
	}
	var row latticeRow
	for n := range now {
		row.premium[n], row.exercised[n] = (american[n]-european[n])/sd, now[n] > 0 && american[n] == now[n]
	}
	return &row
}
