package record

import (
	"maps"
	"slices"
	"strings"
)

// Tags are a trade's free labels, such as its desk and its counterparty. An empty value is no tag.
type Tags map[string]string

// String writes the tags as "counterparty=Acme, desk=notes".
func (t Tags) String() string {
	var pairs []string
	for _, key := range slices.Sorted(maps.Keys(t)) {
		if t[key] != "" {
			pairs = append(pairs, key+"="+t[key])
		}
	}
	return strings.Join(pairs, ", ")
}

// Group is the total of the contracts that agree in some tags.
type Group struct {
	// Tags lacks a key that the group's contracts lack.
	Tags Tags `json:"tags"`
	Total
}
