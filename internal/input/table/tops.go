package table

import (
	"bytes"
	"io"
	"slices"
)

// SheetTop is the name of a workbook's sheet, and its first rows that are not blank.
type SheetTop struct {
	Name string
	Rows [][]string
}

// SheetTops returns the top of each visible sheet, or nothing if the input is no workbook.
// A hidden sheet is among them only if it is the one named.
func SheetTops(in Input, sheet string) ([]SheetTop, error) {
	r, err := in.open()
	if err != nil {
		return nil, named(in.Name, err)
	}
	defer r.Close()
	start := make([]byte, 2)
	if n, _ := io.ReadFull(r, start); !bytes.Equal(start[:n], []byte("PK")) {
		return nil, nil
	}
	var tops []SheetTop
	for _, wanted := range slices.Compact([]string{"", sheet}) {
		heads, err := readHeads(in, namedOrVisible(wanted))
		if err != nil {
			return nil, named(in.Name, err)
		}
		for _, h := range heads {
			top := SheetTop{Name: h.layout.sheet}
			for _, r := range h.records {
				top.Rows = append(top.Rows, r.cells)
			}
			if top.Name != "" && !slices.ContainsFunc(tops, func(t SheetTop) bool { return t.Name == top.Name }) {
				tops = append(tops, top)
			}
		}
	}
	return tops, nil
}

// SheetName returns the name of the sheet that holds the table, or "" for a text file.
func (t *Table) SheetName() string { return t.layout.sheet }
