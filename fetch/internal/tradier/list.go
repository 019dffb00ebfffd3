package tradier

import (
	"bytes"
	"encoding/json"
	"math"
	"strconv"
	"strings"
)

// List is one of Tradier's lists, whose JSON is translated from XML: {"options": {"option": [...]}}.
// One item comes without the brackets, and none as null or "null".
type List[T any] struct {
	// Sent is false if the field is absent, or has some other vendor's form.
	Sent  bool
	Items []T
}

// UnmarshalJSON reads the value of the outer field.
func (l *List[T]) UnmarshalJSON(data []byte) error {
	if isNull(data) {
		l.Sent = true
		return nil
	}
	if !bytes.HasPrefix(data, []byte("{")) {
		return nil
	}
	var inner map[string]json.RawMessage
	if err := json.Unmarshal(data, &inner); err != nil {
		return err
	}
	_, l.Sent = inner["unmatched_symbols"]
	for _, key := range []string{"option", "quote", "day", "date"} {
		items, ok := inner[key]
		if !ok {
			continue
		}
		l.Sent = true
		if isNull(items) {
			return nil
		}
		if !bytes.HasPrefix(items, []byte("[")) {
			items = []byte("[" + string(items) + "]")
		}
		return json.Unmarshal(items, &l.Items)
	}
	return nil
}

func isNull(data []byte) bool { return string(data) == "null" || string(data) == `"null"` }

// Number is a figure that may be quoted. One that is null or "NaN" is 0, which means "not quoted".
type Number float64

// UnmarshalJSON refuses any other text.
func (n *Number) UnmarshalJSON(data []byte) error {
	if isNull(data) || string(data) == `""` {
		return nil
	}
	x, err := strconv.ParseFloat(strings.Trim(string(data), `"`), 64)
	if !math.IsNaN(x) && !math.IsInf(x, 0) {
		*n = Number(x)
	}
	return err
}
