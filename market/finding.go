package market

import (
	"slices"
	"strings"
)

// Severity says how much attention a finding needs.
type Severity string

// The severities, least first.
const (
	Note    Severity = "note"    // routine, such as dropped quotes
	Warning Severity = "warning" // a figure stands, but on a repair, a fallback or a poor fit
	Failure Severity = "failure" // a figure could not be made
)

// Finding records something that a stage dropped, repaired, substituted or doubts.
type Finding struct {
	// Stage is fetch, calibrate, correlate, resolve, price or risk.
	Stage    string   `json:"stage"`
	Severity Severity `json:"severity"`
	// Code is a stable name for the kind of finding, such as "calendar-arbitrage".
	Code string `json:"code"`
	// Symbol, Expiry and Contract say what the finding is about, where they apply.
	Symbol   string `json:"symbol,omitempty"`
	Expiry   Date   `json:"expiry,omitzero"`
	Contract string `json:"contract,omitempty"`
	// Message says what happened and what was done about it. It does not repeat Symbol or Contract.
	Message string `json:"message"`
	// Doubt is set if the finding is an open doubt, which every later run repeats until
	// the data is mended or someone acknowledges it. It is the id by which they do so.
	Doubt string `json:"doubt,omitempty"`
}

// String returns the message, after what it is about.
func (f Finding) String() string {
	about := slices.DeleteFunc([]string{f.Contract, f.Symbol, f.Expiry.String()}, func(s string) bool { return s == "" })
	if len(about) == 0 {
		return f.Message
	}
	return strings.Join(about, " ") + ": " + f.Message
}
