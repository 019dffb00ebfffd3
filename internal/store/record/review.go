package record

import (
	"time"

	"github.com/pannier-go/pannier/market"
)

// Doubt is a suspicion about a run's inputs that nobody has resolved.
type Doubt struct {
	// ID is the same on every run that has this doubt.
	ID string `json:"id"`
	// Since is the valuation date of the first run that had it.
	Since market.Date `json:"since"`
	// Code, Symbol, Contract and Message are those of its finding.
	Code     string `json:"code"`
	Symbol   string `json:"symbol,omitempty"`
	Contract string `json:"contract,omitempty"`
	Message  string `json:"message"`
}

// String returns the message, after what it is about.
func (d Doubt) String() string {
	return market.Finding{Symbol: d.Symbol, Contract: d.Contract, Message: d.Message}.String()
}

// Signature says who added a decision to the ledger's chain, when and why.
type Signature struct {
	Time   time.Time `json:"time"`
	User   string    `json:"user"`
	Reason string    `json:"reason"`
}

// Acknowledgement says that the data behind a doubt is right as it stands. Later runs use it, and close the doubt.
type Acknowledgement struct {
	Doubt string `json:"doubt"`
	Signature
}

// Correction replaces one symbol's close on one day, for every contract in every later run.
type Correction struct {
	Symbol string      `json:"symbol"`
	Date   market.Date `json:"date"`
	// Price is that of one share as it traded that day, before any later split.
	Price float64 `json:"price"`
	Signature
}
