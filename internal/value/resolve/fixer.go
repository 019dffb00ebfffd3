package resolve

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// fixer finds the value of a trade's holdings on days that have passed.
type fixer struct {
	*resolver
	stated map[market.Date]book.PastFixing
	// used counts each symbol's closes by source.
	used map[usage]int
	// restated describes, by symbol, each close that the vendor has changed since it was first seen.
	restated map[string][]string
	// unsplit lists, by symbol, the days whose close was first seen under another list of splits.
	unsplit map[string][]string
	// shut lists, by symbol, the days on which its exchange alone was shut.
	shut map[string][]string
	// converted is set if the prices in stated are in the trade's currency.
	converted bool
	// statedInitial holds the initial levels that the trade states, for today's shares but not yet converted.
	statedInitial book.Amounts
	// doubted describes each stated fixing that is far from the day's closes.
	doubted []string
}

type usage struct {
	symbol string
	source Source
}

func (r *resolver) newFixer(t book.Trade) (*fixer, error) {
	stated, err := r.statedFixings(t)
	return &fixer{
		resolver: r, stated: stated, used: map[usage]int{}, restated: map[string][]string{}, unsplit: map[string][]string{},
		shut: map[string][]string{}, converted: t.Converted, statedInitial: book.Amounts{},
	}, err
}

// statedFixings returns past_fixings by the day on which each falls. An entry may
// bear that day, or the one from which it moved. Entries after the valuation
// date are never asked for, so that today's book can be valued on an earlier day.
func (r *resolver) statedFixings(t book.Trade) (map[market.Date]book.PastFixing, error) {
	if len(t.PastFixings) == 0 {
		return nil, nil
	}
	stated := make(map[market.Date]book.PastFixing, len(t.PastFixings))
	scheduled := func(d market.Date) bool {
		_, ok := slices.BinarySearch(r.out.Schedule, d)
		_, watched := slices.BinarySearch(r.watched, d)
		return ok && r.product.HasFixings() || watched || d == r.maturity
	}
	for _, p := range t.PastFixings {
		day := p.Date
		p.Value *= cmp.Or(t.Multiplier, 1)
		if !scheduled(day) && day < r.maturity {
			day = min(r.calendar.OnOrAfter(day), r.maturity)
		}
		if !scheduled(day) && day == r.calendar.OnOrBefore(r.maturity) {
			day = r.maturity
		}
		if !scheduled(day) {
			// A count's days are a convention of ours, from which a confirmation's may differ a little.
			day = r.nearestFixing(p.Date)
			if gap := int(max(day-p.Date, p.Date-day)); t.Fixings.Count == 0 || gap > book.GapDays || 4*gap*t.Fixings.Count > int(r.maturity-r.start) {
				return nil, fmt.Errorf("past_fixings: %s is not a fixing day; the nearest is %s: correct the date, or the start", p.Date, day)
			}
			r.report(market.Note, "fixing-matched", "", "the entry of %s in past_fixings was taken for the fixing of %s", p.Date, day)
		}
		if x, ok := stated[day]; ok && (x.Value != p.Value || !maps.Equal(x.Prices, p.Prices)) {
			return nil, fmt.Errorf("past_fixings: the fixing of %s is stated as both %g and %g: keep one", day, x.Value, p.Value)
		}
		stated[day] = p
	}
	if i := slices.IndexFunc(t.PastFixings, func(p book.PastFixing) bool { return p.Date > r.today }); i >= 0 {
		r.report(market.Note, "fixing-not-yet-made", "", "past_fixings after the valuation date, such as that of %s, were not used", t.PastFixings[i].Date)
	}
	return stated, nil
}

func (r *resolver) nearestFixing(to market.Date) market.Date {
	nearest := r.maturity
	for _, d := range r.out.Schedule {
		if r.product.HasFixings() && max(d-to, to-d) < max(nearest-to, to-nearest) {
			nearest = d
		}
	}
	return nearest
}

// observe returns what an observation of the program saw on day d: the trade's figure, or one holding's value.
func (f *fixer) observe(d market.Date, figure *program.Expr) (float64, error) {
	holding, isHolding := product.HoldingOf(figure)
	made, err := f.fix(d, isHolding)
	if err != nil || !isHolding {
		return made.Value, err
	}
	h := f.out.Contract.Holdings[holding]
	if made.Prices == nil {
		return 0, fmt.Errorf("past_fixings states one value for %s, where the trade needs the prices of its symbols", d)
	}
	return h.Units * made.Prices[h.Symbol], nil
}

// fix returns the fixing of day d, and records it with the closes that it rests on.
func (f *fixer) fix(d market.Date, withPrices bool) (Fixing, error) {
	if n := len(f.out.Fixings); n > 0 && f.out.Fixings[n-1].Date == d && (!withPrices || f.out.Fixings[n-1].Prices != nil) {
		return f.out.Fixings[n-1], nil
	}
	stated, isStated := f.stated[d]
	if d > f.spotDate {
		stated, isStated = book.PastFixing{}, false
	}
	made := Fixing{Date: d, Value: stated.Value, Source: Stated}
	if !isStated || stated.Prices != nil {
		if err := f.fromPrices(&made, stated.Prices, withPrices); err != nil {
			return Fixing{}, err
		}
	}
	if isStated {
		if closes, far := f.farFromCloses(d, made.Value); far {
			f.doubted = append(f.doubted, fmt.Sprintf("%s (%.8g against %.8g)", d, made.Value, closes))
		}
	}
	if math.IsNaN(made.Value) || math.IsInf(made.Value, 0) {
		return Fixing{}, fmt.Errorf("the value of the holdings on %s overflows", d)
	}
	f.out.Fixings = append(slices.DeleteFunc(f.out.Fixings, func(x Fixing) bool { return withPrices && x.Date == d }), made)
	return made, nil
}

