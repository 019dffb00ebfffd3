package ledger

// SetStep has f called before each step of writing, until undo is.
func SetStep(f func(name string) error) (undo func()) {
	old := step
	step = f
	return func() { step = old }
}

// SelectDecisions is the query by which every run reads the decisions.
const SelectDecisions = selectDecisions

// IsMarks is the condition by which a run's comparisons are found.
const IsMarks = isMarks

// Ask scans the first row that the ledger's own connection gives for a query.
func (l *Ledger) Ask(query string, into ...any) error { return l.db.QueryRow(query).Scan(into...) }
