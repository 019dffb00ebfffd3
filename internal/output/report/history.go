package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/output/chart"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/store/audit/history"
)

func overTime(title string, scale chart.Scale, s chart.Series) chart.Plot {
	s.Style = chart.Marked
	if len(s.X) > 60 {
		s.Style = chart.Line
	}
	return chart.Plot{Title: title, X: chart.Axis{Scale: chart.Dates}, Y: chart.Axis{Scale: scale}, Series: []chart.Series{s}, Height: plotHeight}
}

// historyPage draws all the points, and lists one page of them, the latest first.
func historyPage(name, what string, plot chart.Plot, t *table, at Paging) Page {
	total := len(t.Rows)
	slices.Reverse(t.Rows)
	t.Rows = first(t.Rows[min(at.Offset, total):], PageRows)
	return Page{
		Title: name, Subtitle: what + " in each date's official run: the approved one, else the last with prices", Site: true,
		Actions:  []cell{{Text: "JSON", Link: "/api/history?" + at.Query.Encode()}},
		Sections: []section{newSection("history", "History", plots(plot), t.compact(), at.pager(total, "dates", "history"))},
	}
}

func approvalOf(s history.Source) cell {
	if s.Approved {
		return cell{Text: "approved", Class: good}
	}
	return cell{}
}

// PriceHistory lays out a contract's price over time.
func PriceHistory(id string, points []history.Price, at Paging) Page {
	t := newTable("", "Date", "Run", ">Price of one", ">Std error", ">Quantity", ">Value", "Run's model", "Approval", "Notes")
	var s chart.Series
	for _, p := range points {
		price, y, priceErr, value := cell{Text: "no price", Class: bad}, math.NaN(), cell{}, cell{}
		if p.Price != nil {
			price, y, priceErr = amountIn(*p.Price, p.Currency), *p.Price, stdErr(p.StdErr)
			value = money(*p.Price * p.Quantity * cmp.Or(p.ExchangeRate, 1))
		}
		s.X, s.Y = append(s.X, float64(p.Date)), append(s.Y, y)
		t.row(day(p.Date), labelled(p.Run, links{true, p.Run}.toContract(id)), price, priceErr, quantity(p.Quantity), value,
			text(string(p.RunModel)), approvalOf(p.Source), prose(p.Error))
	}
	return historyPage(id, "Its price", overTime("Price of one", chart.Linear, s), t, at)
}

// VolHistory lays out a symbol's vol to one year over time.
func VolHistory(symbol string, points []history.Vol, at Paging) Page {
	t := newTable("", "Date", "Run", ">Vol to 1 year", ">Spot", ">Skew", "Approval")
	var s chart.Series
	for _, p := range points {
		s.X, s.Y = append(s.X, float64(p.Date)), append(s.Y, p.Vol)
		t.row(day(p.Date), labelled(p.Run, links{true, p.Run}.toSymbol(symbol)), percent(p.Vol, 2), text(p.SpotText()),
			text(show.Skew(p.Skew)), approvalOf(p.Source))
	}
	return historyPage(symbol, "Its vol", overTime("At-the-forward vol to 1 year", chart.Percent, s), t, at)
}
