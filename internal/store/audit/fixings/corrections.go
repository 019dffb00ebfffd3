package fixings

import (
	"maps"
	"slices"

	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/resolve"
)

// addCorrections signs the closes that the run took from corrections, and adds those on which no trade was fixed.
func (g *gatherer) addCorrections() error {
	taken, err := stored.Taken(g.run)
	for _, c := range taken.Corrections {
		d := day{c.Symbol, c.Date}
		if d.date > g.run.Date {
			continue
		}
		if g.closes[d] == nil || g.closes[d].Source != resolve.Corrected && len(g.closes[d].Contracts) == 0 {
			g.closes[d] = fixingOf(resolve.Close{Symbol: c.Symbol, Date: c.Date, Price: c.Price, Source: resolve.Corrected})
		}
		if g.closes[d].Source == resolve.Corrected {
			g.closes[d].Corrected = &c.Signature
		}
	}
	return err
}

// pending returns the last decision on each close for which a later run would use another correction than this one, or none.
func (g *gatherer) pending(l *ledger.Ledger) ([]ledger.Decision, error) {
	pending := []ledger.Decision{}
	if l == nil {
		return pending, nil
	}
	all, err := l.Decisions()
	for _, c := range slices.Concat(ledger.InForce(all, ledger.Corrected), ledger.InForce(all, ledger.Withdrawn)) {
		d := day{c.Close.Symbol, c.Close.Date}
		used := g.closes[d]
		corrected := used != nil && used.Corrected != nil
		reflected := !corrected
		if c.Kind == ledger.Corrected {
			reflected = corrected && used.Corrected.Time.Equal(c.Time)
		}
		if !reflected && g.concerns(d) {
			pending = append(pending, c)
		}
	}
	return pending, err
}

// Withheld is a close that makes no fixing, and why.
type Withheld struct {
	ledger.Close
	Cause string `json:"cause"`
}

func (g *gatherer) withheld() ([]Withheld, error) {
	all := []Withheld{}
	m, err := stored.Market(g.run)
	for _, symbol := range slices.Sorted(maps.Keys(m.Caveats)) {
		for _, w := range m.Caveats[symbol].Withheld {
			if g.concerns(day{symbol, w.Date}) {
				all = append(all, Withheld{ledger.Close{Symbol: symbol, Date: w.Date, Price: w.Price}, w.Cause})
			}
		}
	}
	return all, err
}
