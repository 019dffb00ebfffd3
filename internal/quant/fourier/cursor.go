package fourier

import (
	"context"
	"math"
	"slices"
	"sort"

	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A cursor is one stage's place on a surface: a band, a piece of it, and a day of that.
type cursor struct {
	band     int
	plan     Plan
	usable   bool
	variance float64
	grid     *grid
	seen     map[*growth.Period][]complex128
	// before is the product of the transforms of the first passed periods.
	before []complex128
	passed int
	// logs is nil unless rates are random. It then gives before for each maturity.
	logs *logSum

	// The piece runs from the first of its nodes to the last, which are days.
	// rows holds the series at each, and bound the largest of expand's.
	nodes []int
	rows  []float64
	bound float64

	day    int
	series series
	// tilt is what the day's maturity multiplies the fund's forward by; see [growth.Process.Tilts].
	tilt float64
}

// price values an option that matures on the surface's day, on the plan that planner has for it.
func (c *cursor) price(ctx context.Context, s, planner *Surface, stage int, o Option) (Value, error) {
	if c.band == 0 || s.day > bandEnds[c.band] || s.day <= bandEnds[c.band-1] {
		c.enterBand(s, planner, stage)
	}
	switch {
	case c.variance < minVariance:
		return certain(o, c.variance), nil
	case !c.usable:
		return Value{Error: math.Inf(1)}, nil
	}
	if len(c.nodes) == 0 || s.day < c.nodes[0] || s.day > c.nodes[len(c.nodes)-1] {
		if err := c.enterPiece(ctx, s); err != nil {
			c.band = 0
			return Value{}, err
		}
	}
	if c.day != s.day {
		c.interpolate(s.day, -1)
		c.day, c.tilt = s.day, 1
		if s.process.Tilts() {
			c.tilt = math.Exp(c.logs.shift(s, s.day))
		}
	}
	o.Fund *= c.tilt
	return c.grid.value(o, c.series, c.bound), nil
}

func (c *cursor) enterBand(s, planner *Surface, stage int) {
	band := sort.SearchInts(bandEnds, s.day)
	own := s.variances(band)
	*c = cursor{band: band, variance: own.most, rows: c.rows}
	c.plan, c.usable = planner.variances(band).plan(stage, s.goal.Seed)
	// However many the assets, nothing that could stand in for matched moments is cheaper.
	c.usable = c.usable && own.inReach(stage) && (stages[stage].rule == matched || c.plan.work(own.assets) <= s.goal.Work)
	if c.usable {
		c.grid, c.before, c.seen = newGrid(c.plan), ones(c.plan), map[*growth.Period][]complex128{}
		c.series = newSeries(c.plan)
		if s.process.Deflates() {
			c.logs = &logSum{spans: s.spans(band), fits: map[*growth.Kind]polynomial{}}
		}
	}
}

func (c *cursor) enterPiece(ctx context.Context, s *Surface) error {
	index := s.process.Index(years(s.day))
	if index < c.passed {
		c.before, c.passed = ones(c.plan), 0
		if c.logs != nil {
			c.logs.sum, c.logs.end = nil, 0
		}
	}
	for ; c.passed < index; c.passed++ {
		if err := c.pass(ctx, s); err != nil {
			return err
		}
	}
	first, last := s.pieceOf(s.day, c.band)
	c.nodes = nodesOf(c.nodes[:0], first, last, stages[c.plan.Stage].accuracy)
	n := len(c.series)
	c.rows = slices.Grow(c.rows[:0], len(c.nodes)*n)[:len(c.nodes)*n]
	c.bound, c.day = 0, 0
	for i, day := range c.nodes {
		x, err := c.transforms(ctx, s, s.process.Period(index, years(day)))
		if err != nil {
			return err
		}
		if c.logs != nil {
			c.logs.product(c.before, s, day, c.plan)
		}
		c.bound = max(c.bound, c.grid.expand(c.rows[i*n:][:n], c.before, x))
	}
	if len(c.nodes) <= last-first {
		// Measure the interpolation by how well the other nodes give the middle one.
		middle := len(c.nodes) / 2
		c.interpolate(c.nodes[middle], middle)
		terms := c.plan.Terms
		miss := c.series[:terms]
		vec.Sub(miss, miss, c.rows[middle*n:])
		for i := range c.nodes {
			errors := c.rows[i*n+terms:][:terms]
			vec.Add(errors, errors, miss)
		}
	}
	return nil
}

// pass takes in the next whole period.
func (c *cursor) pass(ctx context.Context, s *Surface) error {
	if c.logs != nil {
		return c.passFitted(ctx, s)
	}
	x, err := c.transforms(ctx, s, s.whole[c.passed])
	multiply(c.before, x)
	return err
}

func (c *cursor) transforms(ctx context.Context, s *Surface, period *growth.Period) ([]complex128, error) {
	if x := c.seen[period]; x != nil {
		return x, nil
	}
	found, err := s.cache.get(ctx, cacheKey{period: period.Fingerprint(), plan: c.plan}, func() (e entry, err error) {
		e.transforms, err = s.transformer.transforms(period, c.plan)
		return e, err
	})
	c.seen[period] = found.transforms
	return found.transforms, err
}

const maxNodes = 12

// nodesOf appends the days at which to take the series of a piece: Chebyshev's
// points, and more of them the longer the piece is beside the time before it.
func nodesOf(dst []int, first, last int, accuracy float64) []int {
	span, count := last-first, 3
	ratio := float64(span) / float64(4*first)
	for miss := ratio * ratio; miss > accuracy && count < maxNodes; miss *= ratio {
		count++
	}
	if span < count {
		for day := first; day <= last; day++ {
			dst = append(dst, day)
		}
		return dst
	}
	for i := range count {
		dst = append(dst, first+int(math.Round(float64(span)*(1-math.Cos(math.Pi*float64(i)/float64(count-1)))/2)))
	}
	return slices.Compact(dst)
}

// interpolate sets the series to Lagrange's polynomial through every node but one, which may be -1.
func (c *cursor) interpolate(day, without int) {
	var weights [maxNodes]float64
	for i, node := range c.nodes {
		if i == without {
			continue
		}
		above, below := 1.0, 1.0
		for j, other := range c.nodes {
			if j != i && j != without {
				above, below = above*float64(day-other), below*float64(node-other)
			}
		}
		weights[i] = above / below
	}
	vec.MatMul(c.series, weights[:len(c.nodes)], c.rows, 1, len(c.nodes), len(c.series))
}
