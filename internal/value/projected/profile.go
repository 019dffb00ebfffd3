package projected

import (
	"cmp"
	"encoding/binary"
	"reflect"
	"slices"
	"unsafe"

	"github.com/pannier-go/pannier/internal/value/book"
)

// A Profile is what the policies that hold the same funds have in common.
type Profile struct {
	Symbols []string `json:"symbols"`
	// Slots has each scenario's place among such a policy's changes, or −1 if it cannot change the price.
	// One that differs from the last only in other symbols has the last one's place, since valuing it would only add noise.
	Slots   []int32 `json:"slots"`
	Touched int32   `json:"touched"`
}

func (f *Family) profileOf(funds []int) *Profile {
	name := make([]byte, 0, 16)
	for _, i := range funds {
		name = binary.AppendUvarint(name, uint64(i))
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if p := f.profiles[string(name)]; p != nil {
		return p
	}
	var held []book.Fund
	for _, i := range funds {
		held = append(held, f.Funds[i])
	}
	p := &Profile{Symbols: symbolsOf(held...), Slots: slices.Repeat([]int32{-1}, len(f.Markets)-1)}
	base, baseErr := f.Markets[0].Select(p.Symbols)
	last, lastErr := base, baseErr
	for k, scenario := range f.Markets[1:] {
		m, err := scenario.Select(p.Symbols)
		switch {
		case cmp.Or(baseErr, err) == nil && reflect.DeepEqual(m, base):
		case cmp.Or(lastErr, err) == nil && reflect.DeepEqual(m, last):
			p.Slots[k] = p.Slots[k-1]
		default:
			p.Slots[k], p.Touched = p.Touched, p.Touched+1
		}
		last, lastErr = m, err
	}
	if f.profiles == nil {
		f.profiles = map[string]*Profile{}
	}
	f.profiles[string(name)] = p
	return p
}

// Bytes returns about the room that a policy takes, in its task and in the outcome.
func (f *Family) Bytes(p *Policy) int {
	return int(unsafe.Sizeof(*p)+unsafe.Sizeof(Value{})) + int(f.profileOf(p.Funds).Touched)*int(unsafe.Sizeof(Change{}))
}

// WithoutMarkets returns a copy that can be sent apart from them.
func (f *Family) WithoutMarkets() *Family {
	return &Family{Key: f.Key, Funds: f.Funds, Types: f.Types, Method: f.Method}
}
