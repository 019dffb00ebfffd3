// Package projected values the policies that have a type, in a base market and in any number of scenarios.
//
// A [Book] checks each row and says which task it belongs in. A task holds policies of one family of funds, and any process can
// perform it: it settles each policy's past on closes, and has package projection value the rest.
package projected

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"slices"
	"sync"

	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/quant/projection"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// A Book sorts projected policies into tasks. Goroutines may not share one.
type Book struct {
	funds   []book.Fund
	types   []life.Type
	markets []resolve.Market
	method  price.Method
	goal    projection.Goal
	// refusal is set if the method has no meaning for a projected policy.
	refusal error

	fundPlaces, typePlaces map[string]int
	// homes has each fund's family, and others those of policies whose funds are in several.
	homes  []*Family
	others map[string]*Family
}

// A Family is funds that are drawn together, with all that valuing their policies takes.
type Family struct {
	// Key is unique to it, so that a process can keep its set-up from one task to the next. No price depends on it.
	Key    string       `json:"key"`
	Funds  []book.Fund  `json:"funds"`
	Types  []life.Type  `json:"types"`
	Method price.Method `json:"method"`
	// Markets holds the base case and then the scenarios, cut down to the funds' symbols.
	Markets []resolve.Market `json:"markets"`

	// places has that of each of the book's funds among Funds, or −1.
	places []int

	mu       sync.Mutex
	profiles map[string]*Profile
}

// mostAssets bounds a family's, unless one fund has more. Each adds to the time of every path, and takes some of the best draws.
const mostAssets = 32

// NewBook returns the book of some funds and types.
func NewBook(funds []book.Fund, types []life.Type, base resolve.Market, scenarios []resolve.Market, method price.Method) *Book {
	b := &Book{
		funds: funds, types: types, markets: append([]resolve.Market{base}, scenarios...), method: method,
		fundPlaces: map[string]int{}, typePlaces: map[string]int{}, homes: make([]*Family, len(funds)), others: map[string]*Family{},
	}
	b.goal, b.refusal = goalOf(method)
	for i, t := range types {
		b.typePlaces[t.Name] = i
	}
	var families [][]int
	for i, f := range funds {
		b.fundPlaces[f.Name] = i
		home := slices.IndexFunc(families, func(members []int) bool { return b.fitTogether(append(slices.Clip(members), i)) })
		if home < 0 {
			home, families = len(families), append(families, nil)
		}
		families[home] = append(families[home], i)
	}
	for _, members := range families {
		family := b.newFamily(members)
		for _, i := range members {
			b.homes[i] = family
		}
	}
	return b
}

// fitTogether reports whether the base market has one law for some funds, and that is not too large.
func (b *Book) fitTogether(members []int) bool {
	var all []hybrid.Holdings
	for _, i := range members {
		all = append(all, hybrid.Holdings{Symbols: b.funds[i].Weights.Symbols(), FX: b.funds[i].FX})
	}
	v, _, err := hybrid.OfFunds(b.markets[0].Model, b.method.Model != price.Lognormal, all...)
	return err == nil && len(v.Model.Assets) <= mostAssets
}

func (b *Book) newFamily(members []int) *Family {
	f := &Family{Key: rand.Text(), Types: b.types, Method: b.method, places: slices.Repeat([]int{-1}, len(b.funds))}
	for _, i := range members {
		f.places[i], f.Funds = len(f.Funds), append(f.Funds, b.funds[i])
	}
	symbols := symbolsOf(f.Funds...)
	for _, m := range b.markets {
		// A market that cannot be cut goes whole, so that each policy meets the fault where it is valued.
		if cut, err := m.Select(symbols); err == nil {
			m = cut
		}
		f.Markets = append(f.Markets, m)
	}
	return f
}

func symbolsOf(funds ...book.Fund) (symbols []string) {
	for _, f := range funds {
		symbols = append(symbols, f.Weights.Symbols()...)
	}
	slices.Sort(symbols)
	return slices.Compact(symbols)
}

// Goal returns what paths each policy takes.
func (b *Book) Goal() projection.Goal { return b.goal }

// A Policy is a row as a task holds it. Its amounts are those of its ValueDate.
type Policy struct {
	Key projection.Key `json:"key"`
	// Type and Funds are places in the family's lists. The funds follow the holdings.
	Type  int   `json:"type"`
	Funds []int `json:"funds"`
	life.Terms
	life.State
	ValueDate market.Date `json:"value_date"`
	Count     float64     `json:"count"`
}

// A Place is equal for policies that belong in one task.
type Place struct {
	Family *Family
	Band   projection.Band
	group  int
}

// MostPolicies returns how many a task in the place should hold, so that their schedules fit in memory.
func (p Place) MostPolicies() int {
	const mostDays = 1 << 27
	return mostDays / p.Band.Horizon()
}

// Place checks a row on one of the book's funds, and returns it as a task holds it.
func (b *Book) Place(fund string, row book.Policy, terms *book.Projected) (Policy, Place, error) {
	kind, ok := b.typePlaces[terms.Type]
	if !ok {
		return Policy{}, Place{}, fmt.Errorf("the book has no policy type %.60q: %s", terms.Type, document.Suggest(terms.Type, b.typeNames()))
	}
	p := Policy{
		Key: projection.Key(sim.HashID(row.ID, b.method.Seed)), Type: kind, Terms: terms.Terms, Count: row.Count,
		Funds: []int{b.fundPlaces[fund]},
		State: life.State{Holdings: []float64{row.Value}, Guarantee: row.Guarantee, DeathGuarantee: terms.DeathGuarantee},
	}
	for _, other := range terms.Others {
		p.Funds, p.Holdings = append(p.Funds, b.fundPlaces[other.Fund]), append(p.Holdings, other.Value)
	}
	p.ValueDate = cmp.Or(row.ValueDate, b.funds[p.Funds[0]].Start)
	policy, today := life.Policy{Type: &b.types[kind], Terms: p.Terms}, b.markets[0].Model.Date
	if err := cmp.Or(b.refusal, check(policy, p.Account(), p.ValueDate, today)); err != nil {
		return Policy{}, Place{}, err
	}
	at := Place{Family: b.familyOf(p.Funds), Band: projection.BandOf(int(policy.End() - today))}
	at.group = b.goal.Group(p.Key, at.Band, len(b.markets) > 1)
	for k, i := range p.Funds {
		p.Funds[k] = at.Family.places[i]
	}
	return p, at, nil
}

func (b *Book) typeNames() (names []string) {
	for _, t := range b.types {
		names = append(names, t.Name)
	}
	return names
}

func (b *Book) familyOf(funds []int) *Family {
	home := b.homes[funds[0]]
	if !slices.ContainsFunc(funds, func(i int) bool { return b.homes[i] != home }) {
		return home
	}
	members := slices.Sorted(slices.Values(funds))
	name := fmt.Sprint(members)
	if b.others[name] == nil {
		b.others[name] = b.newFamily(members)
	}
	return b.others[name]
}
