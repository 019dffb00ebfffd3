package book

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/input/mortality"
	"github.com/pannier-go/pannier/internal/quant/life"
)

// A FileReader returns the bytes of a file, given its path as a book or a request writes it.
type FileReader func(path string) ([]byte, error)

// A TableFile is a table of mortality as it was read, under its path as the book writes it.
type TableFile struct {
	Path string
	Data []byte
}

// ReadTables sets the book's Types and Tables. Name is the book's, for messages. The error has the first fault of each table.
func (b *Book) ReadTables(name string, read FileReader) error {
	s := tableSet{read: read, tables: map[tableKey]*life.Table{}}
	var types []life.Type
	var errs []error
	for _, t := range b.PolicyTypes {
		m, err := s.mortality(t)
		if err != nil {
			errs = append(errs, fmt.Errorf("%s:%d: policy type %.80q: mortality: %w", name, t.Mortality.line, t.Name, err))
		}
		const monthsPerYear = 12
		every := Interval{Period: cmp.Or(Period(t.Every), Monthly)}
		types = append(types, life.Type{
			Name: t.Name, Months: int(math.Round(monthsPerYear * every.Length())), Charge: t.Charge, Rollup: t.Rollup, Ratchet: t.Ratchet,
			Assumptions: life.Assumptions{Mortality: m, Lapse: t.Lapse, Dynamic: t.DynamicLapse},
		})
	}
	if errs == nil {
		b.Types, b.Tables = types, s.files
	}
	return errors.Join(errs...)
}

// A tableSet reads each file once, so that all types have the bytes that are stored.
type tableSet struct {
	read   FileReader
	files  []TableFile
	tables map[tableKey]*life.Table // nil for one whose fault has been reported
}

type tableKey struct {
	path string
	sex  life.Sex
}

func (s *tableSet) mortality(t PolicyType) (*life.Mortality, error) {
	if t.Mortality == (MortalityFiles{}) {
		return nil, nil
	}
	m := &life.Mortality{Scale: *cmp.Or(t.MortalityScale, new(1.0))}
	if i := t.MortalityImprovement; i != nil {
		m.Improvement, m.BaseYear = i.Rate, i.BaseYear
	}
	var all, male, female error
	m.All, all = s.table(tableKey{t.Mortality.All, ""})
	m.Male, male = s.table(tableKey{t.Mortality.Male, life.Male})
	m.Female, female = s.table(tableKey{t.Mortality.Female, life.Female})
	return m, cmp.Or(all, male, female)
}

func (s *tableSet) table(key tableKey) (*life.Table, error) {
	if t, ok := s.tables[key]; ok || key.path == "" {
		return t, nil
	}
	s.tables[key] = nil
	i := slices.IndexFunc(s.files, func(f TableFile) bool { return f.Path == key.path })
	if i < 0 {
		data, err := s.read(key.path)
		if err != nil {
			return nil, err
		}
		i, s.files = len(s.files), append(s.files, TableFile{key.path, data})
	}
	t, err := mortality.Read(key.path, s.files[i].Data, key.sex)
	s.tables[key] = t
	return t, err
}
