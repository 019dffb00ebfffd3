package risk

import (
	"cmp"
	"context"
	"iter"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
)

// RoleTag is the tag that overrules a contract's side, unless another is named.
const RoleTag = "role"

// HedgeIsStored reports whether a run stored the Greeks that [Hedge] takes. If not, that values the whole book again.
func HedgeIsStored(run *ledger.Run) (bool, error) {
	s, err := open(run)
	return err == nil && s.storesHedge(), err
}

func (s source) hedgeGreeks() greeks.Options {
	return greeks.Options{KeyRates: new(true), KeyRateTenors: s.settings.Risk.KeyRateTenors}
}

func (s source) storesHedge() bool {
	return s.Total.Greeks != nil && greeks.Lacking(s.greeksAsked(), s.hedgeGreeks()) == nil
}

// Hedge sets a run's liabilities beside its hedges, and finds the trades that would flatten the net. An empty tag is [RoleTag].
func Hedge(ctx context.Context, e valuation.Engine, run *ledger.Run, tag string) (Hedged, error) {
	s, err := open(run)
	if err != nil {
		return Hedged{}, err
	}
	if tag != "" {
		if err := valuation.CheckTagKeys([]string{tag}, valuation.TagKeys(s.book.Trades, s.book.PolicyTags...)); err != nil {
			return Hedged{}, err
		}
	}
	h := &hedger{source: s, out: Hedged{
		Run: run.ID, Date: run.Date, Currency: cmp.Or(s.market.Model.Currency, book.DefaultCurrency), Tag: cmp.Or(tag, RoleTag),
		WorkedOut: !s.storesHedge(), Trades: []HedgeTrade{}, LeftOut: []LeftOut{}, Findings: []market.Finding{},
	}}
	read := h.readStored
	if h.out.WorkedOut {
		read = func(ctx context.Context) (record.Total, error) { return h.workOut(ctx, e) }
	}
	net, err := read(ctx)
	if err != nil {
		return Hedged{}, err
	}
	h.out.Findings = append(h.out.Findings, h.remarks.findings()...)
	h.out.Liabilities, h.out.Unpriced = net.Priced-h.out.Hedges, net.Unpriced
	h.out.Value = sidesOf(net.Price, h.value, net.StdErr)
	if net.Greeks == nil { // nothing has a price
		net.Greeks = new(record.Greeks)
	}
	hedges, _ := greeks.Record(h.hedges.All())
	h.tabulate(net, hedges)
	if err := h.flatten(ctx, e.Workers, net); err != nil {
		return Hedged{}, err
	}
	return h.out, nil
}

// A hedger sums the hedges alone. The liabilities, of which there may be millions, are the rest of the book's total.
type hedger struct {
	source
	out     Hedged
	value   float64
	hedges  greeks.Sum
	remarks remarks
}

func (h *hedger) readStored(ctx context.Context) (record.Total, error) {
	findings, err := stored.Findings(h.Run)
	if err != nil {
		return record.Total{}, err
	}
	h.out.Findings = append(h.out.Findings, ofGreeks(findings)...)
	untagged := !slices.Contains(h.book.PolicyTags, h.out.Tag)
	return h.Total, h.read(ctx, h.All(), func() bool { return untagged && len(h.out.LeftOut) >= min(h.Total.Unpriced, mostLeftOut) })
}

func (h *hedger) workOut(ctx context.Context, e valuation.Engine) (record.Total, error) {
	g := &greekRun{source: h.source, options: h.hedgeGreeks(), rule: h.sticky("")}
	if err := h.read(ctx, g.results(ctx, e), func() bool { return false }); err != nil {
		return record.Total{}, err
	}
	h.out.Findings = append(h.out.Findings, g.findings...)
	if gap := g.total.Price - h.Total.Price; math.Abs(gap) > rounding*max(math.Abs(h.Total.Price), math.Abs(h.value)) {
		h.out.Findings = append(h.out.Findings, finding(market.Warning, BaseDiffers,
			"with its Greeks, this program values run %s at %s from its stored total: \"pannier replay %[1]s\" says why", h.ID, display.Signed(gap)))
	}
	return g.total, nil
}

// read takes the trades, and then the policies until it has enough of them.
func (h *hedger) read(ctx context.Context, results iter.Seq2[record.Result, error], enough func() bool) error {
	trades := h.book.Trades
	for r, err := range results {
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		switch {
		case len(trades) > 0 && trades[0].ID != r.ID:
			return h.mismatch()
		case len(trades) > 0:
			h.add(r, trades[0].Definition().Linear || trades[0].OCC != "")
			trades = trades[1:]
		case enough():
			return nil
		default:
			h.add(r, false)
		}
	}
	return nil
}

var roleUnknown = remark{market.Warning, "role-unknown", "a contract's tag says neither hedge nor liability, so its product decides its " +
	"side: correct the tag, or name another with --tag"}

