package table

// EntryAt returns the entry on a line, or nil if there is none. In a text file it passes over the lines before without
// splitting them, so the sheet's findings and totals are not checked.
func (s *Sheet) EntryAt(line int) (*Row, error) {
	from, t := *s, *s.Table
	from.Table, t.layout.firstLine = &t, line
	for row, err := range from.Entries() {
		if err != nil || row.Line == line {
			return row, err
		}
		if row.Line > line {
			break
		}
	}
	return nil, nil
}
