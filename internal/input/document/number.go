package document

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// AsNumber returns n's value if it is a finite number.
func (n *Node) AsNumber() (float64, bool) {
	x, err := strconv.ParseFloat(n.Text, 64)
	if err != nil && strings.Contains(n.Text, "_") { // YAML allows 1_000
		x, err = strconv.ParseFloat(strings.ReplaceAll(n.Text, "_", ""), 64)
	}
	if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
		return 0, false
	}
	return x, true
}

// number is AsNumber with a remedy for the usual mistakes.
func (d *Decoder) number(n *Node) float64 {
	x, ok := n.AsNumber()
	switch {
	case ok:
	case strings.HasSuffix(n.Text, "%"):
		d.Faultf(n, "%s is a percentage: %s", n, d.insteadOfPercent())
	case strings.Contains(n.Text, ","):
		d.Faultf(n, "%s is not a number: leave out a comma that marks thousands, as in 1500, and use a decimal point, as in 1.5", n)
	default:
		d.Faultf(n, "expected a finite number, found %s", n)
	}
	return x
}

func (d *Decoder) insteadOfPercent() string {
	for _, key := range slices.Backward(d.path) {
		if advice, ok := d.Amounts[key]; ok {
			return advice
		}
	}
	return "write a rate, a weight or a relative change as a fraction, such as 0.05 for 5%, but a price or other amount in full"
}

const strayDigits = "%.60q has no value, and may be the end of a number with a comma in it: write 1,500 as 1500, and 1,5 as 1.5"

// isStrayDigits reports whether n is what YAML makes of the 500 in {quantity: 1,500}.
func (n *Node) isStrayDigits() bool {
	return n.Kind == Null && n.Key != "" && strings.Trim(n.Key, "0123456789.") == ""
}
