package diff

import (
	"cmp"
	"context"
	"iter"
	"maps"
	"slices"

	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
)

// Policies compares the rows that two extracts share, key by key. Those that only one holds are in [Prices].
type Policies struct {
	Changed   int `json:"changed"`
	Unchanged int `json:"unchanged"`
	// Unread counts those that are not compared, since one of the two rows has a fault.
	Unread int `json:"unread"`
	// Keys counts the policies in which each key differs, and Terms lists the differences. Both have the
	// rarest key first, since an extract that restates every account would otherwise hide the rest.
	Keys  []KeyCount   `json:"keys"`
	Terms List[Change] `json:"terms"`
}

// KeyCount is the number of policies in which one key differs.
type KeyCount struct {
	Key      string `json:"key"`
	Policies int    `json:"policies"`
}

// resultsPerRow is about how many results take the room of one row.
const resultsPerRow = 4

// comparePolicies returns nil unless the runs read their policies from files that differ.
func comparePolicies(ctx context.Context, from, to *ledger.Run, top int) (*Policies, error) {
	a, inFrom := stored.Input(from.Run, record.PoliciesInput)
	b, inTo := stored.Input(to.Run, record.PoliciesInput)
	if !inFrom || !inTo || a.Hash == b.Hash {
		return nil, nil
	}
	was, errFrom := rowsOf(from)
	is, errTo := rowsOf(to)
	if err := cmp.Or(errFrom, errTo); err != nil {
		return nil, err
	}
	var c rowComparer
	err := pairing[policy.Row]{
		from: was, to: is, mostWaiting: maxWaiting / resultsPerRow,
		begin: func() { c = rowComparer{top: top, byKey: map[string]*List[Change]{}} }, pair: c.pair,
	}.run(ctx)
	if err = cmp.Or(err, c.fields.err); err != nil {
		return nil, err
	}
	p := c.Policies
	p.Keys = []KeyCount{}
	for key, list := range c.byKey {
		p.Keys = append(p.Keys, KeyCount{key, list.Count})
	}
	slices.SortFunc(p.Keys, func(a, b KeyCount) int { return cmp.Or(cmp.Compare(a.Policies, b.Policies), cmp.Compare(a.Key, b.Key)) })
	for _, k := range p.Keys {
		p.Terms.Count, p.Terms.Items = p.Terms.Count+k.Policies, append(p.Terms.Items, c.byKey[k.Key].Items...)
	}
	p.Terms.trim(top, func(Change, Change) int { return 0 })
	return &p, nil
}

func rowsOf(run *ledger.Run) (iter.Seq2[identified[policy.Row], error], error) {
	settings, err := stored.Settings(run)
	if err != nil {
		return nil, err
	}
	b, err := stored.Book(run)
	return identify(stored.PolicyRows(run, b, settings.Tables), func(r policy.Row) (string, *policy.Row) { return r.ID, &r }), err
}

type rowComparer struct {
	Policies
	fields fields
	top    int
	// byKey holds the first differences in each key.
	byKey map[string]*List[Change]
	// id is that of the policy in hand, and differs says whether any of its keys has so far.
	id      string
	differs bool
}

func (c *rowComparer) pair(id string, from, to *policy.Row) {
	switch {
	case from == nil || to == nil:
		return
	case from.Fault != "" || to.Fault != "":
		c.Unread++
		return
	}
	c.id, c.differs = id, false
	note(c, "exit_reason", given(from.Exit.Reason), given(to.Exit.Reason))
	note(c, "exit_date", given(from.Exit.Date), given(to.Exit.Date))
	if from.Exit.Reason == "" && to.Exit.Reason == "" { // the row of a policy that has left need not have its terms
		c.terms(from, to)
	}
	if c.differs {
		c.Changed++
	} else {
		c.Unchanged++
	}
}

func (c *rowComparer) terms(from, to *policy.Row) {
	a, b := projectedOf(from), projectedOf(to)
	note(c, "policy_type", given(a.Type), given(b.Type))
	note(c, "fund", given(from.Fund), given(to.Fund))
	note(c, "value", cell[float64]{from.Value, true}, cell[float64]{to.Value, true})
	note(c, "value_date", given(from.ValueDate), given(to.ValueDate))
	note(c, "guarantee", cell[float64]{from.Guarantee, a.HasGuarantee}, cell[float64]{to.Guarantee, b.HasGuarantee})
	note(c, "death_guarantee", cell[float64]{a.DeathGuarantee, a.HasDeathGuarantee}, cell[float64]{b.DeathGuarantee, b.HasDeathGuarantee})
	note(c, "premium", given(a.Premium), given(b.Premium))
	note(c, "withdrawal", given(a.Withdrawal), given(b.Withdrawal))
	note(c, "issue_date", given(a.Issue), given(b.Issue))
	note(c, "maturity", given(from.Maturity), given(to.Maturity))
	note(c, "birth_date", given(a.Birth), given(b.Birth))
	note(c, "sex", given(a.Sex), given(b.Sex))
	note(c, "count", cell[float64]{from.Count, true}, cell[float64]{to.Count, true})
	note(c, "currency", given(from.Currency), given(to.Currency))
	if !slices.Equal(a.Others, b.Others) {
		noteEach(c, "value.", byFund(a.Others), byFund(b.Others))
	}
	if !maps.Equal(from.Tags, to.Tags) {
		noteEach(c, "tags.", from.Tags, to.Tags)
	}
}

// projectedOf returns a row's further terms. A plain put has none but its guarantee.
func projectedOf(r *policy.Row) (p book.Projected) {
	if r.Projected != nil {
		return *r.Projected
	}
	p.HasGuarantee = true
	return p
}

func byFund(holdings []book.FundHolding) map[string]float64 {
	values := make(map[string]float64, len(holdings))
	for _, h := range holdings {
		values[h.Fund] = h.Value
	}
	return values
}

// A cell is one of a row's, which may be empty.
type cell[T comparable] struct {
	value  T
	filled bool
}

// given returns a cell that is empty if its value is zero.
func given[T comparable](value T) cell[T] { return cell[T]{value, value != *new(T)} }

func (c cell[T]) orNil() *T {
	if !c.filled {
		return nil
	}
	return &c.value
}

// note counts a key of the policy in hand if it differs. It writes out only the differences that may be listed.
func note[T comparable](c *rowComparer, key string, from, to cell[T]) {
	if from == to {
		return
	}
	list := c.byKey[key]
	if list == nil {
		list = new(List[Change])
		c.byKey[key] = list
	}
	c.differs = true
	list.Count++
	if c.top == 0 || list.Count <= c.top {
		list.Items = append(list.Items, Change{"policy " + c.id, key, c.fields.encode(from.orNil()), c.fields.encode(to.orNil())})
	}
}

func noteEach[T comparable](c *rowComparer, prefix string, from, to map[string]T) {
	for _, name := range union(from, to) {
		note(c, prefix+name, given(from[name]), given(to[name]))
	}
}
