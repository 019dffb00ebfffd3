// Package outline sums up the model that a run priced under, in the figures and words that every view of a run shares.
package outline

import (
	"cmp"
	"encoding/json"
	"fmt"

	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/price"
)

// modelKey is the part of a stored method that names its model.
type modelKey struct{ Model price.Model }

// Model returns the model of a run's settings. It is empty for a run that stored none.
func Model(run *ledger.Run) (price.Model, error) {
	if run.Parts.Settings == "" {
		return "", nil
	}
	var settings struct{ Price modelKey }
	if err := run.ReadJSON(run.Parts.Settings, &settings); err != nil {
		return "", fmt.Errorf("the settings of run %s: %w", run.ID, err)
	}
	return cmp.Or(settings.Price.Model, price.Lognormal), nil
}

// ModelOf returns the model of one result: the trade's own if it names one, and else the run's.
func ModelOf(r record.Result, ofRun price.Model) (price.Model, error) {
	if r.Trace == nil {
		return ofRun, nil
	}
	var trace struct{ Method modelKey }
	if err := json.Unmarshal(r.Trace, &trace); err != nil {
		return "", fmt.Errorf("the trace of %s: %w", r.ID, err)
	}
	return cmp.Or(trace.Method.Model, ofRun), nil
}

// Describe says what a model does with the smile. As in a run's settings, no name means lognormal.
func Describe(m price.Model) string {
	if m == price.LocalVol {
		return "local-vol, which prices on the whole smile"
	}
	return "lognormal, which ignores the smile"
}
