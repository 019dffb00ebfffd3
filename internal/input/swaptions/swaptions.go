// Package swaptions reads the normal vols of swaptions that are at the money. The file is a matrix of expiries by
// tenors or a list with a vol in each row, in CSV or xlsx, or else JSON records of either kind, which may be a cube's.
package swaptions

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// A file is what has been read so far.
type file struct {
	name, currency string
	cells          []cell
	// texts are the titles, headings and notes, any of which may say what the figures are.
	texts []string
	// titles are those of the texts that may date it.
	titles   []string
	findings []market.Finding
}

// A cell is one quote, with its vol as it is written.
type cell struct {
	calibrate.Swaption
	// isScaled is set if the figure had its own unit, so that Vol is already a fraction.
	isScaled bool
	asOf     market.Date
	line     int
}

// Wanted holds what the settings say of the vols. Any of it may be zero.
type Wanted struct {
	// Date is the valuation date, and Currency the code of the run's.
	Date     market.Date
	Currency string
	Unit     calibrate.VolUnit
}

// Read returns the quotes that a file gives. It chooses a workbook's sheet itself, whatever the options say.
func Read(in table.Input, wanted Wanted, o table.Options) ([]calibrate.Swaption, []market.Finding, error) {
	r, err := in.Open()
	if err != nil {
		return nil, nil, err
	}
	data, err := io.ReadAll(r)
	if err = cmp.Or(err, r.Close()); err == nil {
		data, err = table.Decompress(in.Name, data)
	}
	if err != nil {
		return nil, nil, err
	}
	f := file{name: in.Name, currency: wanted.Currency}
	if isJSON(data) {
		err = f.readJSON(data)
	} else {
		err = f.readTable(in, o)
	}
	if err != nil {
		return nil, nil, err
	}
	if err := cmp.Or(f.keepLatest(wanted.Date), f.checkKind()); err != nil {
		return nil, nil, fmt.Errorf("%s: %w", f.name, err)
	}
	f.checkCurrency()
	quotes, err := f.quotes(wanted.Unit)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", f.name, err)
	}
	return quotes, f.findings, nil
}

func (f *file) add(c cell) error {
	f.cells = append(f.cells, c)
	return limit.Rows.Check(int64(len(f.cells)))
}

func (f *file) find(severity market.Severity, code, format string, args ...any) {
	f.findings = append(f.findings, market.Finding{
		Stage: "calibrate", Severity: severity, Code: code, Message: f.name + ": " + fmt.Sprintf(format, args...),
	})
}

var writtenDate = regexp.MustCompile(`\d{4}-\d\d-\d\d|20\d{6}|\d\d?[ ./-](\pL{3,9}|\d\d?)[ ./-]\d{4}`)

// keepLatest keeps the last day's vols up to the valuation date. Where no row is dated, a title or the file's name may be.
func (f *file) keepLatest(date market.Date) error {
	if len(f.cells) == 0 {
		return errors.New("it has no vols at the money: fill some in")
	}
	f.cells = slices.DeleteFunc(f.cells, func(c cell) bool { return c.asOf > date && !date.IsZero() })
	if len(f.cells) == 0 {
		return fmt.Errorf("all of its vols are dated after %s: use that day's file", date)
	}
	latest := slices.MaxFunc(f.cells, func(a, b cell) int { return cmp.Compare(a.asOf, b.asOf) }).asOf
	f.cells = slices.DeleteFunc(f.cells, func(c cell) bool { return c.asOf != latest })
	for _, title := range append(f.titles, filepath.Base(f.name)) {
		if day, ok := table.ParseDate(writtenDate.FindString(title)); ok {
			latest = cmp.Or(latest, day)
		}
	}
	if !latest.IsZero() && !date.IsZero() && latest != date {
		f.find(market.Warning, "old-swaptions", "its vols are dated %s, and are fitted as if they were of %s", latest, date)
	}
	return nil
}

// currencyWords are those that name a currency in lower case too. Other codes, such as ALL, count only in capitals.
var currencyWords = map[string]string{
	"usd": "USD", "eur": "EUR", "gbp": "GBP", "chf": "CHF", "jpy": "JPY",
	"sofr": "USD", "euribor": "EUR", "estr": "EUR", "sonia": "GBP", "saron": "CHF", "tona": "JPY", "corra": "CAD", "bbsw": "AUD",
}

// checkCurrency warns of a file whose words name some currency, and never the run's.
func (f *file) checkCurrency() {
	var named []string
	for _, text := range append(f.texts, filepath.Base(f.name)) {
		for word := range strings.FieldsSeq(plain(text)) {
			named = append(named, currencyWords[word])
		}
		named = append(named, table.CurrencyIn(text))
	}
	named = slices.DeleteFunc(named, func(code string) bool { return code == "" })
	if f.currency != "" && len(named) > 0 && !slices.Contains(named, f.currency) {
		f.find(market.Warning, "swaption-currency", "it seems to hold vols of %s, and they are fitted as those of %s: check the path",
			named[0], f.currency)
	}
}

// quotes returns each swaption once, with its vol as a fraction.
func (f *file) quotes(stated calibrate.VolUnit) ([]calibrate.Swaption, error) {
	if err := f.scale(stated); err != nil {
		return nil, err
	}
	var quotes []calibrate.Swaption
	seen := map[[2]float64]cell{}
	for _, c := range f.cells {
		key := [2]float64{c.Expiry, c.Tenor}
		switch first, ok := seen[key]; {
		case !ok:
			seen[key], quotes = c, append(quotes, c.Swaption)
		case first.Vol != c.Vol:
			return nil, fmt.Errorf("lines %d and %d each give a vol for %s: keep only one currency's, at the money", first.line, c.line, c.Swaption)
		}
	}
	return quotes, limit.Swaptions.Check(int64(len(quotes)))
}