// fromPrices completes a fixing from the prices that are stated for its day, or else from the closes.
func (f *fixer) fromPrices(made *Fixing, stated book.Amounts, keep bool) (err error) {
	values := make([]float64, len(f.series))
	if keep {
		made.Prices = book.Amounts{}
	}
	for i, s := range f.series {
		c := Close{Date: made.Date, Price: stated[s.symbol], Source: Stated}
		if stated == nil {
			if c, err = f.use(s, made.Date); err != nil {
				return err
			}
		}
		if stated == nil || !f.converted {
			if c, err = f.convertClose(s, c, made.Date); err != nil {
				return err
			}
		}
		ratio := s.splits.ratio(c.Date, f.spotDate)
		values[i] = f.out.Contract.Holdings[i].Units / ratio * c.Price
		if keep {
			made.Prices[s.symbol] = c.Price / ratio
			values[i] = f.out.Contract.Holdings[i].Units * made.Prices[s.symbol]
		}
		if stated == nil {
			made.Source = lessFirm(made.Source, c.Source)
		}
	}
	made.Value = f.out.Contract.Figure().Of(values)
	return nil
}

// convertClose returns a price as it counts in the trade on day d, with the least firm of the sources that this takes.
func (f *fixer) convertClose(s *series, c Close, d market.Date) (Close, error) {
	unit, err := s.unit.on(d)
	if err != nil {
		return Close{}, err
	}
	c.Price *= f.count(unit)
	for _, rate := range unit.rates {
		c.Source = lessFirm(c.Source, rate.Source)
	}
	return c, nil
}

// use returns the close that fixes s on day d, and records that the trade rests on it.
func (f *fixer) use(s *series, d market.Date) (Close, error) {
	c, err := f.close(s, d)
	if err == nil && c.Source != HeldSpot && c.Source != Accrued && !d.IsZero() {
		f.out.Closes = append(f.out.Closes, c)
		f.used[usage{s.symbol, c.Source}]++
	}
	return c, err
}

// farFromCloses returns the value that the closes of day d give, and whether
// a stated fixing is further from it than adjusting them for dividends explains.
func (f *fixer) farFromCloses(d market.Date, stated float64) (closes float64, far bool) {
	const tolerance = 0.25 // of the holdings' gross value
	values, gross := make([]float64, len(f.series)), 0.0
	for i, s := range f.series {
		if len(s.closes) == 0 {
			return 0, false
		}
		day := s.calendar.OnOrBefore(d)
		price := cmp.Or(s.then(&s.traded, day), s.then(&s.adjusted, day))
		unit, err := s.unit.on(d)
		if price == 0 || err != nil {
			return 0, false
		}
		price *= unit.value
		values[i] = f.out.Contract.Holdings[i].Units / s.splits.ratio(day, f.spotDate) * price
		gross += math.Abs(values[i])
	}
	closes = f.out.Contract.Figure().Of(values)
	if f.out.Contract.Notional != 0 {
		gross = closes
	}
	gap := math.Abs(stated - closes)
	if c := f.out.Contract; c.WatchedContinuously() && product.Touches(*c.Knock, stated) { // it may be the day's high or low
		gap = min(gap, math.Abs(stated-c.Knock.Level))
	}
	return closes, gap > tolerance*gross
}

// reportDoubts makes one finding for each symbol and kind of doubt, however many fixings share it.
func (f *fixer) reportDoubts() {
	if f.doubted != nil {
		f.report(market.Warning, "fixing-far-from-closes", "", "past_fixings is far from the closes for %s, and was used: check it", someOf(f.doubted))
	}
	f.reportWatch()
	from := f.start
	if len(f.out.Closes) > 0 {
		from = min(from, f.out.Closes[0].Date)
	}
	for _, s := range f.series {
		if changes := f.restated[s.symbol]; changes != nil {
			f.report(market.Warning, "fixing-restated", s.symbol, "its close was restated for %s; each fixing stays as first seen, "+
				"unless past_fixings or \"pannier fixings correct\" replaces it", someOf(changes))
		}
		if days := f.unsplit[s.symbol]; days != nil {
			f.report(market.Warning, "fixing-corrected",
				s.symbol, "its closes for %s were first seen under another list of splits, and now follow today's", someOf(days))
		}
		if days := f.shut[s.symbol]; days != nil {
			f.report(market.Note, "exchange-shut", s.symbol, "its exchange was shut on %s, so its last close before was used",
				someOf(slices.Compact(days)))
		}
		if f.used[usage{s.symbol, TradedClose}] > 0 {
			f.out.Findings = append(f.out.Findings, s.doubts(&s.traded, from)...)
		}
		if n := f.used[usage{s.symbol, AdjustedClose}]; n > 0 {
			f.report(market.Warning, "adjusted-fixings", s.symbol, "adjusted closes, which later dividends lower, stand in for %d of its fixings", n)
			f.out.Findings = append(f.out.Findings, s.doubts(&s.adjusted, from)...)
		}
		if n := f.used[usage{s.symbol, Spot}]; n > 0 {
			f.report(market.Note, "fixing-at-spot",
				s.symbol, "the day's spot stands in for %d of its fixings, as there is no close as traded that may be used", n)
		}
	}
}
