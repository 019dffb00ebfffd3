package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/output/chart"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/store/audit/history"
)

// mostMarked is the most points of a line that each get a mark.
const mostMarked = 60

func overTime(title string, scale chart.Scale, s chart.Series) chart.Plot {
	s.Style = chart.Marked
	if len(s.X) > mostMarked {
		s.Style = chart.Line
	}
	return chart.Plot{
		Title: title, X: chart.Axis{Scale: chart.Dates}, Y: chart.Axis{Scale: scale}, Series: []chart.Series{s},
		Width: chart.FullWidth, Height: plotHeight,
	}
}

// A trail is the points of a history, with those of each mark apart.
type trail struct{ all, stale, overridden, extrapolated, ended chart.Series }

func (t *trail) add(from history.Source, y float64, m history.Caveats, ended bool) {
	for s, has := range map[*chart.Series]bool{
		&t.all: true, &t.stale: m.Stale, &t.overridden: len(m.Overrides) > 0, &t.ended: ended,
		&t.extrapolated: show.IsExtrapolated(m.Extrapolated),
	} {
		if has {
			s.Add(float64(from.Date), y)
		}
	}
}

// plot draws a shape of its own around the points of each mark.
func (t trail) plot(title string, scale chart.Scale, stale string) chart.Plot {
	p := overTime(title, scale, t.all)
	mark := func(s chart.Series, name string, style chart.Style, color int) {
		if s.Name, s.Style, s.Color = name, style, color; len(s.X) > 0 {
			p.Series = append(p.Series, s)
		}
	}
	mark(t.extrapolated, "extrapolated", chart.Rings, 4)
	mark(t.stale, stale, chart.Squares, 2)
	mark(t.overridden, "overridden", chart.Triangles, 3)
	mark(t.ended, "ended", chart.Squares, 7)
	return p
}

// historyPage draws all the points, and lists one page of them, the latest first.
func historyPage(name, what string, plot chart.Plot, t *table, at Paging) Page {
	pages := at.pager(len(t.Rows), "dates", "history")
	slices.Reverse(t.Rows)
	return Page{
		Title: name, Subtitle: what + " in each date's official run: the approved one, else the last with prices", Site: true,
		Actions:  []cell{{Text: "JSON", Link: "/api/history?" + at.Query.Encode()}},
		Sections: []section{newSection("history", "History", plots(plot), t.compact().only(at.Offset, PageRows), pages)},
	}
}

func approvalOf(s history.Source) cell {
	if s.Approved {
		return cell{Text: "approved", Class: good}
	}
	return cell{}
}

// flagged colours a figure that does not rest on its day's quotes. The notes beside it say so in words.
func flagged(figure cell, m history.Caveats) cell {
	if m.Stale || len(m.Overrides) > 0 {
		figure.Class = warn
	}
	return figure
}

// PriceHistory lays out a contract's price over time.
func PriceHistory(id string, points []history.Price, at Paging) Page {
	t := newTable("", "Date", "Run", ">Price of one", ">Std error", ">Quantity", ">Value", "Run's model", "Approval", "Notes")
	var line trail
	for _, p := range points {
		price, y, priceErr, value := cell{Text: "no price", Class: bad}, math.NaN(), cell{}, cell{}
		if p.Price != nil {
			price, y, priceErr = flagged(amountIn(*p.Price, p.Currency), p.Caveats), *p.Price, stdErr(p.StdErr)
			value = money(*p.Price * p.Quantity * cmp.Or(p.ExchangeRate, 1))
		}
		line.add(p.Source, y, p.Caveats, p.Paid != nil)
		t.row(day(p.Date), labelled(p.Run, links{true, p.Run}.toContract(id)), price, priceErr, quantity(p.Quantity), value,
			text(string(p.RunModel)), approvalOf(p.Source), prose(show.PriceNotes(p)))
	}
	return historyPage(id, "Its price", line.plot("Price of one", chart.Linear, "stale"), t.lead("Price of one", "Notes"), at)
}

// VolHistory lays out a symbol's vol to one year over time.
func VolHistory(symbol string, points []history.Vol, at Paging) Page {
	t := newTable("", "Date", "Run", ">Vol to 1 year", ">Spot", ">Skew", "Approval", "Notes", "Quotes in")
	var line trail
	for _, p := range points {
		var quotes cell
		if p.Stale {
			quotes = labelled(p.QuotesRun, links{true, p.QuotesRun}.toSymbol(symbol))
		}
		line.add(p.Source, p.Vol, p.Caveats, false)
		t.row(day(p.Date), labelled(p.Run, links{true, p.Run}.toSymbol(symbol)), flagged(percent(p.Vol, 2), p.Caveats), text(p.SpotText()),
			text(show.Skew(p.Skew)), approvalOf(p.Source), prose(show.VolNotes(p)), quotes)
	}
	plot := line.plot("At-the-forward vol to 1 year", chart.Percent, "carried")
	return historyPage(symbol, "Its vol", plot, t.lead("Vol to 1 year", "Notes"), at)
}
