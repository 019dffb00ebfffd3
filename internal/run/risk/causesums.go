package risk

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/price"
)

// causeSums is an Attribution in the making.
type causeSums struct {
	from, to float64
	// lines follows allCauses, and steps the path.
	lines, steps []price.Estimate
	// predicted follows the path too.
	predicted []float64
	// last is the value after the last step, whose noise is to be set against that of the later run's own.
	last       price.Estimate
	laterError float64
	// widening, if it is above 1, multiplies the errors of one policy, whose few paths are skewed. A sum has none.
	widening float64
}

func (x *explainer) newCauseSums() *causeSums {
	n := len(x.steps)
	return &causeSums{lines: make([]price.Estimate, len(allCauses)), steps: make([]price.Estimate, n), predicted: make([]float64, n)}
}

func (s *causeSums) of(cause Cause) *price.Estimate { return &s.lines[slices.Index(allCauses, cause)] }

func (s *causeSums) add(cause Cause, value float64) { s.of(cause).Value += value }

// addWithError adds a value that has the sampling error of weight × like.
func (s *causeSums) addWithError(cause Cause, value, weight float64, like price.Estimate) {
	line := s.of(cause)
	like.Value = 0
	*line = line.Plus(weight, like)
	line.Value += value
}

func (s *causeSums) amount(e price.Estimate) Amount { return widened(e, s.widening) }

func (s *causeSums) addAll(o *causeSums) {
	s.from, s.to, s.last = s.from+o.from, s.to+o.to, s.last.Plus(1, o.last)
	for i, e := range o.lines {
		s.lines[i] = s.lines[i].Plus(1, e)
	}
	for i, e := range o.steps {
		s.steps[i] = s.steps[i].Plus(1, e)
		s.predicted[i] += o.predicted[i]
	}
}

func (x *explainer) line(cause Cause, s *causeSums) (line Line, sum price.Estimate) {
	if cause == RatesAndDividends {
		rates, ofRates := x.line(Rates, s)
		dividends, ofDividends := x.line(Dividends, s)
		sum = ofRates.Plus(1, ofDividends)
		line = Line{Cause: cause, Amount: s.amount(sum)}
		line.Parts = []Part{{Rates, rates.Amount, rates.ByGreeks}, {Dividends, dividends.Amount, dividends.ByGreeks}}
		if rates.ByGreeks != nil {
			line.ByGreeks = x.prediction(cause, sum.Value, rates.ByGreeks.Predicted+dividends.ByGreeks.Predicted)
		}
		return line, sum
	}
	sum = *s.of(cause)
	var predicted float64
	for i, label := range x.labels {
		if label.cause != cause {
			continue
		}
		step := s.steps[i]
		sum, predicted = sum.Plus(1, step), predicted+s.predicted[i]
		if label.name != "" && (step.Value != 0 || s.predicted[i] != 0) {
			line.Symbols = append(line.Symbols, SymbolLine{label.name, s.amount(step), x.prediction(cause, step.Value, s.predicted[i])})
		}
	}
	line.Cause, line.Amount, line.ByGreeks = cause, s.amount(sum), x.prediction(cause, sum.Value, predicted)
	return line, sum
}

// move finishes an Attribution.
func (x *explainer) move(id string, s *causeSums) Move {
	a := &Attribution{From: s.from, To: s.to, Change: s.to - s.from, Lines: make([]Line, len(x.lines))}
	noise := a.Change
	for k, cause := range x.lines {
		a.Lines[k], _ = x.line(cause, s)
		noise -= a.Lines[k].Value
	}
	a.Cash = 0 - s.of(Cash).Value - s.of(Charges).Value - s.of(Claims).Value // never -0
	a.Profit = a.Change + a.Cash
	// What is left of sums that cancel is rounding.
	if math.Abs(noise) < 1e-14*(math.Abs(s.from)+math.Abs(s.to)+math.Abs(a.Cash)) {
		noise = 0
	}
	a.Noise = Amount{noise, s.amount(s.last).StdErr}
	if a.Noise.StdErr != nil {
		*a.Noise.StdErr = math.Hypot(*a.Noise.StdErr, s.laterError)
	}
	if x.predictor != nil {
		a.ByGreeks = greekTotals(a)
	}
	return Move{ID: id, Attribution: a}
}
