package marks

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/marksheet"
	"github.com/pannier-go/pannier/market"
)

// File is a file of marks as it was received.
type File struct {
	Name string
	// Source says whose they are. It is the file's name by default.
	Source string
	Data   []byte
}

type comparer struct {
	*side
	reading    reading
	hints      []hint
	options    Options
	thresholds Thresholds
	model      market.Model
	// loose counts the rows whose ids are not quite the run's, and example gives the first.
	loose   int
	example string
	summed  int
}

// Compare sets a run's values beside a file's. A bad row fails alone. An error means that nothing could be compared.
func Compare(ctx context.Context, run *ledger.Run, file File, o Options, t Thresholds) (*Comparison, error) {
	if !run.Good() {
		return nil, fault.Invalid(fmt.Errorf("run %s is %s, and has no prices to compare: see `pannier runs`", run.ID, run.Status))
	}
	model, err := exchangeRates(run)
	if err != nil {
		return nil, err
	}
	against := marksheet.Against{Date: run.Date, Currencies: []string{model.Currency}}
	for _, c := range model.Currencies {
		against.Currencies = append(against.Currencies, c.Code)
	}
	if _, known := model.Money(o.Currency); !known && o.Currency != OwnCurrency {
		return nil, fault.Invalid(fmt.Errorf("--currency: run %s has no exchange rate for %q: give %s, or %s for each contract's",
			run.ID, o.Currency, strings.Join(against.Currencies, ", "), OwnCurrency))
	}
	c := comparer{options: o, thresholds: t, model: model}
	if c.side, err = readSide(run, o.Tags); err != nil {
		return nil, err
	}
	against.Holds = func(id string) bool {
		i, found := c.byID[id]
		return found && c.positions[i].inRun
	}
	name := filepath.Base(file.Name)
	sheet, err := marksheet.Open(table.Bytes(name, file.Data), o.Tables, o.Layout, against)
	if err != nil {
		return nil, fault.Invalid(err)
	}
	if sheet.Basis == marksheet.Value && (o.PerShare || o.Percent) {
		return nil, fault.Invalid(fmt.Errorf("%s: --per-share and --percent say how prices are quoted, "+
			"but the values under %s are compared: leave them out, or pass --compare price",
			name, table.List(sheet.Headings)))
	}
	c.reading = reading{o.Convention, sheet.Basis, 1}
	c.hints = hintsFor(c.reading, model.Currency)
	if err := c.takeAll(ctx, name, sheet); err != nil {
		return nil, err
	}
	out := &Comparison{
		Run: run.ID, Date: run.Date, Currency: model.Currency, Source: cmp.Or(strings.TrimSpace(file.Source), name), File: name,
		Hash: ledger.HashOf(file.Data), Options: o, Thresholds: t, Basis: sheet.Basis, Headings: sheet.Headings,
	}
	c.conclude(out, sheet.Findings())
	return out, out.Keep(KeptRows)
}

// exchangeRates returns the run's market, with the name of its currency, which an early release did not store there.
func exchangeRates(run *ledger.Run) (market.Model, error) {
	model, err := stored.Model(run)
	if err != nil && !errors.Is(err, stored.ErrAbsent) {
		return model, err
	}
	s, err := stored.Settings(run)
	if err != nil && !errors.Is(err, stored.ErrAbsent) {
		return model, err
	}
	model.Currency = cmp.Or(model.Currency, s.Market.Currency, "USD")
	return model, nil
}

func (c *comparer) takeAll(ctx context.Context, name string, sheet *marksheet.File) error {
	var firstFault error
	readable := false
	for m, err := range sheet.Marks() {
		if err := cmp.Or(fault.Invalid(err), ctx.Err()); err != nil {
			return err
		}
		firstFault, readable = cmp.Or(firstFault, m.Err), readable || m.Err == nil
		p := c.find(m.ID)
		switch {
		case p == nil:
			if p, err = c.add(position{id: strings.Clone(m.ID), terms: plainTerms}); err != nil {
				return err
			}
		case p.id != m.ID:
			if c.loose++; c.loose == 1 {
				c.example = fmt.Sprintf("%.60q for %.60q", m.ID, p.id)
			}
		}
		c.take(m, p)
	}
	switch {
	case readable:
		return nil
	case firstFault != nil:
		return fault.Invalid(fmt.Errorf("no row can be read; the first is %w", firstFault))
	}
	return fault.Invalid(fmt.Errorf("%s: there is no mark under the header: check the file", name))
}

// take gives a position one row of the file.
func (c *comparer) take(m marksheet.Mark, p *position) {
	again := p.line > 0
	if !again {
		p.line = int32(m.Line)
	}
	h, err := c.reading.holding(m, p, c.model)
	isValued := !errors.Is(err, errUnvalued)
	switch {
	case p.bad, m.IsBlank && p.inRun && !p.priced: // then neither side has a price
	case m.Err != nil:
		p.fail(m.Err.Error())
	case err != nil && isValued:
		p.fail(fmt.Sprintf("line %d: %v", m.Line, err))
	case again && !c.options.Sum:
		p.fail(fmt.Sprintf("it is on lines %d and %d: keep one or, if they are lots or legs of one position, pass --sum", p.line, m.Line))
	case again:
		c.summed++
		p.theirs.value += h.value
		p.theirs.halfSpread += h.halfSpread
		p.theirs.quantity += h.quantity
		p.marked, p.mendedBy = p.marked && isValued, 0
	default:
		p.theirs, p.marked = h, isValued
		if p.priced && !c.thresholds.within(p, h) {
			c.tryHints(m, p)
		}
	}
}

func (p *position) fail(why string) {
	p.bad, p.marked, p.note, p.theirs, p.mendedBy = true, false, why, holding{}, 0
}

// findings says what the comparison took on trust or left out.
func (c *comparer) findings(out *Comparison, ended, unlisted int) []market.Finding {
	findings := c.hintFindings(out.Count(Break))
	add := func(n int, severity market.Severity, code, format string, args ...any) {
		if n > 0 {
			message := fmt.Sprintf(format, args...) + ": " + display.Count(n)
			findings = append(findings, market.Finding{Severity: severity, Code: code, Message: message})
		}
	}
	if out.Count(OnlyFile) > 0 && out.Count(Within)+out.Count(Break) == 0 {
		findings = append(findings, market.Finding{Severity: market.Warning, Code: "marks-unmatched",
			Message: "no row was matched with a price of the run: if another column holds the book's ids, pass --column 'id=HEADING'"})
	}
	excused := 0
	for i := range c.positions {
		if c.thresholds.isExcusedByError(&c.positions[i]) {
			excused++
		}
	}
	add(excused, market.Warning, "marks-noise", "marks that are within only by the run's simulation error, which a tighter tolerance would narrow")
	add(c.loose, market.Warning, "marks-ids", "ids matched in another case, zeros or OCC form, such as %s", c.example)
	add(c.summed, market.Note, "marks-summed", "rows that were added to an earlier one with the same id")
	add(ended, market.Note, "marks-ended", "contracts that have ended, are worth nothing and are not in the file, and so were left out")
	add(unlisted, market.Warning, "marks-subset", "contracts of the run that are not in the file, and that --subset left out")
	return findings
}
