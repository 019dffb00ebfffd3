package valuation

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"iter"
	"maps"
	"slices"

	"github.com/pannier-go/pannier/internal/base/choice"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/book"
)

// TagKeys lists the keys that any of the trades has, and those of the policies, in order of spelling.
func TagKeys(trades []book.Trade, policyTags ...string) []string {
	keys := append(keysOf(trades, func(t *book.Trade) record.Tags { return t.Tags }), policyTags...)
	slices.Sort(keys)
	return slices.Compact(keys)
}

func keysOf[T any](items []T, tags func(*T) record.Tags) []string {
	keys := map[string]bool{}
	for i := range items {
		for key, value := range tags(&items[i]) {
			if value != "" {
				keys[key] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(keys))
}

// CheckTagKeys refuses a key that is not among those known, or that is asked for twice.
func CheckTagKeys(asked, known []string) error {
	for i, key := range asked {
		switch {
		case len(known) == 0:
			return fault.Invalid(fmt.Errorf("no trade has the tag %q, or any other: add tags to the book, or name a column of its policies in policy_tags", key))
		case !slices.Contains(known, key):
			return fault.Invalid(fmt.Errorf("no trade has the tag %q: use %s", key, choice.List(known)))
		case slices.Contains(asked[:i], key):
			return fault.Invalid(fmt.Errorf("the tag %q is named twice: name it once", key))
		}
	}
	return nil
}

// Groups keeps a T for each combination of the values of some tags.
type Groups[T any] struct {
	keys   []string
	create func() *T
	byName map[string]group[T]
}

type group[T any] struct {
	tags record.Tags
	item *T
}

// NewGroups groups by the given keys, and makes each group's T with create.
func NewGroups[T any](keys []string, create func() *T) *Groups[T] {
	return &Groups[T]{keys, create, map[string]group[T]{}}
}

// Of returns the T of the group that a contract with these tags is in.
func (g *Groups[T]) Of(tags record.Tags) *T {
	name := make([]byte, 0, 128)
	for i, key := range g.keys {
		if value := tags[key]; value != "" {
			name = append(binary.AppendUvarint(binary.AppendUvarint(name, uint64(i)), uint64(len(value))), value...)
		}
	}
	found, ok := g.byName[string(name)]
	if !ok {
		found = group[T]{record.Tags{}, g.create()}
		for _, key := range g.keys {
			if tags[key] != "" {
				found.tags[key] = tags[key]
			}
		}
		g.byName[string(name)] = found
	}
	return found.item
}

// All yields the groups in the order of their values, key by key. One that lacks a key comes after those that have it.
func (g *Groups[T]) All() iter.Seq2[record.Tags, *T] {
	order := func(a, b group[T]) int {
		for _, key := range g.keys {
			switch x, y := a.tags[key], b.tags[key]; {
			case x == y:
			case x == "" || y == "":
				return cmp.Compare(y, x)
			default:
				return cmp.Compare(x, y)
			}
		}
		return 0
	}
	return func(yield func(record.Tags, *T) bool) {
		for _, one := range slices.SortedFunc(maps.Values(g.byName), order) {
			if !yield(one.tags, one.item) {
				return
			}
		}
	}
}
