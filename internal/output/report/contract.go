package report

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/chart"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/store/audit/events"
	"github.com/pannier-go/pannier/internal/store/audit/outline"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
)

// Contract lays out where one price came from.
func Contract(run *ledger.Run, p stored.Provenance) (Page, error) {
	l, r := links{true, run.ID}, p.Result
	terms, err := termsOf(p)
	if err != nil {
		return Page{}, err
	}
	life, err := events.LifeOf(run, p)
	if err != nil {
		return Page{}, err
	}
	page := subjectPage(run, r.ID, "Trace of its price on "+longDate(run.Date), l.contractActions(p, life)...)
	how, greeks := section{ID: "method", Title: "Method", Half: true}, section{ID: "greeks", Title: "Greeks of one unit"}
	if v := r.Valuation; v == nil {
		how.add(note{Text: "No price: " + r.Error, Class: bad})
	} else {
		paths := "by formula, with no simulation"
		if v.Paths > 0 {
			paths = display.Count(v.Paths) + " paths"
		} else if p.Policy != nil {
			paths = "it is no longer in force"
		}
		held := "quantity " + quantity(r.Quantity).Text
		if v.Currency != "" {
			held += ", in the run's currency"
		}
		page.Cards = []card{
			{Label: "Price of one", Figure: amountIn(v.Price, v.Currency).Text, Detail: "95% interval: " + interval(v)},
			{Label: "Standard error", Figure: display.Error(v.StdErr), Detail: paths},
			{Label: "Value held", Figure: display.Money(r.Value()), Detail: held},
		}
		if figure := show.Underlying(v); figure != "" {
			page.Cards = append(page.Cards, card{Label: "Underlying", Figure: figure})
		}
		how.add(methodOf(p))
		if v.Greeks != nil && (p.Policy == nil || show.HasGreeks(r)) {
			greeks.add(l.greekTables(v.Greeks, v.GreeksStdErr, nil, nil)...)
		}
	}
	convergence := errorPlot("Standard error over price")
	convergence.Series = []chart.Series{errorSeries("", p.Trace)}
	corrections, findings := show.Corrections(p.Findings)
	corrected := section{ID: "corrected", Title: "Corrected closes of its symbols"}
	for _, f := range first(corrections, mostFindings) {
		corrected.add(note{Text: f.String()})
	}
	how.add(l.sameID(p)...)
	page.Sections = []section{l.watched(life, r), terms, how}
	if p.Policy != nil {
		page.Sections = append(page.Sections, l.policySections(p)...)
	}
	page.Sections = append(page.Sections, newSection("findings", "Findings", l.findingBlocks(findings)...), corrected, greeks)
	maturity := show.YearsToRun(p)
	if p.Resolved != nil {
		page.Sections = append(page.Sections, l.resolved(*p.Resolved))
	}
	cycle := section{ID: "life", Title: "Life cycle"}
	for _, g := range show.Life(r, p.Resolved) {
		cycle.add(l.long(g)...)
	}
	page.Sections = append(page.Sections, cycle)
	page.Sections = append(page.Sections, l.curvesTo(p, maturity, stored.EarlierRuns(run)), l.currencies(p.Calibration()),
		l.randomRates(p.Calibration(), p.OwnVols), smilesNear(p.Fits, maturity),
		correlations(p.Correlation, nil),
		section{ID: "convergence", Title: "Convergence", Half: true}.with(plots(convergence)),
		newSection("inputs", "Inputs", inputs(p.Inputs)...))
	return page, nil
}

