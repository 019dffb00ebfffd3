package ledger

// SetStep has f called before each step of writing, until undo is.
func SetStep(f func(name string) error) (undo func()) {
	old := step
	step = f
	return func() { step = old }
}
