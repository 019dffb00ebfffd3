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
	if !ok && slices.ContainsFunc(d.path, func(key string) bool { return slices.Contains(d.Percents, key) }) {
		x, ok = n.asPercentage()
	}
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

// asPercentage moves the decimal point in the text, so that 70% has the bits of 0.7.
func (n *Node) asPercentage() (float64, bool) {
	digits, ok := strings.CutSuffix(n.Text, "%")
	if !ok {
		return 0, false
	}
	return (&Node{Text: strings.TrimSpace(digits) + "e-2"}).AsNumber()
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
