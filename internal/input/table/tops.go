package table

import (
	"bufio"
	"slices"
	"strings"
)

// SheetNames lists a workbook's visible sheets, and the named one even if it is hidden. A text file has none.
func SheetNames(in Input, sheet string) (names []string, err error) {
	f, err := in.open()
	if err != nil {
		return nil, named(in.Name, err)
	}
	defer f.Close()
	r := bufio.NewReader(f)
	if start, _ := r.Peek(4); string(start) != "PK\x03\x04" {
		return nil, nil
	}
	book, err := openWorkbook(r)
	if err != nil {
		return nil, named(in.Name, err)
	}
	defer book.Close()
	err = guard(func() error {
		names = slices.DeleteFunc(book.GetSheetList(), func(s string) bool { return !strings.EqualFold(s, sheet) && isHidden(book, s) })
		return nil
	})
	if err != nil {
		return nil, named(in.Name, err)
	}
	return names, nil
}

// SheetTop returns the first rows that are not blank of one of a workbook's sheets.
func SheetTop(in Input, sheet string) (rows [][]string, err error) {
	heads, err := readHeads(in, namedOrVisible(sheet))
	if err != nil {
		return nil, named(in.Name, err)
	}
	for _, r := range heads[0].records {
		rows = append(rows, r.cells)
	}
	return rows, nil
}

// SheetName returns the name of the sheet that holds the table, or "" for a text file.
func (t *Table) SheetName() string { return t.layout.sheet }
