// Package correlate turns closes into a correlation matrix, with the
// evidence for it: each entry's sampling error, the smallest eigenvalue, and a
// finding for every return that was doubted and every repair.
//
// Each entry is estimated from the days that its two symbols share, so it does
// not depend on which other symbols are present. Entries made on different days
// may not fit together; the matrix is then replaced by the [Nearest] valid one.
//
// With [Options.LongRun] a second matrix is estimated over a long window, and the
// correlations revert to it. A [Pair] or an [Override] replaces an entry in both.
// [EstimateDrivers] gives rows to currencies and the short rate too.
//
// The package reads no file and no clock.
package correlate

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/market"
)

const stage = "correlate"

// Result is a correlation matrix and its evidence. The rows and columns of
// every matrix in it follow Symbols.
type Result struct {
	Date   market.Date `json:"date"`
	Method Method      `json:"method"`
	// Correlation is valid for pricing. It keeps the histories' order, without the symbols in LeftOut.
	market.Correlation
	// StdErr is each entry's sampling error, for normal returns. A stated matrix has none.
	StdErr [][]float64 `json:"stderr,omitempty"`
	// Observations is the number of equally weighted returns that each entry is worth.
	Observations [][]float64 `json:"observations,omitempty"`
	// SmallestEigenvalue is that of Matrix. It is 0 for a singular matrix, which is valid.
	SmallestEigenvalue float64 `json:"smallest_eigenvalue"`
	// Repair is nil unless the matrix had to be repaired.
	Repair *Repair `json:"repair,omitempty"`
	// LongRunEvidence is that of the long-run matrix, if there is one.
	LongRunEvidence *Evidence `json:"long_run_evidence,omitempty"`
	// Pairs are those of the options that set an entry.
	Pairs []Pair `json:"pairs,omitempty"`
	// Overrides are those that set an entry. Such an entry has no sampling error.
	Overrides []Override `json:"overrides,omitempty"`
	// Series says what was used of each symbol's closes.
	Series []Series `json:"series,omitempty"`
	// LeftOut lists the symbols that have no row. Each also has a finding.
	LeftOut  []LeftOut        `json:"left_out,omitempty"`
	Findings []market.Finding `json:"findings,omitempty"`
}

// Series describes the usable daily returns of one symbol.
type Series struct {
	Symbol string `json:"symbol"`
	// First and Last are the days on which the first of them starts and the last ends.
	First   market.Date `json:"first"`
	Last    market.Date `json:"last"`
	Returns int         `json:"returns"`
	// Dropped counts the returns that were not usable.
	Dropped int `json:"dropped"`
}

// LeftOut is a symbol that could not be correlated, and why.
type LeftOut struct {
	Symbol string `json:"symbol"`
	Cause  string `json:"cause"`
}

// Estimate returns the zero-mean correlation of the histories' daily log returns
// up to and including date. It prefers adjusted closes, and otherwise corrects
// closes as traded for the splits and dividends listed. The stated method reads
// only each history's symbol, unless [Options.LongRun] asks for an estimate as well.
//
// Closes that are weekly, monthly or for every calendar day count for the time that they span. Rows that were
// filled in or interpolated are passed over, and a bar that is dated at its start counts for its last weekday.
//
// A symbol whose closes do not serve is listed in [Result.LeftOut] and is no error.
// Overrides that contradict each other on the date are one.
func Estimate(histories []market.History, date market.Date, options Options) (Result, error) {
	return EstimateContext(context.Background(), histories, date, options)
}

// EstimateContext is [Estimate], which stops when ctx ends.
func EstimateContext(ctx context.Context, histories []market.History, date market.Date, options Options) (Result, error) {
	drivers := make([]Driver, len(histories))
	for i, h := range histories {
		drivers[i] = Driver{Name: h.Symbol, Kind: Share, History: h}
	}
	return EstimateDrivers(ctx, drivers, date, options)
}

// EstimateDrivers is [EstimateContext] for shares, cash, currencies and the short rate, from any markets.
// The shares' estimates are those that they have alone.
//
// A pegged currency gets a row of zeros, with a note. So does, with a warning, a rate that has no estimate, and a currency
// that the stated matrix lacks or a [Pair] names. Any other currency without an estimate is left out.
func EstimateDrivers(ctx context.Context, drivers []Driver, date market.Date, options Options) (Result, error) {
	random, cash, err := partition(drivers, date, options)
	if err != nil {
		return Result{}, err
	}
	r := Result{Date: date, Method: options.Method}
	if err := r.correlate(ctx, random, options); err != nil {
		return Result{}, err
	}
	r.addZeros(namesOf(cash), drivers)
	for _, d := range cash {
		r.Findings = append(r.Findings, finding(market.Note, "cash", d.Name,
			"its vol is 0, so it needs no correlation, and has 0 with every other symbol"))
	}
	return r, nil
}