func (h *hedger) add(r record.Result, isHedge bool) {
	switch role := strings.ToLower(r.Tags[h.out.Tag]); role {
	case "hedge", "liability":
		isHedge = role == "hedge"
	case "":
	default:
		h.remarks.add(roleUnknown, r.ID, nil)
	}
	if r.Valuation == nil && len(h.out.LeftOut) < mostLeftOut {
		h.out.LeftOut = append(h.out.LeftOut, LeftOut{r.ID, r.Error})
	}
	if r.Valuation == nil || !isHedge {
		return
	}
	h.out.Hedges++
	h.value += r.Value()
	h.hedges.AddStored(r, h.market.Model)
}

// rounding is the share of two figures that is left of their difference by arithmetic alone.
const rounding = 1e-9

func sidesOf(net, hedges float64, stdErr *float64) Sides {
	s := Sides{Liabilities: net - hedges, Hedges: hedges + 0, Net: net + 0, StdErr: stdErr}
	if math.Abs(s.Liabilities) <= rounding*math.Abs(hedges) {
		s.Liabilities = 0
	} else {
		s.Hedged = new(0 - hedges/s.Liabilities)
	}
	return s
}

func sumOf[T any](rows []T, sides func(T) Sides) Sides {
	total := Sides{StdErr: new(0.0)}
	var open, whole float64
	for _, row := range rows {
		s := sides(row)
		total.Liabilities, total.Hedges, total.Net = total.Liabilities+s.Liabilities, total.Hedges+s.Hedges, total.Net+s.Net
		open, whole = open+math.Abs(s.Net), whole+math.Abs(s.Liabilities)
		if s.StdErr == nil {
			total.StdErr = nil
		} else if total.StdErr != nil {
			*total.StdErr += *s.StdErr
		}
	}
	if whole > 0 {
		total.Hedged = new(1 - open/whole)
	}
	return total
}

func totalOf(rows []SpotRisk) SpotRisk {
	rows = slices.DeleteFunc(slices.Clone(rows), func(r SpotRisk) bool { return r.BondFund })
	return SpotRisk{
		Exposure: sumOf(rows, func(r SpotRisk) Sides { return r.Exposure }), Gamma: sumOf(rows, func(r SpotRisk) Sides { return r.Gamma }),
		OnePercent: sumOf(rows, func(r SpotRisk) Sides { return r.OnePercent }), Vega: sumOf(rows, func(r SpotRisk) Sides { return r.Vega }),
	}
}

const percent, basisPoint = 0.01, 1e-4

// tabulate turns the Greeks of the book and of its hedges into money.
func (h *hedger) tabulate(net record.Total, hedges *record.Greeks) {
	inMoney := func(scale float64, pick func(*record.Greeks) float64) Sides {
		var stdErr *float64
		if net.GreeksStdErr != nil {
			stdErr = new(scale * pick(net.GreeksStdErr))
		}
		return sidesOf(scale*pick(net.Greeks), scale*pick(hedges), stdErr)
	}
	m := h.market.Model
	ofSpot := func(name string, delta, gamma, vega func(*record.Greeks) float64) SpotRisk {
		spot := spotOf(m, name)
		return SpotRisk{
			Name: name, Exposure: inMoney(spot, delta), OnePercent: inMoney(percent*spot, delta),
			Gamma: inMoney(percent*spot*spot, gamma), Vega: inMoney(percent, vega),
		}
	}
	out := &h.out
	out.Symbols, out.Currencies, out.KeyRates = []SpotRisk{}, []SpotRisk{}, []CurveRisk{}
	for _, s := range slices.Sorted(maps.Keys(net.Greeks.Delta)) {
		if a, ok := m.Asset(s); ok { // or else all of its contracts have ended
			row := ofSpot(s, func(g *record.Greeks) float64 { return g.Delta[s] },
				func(g *record.Greeks) float64 { return g.Gamma[s] }, func(g *record.Greeks) float64 { return g.Vega[s] })
			row.BondFund = riskfactor.IsBondFund(a)
			out.Symbols = append(out.Symbols, row)
		}
	}
	for _, code := range net.Greeks.Currencies() {
		out.Currencies = append(out.Currencies, ofSpot(code, func(g *record.Greeks) float64 { return g.FXDelta[code] },
			func(g *record.Greeks) float64 { return g.FXGamma[code] }, func(g *record.Greeks) float64 { return g.FXVega[code] }))
	}
	out.SymbolTotal, out.CurrencyTotal = totalOf(out.Symbols), totalOf(out.Currencies)
	for _, k := range net.Greeks.KeyRates { // a book's are in order of currency and maturity
		code := cmp.Or(k.Currency, out.Currency)
		if n := len(out.KeyRates); n == 0 || out.KeyRates[n-1].Currency != code {
			out.KeyRates = append(out.KeyRates, CurveRisk{Currency: code})
		}
		curve := &out.KeyRates[len(out.KeyRates)-1]
		sides := inMoney(basisPoint, func(g *record.Greeks) float64 { return keyRate(g, k.Currency, k.Maturity) })
		curve.Tenors = append(curve.Tenors, KeyRateRisk{k.Maturity, sides})
		curve.Total = sumOf(curve.Tenors, func(k KeyRateRisk) Sides { return k.Sides })
	}
}

func keyRate(g *record.Greeks, code string, maturity float64) float64 {
	for _, k := range g.KeyRates {
		if k.Currency == code && k.Maturity == maturity {
			return k.Rho
		}
	}
	return 0
}
