package calibrate

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/calibrate/internal/svi"
	"github.com/pannier-go/pannier/calibrate/internal/vanilla"
	"github.com/pannier-go/pannier/internal/base/occ"
	"github.com/pannier-go/pannier/market"
)

// expiry is a Slice in the making. Its Method is empty until a smile is fitted.
type expiry struct {
	Slice
	// quotes rise by strike, with the call before the put.
	quotes []*quote
	rate   float64
	// model prices the quotes at the current estimate of the forward.
	model   *vanilla.Expiry
	problem svi.Problem
	// byExercise is set if the forward and the model come from an exerciseFit.
	byExercise bool
}

type quote struct {
	Quote
	lastTrade market.Date
	// k is ln(strike/forward), and vol the mid price's.
	k, vol float64
	// suspect is set if the other right at this strike contradicts it.
	suspect bool
}

func (q *quote) mid() float64    { return (q.Bid + q.Ask) / 2 }
func (q *quote) spread() float64 { return q.Ask - q.Bid }

// stored returns the quote as a Fit keeps it.
func (q *quote) stored() Quote {
	out := q.Quote
	out.BidVol, out.AskVol = math.Round(q.BidVol*1e6)/1e6, math.Round(q.AskVol*1e6)/1e6
	return out
}

func (e *expiry) name() string { return strings.TrimSpace(e.Root + " " + e.Expiry.String()) }

// used returns the quotes that have not been dropped.
func (e *expiry) used() []*quote {
	return slices.DeleteFunc(slices.Clone(e.quotes), func(q *quote) bool { return q.Dropped != "" })
}

func (e *expiry) dropAll(why Reason) {
	for _, q := range e.quotes {
		q.Dropped = cmp.Or(q.Dropped, why)
	}
}

func usualExercise(chain market.Chain) Exercise {
	name := strings.ToUpper(strings.TrimLeft(chain.Symbol, "^_$."))
	if name == "OEX" {
		return American
	}
	index := func(root string) bool {
		_, ok := occ.IndexOf(root)
		return ok
	}
	if chain.Index || strings.HasPrefix(chain.Symbol, "^") || index(name) ||
		slices.ContainsFunc(chain.Quotes, func(q market.Quote) bool { return index(q.Root) }) {
		return European
	}
	return American
}

// group sorts quotes into expiries, and drops those that are unusable on their face.
func (c *fitter) group(quotes []market.Quote) []*expiry {
	quotes = slices.Clone(quotes)
	slices.SortFunc(quotes, func(a, b market.Quote) int {
		if a.Expiry != b.Expiry || a.Root != b.Root {
			return cmp.Or(cmp.Compare(a.Expiry, b.Expiry), cmp.Compare(a.Root, b.Root))
		}
		return cmp.Or(cmp.Compare(a.Strike, b.Strike), cmp.Compare(a.Right, b.Right), cmp.Compare(a.Ask-a.Bid, b.Ask-b.Bid),
			cmp.Compare(b.LastTrade, a.LastTrade), cmp.Compare(a.Bid, b.Bid), cmp.Compare(a.Ask, b.Ask))
	})
	var (
		out  []*expiry
		e    *expiry
		kept *quote
	)
	for _, listed := range quotes {
		if e == nil || listed.Expiry != e.Expiry || listed.Root != e.Root {
			e, kept = &expiry{Slice: Slice{Expiry: listed.Expiry, Root: listed.Root, Maturity: c.Date.YearsTo(listed.Expiry)}}, nil
			if index, _ := occ.IndexOf(e.Root); index.AtOpen && c.Exercise == European {
				e.Maturity -= occ.Session
			}
			e.rate = c.rates.Rate(e.Maturity)
			out = append(out, e)
		}
		q := &quote{lastTrade: listed.LastTrade, Quote: Quote{
			Right: listed.Right, Strike: finite(listed.Strike), Bid: finite(listed.Bid), Ask: finite(listed.Ask), Dropped: c.screen(listed),
		}}
		if q.Dropped == "" && kept != nil && kept.Strike == q.Strike && kept.Right == q.Right {
			q.Dropped = Duplicate
		}
		if q.Dropped == "" {
			kept = q
		}
		e.quotes = append(e.quotes, q)
	}
	slices.SortStableFunc(out, func(a, b *expiry) int { return cmp.Compare(a.Maturity, b.Maturity) })
	return out
}

func (c *fitter) screen(q market.Quote) Reason {
	price := func(x float64) bool { return x >= 0 && x < 1e15 }
	switch {
	case q.Right != market.Call && q.Right != market.Put, !price(q.Strike), q.Strike < 1e-9, !price(q.Bid), !price(q.Ask),
		q.Expiry.IsZero(), c.Date.YearsTo(q.Expiry) >= horizon():
		return Invalid
	case q.Expiry <= c.Date:
		return Expired
	case adjusted(q.Root, c.Asset.Symbol):
		return Adjusted
	case q.Bid == 0:
		return NoBid
	case q.Ask == 0:
		return NoAsk
	case q.Bid > q.Ask:
		return Crossed
	}
	return ""
}

// adjusted reports whether a root ends in a digit that is no part of the symbol, which marks a changed deliverable.
func adjusted(root, symbol string) bool {
	return strings.TrimRight(root, "0123456789") != root && !strings.Contains(strings.ToUpper(symbol), strings.ToUpper(root))
}

// dropAboveBound drops the quotes that are bid for more than they could ever pay.
func (e *expiry) dropAboveBound(spot float64) {
	for _, q := range e.used() {
		if q.Right == market.Call && q.Bid > spot || q.Right == market.Put && q.Bid > q.Strike*max(1, math.Exp(-e.rate*e.Maturity)) {
			q.Dropped = AboveBound
		}
	}
}

// finite returns x, or 0 if JSON cannot hold it.
func finite(x float64) float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return 0
	}
	return x
}

// median returns the middle of one or more values, which it sorts.
func median(x []float64) float64 {
	slices.Sort(x)
	return (x[(len(x)-1)/2] + x[len(x)/2]) / 2
}

// each returns f of every item.
func each[T any](items []T, f func(T) float64) []float64 {
	out := make([]float64, len(items))
	for i, item := range items {
		out[i] = f(item)
	}
	return out
}

// nearest returns the items that are within reach, nearest first, but no fewer than least and no more than most.
func nearest[T any](items []T, distance func(T) float64, reach float64, least, most int) []T {
	items = slices.Clone(items)
	slices.SortStableFunc(items, func(a, b T) int { return cmp.Compare(distance(a), distance(b)) })
	n := min(least, len(items))
	for n < min(most, len(items)) && distance(items[n]) <= reach {
		n++
	}
	return items[:n]
}
