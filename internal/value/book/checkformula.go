package book

import (
	"cmp"
	"maps"
	"slices"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/quant/formula"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/market"
)

// adoptFormula puts in t the text that it names, and the size and the schedules that the text implies, so that t stands alone.
func (c checker) adoptFormula(t *Trade, in setting) definition {
	def := in.formulas.find(c)
	if def.Formula == nil {
		return def
	}
	t.Formula = def.text
	c.formulaSize(t, def)
	for _, name := range slices.Sorted(maps.Keys(t.Schedules)) {
		if isOwnSchedule(name) {
			c.Faultf(c.node.At("schedules").At(name), "schedules.%[1]s: the trade's own key %[1]s states that: move it there", name)
		} else if def.Use(name).Name == "" {
			c.Faultf(c.node.At("schedules").At(name), `schedules.%.60[1]s: the formula does not use it: remove it, or add "on %.60[1]s:"`, name)
		}
	}
	for _, use := range def.Schedules {
		c.adoptSchedule(t, use, def, in)
	}
	if t.Fixings.Stated() && def.Use(formula.Fixings).Name == "" {
		c.fault("fixings", `the formula does not use them: remove them, or add "on fixings:"`)
	}
	return def
}

func isOwnSchedule(name string) bool {
	return name == formula.Start || name == formula.Fixings || name == formula.Maturity
}

// formulaSize lets a trade have neither a notional nor units. It then holds one of each symbol or, if it needs ratios, has a notional of 1.
func (c checker) formulaSize(t *Trade, def definition) {
	namesRatios := slices.IndexFunc(inRatios, func(key string) bool { return c.node.Get(key) != nil })
	switch {
	case c.node.Get("notional") != nil:
	case t.Units != nil && namesRatios >= 0:
		c.fault(inRatios[namesRatios], "units names the holdings already: remove one of them")
	case t.Units != nil:
	case namesRatios < 0 && t.Symbol == "":
		c.Faultf(c.node, "it names no symbol: add symbols, weights, initial or units")
	case def.ReadsRatios || t.Initial != nil || t.Weights != nil:
		t.Notional = 1
	case t.Symbol != "":
	case def.ReadsPerformance:
		c.fault("symbols", "the formula's performance could be a ratio or an amount: add a notional for the first, or give units for the second")
	default:
		t.Units = Amounts{}
		for _, s := range t.Listed {
			t.Units[s] = 1
		}
		if len(t.Units) < len(t.Listed) {
			c.fault("symbols", "a symbol is listed twice: remove one")
		}
		t.Listed = nil
	}
}

// adoptSchedule adds a schedule that is named by its period or its date.
func (c checker) adoptSchedule(t *Trade, use formula.ScheduleUse, def definition, in setting) {
	_, stated := t.Schedules[use.Name]
	days := Fixings{Period: Period(use.Name)}
	switch date, err := market.ParseDate(use.Name); {
	case use.Name == formula.Fixings && !t.Fixings.Stated():
		c.Faultf(c.node, "fixings is missing: the formula uses them, so give a count, a period or a list of dates")
		return
	case stated || isOwnSchedule(use.Name):
		return
	case err == nil:
		days = Fixings{Dates: []market.Date{date}}
	case !slices.Contains(periods, days.Period):
		e := def.ErrorAt(use.Offset, "%.60q is not a date, a period or one of the trade's schedules", use.Name)
		e.Known = slices.Concat([]string{formula.Fixings, formula.Maturity, formula.Start}, words(periods), slices.Sorted(maps.Keys(t.Schedules)))
		if e.Unknown = use.Name; document.Nearest(use.Name, e.Known) == "" {
			e.Known, e.Cause = nil, e.Cause+": correct it, or give its days in the trade under schedules"
		}
		in.formulas.report(c.Decoder, def, c.node, e)
		return
	}
	if t.Schedules == nil {
		t.Schedules = map[string]Fixings{}
	}
	t.Schedules[use.Name] = days
}

