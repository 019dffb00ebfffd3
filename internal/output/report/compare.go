package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/store/audit/diff"
	"github.com/pannier-go/pannier/internal/store/ledger"
)

// Compare lays out what differs between two runs, and why the value moved.
func Compare(from, to *ledger.Run, differences Outcome[diff.Report], change Outcome[Change]) Page {
	l := links{true, to.ID}
	p := Page{
		Title: from.ID + " against " + to.ID, Subtitle: fmt.Sprintf("From %s to %s", longDate(from.Date), longDate(to.Date)), Site: true,
		Actions:  []cell{labelled("Run "+from.ID, l.toRun(from.ID)), l.to("Swap them", "/compare", "from", to.ID, "to", from.ID)},
		Cards:    []card{totalCard("From", from), totalCard("To", to)},
		Sections: []section{chooseRuns(from.ID, to.ID)},
	}
	if from.Synthetic || to.Synthetic {
		p.Badges = []cell{{Text: "synthetic market data", Class: warn}}
	}
	why, movers := section{ID: "change", Title: "Why the value moved", Half: true}, section{}
	switch {
	case !Explainable(from, to):
		why.add(note{Text: "A change is explained only between runs that have prices, and from the earlier date to the later."})
	case change.Value == nil:
		why.add(waiting(change.Err))
	default:
		p.Cards = append(p.Cards, changeCard(from, to, change.Value))
		why.add(l.causes(*change.Value, true)...)
		movers = l.movers(*change.Value)
	}
	p.Sections = append(p.Sections, why, movers)
	if differences.Value == nil {
		p.Sections = append(p.Sections, newSection("differences", "Differences", waiting(differences.Err)))
	} else {
		p.Sections = append(p.Sections, diffSections(*differences.Value)...)
	}
	return p
}

func chooseRuns(from, to string) section {
	return newSection("runs", "Runs", form{Action: "/compare", Button: "Compare", Fields: []field{
		{Label: "From the run or date", Name: "from", Value: from}, {Label: "To", Name: "to", Value: to},
	}})
}

// NotCompared says why two names were not compared, and keeps them as they were typed.
func NotCompared(from, to string, why error) Page {
	return Page{Title: "Compare", Site: true, Sections: []section{chooseRuns(from, to).with(note{Text: why.Error(), Class: bad})}}
}

func totalCard(label string, run *ledger.Run) card {
	c := card{Label: label + " " + run.ID, Figure: "no total", Detail: "run " + string(run.Status), Class: bad}
	if run.Good() && run.Total.Priced > 0 {
		c.Figure, c.Class = display.Money(run.Total.Price), ""
	}
	return c
}

const restInDiff = "pannier diff --top 0 lists them."

func diffSections(r diff.Report) []section {
	prices := section{ID: "prices", Title: "Prices"}
	if p := r.Prices; p != nil {
		prices.add(note{Text: r.Caveat(), Class: warn})
		prices.add(contracts(r, "Changed", p.Changed)...)
		prices.add(contracts(r, "Added", p.Added)...)
		prices.add(contracts(r, "Removed", p.Removed)...)
		prices.add(contracts(r, "Without a price, and no change in value", p.Unpriced)...)
		prices.add(note{Text: plural(p.Unchanged, "contract") + " unchanged.", Class: muted})
	}
	sections := []section{
		prices, moves("calibration", "Calibration", r.Calibration), moves("correlation", "Correlation", r.Correlation),
		changes("Fits", r.Fits), changes("Book", r.Book), changes("Settings", r.Settings), changes("Inputs", r.Inputs), changes("Build", r.Build),
	}
	if r.Policies != nil {
		sections = append(sections, changes("Policies", r.Policies.Terms))
	}
	var same []string
	for _, s := range sections[1:] {
		if len(s.Blocks) == 0 {
			same = append(same, strings.ToLower(s.Title))
		}
	}
	rest := section{ID: "rest", Title: "The rest"}
	if len(r.Skipped) > 0 {
		rest.add(note{Text: "Not compared, because a run ended before them: " + strings.Join(r.Skipped, ", ") + "."})
	} else if len(same) > 0 {
		rest.add(note{Text: "Nothing differs in: " + strings.Join(same, ", ") + "."})
	}
	return append(sections, rest)
}

func contracts(r diff.Report, caption string, g diff.Group) []block {
	t := newTable(caption, "Contract", ">Price before", ">Price after", ">Quantity", ">Change in value", "", "Notes")
	for _, c := range g.Items {
		row := []cell{links{true, r.To.Run}.toContract(c.ID), text("not held"), text("not held"), {}, {}, {}, {}}
		if c.To == nil {
			row[0] = links{true, r.From.Run}.toContract(c.ID)
		}
		var quantities []string
		for i, h := range []*diff.Holding{c.From, c.To} {
			if h == nil {
				continue
			}
			row[1+i] = (cell{Text: "no price", Class: bad})
			if h.Price != nil {
				row[1+i] = amountIn(*h.Price, h.Currency)
			}
			quantities, row[6] = append(quantities, quantity(h.Quantity).Text), prose(cmp.Or(h.Error, row[6].Text, h.State))
		}
		row[3] = text(strings.Join(slices.Compact(quantities), " to "))
		if c.Value != nil {
			row[4], row[5] = signed(*c.Value), barOf(*c.Value)
		}
		t.row(row...)
	}
	t.foot(text(plural(g.Count, "contract")), cell{}, cell{}, cell{}, signed(g.Value))
	rest := cutShort(len(g.Items), g.Count, "contracts, the largest first", restInDiff)
	return []block{t.scaleBars().compact().lead("Change in value"), rest}
}

func moves(id, title string, list diff.List[diff.Move]) section {
	t := newTable("", "Figure", ">Years", ">Before", ">After", ">Change")
	for _, m := range list.Items {
		name, years := text(m.Name()), cell{}
		if m.Maturity != 0 {
			years = money(m.Maturity)
		}
		switch {
		case m.Figure == riskfactor.Spot:
			t.row(name, years, money(m.From), money(m.To), text(display.Change(100*m.Change, 2)+"%"))
		case m.Figure == riskfactor.ExchangeRate:
			t.row(name, years, amount(m.From), amount(m.To), text(display.Change(100*m.Change, 2)+"%"))
		case m.Figure == riskfactor.RateVol:
			t.row(name, years, percent(m.From, 3), percent(m.To, 3), text(display.Change(1e4*m.Change, 1)+" bp"))
		case m.IsPercent():
			t.row(name, years, percent(m.From, 2), percent(m.To, 2), text(display.Change(100*m.Change, 2)+" pt"))
		default:
			t.row(name, years, amount(m.From), amount(m.To), text(display.Change(m.Change, 4)))
		}
	}
	rest := cutShort(len(list.Items), list.Count, "figures, the largest first", restInDiff)
	return section{ID: id, Title: title, Half: true}.with(t.compact().lead("Change"), rest)
}

func changes(title string, list diff.List[diff.Change]) section {
	t := newTable("", "What", "Before", "After")
	for _, c := range list.Items {
		from, to := c.Texts()
		t.row(prose(strings.Trim(c.Subject+": "+c.Key, ": ")), prose(brief(from)), prose(brief(to)))
	}
	return newSection(strings.ToLower(title), title, t, cutShort(len(list.Items), list.Count, "differences", restInDiff))
}
