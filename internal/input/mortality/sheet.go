package mortality

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/quant/life"
)

// readSheets reads a text, or each sheet of a workbook that has a column of ages.
func (r *rates) readSheets(data []byte) error {
	in := table.Bytes(r.name, data)
	sheets, err := table.SheetNames(in, "")
	if err != nil {
		return err
	}
	if err := limit.MortalitySheets.Check(int64(len(sheets))); err != nil {
		return fmt.Errorf("%s: %w", r.name, err)
	}
	if sheets == nil {
		sheets = []string{""}
	}
	found := false
	for _, name := range sheets {
		t, err := table.OpenMatrix(in, nil, table.Options{Sheet: name}, headerWidth)
		if errors.Is(err, table.ErrNoHeader) {
			continue
		}
		if err != nil {
			return err
		}
		found = true
		s := sheet{rates: r, name: name}
		if len(sheets) > 1 {
			_, s.sex = withoutSex(name)
		}
		if err := s.read(t); err != nil {
			return err
		}
	}
	if !found {
		return fmt.Errorf("%s: found no column of ages with rates beside it: put the headings age and q above them", r.name)
	}
	return nil
}

// A sheet is being read. In the Society of Actuaries' CSV it holds a select table and then an ultimate one, each under its own notes.
type sheet struct {
	*rates
	name   string
	sex    life.Sex
	header header
	scale  scaling
	// falls counts the rows whose ultimate rate is below the last select one, less those in which it is not.
	falls int
}

func (s *sheet) place(line int) string {
	if s.name == "" {
		return fmt.Sprintf("line %d", line)
	}
	return fmt.Sprintf("sheet %.60q, row %d", s.name, line)
}

func (s *sheet) read(t *table.Table) (err error) {
	top := s.place(t.Headings().Line)
	for _, cells := range t.Above {
		if _, err := s.note(cells); err != nil {
			return s.errorf("above "+top, "%w", err)
		}
	}
	if s.header, err = readHeader(t.Header); err != nil {
		return s.errorf(top, "%w", err)
	}
	for row, err := range t.Rows() {
		if err != nil {
			return err
		}
		if err := s.take(row); err != nil {
			return err
		}
	}
	if s.falls > 0 {
		return s.errorf(top, "most ultimate rates are below the select ones before them, so they are not for the age at issue plus %d: "+
			"add a column attained_age that says which age each is for", s.header.selectYears)
	}
	return nil
}

// note reports whether a row is one of the Society of Actuaries' notes, and heeds it.
func (s *sheet) note(cells []string) (isNote bool, err error) {
	if len(cells) == 0 {
		return false, nil
	}
	values := slices.DeleteFunc(slices.Clone(cells[1:]), func(cell string) bool { return cell == "" })
	switch label := table.Fold(cells[0]); label {
	case "contenttype":
		return true, checkContent(strings.Join(values, " "))
	case "scalingfactor":
		s.scale, err = parseScaling(strings.Join(values, " "))
		return true, err
	case "rowcolumnifapplicableaxisname":
		return true, checkAxes(values)
	default:
		return label == "table" || strings.HasSuffix(cells[0], ":"), nil
	}
}

func (s *sheet) take(row *table.Row) (err error) {
	isNote, err := s.note(row.Cells())
	switch {
	case isNote:
	case table.Fold(row.Text(0)) == soaCorner:
		s.header, err = readHeader(row.Cells())
	case row.Remark():
	case !row.HasDigits() && !slices.ContainsFunc(row.Cells(), namesUnit):
	case row.Err != nil:
		return row.Err
	default:
		return s.takeRates(row)
	}
	if err != nil {
		return s.errorf(s.place(row.Line), "%w", err)
	}
	return nil
}

func (s *sheet) takeRates(row *table.Row) error {
	h, place := s.header, s.place(row.Line)
	rowSex, known := sexWords[table.Fold(row.Text(h.sex))]
	if h.sex >= 0 && !known {
		return s.errorf(place, "the sex %.60q is not known: write M or F", row.Text(h.sex))
	}
	var last cell
	for _, col := range h.rates {
		age, err := s.ageOf(row, col)
		if row.Missing(col.index) && (len(h.rates) > 1 || err != nil) { // one of several columns may start late or end early
			continue
		}
		if err != nil {
			return err
		}
		c := cell{key: key{cmp.Or(col.sex, rowSex, s.sex), age, col.year}, place: place}
		if c.q, err = row.Number(col.index); err != nil {
			return err
		}
		if err := s.addScaled(c, s.scale); err != nil {
			return err
		}
		if c.year == ultimate && h.attained < 0 && last.place != "" && last.year != ultimate {
			s.falls += cmp.Compare(last.q, c.q)
		}
		last = c
	}
	return nil
}

// ageOf returns the age of a row's rate. As in print, an ultimate rate is the one that follows the row's select rates.
func (s *sheet) ageOf(row *table.Row, col column) (int, error) {
	from, later := s.header.age, 0
	if col.year == ultimate && s.header.attained >= 0 {
		from = s.header.attained
	} else if col.year == ultimate {
		later = s.header.selectYears
	}
	text := strings.TrimSuffix(row.Text(from), "+") // the last age may be open, as in 110+
	x, err := row.NumberIn(from, text)
	age, ok := wholeYears(x)
	if err != nil || !ok {
		return 0, s.errorf(s.place(row.Line), "%w", notWholeYears("age", row.Text(from)))
	}
	return age + later, nil
}
