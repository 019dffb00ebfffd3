// Package curves reads rate curves, and tells their date, currency and kind from their content.
package curves

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pannier-go/pannier/fetch/internal/parse"
	"github.com/pannier-go/pannier/fetch/internal/web"
	"github.com/pannier-go/pannier/internal/input/table"

	"github.com/pannier-go/pannier/market"
)

// File is one file or reply.
type File struct {
	Name string
	Data []byte
}

// Options are those of the market section that bear on a curve.
type Options struct {
	Currency, RateUnit, Curve string
	Compounding               market.Basis
	MaxRateAgeDays            int
	Table                     table.Options
	// FlatRate is set if a flat rate is among the sources, so that Compounding may be meant for that.
	FlatRate bool
	// DatedPath is set if the curve's path holds the date. OtherPaths are those of the chains and the closes.
	DatedPath  bool
	OtherPaths []string
	// MustNameCurrency refuses a curve that does not say which currency it is in.
	MustNameCurrency bool
	// SheetOptional is set if the named sheet is another curve's, so that this workbook may lack it.
	SheetOptional bool

	// everyDay keeps the curves of all days, and not only the last.
	everyDay bool
}

// LargestRate is the size past which a rate is taken for a percentage written as a fraction.
const LargestRate = 0.5

// FlatHeader starts the file that stands for a flat rate.
const FlatHeader = "flat_rate,compounding\n"

// Read returns the latest curve up to the valuation date. Origin names the files together.
func Read(raws []File, origin string, valuation market.Date, o Options) (market.Yields, []market.Finding, error) {
	files, err := readCurves(raws, valuation, o)
	if err != nil {
		return market.Yields{}, nil, err
	}
	if len(files) == 0 || len(files[0].Points) == 0 {
		return market.Yields{}, nil, noRates(origin, files, valuation)
	}
	curve, err := joinTenors(files)
	if err != nil {
		return market.Yields{}, nil, err
	}
	if late, ok := curve.leftBehind(files); ok {
		curve, err = lastCommonDay(raws, curve, late, o)
	}
	if err == nil {
		err = curve.checkAge(valuation, o.MaxRateAgeDays)
	}
	if err != nil {
		return market.Yields{}, nil, err
	}
	return curve.Yields, curve.findings, nil
}

// curveFile is what one file holds for the last day up to the valuation date.
type curveFile struct {
	market.Yields
	name string
	// published is nil for a curve of the user's own.
	published *publishedCurve
	// dated is set if the date stands outside the rows.
	dated    statedDate
	findings parse.Findings
	// days holds every day's rates, if the options ask for them, and failure says why one of those cannot be read.
	days    []curveDay
	failure error
}

// readCurves reads each file, and returns them with the latest curve first and those without one last.
func readCurves(raws []File, valuation market.Date, o Options) ([]curveFile, error) {
	var files []curveFile
	for _, raw := range raws {
		if len(bytes.TrimSpace(raw.Data)) == 0 { // a publisher's answer for a period without rows
			continue
		}
		file, err := readCurve(raw, valuation, len(raws) == 1, o)
		if err != nil {
			return nil, err
		}
		if file.Currency != "" && file.Currency != o.Currency {
			return nil, fmt.Errorf("%s: the curve is in %s, and market.currency is %s: supply a curve in %[3]s, or correct the currency",
				raw.Name, file.Currency, o.Currency)
		}
		if o.MustNameCurrency && file.Currency == "" && len(file.Points) > 0 && !bytes.HasPrefix(raw.Data, []byte(FlatHeader)) {
			return nil, fmt.Errorf("%s is the run's own curve, and does not say that it has one in %s: set market.rates", raw.Name, o.Currency)
		}
		files = append(files, file)
	}
	slices.SortStableFunc(files, func(a, b curveFile) int {
		return cmp.Or(min(len(b.Points), 1)-min(len(a.Points), 1), cmp.Compare(b.Date, a.Date))
	})
	return files, nil
}

func noRates(origin string, files []curveFile, valuation market.Date) error {
	for _, f := range files {
		switch {
		case f.dated.date.IsZero() && f.dated.by != "":
			return web.Errorf(web.ErrMissing, "%s has no rates up to %s by %s: supply them; %s",
				f.name, valuation, f.dated.by, f.dated.overrule)
		case f.dated.date > valuation:
			return web.Errorf(web.ErrMissing, "%s has no rates up to %s, since %s dates the curve %s: supply that day's%s",
				f.name, valuation, f.dated.by, f.dated.date, f.dated.remedy(""))
		}
	}
	return web.Errorf(web.ErrMissing, "%s has no rates up to %s: supply them", origin, valuation)
}

// joinTenors returns the first file's curve, with the tenors that other files hold of the same published curve and day.
func joinTenors(files []curveFile) (curveFile, error) {
	curve := files[0]
	for _, f := range files[1:] {
		switch {
		case len(f.Points) == 0, f.Date < curve.Date && !f.Date.IsZero():
		case curve.hasSeriesOf(f) && f.Date == curve.Date:
			points, err := sortPoints(curve.name+" and "+f.name, slices.Concat(curve.Points, f.Points))
			if err != nil {
				return curveFile{}, err
			}
			curve.Points = points
		case f.Date.IsZero() || !slices.Equal(f.Points, curve.Points):
			return curveFile{}, fmt.Errorf("%s and %s both hold a curve, and no date chooses between them: keep one", curve.name, f.name)
		}
	}
	return curve, nil
}

