package product

// A Term is a part of a contract that not every product takes, and not every engine honours.
type Term struct {
	// Key is its key in a book, and Fields are its fields of Contract.
	Key    string
	Fields []string
	UsedBy func(Contract) bool
}

// Terms lists them. A test fails if Contract has a field that is neither here nor common to all products.
var Terms = []Term{
	{"average", []string{"Geometric"}, func(c Contract) bool { return c.Geometric }},
	{"barrier", []string{"Knock"}, func(c Contract) bool { return c.Knock != nil }},
	{"barrier.rebate", nil, func(c Contract) bool { return c.Knock != nil && c.Knock.Rebate != 0 }},
	{"barrier.watched", nil, Contract.WatchedContinuously},
	{"barrier.start", []string{"FirstWatch"}, func(c Contract) bool { return c.FirstWatch != 0 }},
	{"rebalance", []string{"Fund"}, func(c Contract) bool { return c.Fund != nil }},
	{"units", []string{"Holdings"}, func(c Contract) bool { return len(c.Holdings) > 0 }},
	{"fixings", []string{"Fixings", "Past", "Made"}, func(c Contract) bool { return len(c.Fixings)+len(c.Past)+len(c.Made) > 0 }},
	{"notional", []string{"Notional", "Owed"}, func(c Contract) bool { return c.Notional != 0 || c.Owed != nil }},
	{"start", []string{"Start"}, func(c Contract) bool { return c.Start > 0 }},
	{"performance", []string{"Performance"}, func(c Contract) bool { return c.Performance != "" }},
	{"payment_lag", []string{"Lags"}, func(c Contract) bool { return c.Lags != nil }},
	{"exercise", []string{"Exercise", "FirstExercise"}, func(c Contract) bool { return c.Exercise != "" }},
	{"coupon", []string{"Autocall", "Watches"}, func(c Contract) bool { return c.Autocall != nil || c.Watches != nil && c.Formula == nil }},
	{"formula", []string{"Formula"}, func(c Contract) bool { return c.Formula != nil }},
	{"protection", []string{"Note"}, func(c Contract) bool { return c.Note != nil }},
	{"local_cap", []string{"Cliquet"}, func(c Contract) bool { return c.Cliquet != nil }},
}
