package record

// Control accounts for one sheet of trades or policies, so that a user can tie the run to the file that they sent.
type Control struct {
	// Kind is BookInput or PoliciesInput. File has no folder, and Sheet is empty for a text file.
	Kind  InputKind `json:"kind"`
	File  string    `json:"file"`
	Sheet string    `json:"sheet,omitempty"`
	// Read counts the rows that became contracts, priced or not. Skipped counts those below the header that
	// hold something else, such as totals and footnotes.
	Read    int `json:"read"`
	Skipped int `json:"skipped,omitempty"`
	// Sums are over the rows that were read.
	Sums []ControlSum `json:"sums,omitempty"`
}

// ControlSum is the sum of one column, by Pannier's name for it.
type ControlSum struct {
	Column string  `json:"column"`
	Sum    float64 `json:"sum"`
}
