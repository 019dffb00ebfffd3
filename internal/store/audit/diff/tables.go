package diff

import (
	"fmt"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/value/book"
)

// compareTables adds a change for each table of mortality whose rates differ from those that its type had: its first rate that does.
func compareTables(f *fields, from, to book.Book) {
	a, b, seen := tablesOf(from), tablesOf(to), map[[2]string]bool{}
	for _, use := range union(a, b) {
		was, is := a[use], b[use]
		if was == nil || is == nil || seen[[2]string{was.Name, is.Name}] {
			continue
		}
		seen[[2]string{was.Name, is.Name}] = true
		var rates fields
		rates.compare("table "+is.Name, ratesOf(was), ratesOf(is))
		if len(rates.changes) == 0 {
			continue
		}
		first := rates.changes[0]
		if more := len(rates.changes) - 1; more > 0 {
			first.Key += fmt.Sprintf(", and %d more", more)
		}
		f.changes = append(f.changes, first)
	}
}

// tablesOf returns a book's tables by type and sex.
func tablesOf(b book.Book) map[string]*life.Table {
	tables := map[string]*life.Table{}
	for _, t := range b.Types {
		for _, sex := range [...]life.Sex{life.Female, life.Male} {
			if t.Mortality != nil {
				tables[t.Name+" "+string(sex)] = t.Mortality.Table(sex)
			}
		}
	}
	return tables
}

// ratesOf names each of a table's rates, so that the names sort by age.
func ratesOf(t *life.Table) map[string]float64 {
	rates := map[string]float64{}
	for i, q := range t.Ultimate {
		rates[fmt.Sprintf("q at age %03d", t.FirstAge+i)] = q
	}
	for i, row := range t.Select {
		for year, q := range row {
			if q != life.NoRate {
				rates[fmt.Sprintf("select q at issue age %03d in year %02d", t.FirstSelectAge+i, year+1)] = q
			}
		}
	}
	return rates
}