func (l links) contractActions(p stored.Provenance, life *events.Life) (actions []cell) {
	r := p.Result
	query := []string{"id", r.ID}
	if slices.ContainsFunc(p.SameID, func(line int) bool { return line < r.Line }) {
		query = append(query, "line", strconv.Itoa(r.Line)) // and it has no history, which is that of the first with its id
	} else {
		actions = append(actions, l.to("History", "/history", "trade", r.ID))
	}
	if r.Line > 0 && (p.Policy == nil || slices.ContainsFunc(p.Policy.Funds, func(f book.Fund) bool { return f.Name == r.Fund })) {
		actions = append(actions, labelled("Fund "+r.Fund, l.toFund(r.Fund)))
	}
	if r.Line == 0 && p.Resolved != nil && !p.Resolved.Ended() && p.Resolved.Contract.Maturity > 0 {
		actions = append(actions, l.toPage("Its events", "events", "all", "true", "trade", r.ID))
	}
	actions = append(actions, l.toJSON("contract", query...))
	if life != nil {
		actions = append(actions, labelled("JSON of its life", l.toJSON("life", query...)))
	}
	return actions
}

// sameID leads to the other contracts that have the id.
func (l links) sameID(p stored.Provenance) (notes []block) {
	for _, line := range p.SameID {
		other := "the policy on line " + strconv.Itoa(line)
		if line == 0 {
			other = "a trade"
		}
		notes = append(notes, note{Text: "The same id is that of", More: l.toRow(other, p.Result.ID, line)})
	}
	return notes
}

func methodOf(p stored.Provenance) (f facts) {
	r := p.Result
	f.add("Price in full", text(strconv.FormatFloat(display.Clean(r.Price), 'g', -1, 64)))
	f.add("Model", text(outline.Describe(p.Method.Model)))
	f.add("Method", text(r.Method))
	f.add("Seed", text(strconv.FormatUint(p.Seed, 10)))
	f.add("Notes", text(strings.Join(show.Remarks(r.Valuation), "; ")))
	if r.Line > 0 && p.Policy == nil {
		f.add("Policy", text(fmt.Sprintf("line %d, on the fund %s", r.Line, r.Fund)))
	}
	if c := r.Check; c != nil {
		f.add("Second price", text(fmt.Sprintf("%s, standard error %s, by %s", display.Amount(c.Price), display.Error(c.StdErr), c.Method)))
	}
	again := fmt.Sprintf("pannier show %s --trade %s --request | pannier price -", p.Run, display.ShellWord(r.ID))
	if p.Policy != nil {
		again = "pannier replay " + p.Run
	}
	f.add("To price it again", hash(again))
	return f
}

// termsOf lists the keys that the book states.
func termsOf(p stored.Provenance) (section, error) {
	s := section{ID: "terms", Title: "Terms", Half: true}
	if p.Policy != nil {
		row, _ := show.PolicyTerms(p)
		s.Title = row.Title
		return s.with(factsOf(row)), nil
	}
	f, err := keysOf(p.Terms, "id", "product", "option", "strike", "start", "maturity")
	return s.with(f), err
}

// keysOf lists the keys of an entry of the book: the leading ones, and then the others in order of spelling.
func keysOf[T book.Trade | book.Fund](entry T, leading ...string) (f facts, err error) {
	data, err := json.Marshal(entry)
	if err != nil {
		return nil, err
	}
	var terms map[string]any
	if err := json.Unmarshal(data, &terms); err != nil {
		return nil, err
	}
	for _, key := range append(leading, slices.Sorted(maps.Keys(terms))...) {
		value := text(inWords(terms[key]))
		if key == "formula" {
			value = cell{Text: strings.ReplaceAll(value.Text, "\t", "    "), Class: "code"}
		}
		f.add(key, value)
		delete(terms, key)
	}
	return f, nil
}

// inWords writes a JSON value without its quotes.
func inWords(value any) string {
	var parts []string
	switch v := value.(type) {
	case nil:
		return ""
	case float64:
		return strconv.FormatFloat(v, 'f', -1, 64)
	case []any:
		for _, item := range v {
			parts = append(parts, inWords(item))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(v)) {
			parts = append(parts, key+": "+inWords(v[key]))
		}
		return strings.Join(parts, ", ")
	}
	return fmt.Sprint(value)
}

