package report

// Outcome is what came of a revaluation. With neither a Value nor an Err, it was not made or has not ended.
type Outcome[T any] struct {
	Value *T
	Err   error
}

// OutcomeOf holds what a revaluation returned.
func OutcomeOf[T any](value T, err error) Outcome[T] {
	if err != nil {
		return Outcome[T]{Err: err}
	}
	return Outcome[T]{Value: &value}
}

// lacking says why a revaluation is not shown.
func (l links) lacking(err error, what string, page cell) note {
	switch {
	case err != nil:
		return note{Text: what + " could not be made: " + err.Error(), Class: bad}
	case l.site:
		return note{Text: what + " revalues the whole book, which takes longer than this page waits.", More: page}
	}
	return note{Text: what + " was left out of this report."}
}

// waiting stands for a revaluation that has failed or not ended. The frame tells how far it has come.
func waiting(err error) note {
	if err != nil {
		return note{Text: "The revaluation could not be made: " + err.Error(), Class: bad}
	}
	return note{Text: "This is being worked out.", Class: muted}
}
