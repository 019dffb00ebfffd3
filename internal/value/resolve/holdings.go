package resolve

import (
	"fmt"
	"strings"

	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// holdings resolves every product that pays on units held.
func (r *resolver) holdings(t book.Trade) error {
	if err := r.checkSuspects(t); err != nil {
		return err
	}
	if err := r.layDays(t); err != nil {
		return err
	}
	f, err := r.newFixer(t)
	if err != nil {
		return err
	}
	defer f.reportDoubts()
	if err := f.setUnits(t); err != nil {
		return err
	}
	c := &r.out.Contract
	if c.Formula != nil {
		if err := f.splitFormula(t); err != nil {
			return err
		}
	}
	over, err := r.settle(f)
	if c.Watches == nil && c.Lags == nil && c.Formula == nil && c.Autocall == nil {
		c.Made = nil // Past has a figure for each, and their times do not matter
	}
	if err != nil || over {
		return err
	}
	if err := needModel(r.series); err != nil {
		return err
	}
	r.out.Underlying = c.Underlying(func(i int) float64 { return r.series[i].counted() })
	if c.Formula != nil {
		r.doubtLevels()
	}
	return nil
}

// setUnits puts the holdings in today's shares. Those of a trade with a notional are its weights over its initial levels.
func (f *fixer) setUnits(t book.Trade) error {
	c := &f.out.Contract
	if t.Notional == 0 {
		for i, s := range f.series {
			hedge, err := f.hedgeGrowth(t, s)
			if err != nil {
				return err
			}
			c.Holdings[i].Units = f.unitsToday(t, s, c.Holdings[i].Units) * hedge
		}
		return nil
	}
	if t.Initial == nil && f.start > f.today {
		c.Start = f.timeTo(f.start)
		return nil
	}
	for i, s := range f.series {
		level, err := f.initial(t, s)
		if err != nil {
			return err
		}
		if f.out.Initial == nil {
			f.out.Initial = book.Amounts{}
		}
		f.out.Initial[s.symbol] = level
		c.Holdings[i].Units /= level
	}
	return nil
}

// initial returns a symbol's initial level, for one of today's shares and in the trade's currency.
func (f *fixer) initial(t book.Trade, s *series) (float64, error) {
	if stated, ok := t.Initial[s.symbol]; ok {
		f.statedInitial[s.symbol] = stated / f.unitsToday(t, s, 1)
		return f.convertInitial(t, s, f.statedInitial[s.symbol])
	}
	c, err := f.use(s, f.start)
	if err != nil {
		return 0, fmt.Errorf("its initial level is unknown: %w: add the close of %s as traded, or state the levels in initial", err, f.start)
	}
	if !t.Start.IsZero() && c.Date != t.Start && (s.calendar == f.calendar || !f.calendar.IsTradingDay(t.Start)) {
		f.report(market.Warning, "start-on-closed-day", s.symbol,
			"its start, %s, has no close, so its initial level is that of %s: if the levels were set on another day, make that the start", t.Start, c.Date)
	}
	unit, err := s.unit.on(f.start)
	if err != nil {
		return 0, fmt.Errorf("its initial level is unknown: %w: add that rate, or state the levels in initial, with converted: true", err)
	}
	return c.Price * f.count(unit) / s.splits.ratio(c.Date, f.spotDate), nil
}

// someOf lists the first few of many days for a message.
func someOf(days []string) string {
	const most = 6
	text := strings.Join(days[:min(most, len(days))], ", ")
	if len(days) > most {
		text += fmt.Sprintf(" and %d more days", len(days)-most)
	}
	return text
}
