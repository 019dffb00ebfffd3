package projection

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"github.com/pannier-go/pannier/internal/quant/fundpaths"
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/quant/sim"
)

// A Policy is one to project. It has passed [life.Policy.Check].
type Policy struct {
	life.Policy
	Key Key
	// Funds are the places among the bank's of those that it holds, in the order of its state's holdings.
	Funds []int
	// Size is about the largest of its amounts, and above 0.
	Size float64
	// Count weighs it in the batch's years.
	Count float64
}

// A Batch is some policies of one band. Their order changes only the last bits of its years.
type Batch struct {
	Band     Band
	Policies []Policy
	// State returns where a policy stands in a case. It reports false if the policy is not to be valued there.
	// One that is must be in force, and the case must have its funds.
	State func(policy, which int) (life.State, bool)
	// Priced is called with each policy's value in the base case, or the reason that it has none.
	Priced func(policy int, v Value, err error)
	// Changed is called later, with what a scenario adds to a policy's price.
	Changed func(policy, which int, change Estimate, err error)
	Memory  sim.Memory
}

// A claim is one policy being valued in one case.
type claim struct {
	policy int
	state  life.State
	span   span
	err    error
	// sums has those of its price so far, by replicate.
	sums [sim.Replicates]float64
	// detail is set for the base case's own paths.
	*detail
}

// A detail is what a claim's value takes besides its price.
type detail struct {
	parts [parts][sim.Replicates]float64
	// extrapolated is what the rebalancings that the grid leaves out have added to the price.
	extrapolated float64
	exposure     [parts]float64
}

// A docket is the claims in one case.
type docket struct {
	*subject
	which     int
	claims    []claim
	discounts []float32
	followers []follower
	// years is set for the base case's own paths.
	years *[]sums[float64]
}

// inFull has the docket keep its claims' parts and years.
func (d *docket) inFull() {
	d.years = new([]sums[float64])
	details := make([]detail, len(d.claims))
	for i := range d.claims {
		d.claims[i].detail = &details[i]
	}
}

// A worker holds the memory that one batch needs.
type worker struct {
	*Bank
	Batch
	grid  *grid
	order []int
	*workspace
	// schedules are those made so far for timing, by policy. They are kept only if some will be needed again.
	timing    timing
	schedules []schedule
	keep      bool
	// observe, if set, takes the place of the kernel.
	observe func(f *frame, c *claim, weight float64)
}

type workspace struct {
	frame     frame
	tile      tile
	scheduler scheduler
	// claims is room for those of a pass's dockets.
	claims []claim
}

var workspaces = sync.Pool{New: func() any { return &workspace{frame: frame{paths: new(paths)}} }}

func (b *Bank) newWorker(ctx context.Context, batch Batch) (_ *worker, err error) {
	w := &worker{Bank: b, Batch: batch, order: make([]int, len(batch.Policies)), schedules: make([]schedule, len(batch.Policies))}
	if w.grid, err = b.grid(ctx, batch.Band); err != nil {
		return nil, err
	}
	for i := range w.order {
		w.order[i] = i
	}
	// The policies on the same paths of a fund come together, so that those stay in the cache.
	slices.SortStableFunc(w.order, func(i, j int) int {
		p, q := &batch.Policies[i], &batch.Policies[j]
		return cmp.Or(cmp.Compare(p.Funds[0], q.Funds[0]), cmp.Compare(uint32(p.Key), uint32(q.Key)))
	})
	w.workspace, w.keep = workspaces.Get().(*workspace), len(b.cases) > 1 || b.goal.points > tilePoints
	w.scheduler.reset()
	w.claims = w.claims[:0]
	return w, nil
}

func (w *worker) release() {
	w.tile.prices = fundpaths.Prices{}
	clear(w.claims[:cap(w.claims)])
	workspaces.Put(w.workspace)
}

// Project values a batch, and returns what its policies are expected to do in each calendar year from the base case's. The error is for ctx.
func (b *Bank) Project(ctx context.Context, batch Batch) ([]Year, error) {
	w, err := b.newWorker(ctx, batch)
	if err != nil {
		return nil, err
	}
	defer w.release()
	base := w.docket(0, b.goal.points)
	base.inFull()
	if err := w.settle(ctx, base); err != nil {
		return nil, err
	}
	// anchors holds each policy's price on the paths that a scenario takes: all of them, or fewer.
	anchors := map[int][]Estimate{b.goal.points: make([]Estimate, len(batch.Policies))}
	for i := range base.claims {
		c := &base.claims[i]
		batch.Priced(c.policy, w.value(c), c.err)
		anchors[b.goal.points][c.policy] = c.net()
	}
	for _, pass := range b.passes(batch.Band) {
		if err := w.compare(ctx, pass, anchors); err != nil {
			return nil, err
		}
	}
	return yearsOf(*base.years, base.today), nil
}

// A pass is some cases that follow one drawing of the assets.
type pass struct {
	points int
	cases  []int
	// reschedules is set if its cases cannot use the base case's schedules.
	reschedules bool
}