func (l links) resolved(r resolve.Resolved) section {
	var f facts
	if held := show.Holding(r); held != "" {
		f.add("Position", text(held))
	} else {
		f.add("Years to maturity", text(display.Fixed(r.Contract.Maturity, 6)))
	}
	f.add("Ended on", day(r.EndedOn))
	weights := newTable("Holdings", "Symbol", ">Target", ">Weight today")
	if fund := r.Contract.Fund; fund != nil {
		for _, w := range fund.Weights {
			weights.row(text(w.Symbol), percent(w.Target, 2), percent(w.Current, 4))
		}
	}
	var days []string
	for _, d := range r.Schedule {
		days = append(days, d.String())
	}
	closes := newTable("", "Date", "Symbol", ">Close", "From")
	for _, c := range first(r.Closes, mostRows) {
		closes.row(day(c.Date), text(c.Symbol), amount(c.Price), text(string(c.Source)))
	}
	weights.Narrow, closes.Narrow = true, true
	s := newSection("schedule", "Schedule and fixings", f, weights)
	for _, g := range []show.Grid{show.InitialLevels(r), show.FixingsMade(r), show.PaymentDays(r)} {
		s.add(l.long(g)...)
	}
	return s.with(folded{plural(len(days), "scheduled day"), note{Text: strings.Join(days, ", ")}},
		folded{plural(len(r.Closes), "close") + " behind the fixings", closes},
		cutShort(len(closes.Rows), len(r.Closes), "closes", "The JSON has all."))
}

// openRows is the most rows of a minor table that are shown unfolded.
const openRows = 24

// long returns a table of a trace, which is folded away if it has many rows.
func (l links) long(g show.Grid) []block {
	if len(g.Rows) <= openRows {
		return l.grid(g, openRows, "")
	}
	return l.fold(g)
}

// fold returns a table that is folded away.
func (l links) fold(g show.Grid) []block {
	title := g.Title + ": " + plural(len(g.Rows), "row")
	g.Title = ""
	blocks := l.grid(g, mostRows, "The JSON has all.")
	blocks[0] = folded{title, blocks[0]}
	return blocks
}

func (l links) curvesTo(p stored.Provenance, maturity float64, earlier runNamer) section {
	s := section{ID: "curves", Title: "Curves to maturity"}
	if maturity > 0 {
		t := newTable("", "Symbol", ">Spot", ">Forward", ">Yield", ">Vol", ">Extrapolated", "Vol from", ">Skew", "Smile from")
		for _, f := range show.Shares(p.Fits) {
			a := f.Asset
			t.row(l.toSymbol(a.Symbol), amountIn(a.Spot, a.Currency), amount(p.Forward(a, maturity)),
				percent(a.Dividend.Rate(maturity), 3), percent(a.Vol.Vol(maturity), 3), percent(f.Extrapolated(maturity), 0),
				l.origin(f, earlier), text(show.Skew(outline.Skew(f.WithSmile(), maturity))), text(outline.SmileOf(f).Origin()))
		}
		c := p.Discounting()
		s.add(t.compact().lead("Forward", "Vol"))
		s.add(note{Class: muted, Text: fmt.Sprintf("Zero rate %s and discount factor %.6f, from the %s yields %s. "+
			"Each symbol leads to all its smiles and quotes.",
			display.Percent(c.Rates.Rate(maturity), 4), c.Rates.Discount(maturity), display.In(string(c.Yields.Basis), c.Code), c.Yields.Date)})
	}
	return s.with(l.refusals(p.Refused))
}

// smilesNear draws each symbol's first smile at or after the maturity, or else its last.
func smilesNear(fits []calibrate.Fit, maturity float64) section {
	row, quoted := figures{Small: true}, 0
	for _, f := range fits {
		maturities := chart.SmileMaturities(f)
		if len(maturities) == 0 {
			continue
		}
		i := slices.IndexFunc(maturities, func(years float64) bool { return years >= maturity })
		if i < 0 {
			i = len(maturities) - 1
		}
		quoted++
		if quoted <= mostSymbols {
			row.Charts = append(row.Charts, chart.SurfaceOf(f).SmileAt(i))
		}
	}
	if quoted == 0 || maturity <= 0 {
		return section{}
	}
	return newSection("smiles", "Smiles at its maturity", smileKey(fits...), row,
		cutShort(mostSymbols, quoted, "symbols", "Each has a page of its own."))
}