// formula checks a trade's schedules, and then compiles it on the default calendar, which shows what is wrong in any market.
func (c checker) formula(t Trade, def definition, in setting) {
	before := c.Faults()
	for _, s := range t.SplitFactors.Symbols() {
		if t.SplitFactors[s] <= 0 || !slices.Contains(t.Symbols(), s) {
			c.fault("split_factors", "%.60s has %g: give a number above 0, for a symbol that the trade holds", s, t.SplitFactors[s])
		}
	}
	start, maturity := cmp.Or(t.Start, in.date), t.Maturity.Date
	if maturity.IsZero() && !in.date.IsZero() {
		maturity = DayAfter(in.date, t.Maturity.Years)
	}
	needsStart := def.ReadsTime
	for _, use := range def.Schedules {
		onlyPaymentDates := !use.Fixes && t.Schedules[use.Name].Dates != nil
		needsStart = needsStart || use.Name != formula.Fixings && use.Name != formula.Maturity && !onlyPaymentDates
		c.ownSchedule(t, use, start, maturity)
	}
	if needsStart && t.Start.IsZero() && (in.book || !maturity.IsZero() && maturity < start) {
		c.Faultf(c.node, "start is missing: the formula's days and its time count from it, so add it")
	}
	if c.Faults() > before {
		return
	}
	if _, err := product.Program(t.draft(def, start, maturity)); err != nil {
		in.formulas.report(c.Decoder, def, c.node, err)
	}
}

// ownSchedule checks one of a trade's schedules against its term. Only a day of payment may follow the maturity.
func (c checker) ownSchedule(t Trade, use formula.ScheduleUse, start, maturity market.Date) {
	f, years := t.Schedules[use.Name], t.Maturity.Years
	if !maturity.IsZero() {
		years = cmp.Or(start, maturity).YearsTo(maturity)
	}
	count := float64(f.Count + len(f.Dates))
	if f.Period != "" {
		count = years / Interval{Period: f.Period}.Length()
	}
	c.within("schedules", limit.Fixings, count)
	for i, d := range f.Dates {
		switch {
		case d > maturity && use.Fixes:
			c.fault("schedules", "%s is after the maturity, %s, where the formula may pay but not fix: correct one of them", d, maturity)
		case maturity.YearsTo(d) > float64(limit.Years.Max):
			c.fault("schedules", "%s: %w", d, &limit.Error{Limit: limit.Years})
		case d < start:
			c.fault("schedules", "%s is before the start, %s: correct it, or state an earlier start", d, start)
		case i > 0 && d == f.Dates[i-1]:
			c.fault("schedules", "%s is listed twice: remove one", d)
		}
	}
}

// draft returns t's contract as it stood at its start, on the default calendar and with prices of 1.
func (t Trade) draft(def definition, start, maturity market.Date) product.Contract {
	c := t.Terms()
	if start.IsZero() && !maturity.IsZero() {
		start = slices.Min(slices.Concat([]market.Date{maturity}, t.Fixings.Dates, t.scheduleDates()))
	}
	if c.Maturity = t.Maturity.Years; t.Dated() || !t.Maturity.Date.IsZero() {
		c.Maturity = start.YearsTo(maturity)
	}
	if t.Notional != 0 && t.Initial == nil {
		c.Start = min(SameTime, c.Maturity) // so that nothing rests on the initial levels
	}
	for i, h := range c.Holdings {
		c.Holdings[i].Units /= cmp.Or(t.Initial[h.Symbol], 1)
	}
	cal, _ := calendar.New(calendar.Defaults()) // the defaults are valid
	for _, use := range append([]formula.ScheduleUse{{Name: formula.Maturity}}, def.Schedules...) {
		_, years := t.Lay(use, cal, start, maturity, c.Maturity)
		c.Formula.Schedules[use.Name] = formula.Schedule{Times: years, Years: years, Rough: t.scheduleOf(use.Name).Period == Daily && t.Dated()}
	}
	return c
}

func (t Trade) scheduleOf(name string) Fixings {
	if name == formula.Fixings {
		return t.Fixings
	}
	return t.Schedules[name]
}

// Lay returns the years from the start to each day of a schedule of t's formula, and the days if t is dated. term is the years to maturity.
// Dates on which it only pays stay as they are written.
func (t Trade) Lay(
	use formula.ScheduleUse, cal *calendar.Calendar, start, maturity market.Date, term float64,
) (days []market.Date, years []float64) {
	switch f := t.scheduleOf(use.Name); {
	case use.Name == formula.Start:
		days, years = []market.Date{start}, []float64{0}
	case use.Name == formula.Maturity:
		days, years = []market.Date{maturity}, []float64{term}
	case !t.Dated():
		years = f.Times(term)
	case f.Dates != nil && !use.Fixes && use.Name != formula.Fixings:
		days = f.Dates
	default:
		days = f.Days(cal, min(start, maturity), maturity)
	}
	if !t.Dated() {
		return nil, years
	}
	years = make([]float64, len(days))
	for i, d := range days {
		years[i] = start.YearsTo(d)
	}
	return days, years
}
