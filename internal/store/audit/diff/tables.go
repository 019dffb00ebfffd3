package diff

import (
	"fmt"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/value/book"
)

// compareTables adds a change for each table of mortality that both books name and whose rates differ: its first rate that does.
func compareTables(f *fields, from, to book.Book) {
	a, b := tablesOf(from), tablesOf(to)
	for _, name := range union(a, b) {
		if a[name] == nil || b[name] == nil {
			continue // a type's mortality has changed, and says so
		}
		var rates fields
		rates.compare("table "+name, ratesOf(a[name]), ratesOf(b[name]))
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

func tablesOf(b book.Book) map[string]*life.Table {
	tables := map[string]*life.Table{}
	for _, t := range b.Types {
		for _, sex := range [...]life.Sex{life.Female, life.Male} {
			if t.Mortality != nil && t.Mortality.Table(sex) != nil {
				table := t.Mortality.Table(sex)
				tables[table.Name] = table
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
