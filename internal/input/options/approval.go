package options

// Approval is the approval section of the settings: what "pannier approve" demands. Without it, anyone may approve any run with prices.
type Approval struct {
	// Strict turns on both four_eyes and disclose.
	Strict bool `json:"strict,omitempty"`
	// FourEyes demands that the approver is not the one who made the run or, for a rerun, any run that it repeats.
	FourEyes bool `json:"four_eyes,omitempty"`
	// Disclose demands that the reason has the word "partial" if the run is partial, and the word "doubt" if it has open doubts.
	Disclose bool `json:"disclose,omitempty"`
}
