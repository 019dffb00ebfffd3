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
	{"weights", []string{"Fund"}, func(c Contract) bool { return c.Fund != nil }},
	{"units", []string{"Holdings"}, func(c Contract) bool { return len(c.Holdings) > 0 }},
	{"fixings", []string{"Fixings", "Past"}, func(c Contract) bool { return len(c.Fixings)+len(c.Past) > 0 }},
}
