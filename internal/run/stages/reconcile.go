package stages

// reconciled is what checking the day's data adds to it.
type reconciled struct{}

func (g Gatherer) reconcile(*Quotes, Demand) error { return nil }
