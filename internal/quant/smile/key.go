package smile

import (
	"encoding/binary"
	"math"

	"github.com/pannier-go/pannier/market"
)

// Key returns bytes that are the same only for arguments of which [New] makes the same surface.
func Key(a market.Asset, horizon float64) string {
	var key []byte
	add := func(numbers ...float64) {
		for _, x := range numbers {
			key = binary.LittleEndian.AppendUint64(key, math.Float64bits(x))
		}
	}
	add(float64(len(a.Vol)))
	for _, p := range a.Vol {
		add(p.Maturity, p.Vol)
	}
	if s := a.Smile; s != nil {
		add(s.Rho, s.Eta, s.Gamma, s.Shift)
		for _, slice := range s.Slices {
			add(slice.Maturity, slice.Level, float64(len(slice.Shape)))
			add(slice.Shape...)
			if slice.Maturity > horizon {
				key = append(key, 1)
			} else {
				key = append(key, 0)
			}
		}
	}
	return string(key)
}
