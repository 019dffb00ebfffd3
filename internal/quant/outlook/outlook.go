// Package outlook averages what a program does over simulated paths: what it pays and when, when it ends, and whether it is knocked in.
package outlook

import (
	"context"
	"slices"

	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// An Outlook is what a contract does on average. Its payments and endings follow the order of its events.
type Outlook struct {
	Payments []Payment
	Endings  []Ending
	// KnockIn is the chance of a knock-in, or nil if the contract has none to come.
	KnockIn *Mean
	// Maturity is when it ends at the latest.
	Maturity float64
	// Monthly is set if the endings, and their payments, fall at any moment, and so are to be read only as sums by month.
	Monthly bool
	// Paths is 0 if nothing was simulated.
	Paths int64
}

// A Mean is a simulated figure, with the bias that time steps are measured to leave in it.
type Mean struct {
	sim.Mean
	Bias float64
}

// A Payment is what one event pays.
type Payment struct {
	// Time is when it is paid.
	Time float64
	// Settled is set if its error is complete: it is fixed already, or was not taken from these paths.
	Settled              bool
	Amount, PresentValue Mean
}

// An Ending is the chance that one event ends the contract in a state, which may be empty.
type Ending struct {
	// It comes between Since and Time, which are equal for a fixing.
	Since, Time float64
	State       string
	Chance      Mean
}

// Of lists what p may do, with every mean at 0.
func Of(p *program.Program, maturity float64) *Layout {
	l := &Layout{Outlook: Outlook{Maturity: maturity}, payments: make([]int, len(p.Events)), endings: make([]int, len(p.Events)+1)}
	for i, e := range p.Events {
		l.payments[i] = -1
		for _, s := range p.Routines[e.Routine] {
			if s.Do == program.DoPay && l.payments[i] < 0 {
				l.payments[i] = len(l.Payments)
				l.Payments = append(l.Payments, Payment{Time: e.PaymentTime(), Settled: e.Time == 0})
			}
			ends := s.Do == program.DoStop
			if ends && l.ending(l.endings[i], s.State) < 0 {
				l.Endings = append(l.Endings, Ending{Since: e.Time, Time: e.Time, State: s.State})
			}
			if !ends && s.State == product.KnockedIn {
				l.KnockIn = &Mean{}
			}
		}
		l.endings[i+1] = len(l.Endings)
	}
	return l
}

// A Layout is an outlook whose means are still to be found.
type Layout struct {
	Outlook
	// payments gives each event's place among the Payments, and endings that of its first among the Endings.
	payments, endings []int
}

// ending returns the first place, from the one given, of an ending in a state, or −1.
func (l *Layout) ending(from int, state string) int {
	i := slices.IndexFunc(l.Endings[from:], func(e Ending) bool { return e.State == state })
	if i < 0 {
		return -1
	}
	return from + i
}

// means lists the means in the order of a tally's sums.
func (l *Layout) means() (means []*Mean) {
	for i := range l.Payments {
		means = append(means, &l.Payments[i].Amount, &l.Payments[i].PresentValue)
	}
	for i := range l.Endings {
		means = append(means, &l.Endings[i].Chance)
	}
	if l.KnockIn != nil {
		means = append(means, l.KnockIn)
	}
	return means
}

// A tally is the witness that adds up one replicate's paths on one grid.
type tally struct {
	*Layout
	sums []float64
	// knockedIn is the row of the block in hand.
	knockedIn []float64
}

func (t *tally) Paid(event int, amounts, deflators []float64) {
	at := 2 * t.payments[event]
	t.sums[at] += vec.Sum(amounts)
	t.sums[at+1] += vec.Dot(amounts, deflators)
}

func (t *tally) Ended(event int, state string, where []float64) {
	t.sums[2*len(t.Payments)+t.ending(t.endings[event], state)] += vec.Sum(where)
}

func (t *tally) Entered(state string, where []float64) {
	if state == product.KnockedIn {
		vec.Max(t.knockedIn, t.knockedIn, where)
	}
}

// A Sampler runs the program on a block's paths.
type Sampler struct {
	// Dim is the number of draws in a path, and Rows about how many rows Trace works on.
	Dim, Rows int
	// Trace tells fine of what happens. If the paths take time steps, it tells coarse of what happens on half as many.
	Trace func(b *sim.Block, fine, coarse program.Witness)
	// Bias times a figure's change from the coarse grid to the fine is what the steps leave. It is 0 without steps.
	Bias float64
}

// Simulate finds the means on so many points of each replicate, a multiple of 16. It reads o's sequence, seed, workers and memory.
func (l *Layout) Simulate(ctx context.Context, s Sampler, points int, o sim.Options) error {
	source, err := sim.NewSource(s.Dim, s.Rows, o)
	if err != nil {
		return err
	}
	means := l.means()
	var tallies [sim.Replicates][2]tally
	err = parallel.For(ctx, o.Workers, sim.Replicates, func(ctx context.Context, r int) error {
		fine, coarse := &tallies[r][0], &tallies[r][1]
		*fine, *coarse = tally{Layout: l, sums: make([]float64, len(means))}, tally{Layout: l, sums: make([]float64, len(means))}
		return source.Blocks(ctx, r, 0, points, func(b *sim.Block) {
			fine.begin(b)
			coarse.begin(b)
			s.Trace(b, fine, coarse)
			fine.end()
			coarse.end()
		})
	})
	if err != nil {
		return err
	}
	paths := int64(points) * sim.Replicates
	if s.Dim > 0 {
		l.Paths = paths
	}
	for k, m := range means {
		first := tallies[0][0].sums[k] / float64(points)
		for r, t := range tallies {
			m.Deviations[r] = t[0].sums[k]/float64(points) - first // distances from the first keep a constant exact
			m.Bias += s.Bias * (t[0].sums[k] - t[1].sums[k]) / float64(paths)
		}
		shift := vec.Sum(m.Deviations[:]) / sim.Replicates
		vec.Affine(m.Deviations[:], 1, m.Deviations[:], -shift)
		m.Value = first + shift
		if !vec.Finite(m.Value + m.Bias) {
			return sim.ErrOverflow
		}
	}
	return nil
}

func (t *tally) begin(b *sim.Block) {
	t.knockedIn = b.Rows(1)
	clear(t.knockedIn)
}

func (t *tally) end() {
	if t.KnockIn != nil {
		t.sums[len(t.sums)-1] += vec.Sum(t.knockedIn)
	}
}
