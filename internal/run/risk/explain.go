package risk

import (
	"cmp"
	"context"
	"fmt"
	"hash/maphash"
	"iter"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// Explained splits the change in a book's value from one run to another.
type Explained struct {
	From End `json:"from"`
	To   End `json:"to"`
	// Sticky is the rule by which the smiles follow the spots. It is empty if the earlier run uses none.
	Sticky riskfactor.Sticky `json:"sticky,omitempty"`
	// Book covers the contracts that have a price wherever they are held.
	Book Move `json:"book"`
	// Groups splits Book by some tags, if that was asked for. A contract that both runs hold has the later run's tags.
	Groups []GroupMove `json:"groups,omitempty"`
	// Experience is nil unless one of the runs has policy types.
	Experience *Experience `json:"experience,omitempty"`
	// LeftOut counts the others, and LeftOutAmount is what they add to the difference of the two totals.
	LeftOut       int     `json:"left_out"`
	LeftOutAmount float64 `json:"left_out_amount"`
	// Results is for whoever is handed the contracts to fill.
	Results  []Move           `json:"results"`
	Findings []market.Finding `json:"findings"`
}

// End is one of the two runs.
type End struct {
	Run   string      `json:"run"`
	Date  market.Date `json:"date"`
	Total float64     `json:"total"`
}

// Move is the change in the value of a position or of the book. Its Lines and Noise sum to its Change.
type Move struct {
	ID string `json:"id,omitempty"`
	// Error says why a contract is left out. It then has no Attribution.
	Error string `json:"error,omitempty"`
	*Attribution
}

// GroupMove is the change in the value of the positions that agree in some tags.
type GroupMove struct {
	Tags record.Tags `json:"tags"`
	*Attribution
}

// Attribution holds stored values, which are quantity × price, and the causes of their difference.
type Attribution struct {
	From   float64 `json:"from"`
	To     float64 `json:"to"`
	Change float64 `json:"change"`
	// Cash is what the earlier position has received since, or paid if it is below 0. Profit is Change and Cash together.
	Cash   float64 `json:"cash"`
	Profit float64 `json:"profit"`
	// Lines has one entry for each of [CausesOf].
	Lines []Line `json:"lines"`
	// Noise is what the lines leave of the change, and its StdErr is its expected size.
	Noise Amount `json:"noise"`
}

// Shown returns the lines as people read them, with each that has parts replaced by those.
func (a *Attribution) Shown() (lines []Line) {
	for _, line := range a.Lines {
		if line.Parts == nil {
			lines = append(lines, line)
		}
		for _, part := range line.Parts {
			lines = append(lines, Line{Cause: part.Cause, Amount: part.Amount})
		}
	}
	return lines
}

// Line is what one cause adds to a change.
type Line struct {
	Cause Cause `json:"cause"`
	Amount
	// Symbols splits a line by symbol, by currency's code, or for the vols also by "rate".
	Symbols []SymbolLine `json:"symbols,omitempty"`
	// Parts splits [RatesAndDividends] into its two causes.
	Parts []Part `json:"parts,omitempty"`
}

// Part is one cause's share of a Line.
type Part struct {
	Cause Cause `json:"cause"`
	Amount
}

// SymbolLine is one symbol's part of a Line.
type SymbolLine struct {
	Symbol string `json:"symbol"`
	Amount
}

// Explain revalues the earlier run's contracts step by step, on its plans, until they stand in the later
// run's market. It hands each contract of either run to each, which may be nil. An empty rule is the earlier run's own.
// It also sums by the tags that by names.
func Explain(ctx context.Context, e valuation.Engine, earlier, later *ledger.Run, rule riskfactor.Sticky,
	each func(Move) error, by ...string,
) (Explained, error) {
	if earlier.Date > later.Date {
		return Explained{}, fault.Invalid(fmt.Errorf("run %s is of a later date than run %s: name the earlier first", earlier.ID, later.ID))
	}
	from, err := open(earlier)
	if err != nil {
		return Explained{}, err
	}
	to, err := open(later)
	if err != nil {
		return Explained{}, err
	}
	if a, b := from.market.Model.Currency, to.market.Model.Currency; a != b {
		return Explained{}, fault.Invalid(fmt.Errorf("run %s is in %s and run %s in %s: choose two runs in one currency", earlier.ID, a, later.ID, b))
	}
	tagKeys := valuation.TagKeys(slices.Concat(from.book.Trades, to.book.Trades), slices.Concat(from.book.PolicyTags, to.book.PolicyTags)...)
	if err := valuation.CheckTagKeys(by, tagKeys); err != nil {
		return Explained{}, err
	}
	through, findings, err := findWaypoints(ctx, from, to, e.Workers)
	if err != nil {
		return Explained{}, err
	}
	x := &explainer{path: newPath(from.market, through, from.sticky(rule), from.book.Types), each: each}
	x.roller = newRoller(from, x.steps[len(x.steps)-1].Market)
	x.turned = from.book.Writes() != to.book.Writes() && from.book.Policies != "" && to.book.Policies != ""
	if x.turned {
		findings = append(findings, finding(market.Note, "side-changed", "only one of the books says policies_written: true, so the "+
			"policies are explained on the earlier run's side, and the change of side is under %s", Settings))
	}
	if x.lines, err = CausesOf(earlier, later); err != nil {
		return Explained{}, err
	}
	for _, repair := range x.repairs {
		findings = append(findings, finding(market.Note, "step-repaired", "%s", repair))
	}
	x.out = Explained{
		From: End{earlier.ID, earlier.Date, earlier.Total.Price}, To: End{later.ID, later.Date, later.Total.Price},
		Sticky: from.sticky(rule), Results: []Move{}, Findings: append([]market.Finding{}, findings...),
	}
	if slices.Contains(x.lines, Deaths) {
		x.out.Experience = new(Experience)
	}
	x.book, x.one = x.newCauseSums(), x.newCauseSums()
	if len(by) > 0 {
		x.byTags = valuation.NewGroups(by, x.newCauseSums)
	}
	if err := x.contracts(ctx, e, from, to); err != nil {
		return Explained{}, err
	}
	if x.out.Experience != nil {
		x.out.Experience.setRatios()
	}
	x.out.Findings = append(x.out.Findings, x.remarks.findings()...)
	// Contracts share draws, so the book's noise comes from the totals' errors and not from a sum of squares.
	x.book.laterError = 0
	if later.Total.StdErr != nil {
		x.book.laterError = *later.Total.StdErr
	}
	x.out.Book = x.move("", x.book)
	if err := x.groups(later, by); err != nil {
		return Explained{}, err
	}
	if noise := x.out.Book.Noise; noise.StdErr != nil && math.Abs(noise.Value) > 5**noise.StdErr+1e-9*(math.Abs(x.book.from)+math.Abs(x.book.to)) {
		x.out.Findings = append(x.out.Findings, finding(market.Warning, "large-noise",
			"the noise is over five times its expected size: an error may be understated; \"pannier run --rerun\" with --check tells"))
	}
	return x.out, nil
}

type explainer struct {
	path
	// lines are the causes that it shows.
	lines []Cause
	each  func(Move) error
	out   Explained
	// book sums the contracts, each of which is worked out in one.
	book, one *causeSums
	// byTags is nil unless groups were asked for.
	byTags *valuation.Groups[causeSums]

	roller  *roller
	remarks remarks
	// turned is set if the runs count their policies on opposite sides.
	turned bool
}

// causeSums is an Attribution in the making.
type causeSums struct {
	from, to float64
	// lines follows allCauses, and steps the path.
	lines, steps []price.Estimate
	// last is the value after the last step, whose noise is to be set against that of the later run's own.
	last       price.Estimate
	laterError float64
	// widening, if it is above 1, multiplies the errors of one policy, whose few paths are skewed. A sum has none.
	widening float64
}

func (x *explainer) newCauseSums() *causeSums {
	return &causeSums{lines: make([]price.Estimate, len(allCauses)), steps: make([]price.Estimate, len(x.steps))}
}

func (s *causeSums) of(cause Cause) *price.Estimate { return &s.lines[slices.Index(allCauses, cause)] }

func (s *causeSums) add(cause Cause, value float64) { s.of(cause).Value += value }

// addWithError adds a value that has the sampling error of weight × like.
func (s *causeSums) addWithError(cause Cause, value, weight float64, like price.Estimate) {
	line := s.of(cause)
	like.Value = 0
	*line = line.Plus(weight, like)
	line.Value += value
}

func (s *causeSums) amount(e price.Estimate) Amount { return widened(e, s.widening) }

func (s *causeSums) addAll(o *causeSums) {
	s.from, s.to, s.last = s.from+o.from, s.to+o.to, s.last.Plus(1, o.last)
	for i, e := range o.lines {
		s.lines[i] = s.lines[i].Plus(1, e)
	}
	for i, e := range o.steps {
		s.steps[i] = s.steps[i].Plus(1, e)
	}
}

// groups finishes the sums by tags. As for the book, the later run's own error is that of its total for the group.
func (x *explainer) groups(later *ledger.Run, by []string) error {
	if x.byTags == nil {
		return nil
	}
	subtotals, err := stored.Subtotals(later)
	totals := valuation.NewGroups(by, func() *price.Estimate { return new(price.Estimate) })
	for _, part := range subtotals {
		total := totals.Of(part.Tags)
		*total = total.Plus(1, part.Value)
	}
	for tags, s := range x.byTags.All() {
		s.laterError = totals.Of(tags).StdErr()
		if subtotals == nil && len(tags) == 0 {
			s.laterError = x.book.laterError
		}
		x.out.Groups = append(x.out.Groups, GroupMove{tags, x.move("", s).Attribution})
	}
	return err
}

func (x *explainer) contracts(ctx context.Context, e valuation.Engine, from, to source) error {
	seed := maphash.MakeSeed()
	later, err := to.holdings(newFingerprints(seed, to))
	if err != nil {
		return err
	}
	if !to.madeHere() {
		if err := x.reprice(ctx, e, to, later); err != nil {
			return err
		}
	}
	byID := make(map[string]*holding, len(later))
	for i := len(later) - 1; i >= 0; i-- {
		byID[later[i].id] = &later[i] // the first of a repeated id is the one that has a price
	}
	prints := newFingerprints(seed, from)
	if x.out.Experience != nil {
		if err := x.restate(ctx, e, from, to, prints, byID); err != nil {
			return err
		}
	}
	nextStored, stop := iter.Pull2(from.All())
	defer stop()
	findings, err := from.revalue(ctx, e, x.steps, func(r revalued) error {
		result, err, ok := nextStored()
		if err != nil || !ok || result.ID != r.result.ID {
			return cmp.Or(err, from.mismatch())
		}
		was, is := prints.holding(result, r.trade, r.row), byID[result.ID]
		if is != nil && is.matched {
			is = nil
		} else if is != nil {
			is.matched = true
		}
		return x.contract(&was, is, r)
	})
	x.out.Findings = append(x.out.Findings, findings...)
	for i := 0; i < len(later) && err == nil; i++ {
		if !later[i].matched {
			err = x.contract(nil, &later[i], revalued{})
		}
	}
	return err
}

// reprice gives the later run's holdings the prices that this build gives them.
func (x *explainer) reprice(ctx context.Context, e valuation.Engine, to source, later []holding) error {
	i := 0
	findings, err := to.revalue(ctx, e, nil, func(r revalued) error {
		if i >= len(later) || later[i].id != r.result.ID {
			return to.mismatch()
		}
		if r.result.Valuation != nil {
			later[i].repriced = r.result.InRunCurrency(r.base.Value + r.result.PaidOut())
		}
		i++
		return nil
	})
	x.out.Findings = append(x.out.Findings, findings...)
	return err
}

// contract explains one position. It is nil in the run that does not hold it.
func (x *explainer) contract(was, is *holding, r revalued) error {
	s := x.one
	clear(s.lines)
	clear(s.steps)
	*s = causeSums{lines: s.lines, steps: s.steps}
	var id, failed string
	if is != nil {
		id, s.to = is.id, is.value()
		if !is.priced {
			failed = x.out.To.Run
		}
	}
	if was != nil {
		id, s.from = was.id, was.value()
		if !was.priced {
			failed = x.out.From.Run
		}
	}
	if failed != "" {
		x.out.LeftOut++
		x.out.LeftOutAmount += s.to - s.from
		return x.emit(func() Move { return Move{ID: id, Error: "it has no price in run " + failed} })
	}
	x.attribute(s, was, is, r)
	x.book.addAll(s)
	if x.byTags != nil {
		x.byTags.Of(tagsOf(was, is)).addAll(s)
	}
	return x.emit(func() Move { return x.move(id, s) })
}

// attribute puts the change of a position that has its prices on the lines.
func (x *explainer) attribute(s *causeSums, was, is *holding, r revalued) {
	isPolicy := (was == nil || was.trade == nil) && (is == nil || is.trade == nil)
	turned := x.turned && isPolicy && was != nil && is != nil
	if turned {
		is.quantity = -is.quantity
	}
	switch {
	case isPolicy && x.out.Experience != nil:
		x.policy(s, was, is, r)
	case was == nil:
		s.add(New, s.to)
	case is == nil && was.ended:
		s.add(Cash, -s.from)
	case is == nil && isPolicy && r.row.Maturity <= x.out.To.Date:
		x.droppedPut(s, was, r)
	case is == nil:
		s.add(Ended, -s.from)
	case r.row != nil && was.terms == is.terms && is.ended && r.result.Maturity < x.out.To.Date:
		// A policy's scenarios do not count its payment. If that came since the earlier run, its final value set the sum.
		paid := was.quantity * (is.cash - was.cash)
		s.add(Fixings, paid-s.from)
		s.add(Cash, -paid)
	default:
		x.walk(s, was, is, r)
	}
	if turned {
		s.addWithError(Settings, 2*s.to, -2, s.last)
	}
}

// tagsOf returns a position's later tags. The row of a policy that has left may hold no more than its id, so that keeps its earlier ones.
func tagsOf(was, is *holding) record.Tags {
	if was == nil || is.inForce() {
		return is.tags
	}
	return was.tags
}

// advance takes a position that has a base price along the path, and returns what one unit is then worth.
// A step in which it has no price passes its change on to the next. It has arrived if it has one in the last.
func (x *explainer) advance(s *causeSums, quantity float64, r revalued) (value price.Estimate, arrived bool) {
	value = r.convertedBase()
	for i := range x.steps {
		next, err := r.under(i)
		arrived = err == nil
		if arrived {
			next = r.convert(next, x.steps[i].Market.Model)
			s.steps[i], value = next.Plus(-1, value).Times(quantity), next
		}
	}
	return value, arrived
}

// walk takes the earlier position along the path. Each value on the way includes the cash paid out, so that a payment is no loss.
// A foreign value is converted at each step's exchange rate, and all of its cash at the last.
func (x *explainer) walk(s *causeSums, was, is *holding, r revalued) {
	lastRate := was.rate
	if r.result.Valuation != nil {
		lastRate = r.rateIn(x.steps[len(x.steps)-1].Market.Model)
	}
	was.cash *= lastRate / was.rate
	value, arrived := price.Estimate{Value: was.worth()}, false
	if r.result.Valuation != nil {
		paidOut := lastRate * r.result.PaidOut()
		s.add(Method, was.quantity*(r.convertedBase().Value+paidOut-was.worth()))
		value, arrived = x.advance(s, was.quantity, r)
		value.Value += paidOut
	}
	if was.terms != is.terms && r.trade != nil {
		is = x.withCashOf(*r.trade, lastRate, was, *is)
	} else if is.ended && is.price == 0 { // the later run may lack the exchange rate of a trade that has only cash to show
		is.cash, is.repriced = is.cash*(lastRate/is.rate), is.repriced*(lastRate/is.rate)
	}
	s.add(Cash, was.quantity*(was.cash-is.cash))
	rest := was.quantity * (is.repriced - value.Value)
	s.add(Method, was.quantity*(is.worth()-is.repriced))
	s.add(Changed, (is.quantity-was.quantity)*is.price)
	switch {
	case was.terms == is.terms && r.result.Valuation == nil:
		s.add(Method, rest) // this build cannot price what the earlier one could
	case was.terms != is.terms || !arrived:
		s.add(Changed, rest)
	default:
		x.leave(s, was, is, rest, value.Times(was.quantity), math.Abs(was.quantity)*is.stdErr)
	}
}

// leave deals with the rest of a change, which is a later price of the same contract less the last step's. It is noise, with the
// error of those two, unless the later run prices the contract in another way.
func (x *explainer) leave(s *causeSums, was, is *holding, rest float64, last price.Estimate, laterError float64) {
	switch {
	case was.localVol != is.localVol && slices.Contains(x.lines, Model):
		s.addWithError(Model, rest, -1, last)
	case was.method != is.method:
		s.addWithError(Settings, rest, -1, last)
	default:
		s.last, s.laterError = last, laterError
	}
}

// withCashOf returns a trade whose terms have changed, with the cash that it would have paid on its earlier terms: those were held.
// Only what the later book records of the past counts too.
func (x *explainer) withCashOf(earlier book.Trade, rate float64, was *holding, is holding) *holding {
	if is.trade != nil && is.trade.Product == earlier.Product {
		earlier.PastFixings, earlier.Exercised = is.trade.PastFixings, is.trade.Exercised
	}
	cash := was.cash
	if r, err := resolve.Trade(earlier, x.steps[len(x.steps)-1].Market); err == nil {
		cash = rate * r.PaidOut()
	}
	is.repriced, is.cash = is.repriced+cash-is.cash, cash
	return &is
}

func (x *explainer) emit(move func() Move) error {
	if x.each == nil {
		return nil
	}
	return x.each(move())
}

func (x *explainer) line(cause Cause, s *causeSums) (line Line, sum price.Estimate) {
	if cause == RatesAndDividends {
		rates, ofRates := x.line(Rates, s)
		dividends, ofDividends := x.line(Dividends, s)
		sum = ofRates.Plus(1, ofDividends)
		return Line{Cause: cause, Amount: s.amount(sum), Parts: []Part{{Rates, rates.Amount}, {Dividends, dividends.Amount}}}, sum
	}
	sum = *s.of(cause)
	for i, label := range x.labels {
		if label.cause != cause {
			continue
		}
		sum = sum.Plus(1, s.steps[i])
		if label.name != "" && s.steps[i].Value != 0 {
			line.Symbols = append(line.Symbols, SymbolLine{label.name, s.amount(s.steps[i])})
		}
	}
	line.Cause, line.Amount = cause, s.amount(sum)
	return line, sum
}

// move finishes an Attribution.
func (x *explainer) move(id string, s *causeSums) Move {
	a := &Attribution{From: s.from, To: s.to, Change: s.to - s.from, Lines: make([]Line, len(x.lines))}
	noise := a.Change
	for k, cause := range x.lines {
		a.Lines[k], _ = x.line(cause, s)
		noise -= a.Lines[k].Value
	}
	a.Cash = 0 - s.of(Cash).Value - s.of(Charges).Value - s.of(Claims).Value // never -0
	a.Profit = a.Change + a.Cash
	// What is left of sums that cancel is rounding.
	if math.Abs(noise) < 1e-14*(math.Abs(s.from)+math.Abs(s.to)+math.Abs(a.Cash)) {
		noise = 0
	}
	a.Noise = Amount{noise, s.amount(s.last).StdErr}
	if a.Noise.StdErr != nil {
		*a.Noise.StdErr = math.Hypot(*a.Noise.StdErr, s.laterError)
	}
	return Move{ID: id, Attribution: a}
}
