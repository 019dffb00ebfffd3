package fundpaths

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/market"
)

// A Digest stands for some inputs, so that scenarios that have them in common can share work.
type Digest [sha256.Size]byte

// DigestOf hashes parts that have passed the market's checks, so that JSON can hold them.
func DigestOf(parts ...any) (d Digest) {
	h := sha256.New()
	if err := json.NewEncoder(h).Encode(parts); err != nil {
		panic(fmt.Sprintf("fundpaths: a market was not checked: %v", err))
	}
	h.Sum(d[:0])
	return d
}

// Laws makes the digests of views. It hashes each smile once, however many of them share it.
type Laws map[*market.Smile]Digest

// Of returns a digest that is equal for views whose assets can follow the same paths. Spots, curves and dividends are no part of it.
func (known Laws) Of(v hybrid.View) Digest {
	m := v.Drivers()
	m.Date, m.Rate, m.Assets = 0, nil, slices.Clone(m.Assets)
	var smiles []byte
	for i := range m.Assets {
		a := &m.Assets[i]
		smile, ok := known[a.Smile]
		if !ok {
			smile = DigestOf(a.Smile)
			known[a.Smile] = smile
		}
		smiles = append(smiles, smile[:]...)
		a.Spot, a.Dividend, a.Smile = 0, nil, nil
	}
	var mixture string
	if v.Frame != nil {
		mixture = v.Frame.Mixture()
	}
	return DigestOf(m, smiles, mixture)
}

// HoldingsOf returns a digest that is equal for funds that grow alike on the same paths and rebalancings.
func HoldingsOf(v hybrid.View, f growth.Fund) Digest {
	var yields []market.RateCurve
	if v.Frame != nil {
		yields = v.Frame.CarryCurves()
	}
	for i := 0; !f.Reinvested && i < len(v.Model.Assets); i++ {
		yields = append(yields, v.Model.Assets[i].Dividend)
	}
	return DigestOf(f.Targets, f.Currents, f.Reinvested, yields)
}
