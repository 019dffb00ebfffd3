package growth

import (
	"crypto/sha256"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/hullwhite"
)

// A Kind is the whole periods that are alike but for random rates. Those make a period's law depend on the contract's
// maturity, through the sensitivity b that the bond of that maturity has at the period's end.
type Kind struct {
	// Last is the period at b = 0.
	Last *Period
	// To first order in the assets' returns, b adds Drift·b to the logarithm of Retained, and Linear·b + Square·b² to the variance.
	Drift, Linear, Square float64
	// Spread is the range of the covariances of the assets' returns with the short rate. Without it those terms are exact.
	Spread float64
	// Fingerprint is the same for two kinds, of any processes, only if their periods are at every b.
	Fingerprint [sha256.Size]byte

	process *Process
	key     periodKey
}

// Deflates reports whether rates are random, so that periods come in kinds.
func (p *Process) Deflates() bool { return p.frame != nil && p.frame.Deflates() }

// Bond returns the sensitivity b of a bond with so many years left. Rates must be random.
func (p *Process) Bond(term float64) float64 { return hullwhite.B(p.MeanReversion(), term) }

// MeanReversion returns that of random rates.
func (p *Process) MeanReversion() float64 { return p.frame.Rates().MeanReversion }

// Kind returns that of period i, which ends at a rebalancing. Rates must be random. Equal kinds are the same pointer.
func (p *Process) Kind(i int) *Kind {
	key := p.key(i, p.fund.Rebalances[i])
	if k := p.kinds[key]; k != nil {
		return k
	}
	k := &Kind{Last: p.period(key), process: p, key: key}
	step, x := p.step(key), p.frame.Reversion()
	var each []float64
	var mean float64
	for j, log := range p.frame.Logs() {
		each = append(each, step.Of(log, x))
		mean += k.Last.Shares[j] * each[j]
	}
	k.Spread = slices.Max(each) - slices.Min(each)
	if p.Tilts() {
		k.Drift = -mean
	} else {
		k.Linear, k.Square = 2*mean, step.Of(x, x)
	}
	if p.mixture == "" {
		p.mixture = p.frame.Mixture()
	}
	inputs := slices.Clone(p.Weights(i))
	for j := range k.Last.Shares {
		inputs = append(inputs, p.Yield(j, key.from, key.from+key.length))
	}
	k.Fingerprint = sha256.Sum256(append(bytesOf(inputs, step.Cells), p.mixture...))
	p.kinds[key] = k
	return k
}

// At returns the period at a sensitivity. The process does not keep it, since each is needed once.
func (k *Kind) At(b float64) *Period {
	key := k.key
	key.bond = b
	return k.process.newPeriod(key)
}

// Tilts reports whether the fund holds only quantos, under random rates. Its assets do not move with the rate, but under
// the measure of a payment they drift against that day's bond. So b changes a period's mean, and not its covariance.
func (p *Process) Tilts() bool { return p.Deflates() && p.carries }

// tilt returns what that drift takes from each asset over a period. It is nil if there is none.
func (p *Process) tilt(key periodKey) (each []float64) {
	if !p.Tilts() {
		return nil
	}
	step, y, x := p.step(key), p.frame.Bond(0), p.frame.Reversion()
	for _, log := range p.frame.Logs() {
		each = append(each, step.Of(log, y)+key.bond*step.Of(log, x))
	}
	return each
}

// carry returns asset j's [hybrid.Frame.Carry].
func (p *Process) carry(j int, from, to float64) float64 {
	if !p.carries || !p.frame.Legs[j].IsQuanto() {
		return 0
	}
	return p.frame.Carry(p.frame.Legs[j], p.step(p.keyOf(from, to)), from, to)
}
