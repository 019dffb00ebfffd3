// Package mortality reads tables of the yearly chance of dying from CSV, xlsx and XTbML, gzipped or not. It goes by the content.
package mortality

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/quant/life"
)

// Read returns the table that a file holds for a sex, or for all if that is empty. Name is for messages.
func Read(name string, data []byte, sex life.Sex) (*life.Table, error) {
	data, err := table.DecompressWithin(limit.MortalityBytes, name, data)
	if err != nil {
		return nil, err
	}
	if err := limit.MortalityBytes.Check(int64(len(data))); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	text, err := document.Text(name, data)
	if err != nil {
		return nil, err
	}
	r := rates{name: name, cells: map[key]cell{}}
	switch start := bytes.TrimSpace(text); {
	case len(start) == 0:
		err = fmt.Errorf("%s is empty: give a rate for each age, under the headings age and q", name)
	case start[0] == '<':
		err = r.readXTbML(text)
	default:
		err = r.readSheets(data)
	}
	if err != nil {
		return nil, err
	}
	return r.table(sex)
}

// oldest bounds an age and a duration. The longest tables end at 130.
const oldest = 200

// ultimate is the year of a rate that holds whatever the policy's age.
const ultimate = -1

// A key says whose rate a cell holds. The age is that at issue for a select rate, and the year is the policy's completed years.
type key struct {
	sex       life.Sex
	age, year int
}

func (k key) String() string {
	if k.year == ultimate {
		return fmt.Sprintf("age %d", k.age)
	}
	return fmt.Sprintf("an age of %d at issue in policy year %d", k.age, k.year+1)
}

func (k key) attainedAge() int { return k.age + max(k.year, 0) }

type cell struct {
	key
	q float64
	// place is its line, after its sheet if it has one.
	place string
}

// rates gathers a file's cells, whatever its format.
type rates struct {
	name  string
	cells map[key]cell
}

func (r *rates) errorf(place, format string, args ...any) error {
	return fmt.Errorf("%s, %s: %w", r.name, place, fmt.Errorf(format, args...))
}

const asFractions = "write each rate as a fraction, such as 0.0012 for 1.2 per thousand"

func (r *rates) add(c cell) error {
	switch first, seen := r.cells[c.key]; {
	case seen:
		return r.errorf(c.place, "there is already a rate for %s, on %s: remove one, or put each table in a file of its own", c.key, first.place)
	case c.q < 0:
		return r.errorf(c.place, "the rate for %s is %g, which is negative: give the chance of dying within a year", c.key, c.q)
	case c.q > 1:
		return r.errorf(c.place, "the rate for %s is %g, which is above 1: is the table per thousand, in percent or of survivors (lx)? "+
			"Then %s", c.key, c.q, asFractions)
	}
	r.cells[c.key] = c
	return nil
}

// wholeYears returns x as an age or a duration, if it can be one.
func wholeYears(x float64) (int, bool) {
	if x >= 0 && x <= oldest && x == float64(int(x)) {
		return int(x), true
	}
	return 0, false
}

func notWholeYears(what, text string) error {
	return fmt.Errorf("the %s %.60q is not a whole number from 0 to %d: give a rate for each single year", what, text, oldest)
}

// of returns the cells that hold for a sex, by age and then by year.
func (r *rates) of(sex life.Sex) ([]cell, error) {
	bySex := map[life.Sex][]cell{}
	for _, k := range slices.SortedFunc(maps.Keys(r.cells), func(a, b key) int { return cmp.Or(a.age-b.age, a.year-b.year) }) {
		bySex[k.sex] = append(bySex[k.sex], r.cells[k])
	}
	all, male, female := bySex[""], bySex[life.Male], bySex[life.Female]
	switch {
	case len(bySex) == 0:
		return nil, fmt.Errorf("%s holds no rates: give one for each age", r.name)
	case all != nil && len(bySex) > 1 && !slices.ContainsFunc(all, func(c cell) bool { return c.year == ultimate }):
		return nil, r.errorf(all[0].place, "the select rates are for no sex, and the ultimate ones are: put each table in a file of its own")
	case bySex[sex] != nil:
		return bySex[sex], nil
	case male != nil && female != nil:
		path := strconv.Quote(r.name)
		return nil, r.errorf(male[0].place, "the file has rates for each sex: name it under both, as mortality: {M: %s, F: %[1]s}", path)
	case sex != "" && all == nil:
		return nil, fmt.Errorf("%s is named under %s, but its rates are all for the other sex: name another file", r.name, sex)
	case all != nil:
		return all, nil
	}
	return append(male, female...), nil
}

