package show

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/quant/projection"
	"github.com/pannier-go/pannier/internal/store/stored"
)

// A Fact is one line of a policy's trace.
type Fact struct{ Name, Text string }

// Facts are some under a title.
type Facts struct {
	Title string
	List  []Fact
}

// add leaves out a fact without text.
func (f *Facts) add(name, text string) {
	if text != "" {
		f.List = append(f.List, Fact{name, text})
	}
}

func (f Facts) print(w io.Writer) {
	if len(f.List) > 0 {
		term.Heading(w, "%s", f.Title)
	}
	for _, fact := range f.List {
		term.Line(w, "  %-15s %s", fact.Name, fact.Text)
	}
}

func inFigures(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }

// rate writes a fraction as a percentage with the digits that it has.
func rate(x float64) string { return fmt.Sprintf("%.10g%%", 100*x) }

// PolicyTerms lists what a policy's row states, and then its type and its funds.
func PolicyTerms(p stored.Provenance) (row, kind Facts) {
	row.Title, kind.Title = "Terms", "Type and funds"
	row.add("id", p.Result.ID)
	row.add("line", strconv.Itoa(p.Result.Line))
	t := p.Policy.Terms
	if t == nil {
		row.Title = "The row as it is written"
		for _, c := range p.Policy.Cells {
			if c.Text != p.Result.ID {
				row.add(c.Heading, c.Text)
			}
		}
		return row, kind
	}
	row.add("policy_type", t.Type)
	row.add("fund", t.Fund)
	row.add("value", optional(t.Value, inFigures))
	for _, h := range t.Others {
		row.add("value."+h.Fund, inFigures(h.Value))
	}
	row.add("value_date", t.ValueDate.String())
	var none, forLife string // a row that has left may be silent on any term
	if t.Reason == "" {
		none, forLife = "none", WholeLife
	}
	row.add("guarantee", cmp.Or(optional(t.Guarantee, inFigures), none))
	row.add("death_guarantee", cmp.Or(optional(t.DeathGuarantee, inFigures), none))
	if t.Premium != 0 {
		row.add("premium", inFigures(t.Premium)+" at each event")
	}
	if t.Withdrawal != 0 {
		row.add("withdrawal", inFigures(t.Withdrawal)+" at each event")
	}
	row.add("issue_date", t.Issue.String())
	row.add("maturity", cmp.Or(t.Maturity.String(), forLife))
	row.add("birth_date", t.Birth.String())
	row.add("sex", string(t.Sex))
	row.add("count", inFigures(t.Count))
	if t.Count != 0 && t.Count == -p.Result.Quantity {
		row.add("quantity", inFigures(p.Result.Quantity)+", since the book's policies are written")
	}
	row.add("exit_reason", string(t.Reason))
	row.add("exit_date", t.Date.String())
	row.add("tags", p.Result.Tags.String())
	if p.Policy.Type != nil {
		kind.addType(p.Policy.Type, t.Sex)
	}
	for _, f := range p.Policy.Funds {
		var weights []string
		for _, symbol := range f.Weights.Symbols() {
			weights = append(weights, symbol+" "+rate(f.Weights[symbol]))
		}
		kind.add(FundFact(f.Name), strings.Join(weights, ", ")+"; a fee of "+rate(f.Fee)+" a year")
	}
	return row, kind
}

// FundFact names the fact that tells of one of a policy's funds.
func FundFact(name string) string { return "fund " + name }

func (f *Facts) addType(t *life.Type, sex life.Sex) {
	f.add("every", map[int]string{1: "monthly", 3: "quarterly", 12: "annually"}[t.Months])
	f.add("charge", rate(t.Charge)+" of the account a year")
	if t.Rollup != 0 {
		f.add("rollup", rate(t.Rollup)+" a year")
	}
	if t.Ratchet {
		f.add("ratchet", "on each anniversary")
	}
	f.add("mortality", mortalityText(t.Mortality, sex))
	lapses := make([]string, len(t.Lapse))
	for i, yearly := range t.Lapse {
		lapses[i] = rate(yearly)
	}
	if len(lapses) > 0 {
		f.add("lapse", strings.Join(lapses, ", ")+" by policy year; the last goes on")
	}
	if d := t.Dynamic; d != nil {
		f.add("dynamic_lapse", fmt.Sprintf("slope %g, threshold %g, floor %g, cap %g", d.Slope, d.Threshold, d.Floor, d.Cap))
	}
}

func mortalityText(m *life.Mortality, sex life.Sex) string {
	if m == nil {
		return "none"
	}
	table := m.Table(sex)
	if table == nil {
		return "no table for this policy's sex"
	}
	text := fmt.Sprintf("%s, ages %d to %d", table.Name, table.FirstAge, table.LastAge())
	if table.Select != nil {
		text += ", select and ultimate"
	}
	if m.Scale != 1 {
		text += ", scaled by " + inFigures(m.Scale)
	}
	if m.Improvement != 0 {
		text += fmt.Sprintf(", improving by %s a year after %d", rate(m.Improvement), m.BaseYear)
	}
	return text
}

// PolicyParts lays out the parts of one projected policy's price.
func PolicyParts(p stored.Provenance) Grid {
	v := p.Result.Valuation
	if v == nil || v.Parts == nil {
		return Grid{}
	}
	return splitOf(v.Parts, v.PartsStdErr, v.Price, v.StdErr).inFull("Parts of the price, to its holder", display.Amount)
}

