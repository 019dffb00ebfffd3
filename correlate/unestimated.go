package correlate

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/market"
)

// The codes of the findings on a driver that has no estimate and needs none, or none that the stated matrix gives.
const (
	pegged    = "pegged"
	notStated = "not-stated"
)

// A blank is a currency or the rate that has no estimate, with a finding's code and the cause.
type blank struct {
	Driver
	code, cause string
}

func namesOfBlanks(blanks []blank) (names []string) {
	for _, b := range blanks {
		names = append(names, b.Name)
	}
	return names
}

// settle returns the blanks that get a row of zeros, and leaves out the others.
// A currency gets one only if it is pegged, or the settings speak for its correlations.
func (r *Result) settle(blanks []blank, o Options) (zeros []blank) {
	for _, b := range blanks {
		named := slices.ContainsFunc(o.Pairs, func(p Pair) bool { return slices.Contains(p.Between, b.Name) })
		if b.Kind == Rate || b.code == pegged || b.code == notStated || named {
			zeros = append(zeros, b)
			continue
		}
		r.leaveOut(b.Name, b.code, b.cause+": supply its history in market.fx, or state its correlations under correlate.pairs")
	}
	return zeros
}

// reportZeros names the entries of the rows of zeros that no pin has set. A pegged currency's do not matter.
func (r *Result) reportZeros(zeros []blank, pins []pin) {
	isPegged := func(name string) bool {
		return slices.ContainsFunc(zeros, func(b blank) bool { return b.Name == name && b.code == pegged })
	}
	for _, b := range zeros {
		if b.code == pegged {
			r.Findings = append(r.Findings, finding(market.Note, pegged, b.Name,
				"%s, so each of its correlations is 0 unless it is stated", b.cause))
			continue
		}
		var others []string
		i := slices.Index(r.Symbols, b.Name)
		for j, name := range r.Symbols {
			if j != i && !isPegged(name) && !isPinned(pins, i, j) {
				others = append(others, name)
			}
		}
		if len(others) > 0 {
			r.Findings = append(r.Findings, finding(market.Warning, "correlation-assumed", b.Name,
				"its correlation with %s is taken as 0, since %s: state it under correlate.pairs, as {between: [%s, %s], value: 0.2}, or %s",
				some(others), b.cause, others[0], b.Name, b.remedy()))
		}
	}
}

func (b blank) remedy() string {
	switch {
	case b.code == notStated:
		return "add a row to correlate.stated"
	case b.Kind == Rate:
		return "supply daily curves in market.rates"
	}
	return "supply its history in market.fx"
}

// some lists the first few names, and counts the rest.
func some(names []string) string {
	const most = 6
	switch last := len(names) - 1; {
	case last == 0:
		return names[0]
	case last < most:
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:most-1], ", "), len(names)-most+1)
}

// addZeros gives a row of zeros to each name of added, and puts all rows in the order of the drivers.
func (r *Result) addZeros(added []string, drivers []Driver) {
	if len(added) == 0 {
		return
	}
	var symbols []string
	var rows []int // in r, or -1 for one that is added
	var series []Series
	for _, d := range drivers {
		row := slices.Index(r.Symbols, d.Name)
		if row < 0 && !slices.Contains(added, d.Name) {
			continue
		}
		symbols, rows = append(symbols, d.Name), append(rows, row)
		if row < 0 {
			series = append(series, Series{Symbol: d.Name})
		} else if r.Series != nil {
			series = append(series, r.Series[row])
		}
	}
	if len(r.Symbols) == 0 {
		r.SmallestEigenvalue = 1 // the others' is never above that
		r.LongRun, r.LongRunEvidence = nil, nil
	}
	r.Symbols, r.Matrix = symbols, factor.Rearranged(r.Matrix, rows, 1)
	if r.Method != Stated {
		r.Series, r.StdErr, r.Observations = series, factor.Rearranged(r.StdErr, rows, 0), factor.Rearranged(r.Observations, rows, 0)
		r.Repair.renumber(rows)
	}
	if r.LongRun == nil {
		return
	}
	r.LongRun.Matrix = factor.Rearranged(r.LongRun.Matrix, rows, 1)
	if e := r.LongRunEvidence; e.StdErr != nil {
		r.Series, e.StdErr, e.Observations = series, factor.Rearranged(e.StdErr, rows, 0), factor.Rearranged(e.Observations, rows, 0)
		e.Repair.renumber(rows)
	}
}

// renumber moves the place of a repair's largest change to the widened matrix.
func (r *Repair) renumber(rows []int) {
	if r != nil {
		r.At = [2]int{slices.Index(rows, r.At[0]), slices.Index(rows, r.At[1])}
	}
}
