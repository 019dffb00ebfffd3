package risk

import (
	"slices"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
)

// payments is the cash for one unit that has left a contract's price between two runs.
type payments struct {
	// before had left it by the earlier run, and since has left it since.
	before, since float64
	// held is what since would have been with the earlier run's spots held.
	held float64
}

// paymentsOf settles a trade at the start of the path, after its step of time, and at its end.
// It finds none for a policy, which is nil here, or for any other contract that can pay only at maturity.
func (p path) paymentsOf(t *book.Trade) payments {
	if t == nil || !product.Find(t.Product).HasFixings() {
		return payments{}
	}
	before, ok := paidOut(*t, p.start)
	after, settled := paidOut(*t, p.steps[len(p.steps)-1].Market)
	if !ok || !settled {
		return payments{}
	}
	held, ok := paidOut(*t, p.steps[slices.Index(p.causes, Time)].Market)
	if !ok { // the step of time has no price, and passes its change on
		held = before
	}
	return payments{before: before, since: after - before, held: held - before}
}

// paidOut returns the payments that are no longer in the trade's price.
func paidOut(t book.Trade, m resolve.Market) (paid float64, ok bool) {
	r, err := resolve.Trade(t, m)
	for _, flow := range r.CashFlows {
		paid += flow.Amount
	}
	return paid - r.Due, err == nil
}