func (r *rates) table(sex life.Sex) (*life.Table, error) {
	cells, err := r.of(sex)
	if err != nil {
		return nil, err
	}
	t := &life.Table{Name: r.name}
	for _, c := range cells {
		if c.year == ultimate {
			err = r.appendUltimate(t, c)
		} else {
			err = r.appendSelect(t, c)
		}
		if err != nil {
			return nil, err
		}
	}
	if t.Ultimate == nil {
		return nil, r.errorf(cells[0].place, "there are select rates but no ultimate ones: add those, which in a spreadsheet are headed ultimate")
	}
	if err := r.checkPlausible(cells); err != nil {
		return nil, err
	}
	return t, nil
}

func (r *rates) gap(before cell, lacking key) error {
	return r.errorf(before.place, "the rate for %s follows a gap, with none for %s: give one for each single year", before.key, lacking)
}

func (r *rates) appendUltimate(t *life.Table, c cell) error {
	if t.Ultimate == nil {
		t.FirstAge = c.age
	}
	if next := t.LastAge() + 1; c.age != next {
		return r.gap(c, key{age: next, year: ultimate})
	}
	t.Ultimate = append(t.Ultimate, c.q)
	return nil
}

// appendSelect lets a row start late and end early, as those of the youngest and the oldest do.
func (r *rates) appendSelect(t *life.Table, c cell) error {
	if t.Select == nil {
		t.FirstSelectAge = c.age
	}
	row := c.age - t.FirstSelectAge
	switch {
	case row > len(t.Select):
		return r.gap(c, key{age: t.FirstSelectAge + len(t.Select), year: c.year})
	case row == len(t.Select):
		t.Select = append(t.Select, slices.Repeat([]float64{life.NoRate}, c.year))
	case c.year > len(t.Select[row]):
		return r.gap(c, key{age: c.age, year: len(t.Select[row])})
	}
	t.Select[row] = append(t.Select[row], c.q)
	return nil
}

// Between infancy and retirement not even the newly disabled die at highestWorkingRate, while a table per thousand passes it
// by the age of 20, and one in percent by about 50.
const (
	retirementAge      = 65
	highestWorkingRate = 0.2
)

// Under veryOldAge, a rate above lowestSurvival is the chance of surviving and not that of dying.
const veryOldAge, lowestSurvival = 90, 0.9

// checkPlausible refuses a table in the wrong unit that ends before its rates pass 1. A rate of 1 closes a table, and says nothing.
// One rate for all ages is a deliberate simplification, and passes.
func (r *rates) checkPlausible(cells []cell) error {
	if !slices.ContainsFunc(cells, func(c cell) bool { return c.q != cells[0].q && c.q != 1 }) {
		return nil
	}
	for _, c := range cells {
		if age := c.attainedAge(); age > 0 && age < retirementAge && c.q > highestWorkingRate && c.q != 1 {
			return r.errorf(c.place, "the rate for %s is %g, and no table has more than %g under the age of %d: "+
				"is it per thousand or in percent? Then %s", c.key, c.q, highestWorkingRate, retirementAge, asFractions)
		}
		if c.attainedAge() < veryOldAge && c.q > lowestSurvival && c.q != 1 {
			return r.errorf(c.place, "the rate for %s is %g: is it the chance of surviving? Then give 1 less it", c.key, c.q)
		}
	}
	return nil
}
