package stored

import (
	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/reconcile"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

// Earlier is what a run takes from the ledger.
type Earlier struct {
	// Fits holds each symbol's last good fit, without its quotes, and Yields the last rate curve.
	Fits   []calibrate.Fit `json:"fits,omitempty"`
	Yields market.Yields   `json:"yields,omitzero"`
	// ForeignYields holds the last curve of each foreign currency, by code.
	ForeignYields map[string]market.Yields `json:"foreign_yields,omitempty"`
	// Seen is what Runs saw: the one that each earlier date selected, oldest first.
	Seen resolve.Seen `json:"seen,omitzero"`
	Runs []string     `json:"runs,omitempty"`
	// Superseded holds the closes that an earlier run of the same date was the first to see.
	Superseded []resolve.Close `json:"superseded,omitempty"`
	// Replaced holds that run's own sightings, by symbol.
	Replaced map[string]reconcile.Sighting `json:"replaced,omitempty"`
	// Doubts are those that the last runs left open.
	Doubts []record.Doubt `json:"doubts,omitempty"`
	// Corrections and Acknowledgements are those in force.
	Corrections      []record.Correction      `json:"corrections,omitempty"`
	Acknowledgements []record.Acknowledgement `json:"acknowledgements,omitempty"`
	// Findings say what was taken beyond that, or could not be.
	Findings []market.Finding `json:"findings,omitempty"`
}

// Acknowledged returns the ids of the doubts that are acknowledged.
func (e Earlier) Acknowledged() (ids []string) {
	for _, a := range e.Acknowledgements {
		ids = append(ids, a.Doubt)
	}
	return ids
}

// Taken returns what the run took from the ledger.
func Taken(run *ledger.Run) (Earlier, error) {
	input, _ := Input(run.Run, record.EarlierInput)
	return part(run, "inputs", input.Hash, Earlier{})
}