// mostTogether bounds a pass's cases, and so the memory of their claims.
const mostTogether = 24

// passes sorts the scenarios into passes. The base case comes first if they take fewer paths than it did,
// and those that replace its schedules come last.
func (b *Bank) passes(band Band) (all []pass) {
	type key struct {
		pathsKey
		points      int
		reschedules bool
	}
	open := map[key]int{}
	for which, s := range b.cases {
		k := key{s.pathsKey(band), b.goal.scenarioPoints, s.timing != b.cases[0].timing}
		if s.Life.Shock.Adverse && which > 0 { // noise would decide which policies it spares
			k.points = b.goal.points
		}
		if which == 0 && (len(b.cases) == 1 || k.points == b.goal.points) {
			continue
		}
		at, ok := open[k]
		if !ok || len(all[at].cases) == mostTogether {
			at, all = len(all), append(all, pass{points: k.points, reschedules: k.reschedules})
			open[k] = at
		}
		all[at].cases = append(all[at].cases, which)
	}
	last := slices.DeleteFunc(slices.Clone(all), func(p pass) bool { return !p.reschedules })
	return append(slices.DeleteFunc(all, func(p pass) bool { return p.reschedules }), last...)
}

// compare runs a pass, and reports each of its scenarios' changes.
func (w *worker) compare(ctx context.Context, p pass, anchors map[int][]Estimate) error {
	dockets := make([]*docket, len(p.cases))
	w.claims = slices.Grow(w.claims[:0], len(dockets)*len(w.Policies))
	for i, which := range p.cases {
		dockets[i] = w.docket(which, p.points)
	}
	if err := w.settle(ctx, dockets...); err != nil {
		return err
	}
	for _, d := range dockets {
		if d.which == 0 {
			anchors[p.points] = make([]Estimate, len(w.Policies))
		}
		for i := range d.claims {
			c := &d.claims[i]
			if d.which == 0 {
				anchors[p.points][c.policy] = c.net()
				continue
			}
			change := c.net().minus(anchors[p.points][c.policy])
			if d.Life.Shock.Adverse {
				change = change.ifPositive()
			}
			w.Changed(c.policy, d.which, change, cmp.Or(c.err, change.check()))
		}
	}
	return nil
}

func (w *worker) docket(which, points int) *docket {
	d := &docket{subject: w.cases[which], which: which, followers: make([]follower, len(w.cases[which].Funds))}
	w.claims = slices.Grow(w.claims, len(w.order))
	first := len(w.claims)
	for _, i := range w.order {
		if state, ok := w.State(i, which); ok {
			w.claims = append(w.claims, claim{policy: i, state: state, span: w.goal.span(w.Policies[i].Key, w.Band, points)})
		}
	}
	d.claims = w.claims[first:]
	return d
}

// settle runs the claims of some dockets that share a law on all of their tiles. The error is for ctx.
func (w *worker) settle(ctx context.Context, dockets ...*docket) error {
	first, last := math.MaxInt, -1
	for _, d := range dockets {
		for i := range d.claims {
			first, last = min(first, d.claims[i].span.firstTile()), max(last, d.claims[i].span.lastTile())
		}
	}
	if last < 0 {
		return nil
	}
	assets, err := w.assetsOf(ctx, dockets[0].subject, w.Band)
	var source sim.Source
	if err == nil {
		options := sim.Options{Seed: w.goal.Seed, Sequence: w.goal.Sequence, Randomize: w.goal.Randomize, Memory: w.Memory}
		source, err = sim.NewSource(assets.Dim(), assets.Rows(), options)
	}
	for _, d := range dockets {
		w.prepare(ctx, d, assets, err)
	}
	for at := first; at <= last && ctx.Err() == nil; at++ {
		if !slices.ContainsFunc(dockets, func(d *docket) bool { return d.needs(at) }) {
			continue
		}
		err := source.Across(ctx, at*tilePoints, tilePoints, func(b *sim.Block) {
			w.tile.fill(w.grid, assets.Draw(b), len(dockets[0].Funds))
			for _, d := range dockets {
				w.runAll(d, at)
			}
		})
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}

// prepare gives a docket its curves and its funds, and fails the claims that lack any. failure is that of the assets.
func (w *worker) prepare(ctx context.Context, d *docket, assets *fundpaths.Assets, failure error) {
	if failure = cmp.Or(d.err, failure); failure == nil {
		d.discounts, failure = w.discounts(ctx, d.subject, w.Band)
	}
	for i := range d.claims {
		c := &d.claims[i]
		c.err = failure
		for _, fund := range w.Policies[c.policy].Funds {
			if c.err == nil && d.followers[fund].prepaid == nil {
				d.followers[fund], c.err = w.follower(ctx, d.subject, fund, w.Band, assets)
			}
		}
	}
}

func (c *claim) needs(tile int) bool {
	return c.span.firstTile() <= tile && tile <= c.span.lastTile() && c.err == nil
}

func (d *docket) needs(tile int) bool {
	for i := range d.claims {
		if d.claims[i].needs(tile) {
			return true
		}
	}
	return false
}