// partition checks the arguments of an estimate, and sets cash apart from the other drivers.
func partition(drivers []Driver, date market.Date, options Options) (random, cash []Driver, err error) {
	if err := options.Validate(); err != nil {
		return nil, nil, err
	}
	if date.IsZero() {
		return nil, nil, errors.New("a correlation needs a date")
	}
	if err := limit.Symbols.Check(int64(len(drivers))); err != nil {
		return nil, nil, err
	}
	if err := distinct(namesOf(drivers)); err != nil {
		return nil, nil, err
	}
	for _, d := range drivers {
		if err := d.validate(); err != nil {
			return nil, nil, err
		}
		if d.Kind == Cash {
			cash = append(cash, d)
		} else {
			random = append(random, d)
		}
	}
	return random, cash, nil
}

// correlate fills r with the matrices of drivers that are not cash.
func (r *Result) correlate(ctx context.Context, drivers []Driver, o Options) (err error) {
	r.Symbols = []string{}
	var blanks []blank
	if o.Method == Stated {
		blanks, err = r.stateDrivers(ctx, drivers, o)
	} else {
		blanks, err = r.estimate(ctx, drivers, o)
	}
	if err != nil {
		return err
	}
	zeros := r.settle(blanks, o)
	r.addZeros(namesOfBlanks(zeros), drivers)
	pins := r.pinsOf(o)
	r.reportZeros(zeros, pins)
	r.reportApart(drivers, pins, o)
	return r.override(ctx, pins)
}

// stateDrivers takes today's matrix as it is stated. It returns the currencies and the rate that this lacks.
func (r *Result) stateDrivers(ctx context.Context, drivers []Driver, o Options) (blanks []blank, err error) {
	var wanted []Driver
	for _, d := range drivers {
		if d.Kind == Share || slices.Contains(o.Stated.Symbols, d.Name) {
			wanted = append(wanted, d)
		} else {
			blanks = append(blanks, blank{d, notStated, "the stated correlation matrix has no row for it"})
		}
	}
	if o.LongRun != nil {
		return blanks, r.stateAndEstimate(ctx, wanted, o)
	}
	return blanks, r.state(ctx, namesOf(wanted), o.Stated)
}

// state takes the symbols' rows from a stated matrix, and from the long-run one if that is stated too.
// The whole of each is repaired first, so that an entry is the same for every book.
func (r *Result) state(ctx context.Context, symbols []string, stated market.Correlation) (err error) {
	r.Symbols = []string{}
	for _, s := range symbols {
		if slices.Contains(stated.Symbols, s) {
			r.Symbols = append(r.Symbols, s)
		} else {
			r.leaveOut(s, notStated, "the stated correlation matrix has no row for it: add one")
		}
	}
	if stated.Matrix, r.Repair, err = NearestContext(ctx, stated.Matrix); err != nil {
		return err
	}
	r.reportRepair(stated.Symbols)
	if stated.LongRun != nil {
		stated.LongRun, r.LongRunEvidence = new(*stated.LongRun), &Evidence{}
		if stated.LongRun.Matrix, r.LongRunEvidence.Repair, err = NearestContext(ctx, stated.LongRun.Matrix); err != nil {
			return err
		}
		r.reportLongRunRepair(stated.Symbols, true)
	}
	if r.Correlation, err = stated.Select(r.Symbols); err != nil {
		return err
	}
	if r.LongRun == nil { // as for one symbol
		r.LongRunEvidence = nil
	} else if r.LongRunEvidence.SmallestEigenvalue, err = smallestEigenvalue(ctx, r.LongRun.Matrix); err != nil {
		return err
	}
	r.SmallestEigenvalue, err = smallestEigenvalue(ctx, r.Matrix)
	return err
}

// smallRepair is a change to an entry that is far inside any sampling error.
const smallRepair = 0.01

// severity is that of the finding on the repair of a stated or an estimated matrix.
func (r *Repair) severity(stated bool) market.Severity {
	if !stated && r.Largest < smallRepair {
		return market.Note
	}
	return market.Warning
}

func (r *Result) reportRepair(symbols []string) {
	if r.Repair != nil {
		severity := r.Repair.severity(r.Method == Stated)
		r.Findings = append(r.Findings, finding(severity, "correlation-repaired", "", "%s", r.Repair.Describe(symbols)))
	}
}

func (r *Result) leaveOut(symbol, code, cause string) {
	r.LeftOut = append(r.LeftOut, LeftOut{symbol, cause})
	r.Findings = append(r.Findings, finding(market.Failure, code, symbol, "%s", cause))
}

func finding(severity market.Severity, code, symbol, format string, args ...any) market.Finding {
	return market.Finding{Stage: stage, Severity: severity, Code: code, Symbol: symbol, Message: fmt.Sprintf(format, args...)}
}
