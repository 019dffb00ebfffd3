package risk

// AllCauses lets the tests see every line.
var AllCauses = allCauses
