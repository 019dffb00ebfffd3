package risk

import (
	"errors"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
)

// Cause is one line of an explain.
type Cause string

// The causes, in the order in which they are applied.
const (
	Time          Cause = "time"
	Fixings       Cause = "fixings and rebalancing"
	Spots               = Cause(riskfactor.SpotsLine)
	ExchangeRates       = Cause(riskfactor.ExchangeLine)
	Rates               = Cause(riskfactor.RatesLine)
	Dividends           = Cause(riskfactor.DividendsLine)
	Vols                = Cause(riskfactor.VolsLine)
	Smile               = Cause(riskfactor.SmileLine)
	Correlation         = Cause(riskfactor.CorrelationLine)
	Model         Cause = "changed model"
	Settings      Cause = "changed settings"
	New           Cause = "new trades"
	Changed       Cause = "changed trades"
	Ended         Cause = "ended trades"
	// Method is what another release computes differently from the same inputs. It is applied
	// first for the earlier run and last for the later one, so that no other line depends on it.
	Method Cause = "changed method"
	// Cash is the value that has left the positions as payments. It is less than 0 for cash that the book receives.
	Cash Cause = "cash paid"
)

// The causes that only runs with policy types have. There, no policy is on the lines of trades or on Cash.
const (
	Premiums Cause = "premiums"
	Ratchets Cause = "ratchets"
	// Deaths, Lapses and Maturities are each the actual less the expected: the claims, and the value that is released.
	Deaths             Cause = "deaths"
	Lapses             Cause = "lapses"
	Maturities         Cause = "maturities"
	OtherExits         Cause = "exits with no reason"
	NewBusiness        Cause = "new business"
	ChangedTerms       Cause = "changed terms"
	ChangedAssumptions Cause = "changed assumptions"
	// Charges and Claims are cash, with the sign that Cash has.
	Charges Cause = "charges received"
	Claims  Cause = "claims paid"
)

// RatesAndDividends stands for those two where neither run has a foreign currency, a bond fund or a rate model.
// Programs that read such runs' explains look for it.
const RatesAndDividends Cause = "rates and dividends"

var allCauses = []Cause{
	Time, Premiums, Fixings, Ratchets, Spots, ExchangeRates, Rates, Dividends, Vols, Smile, Correlation, Model, Settings, New, Changed, Ended,
	Deaths, Lapses, Maturities, OtherExits, NewBusiness, ChangedTerms, ChangedAssumptions, Method, Cash, Charges, Claims,
}

var policyCauses = []Cause{
	Premiums, Ratchets, Deaths, Lapses, Maturities, OtherExits, NewBusiness, ChangedTerms, ChangedAssumptions, Charges, Claims,
}

// CausesOf returns the lines of the explain of two runs.
func CausesOf(earlier, later *ledger.Run) ([]Cause, error) {
	var smiles, currencies, rates, types bool
	for _, run := range [...]*ledger.Run{earlier, later} {
		model, err := stored.Model(run)
		if err != nil && !errors.Is(err, stored.ErrAbsent) {
			return nil, err
		}
		b, err := stored.Book(run)
		if err != nil && !errors.Is(err, stored.ErrAbsent) {
			return nil, err
		}
		types = types || len(b.Types) > 0
		smiles = smiles || riskfactor.HasSmiles(model)
		currencies = currencies || len(model.Currencies) > 0
		rates = rates || riskfactor.HasRateRisk(model)
	}
	causes := slices.DeleteFunc(slices.Clone(allCauses), func(c Cause) bool {
		return !smiles && (c == Smile || c == Model) || !currencies && c == ExchangeRates || !types && slices.Contains(policyCauses, c)
	})
	if i := slices.Index(causes, Rates); !currencies && !rates {
		causes = slices.Replace(causes, i, i+2, RatesAndDividends)
	}
	return causes, nil
}
