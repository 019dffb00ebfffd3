package policy

import (
	"fmt"
	"slices"
)

// OwnColumns are those of a file that have a heading, and that are neither read nor among the book's policy_tags.
type OwnColumns struct {
	// Headings are in the file's order. One that a sheet repeats gets a number.
	Headings []string

	file *File
	// places has each sheet's column under each heading, or -1.
	places map[*sheet][]int
}

// OwnColumns returns those of all the sheets. A file that is read leniently has none.
func (f *File) OwnColumns() OwnColumns {
	own := OwnColumns{file: f, places: map[*sheet][]int{}}
	if f.register == nil {
		return own
	}
	bySheet, listed := map[*sheet]map[string]int{}, map[string]bool{}
	for _, s := range f.sheets {
		columns, repeats := map[string]int{}, map[string]int{}
		for col, heading := range s.Header {
			isTag := slices.ContainsFunc(s.tags, func(t tagColumn) bool { return t.col == col })
			if heading == "" || isTag || s.strict.IsRead(col) {
				continue
			}
			name := heading
			for _, taken := columns[name]; taken; _, taken = columns[name] {
				repeats[heading]++
				name = fmt.Sprintf("%s (%d)", heading, repeats[heading]+1)
			}
			columns[name] = col
			if !listed[name] {
				listed[name], own.Headings = true, append(own.Headings, name)
			}
		}
		bySheet[s] = columns
	}
	for s, columns := range bySheet {
		for _, name := range own.Headings {
			col, ok := columns[name]
			if !ok {
				col = -1
			}
			own.places[s] = append(own.places[s], col)
		}
	}
	return own
}

// Cell returns the text under heading i of the row that [File.Rows] gave last. It is empty if that line could not be split into cells.
func (o OwnColumns) Cell(i int) string {
	if cells := o.file.lastCells; cells.Err == nil {
		return cells.Text(o.places[o.file.lastSheet][i])
	}
	return ""
}

// OtherFunds names those for which the file has a column value.NAME, in order of spelling.
func (f *File) OtherFunds() (names []string) {
	for _, s := range f.sheets {
		if s.typed != nil {
			for _, h := range s.typed.holdings {
				names = append(names, h.fund)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
