package policy

import (
	"cmp"
	"context"
	"runtime"
	"slices"

	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/quant/putbank"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/projected"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// A Task is a block of one fund's plain puts and the markets to value them in. It
// holds all that the work needs, and gives the same bits after a trip through JSON.
type Task struct {
	Fund   book.Fund    `json:"fund,omitzero"`
	Method price.Method `json:"method"`
	// Markets holds the base case and then the scenarios that touch the fund, cut down to its symbols.
	Markets  []TaskMarket `json:"markets"`
	Policies Block        `json:"policies"`
	// Projected, if set, is the whole task instead.
	Projected *projected.Task `json:"projected,omitempty"`
}

// A TaskMarket is one of a task's markets.
type TaskMarket struct {
	resolve.Market
	// SameHistories stands for the base case's histories, which are the bulk of a market.
	SameHistories bool `json:"same_histories,omitempty"`
}

// A Block holds the terms of some policies by column. Days are market.Dates, kept as numbers for speed.
type Block struct {
	Values     []float64 `json:"values"`
	ValueDays  []int32   `json:"value_days"`
	Guarantees []float64 `json:"guarantees"`
	Maturities []int32   `json:"maturities"`
}

// Len returns the number of policies.
func (b Block) Len() int { return len(b.Values) }

func (b *Block) add(p book.Policy) {
	b.Values, b.ValueDays = append(b.Values, p.Value), append(b.ValueDays, int32(p.ValueDate))
	b.Guarantees, b.Maturities = append(b.Guarantees, p.Guarantee), append(b.Maturities, int32(p.Maturity))
}

func (b Block) policy(i int) book.Policy {
	return book.Policy{Value: b.Values[i], ValueDate: market.Date(b.ValueDays[i]), Guarantee: b.Guarantees[i], Maturity: market.Date(b.Maturities[i]), Count: 1}
}

// An Outcome is a finished Task.
type Outcome struct {
	// Prices has one entry for each of the task's markets.
	Prices []Prices `json:"prices"`
	// Underlyings are the holdings' values in the base case, and Findings are the fund's.
	Underlyings []float64        `json:"underlyings"`
	Findings    []market.Finding `json:"findings,omitempty"`
	// Banks describes the shared paths behind the base case's prices, if there are any. NoSmile is set if those are lognormal.
	Banks   map[putbank.Band]putbank.Accuracy `json:"banks,omitempty"`
	NoSmile bool                              `json:"no_smile,omitempty"`
	// Projected is the whole outcome of such a task.
	Projected *projected.Outcome `json:"projected,omitempty"`
}

// Prices are those of a block in one market.
type Prices struct {
	// Values and Errors are by what the fund's policies share, unless the policy is in Others.
	Values []float64 `json:"values"`
	Errors []float64 `json:"errors"`
	// Deviations is nil unless they share paths. Errors then holds only what the time steps leave.
	Deviations deviations `json:"deviations,omitempty"`
	// Sampled is set where the series' periods were simulated. It is nil if none were.
	Sampled []bool `json:"sampled,omitempty"`
	// Others is by position in the block.
	Others map[int]*Other `json:"others,omitempty"`
}

// An Other is a policy that failed, has ended, or was priced on its own as a trade.
type Other struct {
	Fault  string        `json:"fault,omitempty"`
	Paid   *float64      `json:"paid,omitempty"`
	Result *price.Result `json:"result,omitempty"`
}

// An Executor performs tasks, here or elsewhere.
type Executor interface {
	// Execute returns what [Perform] gives for each task, in order.
	Execute(ctx context.Context, tasks []Task) ([]Outcome, error)
}

// Local performs tasks in this process.
type Local struct {
	// Workers is the number of goroutines; 0 means one for each core.
	Workers int
	// Cache, if set, keeps the set-up of projected policies from one call to the next.
	Cache *projected.Cache
	// Done, if set, is told the number of policies in each task as it ends.
	Done func(rows int)
}

// Execute implements [Executor].
func (l Local) Execute(ctx context.Context, tasks []Task) ([]Outcome, error) {
	outcomes, memory := make([]Outcome, len(tasks)), sim.NewMemory()
	// A fund's tasks wait for one of them to draw its paths, so with few funds that one takes the idle cores.
	funds := map[string]bool{}
	for _, t := range tasks {
		funds[t.Fund.Name] = true
	}
	each := 1 + (cmp.Or(l.Workers, runtime.GOMAXPROCS(0))-1)/max(len(funds), 1)
	cache, order := cmp.Or(l.Cache, new(projected.Cache)), byFamily(tasks)
	return outcomes, parallel.For(ctx, l.Workers, len(tasks), func(ctx context.Context, k int) (err error) {
		t := tasks[order[k]]
		outcomes[order[k]], err = perform(ctx, t, memory, cache, each)
		if l.Done != nil {
			l.Done(t.rows())
		}
		return err
	})
}

func (t Task) rows() int {
	if t.Projected != nil {
		return len(t.Projected.Policies)
	}
	return t.Policies.Len()
}

// answers reports whether o has the shape that t calls for.
func (o Outcome) answers(t Task) bool {
	if t.Projected != nil {
		return o.Projected != nil && o.Projected.Answers(t.Projected)
	}
	n := t.Policies.Len()
	for _, p := range o.Prices {
		if len(p.Values) != n || len(p.Errors) != n || p.Sampled != nil && len(p.Sampled) != n ||
			p.Deviations != nil && len(p.Deviations) != n*deviationBytes {
			return false
		}
	}
	return len(o.Prices) == len(t.Markets) && len(o.Underlyings) == n
}

// byFamily returns an order of the tasks in which those that share a set-up come together.
func byFamily(tasks []Task) []int {
	order, keys := make([]int, len(tasks)), make([]string, len(tasks))
	for i, t := range tasks {
		if order[i] = i; t.Projected != nil {
			keys[i] = t.Projected.Family.Key
		}
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(keys[i], keys[j]) })
	return order
}