// PolicyPast lays out what a policy has done on closes since its value_date, and where that leaves it.
func PolicyPast(p stored.Provenance) (done Facts, standing Grid) {
	t, terms := p.Policy.Projection, p.Policy.Terms
	if t == nil {
		return done, standing
	}
	until := p.Date
	if p.Result.State != "" {
		until = terms.Maturity
	}
	done.Title = fmt.Sprintf("From %s to %s, on closes", t.ValueDate, until)
	for _, f := range []struct {
		name   string
		amount float64
	}{
		{"premiums", t.Past.Premiums}, {"charges", t.Past.Paid.Charges}, {"withdrawals", t.Past.Withdrawals}, {"ratchet", t.Past.Ratchet},
		{"withdrawal claim", t.Past.Paid.Withdrawal}, {"maturity claim", t.Past.Paid.Maturity},
	} {
		if f.amount != 0 {
			done.add(f.name, display.Money(f.amount))
		}
	}
	standing = newGrid("Where it stands", "Amount", ">As stated, "+t.ValueDate.String(), ">On "+until.String())
	add := func(name string, stated, now float64) { standing.row(name, display.Money(stated), display.Money(now)) }
	add("Account", t.Stated.Account(), t.Standing.Account())
	if len(t.Funds) > 1 {
		for i, fund := range t.Funds {
			add("  in "+fund, t.Stated.Holdings[i], t.Standing.Holdings[i])
		}
	}
	if terms.Guarantee != nil {
		add("Guarantee at maturity", t.Stated.Guarantee, t.Standing.Guarantee)
	}
	if terms.DeathGuarantee != nil {
		add("Guarantee on death", t.Stated.DeathGuarantee, t.Standing.DeathGuarantee)
	}
	return done, standing
}

// ProjectionKey says how to read a projection.
var ProjectionKey = []string{
	"In force is the chance of that after the day. The account and the guarantees are means over the paths on which it is.",
	"A maturity's row has them just before it. Then come the expected claims and charges, and what their net is worth.",
}

// sumByYear sums a projection's amounts by calendar year. All else is as at the year's last event.
func sumByYear(events []projection.Event) (years []projection.Event) {
	for i, e := range events {
		if i == 0 || e.Date.Time().Year() != events[i-1].Date.Time().Year() {
			years = append(years, e)
			continue
		}
		last := &years[len(years)-1]
		for k := range e.Amounts.Each() {
			*e.Amounts.Each()[k] += *last.Amounts.Each()[k]
			*e.PresentValues.Each()[k] += *last.PresentValues.Each()[k]
		}
		*last = e
	}
	return years
}

// Projection lays out a policy's events to come, or their sums by year.
func Projection(p stored.Provenance, byYear bool) Grid {
	if p.Policy.Projection == nil {
		return Grid{}
	}
	events, terms := p.Policy.Projection.Events, p.Policy.Terms
	g := newGrid("Projection, event by event", "Up to", ">Age", ">In force", ">Account", ">Guarantee", ">Death guarantee",
		">Maturity", ">Death", ">Withdrawal", ">Charges", ">Worth today")
	if byYear {
		g.Title, events = "Projection, by calendar year", sumByYear(events)
	}
	ifAny := func(x float64) string {
		if x == 0 {
			return ""
		}
		return display.Fixed(x, 2)
	}
	worth := 0.0
	for _, e := range events {
		var age, account string
		if !terms.Birth.IsZero() {
			age = strconv.Itoa(life.Age(terms.Birth, e.Date))
		}
		if e.InForce > 0 {
			account = display.Fixed(e.Account, 2)
		}
		net := life.Net(e.PresentValues)
		worth += net
		g.row(e.Date.String(), age, display.Percent(e.InForce, 2), account, ifAny(e.Guarantee), ifAny(e.DeathGuarantee),
			ifAny(e.Amounts.Maturity), ifAny(e.Amounts.Death), ifAny(e.Amounts.Withdrawal), ifAny(-e.Amounts.Charges),
			display.Fixed(net, 2))
	}
	g.Footer = slices.Concat([]string{"All"}, make([]string, len(g.Headings)-2), []string{display.Fixed(worth, 2)})
	return g
}

// YearsToRun returns the time to a contract's maturity, or to a whole-life policy's last event. It is 0 if nothing is left.
func YearsToRun(p stored.Provenance) float64 {
	if p.Resolved != nil {
		return p.Resolved.Contract.Maturity
	}
	if p.Policy == nil || p.Policy.Projection == nil || len(p.Policy.Projection.Events) == 0 {
		return 0
	}
	events := p.Policy.Projection.Events
	return p.Date.YearsTo(events[len(events)-1].Date)
}

func printPolicy(w io.Writer, p stored.Provenance, verbose bool) {
	row, kind := PolicyTerms(p)
	row.print(w)
	kind.print(w)
	done, standing := PolicyPast(p)
	done.print(w)
	standing.print(w)
	PolicyParts(p).print(w)
	g := Projection(p, !verbose)
	if !verbose {
		g.Title += " (--verbose lists each event)"
	}
	g.print(w)
	if len(g.Rows) > 0 {
		for _, line := range ProjectionKey {
			term.Line(w, " %s", line)
		}
	}
}