// hasSeriesOf reports whether both files hold series of one curve that is published a tenor at a time.
func (f *curveFile) hasSeriesOf(other curveFile) bool {
	return f.published != nil && f.published.bySeries && f.published == other.published
}

// leftBehind returns the file that ends first among those whose tenors the curve lacks altogether.
func (f *curveFile) leftBehind(files []curveFile) (curveFile, bool) {
	for _, other := range slices.Backward(files) {
		if f.hasSeriesOf(other) && len(other.Points) > 0 && len(absent(other.Points, f.Points)) == len(other.Points) {
			return other, true
		}
	}
	return curveFile{}, false
}

// lastCommonDay reads the curve of the day on which one of its tenors' files ends.
func lastCommonDay(raws []File, newest, late curveFile, o Options) (curveFile, error) {
	files, err := readCurves(raws, late.Date, o)
	if err != nil {
		return curveFile{}, err
	}
	curve, err := joinTenors(files)
	if err != nil {
		return curveFile{}, err
	}
	if _, ok := curve.leftBehind(files); ok || len(absent(newest.Points, curve.Points)) > 0 {
		return curveFile{}, fmt.Errorf("%s ends on %s and %s on %s, so no one day gives the whole curve: download every tenor again",
			late.name, late.Date, newest.name, newest.Date)
	}
	curve.name = late.name
	curve.findings.Add(market.Warning, "missing-rate",
		"the rate at %.4g years ends on %s, and others on %s; the whole curve is of the earlier day",
		late.Points[0].Maturity, late.Date, newest.Date)
	return curve, nil
}

// absent returns the maturities of wanted at which have has no rate.
func absent(wanted, have []market.RatePoint) (maturities []float64) {
	held := make(map[float64]bool, len(have))
	for _, p := range have {
		held[p.Maturity] = true
	}
	for _, p := range wanted {
		if !held[p.Maturity] {
			maturities = append(maturities, p.Maturity)
		}
	}
	return maturities
}

// sortPoints orders points by maturity, and drops repeats.
func sortPoints(name string, points []market.RatePoint) ([]market.RatePoint, error) {
	slices.SortStableFunc(points, func(a, b market.RatePoint) int { return cmp.Compare(a.Maturity, b.Maturity) })
	points = slices.Compact(points)
	for i := 1; i < len(points); i++ {
		if points[i].Maturity == points[i-1].Maturity {
			return nil, fmt.Errorf("%s: two different rates at %.4g years: keep one", name, points[i].Maturity)
		}
	}
	return points, nil
}

// monthlyAgeDays is how old a month-end curve gets before the next is out: a month, and a fortnight to publish it over a holiday.
const monthlyAgeDays = 45

// checkAge refuses a curve that is too old, and notes one that is as new as its publisher's schedule allows.
func (f *curveFile) checkAge(valuation market.Date, allowed int) error {
	age := int(valuation - f.Date)
	switch {
	case f.Date.IsZero() || age == 0:
	case f.published == eiopaCurve && age <= monthlyAgeDays:
		f.findings.Add(market.Note, "old-rates", "EIOPA publishes its curves monthly; that of %s is used", f.Date)
	case age > allowed:
		by := ""
		if f.dated.by != "" {
			by = " by " + f.dated.by
		}
		return web.Errorf(web.ErrMissing, "%s: the last rates up to %s are of %s%s, %d days old: supply newer ones%s",
			f.name, valuation, f.Date, by, age, f.dated.remedy(", or raise market.max_rate_age_days"))
	case f.published == eiopaCurve:
		f.findings.Add(market.Warning, "old-rates", "EIOPA's curve of %s is used, which is %d days old: a later month's should be out",
			f.Date, age)
	case f.published != nil && f.published.nextDay && f.Date >= weekdayBefore(valuation):
		f.findings.Add(market.Note, "old-rates", "%s come out a day late; those of %s are used", f.published.name, f.Date)
	default:
		f.findings.Add(market.Warning, "old-rates",
			"there are no rates for %s, as on a bond holiday or before they are published; those of %s are used", valuation, f.Date)
	}
	return nil
}

func weekdayBefore(day market.Date) market.Date {
	day--
	for day.Time().Weekday() == time.Saturday || day.Time().Weekday() == time.Sunday {
		day--
	}
	return day
}

func readFlat(text string) (market.Yields, error) {
	number, basis, _ := strings.Cut(strings.TrimSpace(text), ",")
	rate, err := strconv.ParseFloat(number, 64)
	if err != nil || !(math.Abs(rate) <= LargestRate) {
		return market.Yields{}, fmt.Errorf("%q is not a rate as a fraction: write 4%% as 0.04", number)
	}
	y := market.Yields{Basis: market.Basis(basis), Points: []market.RatePoint{{Maturity: 1, Rate: rate}}}
	if !slices.Contains(Bases, basis) {
		return y, fmt.Errorf("compounding: %q is not one of %s", basis, strings.Join(Bases, ", "))
	}
	return y, nil
}

// Bases lists the ways in which rates may be quoted.
var Bases = []string{"continuous", "annual", "semiannual", "simple", "par"}
