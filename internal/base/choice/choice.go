// Package choice refuses a word that is not among those allowed, and says which are.
package choice

import (
	"fmt"
	"slices"
	"strings"
)

// OneOf accepts an empty value or one of those given.
func OneOf[T ~string](key string, value T, allowed ...T) error {
	if value == "" || slices.Contains(allowed, value) {
		return nil
	}
	return fmt.Errorf("%s: %q is not known: use %s", key, string(value), List(allowed))
}

// Required accepts only one of the values given.
func Required[T ~string](key string, value T, allowed ...T) error {
	if value == "" {
		return fmt.Errorf("%s: is missing: use %s", key, List(allowed))
	}
	return OneOf(key, value, allowed...)
}

// List writes values as "a, b or c".
func List[T ~string](values []T) string {
	words := make([]string, len(values))
	for i, v := range values {
		words[i] = string(v)
	}
	if last := len(words) - 1; last > 0 {
		return strings.Join(words[:last], ", ") + " or " + words[last]
	}
	return strings.Join(words, "")
}
