package schema_test

import (
	"slices"

	"github.com/invopop/jsonschema"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/value/book"
)

func with(key string, s *jsonschema.Schema) *jsonschema.Schema {
	properties := jsonschema.NewProperties()
	properties.Set(key, s)
	return &jsonschema.Schema{Properties: properties}
}

func stating(key string, s *jsonschema.Schema) *jsonschema.Schema {
	s = with(key, s)
	s.Required = []string{key}
	return s
}

func oneOfKeys(keys ...string) *jsonschema.Schema {
	s := either()
	for _, key := range keys {
		s.AnyOf = append(s.AnyOf, &jsonschema.Schema{Required: []string{key}})
	}
	return s
}

// describeTrade adds what a trade's Go type does not say: where a percentage may stand, and the keys of each product.
func describeTrade(trade *jsonschema.Schema) {
	listed := either(oneOfKeys("occ"), stating("symbol", &jsonschema.Schema{Type: "string", Pattern: `\d{6}[CPcp][\d.]+$`}))
	trade.Required, trade.AnyOf = []string{"id"}, []*jsonschema.Schema{oneOfKeys("product"), listed}
	inAmounts := allowPercentages(trade, false)
	trade.AllOf = []*jsonschema.Schema{{If: oneOfKeys("notional"), Else: inAmounts}}
	for _, d := range product.Table {
		is := stating("product", &jsonschema.Schema{Const: d.Name})
		trade.AllOf = append(trade.AllOf, &jsonschema.Schema{If: is, Then: keysOf(d, trade, listed)})
	}
	tags, _ := trade.Properties.Get("tags")
	text := &jsonschema.Schema{Type: "string", MinLength: new(uint64(1)), MaxLength: new(uint64(limit.TagLength.Max))}
	tags.PropertyNames, tags.MaxProperties = text, new(uint64(limit.Tags.Max))
	tags.AdditionalProperties = either(text, of("number"), of("boolean"))
	for key, watches := range map[string][]product.Watch{
		"barrier":  {product.WatchedOnFixings, product.WatchedDaily, product.WatchedContinuously},
		"knock_in": {product.WatchedAtMaturity, product.WatchedOnFixings, product.WatchedDaily},
	} {
		knock, _ := trade.Properties.Get(key)
		watched, _ := knock.Properties.Get("watched")
		watched.Enum = choice(watches...).Enum
	}
}

// allowPercentages lets a percentage stand for each number at or under a key of fractions. It returns the schema that forbids those again.
func allowPercentages(s *jsonschema.Schema, isFraction bool) (forbids *jsonschema.Schema) {
	if s == nil {
		return nil
	}
	if s.Type == "number" && isFraction {
		s.Type, s.AnyOf = "", []*jsonschema.Schema{of("number"), {Type: "string", Pattern: `^[-+]?(\d+\.?\d*|\.\d+) *%$`}}
		return of("number")
	}
	for _, form := range s.AnyOf {
		allowPercentages(form, isFraction) // such keys are those of products that need a notional
	}
	if inner := allowPercentages(s.Items, isFraction); inner != nil {
		return &jsonschema.Schema{Items: inner}
	}
	if inner := allowPercentages(s.AdditionalProperties, isFraction); inner != nil {
		return &jsonschema.Schema{AdditionalProperties: inner}
	}
	if s.Properties == nil {
		return nil
	}
	properties := jsonschema.NewProperties()
	for key, p := range s.Properties.FromOldest() {
		if inner := allowPercentages(p, slices.Contains(book.FractionKeys, key)); inner != nil {
			properties.Set(key, inner)
		}
	}
	if properties.Len() == 0 {
		return nil
	}
	return &jsonschema.Schema{Properties: properties}
}

// keysOf returns the keys that a product needs, and the only ones that it takes.
func keysOf(d *product.Definition, trade, listed *jsonschema.Schema) *jsonschema.Schema {
	var taken []string
	for key := range trade.Properties.FromOldest() {
		if d.Takes(key) || product.Takers(key) == nil {
			taken = append(taken, key)
		}
	}
	needs := &jsonschema.Schema{}
	for _, key := range d.Needs {
		ways := map[string][]string{"units": {"units", "symbol", "notional"}, "value": {"value", "notional"}}[key]
		if ways == nil {
			needs.Required = append(needs.Required, key)
			continue
		}
		needs.AllOf = append(needs.AllOf, oneOfKeys(slices.DeleteFunc(ways, func(way string) bool { return !d.Takes(way) })...))
	}
	if d.Takes("occ") {
		needs = &jsonschema.Schema{If: listed, Else: needs}
	}
	needs.PropertyNames = choice(taken...)
	return needs
}
