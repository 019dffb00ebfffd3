// Package assumption lists the inputs of a run that the market does not fix, and the other values that each could have.
// Each such case is a change of the settings or of the book that a user could make, so that a run can repeat it.
package assumption

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// Run is what the cases are chosen from.
type Run struct {
	Settings config.Settings
	Book     book.Book
	Fits     stored.Calibration
	Matrix   correlate.Result
	Model    market.Model
	// Longest is the years to the last maturity of any option or policy.
	Longest float64
}

// Input is one assumption.
type Input struct {
	Name string `json:"name"`
	// Size says how far it moves, and Setting is the key that sets that.
	Size    string `json:"size"`
	Setting string `json:"setting"`
	// Cases is empty if the run does not rest on it, or its size is 0.
	Cases []Case `json:"-"`
	// Caveat says what its range leaves out, if anything, or why it has none although its size is not 0.
	Caveat string `json:"caveat,omitempty"`
}

// Case is another value of an input.
type Case struct {
	Name string `json:"name"`
	// Changes are those of the settings, and InBook says what to change in the book, to get this case from a run.
	Changes []Change `json:"changes,omitempty"`
	InBook  string   `json:"in_book,omitempty"`
	// Life is what InBook does to the policies.
	Life life.Shock `json:"-"`
	// Refit is set if the quotes must be fitted again.
	Refit bool `json:"-"`
	// Apart is set if the case changes the engines, and so cannot follow the base case's plans.
	// Model, if set, is then that of every contract.
	Apart bool        `json:"-"`
	Model price.Model `json:"-"`
}

// Change gives a setting, such as "calibrate.shift.long_vol", another value.
type Change struct {
	Key   string          `json:"key"`
	Value json.RawMessage `json:"value"`
}

func set[T any](key string, value T) Change {
	text, _ := json.Marshal(value) // every value is made of finite numbers and text
	return Change{key, text}
}

// Apply returns a copy of the settings with the case's changes.
func (c Case) Apply(s config.Settings) (config.Settings, error) {
	whole, err := json.Marshal(s)
	out := config.Settings{Tables: s.Tables}
	if err == nil {
		err = json.Unmarshal(whole, &out)
	}
	for i := 0; i < len(c.Changes) && err == nil; i++ {
		text := string(c.Changes[i].Value)
		for _, key := range slices.Backward(strings.Split(c.Changes[i].Key, ".")) {
			text = fmt.Sprintf("{%q: %s}", key, text)
		}
		err = json.Unmarshal([]byte(text), &out)
	}
	if err != nil {
		return out, err
	}
	return out, out.Validate()
}

// table lists the inputs. One that returns no name does not apply to the run.
var table = []func(Run, options.Assumptions) Input{
	correlationErrors(ofShares), correlationErrors(withCurrencies), correlationErrors(withRate), correlationWindow,
	longVol, longFXVol, longSkew, longDividend, unquotedVol, quotes, rateVol, model, lapses, mortality,
}

// Of returns the inputs that a run rests on. The sizes are those of [options.Sizes].
func Of(r Run, sizes options.Assumptions) (inputs []Input) {
	for _, input := range table {
		if in := input(r, sizes); in.Name != "" {
			inputs = append(inputs, in)
		}
	}
	return inputs
}

func (in *Input) addCaveat(words string) {
	if in.Caveat != "" {
		in.Caveat += "; "
	}
	in.Caveat += words
}

// bothWays gives an input a case on each side, unless its size is 0.
func (in Input) bothWays(size float64, down, up string, one func(by float64) Case) Input {
	if size == 0 {
		in.Caveat = ""
		return in
	}
	in.Cases = []Case{one(-size), one(size)}
	in.Cases[0].Name, in.Cases[1].Name = down, up
	return in
}

// percent writes a fraction as a number of hundredths, without trailing zeros.
func percent(x float64) string { return fmt.Sprintf("%.4g", 100*x) }
