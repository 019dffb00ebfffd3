package report

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/store/audit/events"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
)

func (v runView) lives() section {
	g := show.Lives(v.listed)
	if len(g.Rows) == 0 {
		return section{}
	}
	g.Title = ""
	key := note{Text: "The figures are for one of each contract. " + show.ChanceKey, Class: muted}
	return newSection("life", "Life cycle", v.grid(g, mostTrades, "")...).with(key)
}

// mostEvents bounds each of the two tables on the page of a run.
const mostEvents = 100

func (v runView) events() section {
	s := section{ID: "events", Title: "Coming events"}
	more := v.to("All events", "/runs/"+v.Run.ID+"/events", "all", "true")
	switch {
	case v.coming != nil:
		s.add(v.eventBlocks(*v.coming, mostEvents)...)
		if v.site {
			s.add(note{Text: "To look further ahead, or at some trades alone:", More: more})
		}
	case v.site && v.Run.Good() && v.trades() > 0:
		s.add(note{Text: "They have a page of their own in a book of this size.", More: v.to("Events", "/runs/"+v.Run.ID+"/events")})
	}
	return s
}

func (l links) eventBlocks(listing events.Listing, most int) []block {
	const rest = "pannier events lists them."
	coming := show.Coming(listing)
	blocks := append(l.grid(coming, most, rest), note{Text: show.ChanceKey, Class: muted})
	if len(coming.Rows) == 0 {
		blocks = []block{note{Text: coming.Title + ": none."}}
	}
	if len(listing.Barriers) > 0 {
		blocks = append(append(blocks, l.grid(show.Barriers(listing), most, rest)...), note{Text: show.BarrierKey, Class: muted})
	}
	return append(blocks, note{Text: show.LeftOut(listing), Class: warn})
}

// Events lays out the page of a run's events.
func Events(run *ledger.Run, listing events.Listing, f events.Filter) Page {
	l, days := links{true, run.ID}, ""
	if f.Days > 0 {
		days = strconv.Itoa(f.Days)
	}
	ask := form{Action: "/runs/" + run.ID + "/events", Button: "List", Fields: []field{
		{Label: "Days ahead", Name: "days", Type: "number", Value: days},
		{Label: "Trade", Name: "trade", Value: strings.Join(first(f.Trades, 1), "")},
		{Label: "Tag, as key=value", Name: "tag", Value: strings.Join(first(f.Tags, 1), "")},
	}}
	query := []string{"days", days}
	if f.Days == 0 {
		query = []string{"all", "true"}
	}
	for _, id := range f.Trades {
		query = append(query, "trade", id)
	}
	for _, tag := range f.Tags {
		query = append(query, "tag", tag)
	}
	p := subjectPage(run, "Events after "+longDate(run.Date), "The trades' fixings, payments and barriers",
		l.to("All events", ask.Action, "all", "true"), l.toJSON("events", query...))
	p.Sections = []section{newSection("events", "Coming events", ask).with(l.eventBlocks(listing, mostRows)...)}
	return p
}

// mostKeys bounds the tags that the page of a run groups by, and mostGroups the rows of each.
const (
	mostKeys   = 12
	mostGroups = 50
)

// groups gives the totals by each tag in turn or, on the site, by those that the query names together.
func (v runView) groups() (section, error) {
	s, keys := section{ID: "groups", Title: "Totals by tag"}, v.subtotals.Keys()
	groupings, most := slices.Collect(slices.Chunk(first(keys, mostKeys), 1)), mostGroups
	if v.by != nil {
		groupings, most = [][]string{v.by}, mostRows
	}
	for _, by := range groupings {
		groups, err := v.subtotals.By(by...)
		if err != nil {
			return s, err
		}
		s.add(v.grid(show.Groups(by, groups), most, "pannier show --by lists them.")...)
		s.add(folded{"Greeks by " + strings.Join(by, " and "), groupGreeks(first(groups, most))})
	}
	if v.by == nil {
		s.add(cutShort(mostKeys, len(keys), "tags", "pannier show --by groups by any."))
	}
	if v.site && len(keys) > 1 {
		by := field{Label: "Tags, with commas", Name: "by", Value: strings.Join(v.by, ",")}
		s.add(form{Action: "/runs/" + v.Run.ID + "#groups", Button: "Group", Fields: []field{by}})
	}
	return s, nil
}

func groupGreeks(groups []record.Group) *table {
	t := newTable("", "Group", "Symbol", ">Delta", ">Gamma", ">Vega", ">Skew", ">Rho", ">Theta", ">Correlation", ">Mortality", ">Lapse")
	for _, group := range groups {
		g := group.Greeks
		if g == nil {
			continue
		}
		t.row(text(show.GroupName(group.Tags)), cell{}, cell{}, cell{}, cell{}, cell{}, money(g.Rho), money(g.Theta), money(g.Correlation),
			moneyIfAny(g.Mortality), moneyIfAny(g.Lapse))
		for _, symbol := range slices.Sorted(maps.Keys(g.Delta)) {
			row := []cell{{}, text(symbol), amount(g.Delta[symbol]), amount(g.Gamma[symbol]), money(g.Vega[symbol])}
			if skew, ok := g.Skew[symbol]; ok {
				row = append(row, money(skew))
			}
			t.row(row...)
		}
		for _, code := range g.Currencies() {
			t.row(cell{}, text(code), amountOf(g.FXDelta, code), amountOf(g.FXGamma, code), amountOf(g.FXVega, code), cell{}, amountOf(g.ForeignRho, code))
		}
	}
	return t.compact()
}
