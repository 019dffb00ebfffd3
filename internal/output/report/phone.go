package report

import "slices"

// leadClass marks the cells that the style sheet moves up beside the first column on a phone.
const leadClass = "lead"

// lead names the columns of a finished table that must be in view on a phone: its main figure, and any that says whose it is.
func (t *table) lead(headings ...string) *table {
	for i := 1; i < len(t.Head); i++ {
		if !slices.Contains(headings, t.Head[i].Text) {
			continue
		}
		for _, row := range append([][]cell{t.Head, t.Foot}, t.Rows...) {
			if row != nil {
				row[i].Class += " " + leadClass
			}
		}
	}
	return t
}

// gridLeads are the main columns of the tables that the terminal shares. A table takes the first set whose last it has.
var gridLeads = [][]string{
	{"Net"}, {"Low", "High"}, {"Difference"}, {"Case", "Change"}, {"Worth today"}, {"Value"}, {"Contract", "For the position"}, {"Barrier", "Move"}, {"Holdings"},
}

func (t *table) leadOfGrid() *table {
	for _, set := range gridLeads {
		if slices.ContainsFunc(t.Head, func(h cell) bool { return h.Text == set[len(set)-1] }) {
			return t.lead(set...)
		}
	}
	return t
}
