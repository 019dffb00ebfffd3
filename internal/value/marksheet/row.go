package marksheet

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/width"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// mostFigure is past any real price, value or quantity, and keeps their products and sums finite.
const mostFigure = 1e18

func figure(row *table.Row, col int) (float64, error) {
	x, err := row.Number(col)
	if err == nil && math.Abs(x) > mostFigure {
		return 0, row.Errorf(col, "%g is too large: correct it", x)
	}
	return x, err
}

func (f *File) read(m *Mark, s *table.Sheet, row *table.Row) (err error) {
	if err := cmp.Or(s.Check(row), f.checkDate(s, row)); err != nil {
		return err
	}
	if m.ID == "" {
		return row.Errorf(s.Column(idKey), `the row has no id: give the contract's, or label it "Total" if it is a total`)
	}
	keys := f.Basis.keys()
	low, high := s.Column(keys[0]), s.Column(keys[len(keys)-1])
	m.IsBlank = row.Missing(low) && row.Missing(high)
	if m.Low, err = figure(row, low); err != nil {
		return err
	}
	if m.High, err = figure(row, high); err != nil {
		return err
	}
	m.InPercent = row.InPercent(low) || row.ShownInPercent(low)
	switch {
	case m.InPercent && f.Basis == Value:
		return row.Errorf(low, "a value is an amount of money, and this is in percent: if it is a price, pass --column 'price=HEADING'")
	case m.Low > m.High:
		return row.Errorf(low, "the bid %g is above the ask %g: correct them", m.Low, m.High)
	}
	if m.Currency, err = f.currency(s, row, low); err != nil {
		return err
	}
	switch text := width.Fold.String(row.Text(low) + row.Text(s.Column(currencyKey))); {
	case row.HasDollarSign(low), strings.Contains(text, "$"):
		m.Sign = "$"
	case strings.Contains(text, "¥"):
		m.Sign = "¥"
	}
	return readQuantity(m, s, row)
}

var (
	currencyCode = regexp.MustCompile(`^[A-Za-z]{3}$`)
	// bareSign matches a sign that several currencies share, and so states none.
	bareSign = regexp.MustCompile(`^[$¥]$`)
)

// currency returns that of a figure: as its own cell states it, or else its heading, or else its row.
func (f *File) currency(s *table.Sheet, row *table.Row, col int) (string, error) {
	if code := cmp.Or(row.Currency(col), s.HeadingCurrency(col)); code != "" {
		return code, nil
	}
	heading := s.Header[col]
	if ending := heading[max(len(heading)-len("USD"), 0):]; len(heading) > len(ending) {
		if i := slices.IndexFunc(f.against.Currencies, func(code string) bool { return strings.EqualFold(code, ending) }); i >= 0 {
			return f.against.Currencies[i], nil
		}
	}
	col = s.Column(currencyKey)
	switch text := width.Fold.String(row.Text(col)); {
	case row.Missing(col), bareSign.MatchString(text):
		return "", nil
	case currencyCode.MatchString(text):
		return text, nil
	case table.CurrencyIn(text) != "":
		return table.CurrencyIn(text), nil
	default:
		return "", row.Errorf(col, "%.60q is not a currency: write its code, such as USD", text)
	}
}

func readQuantity(m *Mark, s *table.Sheet, row *table.Row) (err error) {
	col, sideCol := s.Column(quantityKey), s.Column(sideKey)
	if m.HasQuantity = col >= 0; !m.HasQuantity {
		m.Side = book.Side(row.Text(sideCol))
		return nil
	}
	if m.Quantity, err = figure(row, col); err != nil || row.Missing(sideCol) {
		return err
	}
	side := book.Side(row.Text(sideCol))
	switch {
	case side == 0:
		return row.Errorf(sideCol, "%.60q is not a side: write buy or sell", row.Text(sideCol))
	case side > 0 && m.Quantity < 0:
		return row.Errorf(col, "the quantity is %g but the side is long: make them agree", m.Quantity)
	}
	m.Quantity = math.Copysign(m.Quantity, side)
	return nil
}

