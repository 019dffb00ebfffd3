package marks

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

func (c *comparer) statusOf(p *position) Status {
	switch {
	case p.bad:
		return BadRow
	case !p.inRun:
		return OnlyFile
	case !p.priced:
		return Unpriced
	case !p.marked:
		return OnlyRun
	case c.thresholds.within(p, p.theirs):
		return Within
	}
	return Break
}

// size is the difference or, where a side is lacking, the other side's value.
func (p *position) size() float64 { return math.Abs(p.theirs.value - p.ours()) }

// conclude gives each position its status and its place, and fills in the outcome.
func (c *comparer) conclude(out *Comparison, ofFile []market.Finding) {
	var ended, unlisted int
	c.byID, c.byLooseID = nil, nil
	c.positions = slices.DeleteFunc(c.positions, func(p position) bool {
		switch {
		case p.line > 0:
			return false
		case p.ended:
			ended++
		case c.options.Subset:
			unlisted++
		}
		return p.ended || c.options.Subset
	})
	for i := range c.positions {
		c.positions[i].status = uint8(slices.Index(Statuses, c.statusOf(&c.positions[i])))
	}
	slices.SortFunc(c.positions, func(a, b position) int {
		if order := cmp.Or(cmp.Compare(a.status, b.status), cmp.Compare(b.size(), a.size())); order != 0 {
			return order
		}
		return cmp.Or(strings.Compare(a.id, b.id), cmp.Compare(a.line, b.line))
	})
	var all sums
	byStatus := make([]sums, len(Statuses))
	for i := range c.positions {
		all.add(&c.positions[i])
		byStatus[c.positions[i].status].add(&c.positions[i])
	}
	out.Total = all.total("")
	for i, s := range byStatus {
		out.Totals = append(out.Totals, s.total(Statuses[i]))
	}
	out.Passed = out.Count(Within) == out.Total.Count
	out.Findings = append(append([]market.Finding{}, c.findings(out, ended, unlisted)...), ofFile...)
	for i := range out.Findings {
		out.Findings[i].Stage = "marks"
	}
	out.All = func(yield func(Row, error) bool) {
		for i := range c.positions {
			if !yield(c.row(&c.positions[i]), nil) {
				return
			}
		}
	}
}

type sums struct {
	count                           int
	ours, theirs, difference, gross table.Sum
}

func (s *sums) add(p *position) {
	s.count++
	s.ours.Add(p.ours())
	s.theirs.Add(p.theirs.value)
	if p.priced && p.marked {
		s.difference.Add(p.theirs.value - p.ours())
		s.gross.Add(p.size())
	}
}

func (s sums) total(status Status) Total {
	return Total{status, s.count, s.ours.Value(), s.theirs.Value(), s.difference.Value(), s.gross.Value()}
}

func (c *comparer) row(p *position) Row {
	// Adding 0 turns the -0 of a worthless short position into 0.
	figure := func(x float64) *float64 { return new(x + 0) }
	r := Row{ID: p.id, Status: Statuses[p.status], Line: int(p.line), Currency: p.terms.currency, Note: p.note}
	held := p.quantity
	if p.inRun {
		r.Quantity = figure(p.quantity)
	}
	if p.theirs.hasQuantity {
		r.TheirQuantity, held = figure(p.theirs.quantity), p.theirs.quantity
	}
	if p.priced {
		r.Ours, r.Price, r.StdErr = figure(p.ours()), figure(p.price), figure(p.stdErr)
	}
	if p.marked {
		r.Theirs = figure(p.theirs.value)
	}
	if p.priced && p.marked {
		r.Difference, r.Allowed = figure(p.theirs.value-p.ours()), figure(c.thresholds.allowed(p, p.theirs))
		if price := p.theirs.value / (held * p.terms.rate); !math.IsInf(price, 0) && !math.IsNaN(price) {
			r.TheirPrice = figure(price)
		}
	}
	switch tags, isOthers := c.unselected[p.id]; {
	case r.Status == OnlyFile && isOthers:
		r.Note = "the run has it, with " + cmp.Or(tags.String(), "no tags")
	case r.Status == Break && p.mendedBy != 0:
		r.Note = "within " + c.hints[bits.TrailingZeros16(p.mendedBy)].how
	case r.Status == Break && !p.theirs.hasSameQuantity(p):
		r.Note = "the quantities differ"
	}
	return r
}