const otherDay = "compare it with that day's run, or pass --any-date"

func (f *File) checkDate(s *table.Sheet, row *table.Row) error {
	col := s.Column(dateKey)
	if row.Missing(col) || f.mayBeToday(row.Text(col)) {
		return nil
	}
	date, err := row.Date(col)
	switch {
	case err == nil && date == f.against.Date:
		return nil
	case f.anyDate:
		f.note(market.Warning, "marks-date", "some marks are not of the run's date, %s, and were compared all the same", f.against.Date)
		return nil
	case err != nil:
		return err
	}
	return row.Errorf(col, "the mark is of %s, and the run of %s: %s", date, f.against.Date, otherDay)
}

// mayBeToday reports whether a date such as 03/04/2026 can be read two ways, of which one is the run's date.
// All of a file's marks are of one day, so its column cannot settle that.
func (f *File) mayBeToday(text string) bool {
	return len(text) <= len("01/02/2006") && strings.Contains(text, "/") && slices.ContainsFunc(slashed, func(layout string) bool {
		date, err := time.Parse(layout, text)
		return err == nil && date.Equal(f.against.Date.Time())
	})
}

var (
	slashed = []string{"2/1/2006", "1/2/2006", "2/1/06", "1/2/06"}
	// titleDate matches a date in a title, after any words which say that the marks are of that day.
	titleDate = regexp.MustCompile(`(?i)(\b(?:as.?of|as at|(?:valuation|pricing|mark|business) date|cob|close of business|stichtag|per|` +
		`bewertungs(?:tag|datum))(?: date)?\W*)?\b(\d{1,4}[-./]\d\d?[-./]\d{2,4}|\d\d?\.?[ -]\pL{3,9}[ -]\d{2,4}|\pL{3,9} \d\d?,? \d{4})\b`)
)

var (
	respellings = []struct {
		form *regexp.Regexp
		as   string
	}{
		{regexp.MustCompile(`(?i)\b(\d\d?)(?:st|nd|rd|th)\b`), "$1"},
		{regexp.MustCompile(`\b(20\d\d)([01]\d)([0-3]\d)\b`), "$1-$2-$3"},
		{regexp.MustCompile(`\b(\d\d?)(\pL{3})(\d{4})\b`), "$1-$2-$3"},
		{regexp.MustCompile(`(-\d\d)T(\d\d:)`), "$1 $2"},
	}
	// serialDate matches a workbook's date cell, which holds a count of days, beside its label.
	serialDate = regexp.MustCompile(`(?i)(?:date|as.?of|as at|stichtag)\W+[45]\d{4}\b`)
)

// respelled writes the dates of a title in forms that titleDate knows.
func respelled(title string) string {
	for _, r := range respellings {
		title = r.form.ReplaceAllString(title, r.as)
	}
	return serialDate.ReplaceAllStringFunc(title, func(text string) string {
		start := len(text) - len("45000")
		days, _ := strconv.Atoi(text[start:]) // which are digits
		return text[:start] + table.DayNumber(days, false).String()
	})
}

// checkTitle refuses a sheet whose title says that it is of another day, and warns of one that merely names other days.
func (f *File) checkTitle(s *table.Sheet) error {
	var named []string
	namesToday := false
	for _, cells := range s.Above {
		for _, match := range titleDate.FindAllStringSubmatch(respelled(strings.Join(cells, " ")), -1) {
			text := match[2]
			date, isDate := table.ParseDate(text)
			switch {
			case date == f.against.Date || f.mayBeToday(text):
				namesToday = true
			case !isDate && !strings.Contains(text, "/"):
			case match[1] != "" && !f.anyDate:
				return fmt.Errorf("%s: its title says %q, and the run is of %s: %s", s.Name, match[0], f.against.Date, otherDay)
			default:
				named = append(named, text)
			}
		}
	}
	if named != nil && !namesToday {
		f.note(market.Warning, "marks-date", "its title names %s, and the run is of %s: check that the marks are of that day",
			table.List(named), f.against.Date)
	}
	return nil
}
