package curves

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/internal/input/table"
)

// longestMaturity is the most years that a number in a curve is taken for.
const longestMaturity = 200

var (
	tenor = regexp.MustCompile(`(?i)^(\d+(?:[.,]\d+)?)[ _-]*` +
		`(d|days?|tage?|w|wks?|weeks?|wochen?|m|mos?|mths?|months?|monate?|y|yrs?|years?|j|jahre?)\.?(?: *[(\[].*| *%)?$`)
	periodHeading = regexp.MustCompile(`(?i)months|monate|days|tage`)
)

// parseTenor reads O/N, 3M, 1.5 Month or 10 Yr as years.
func parseTenor(text string) (float64, bool) {
	if word := table.Fold(text); word == "on" || word == "overnight" {
		text = "1d"
	}
	m := tenor.FindStringSubmatch(text)
	if m == nil {
		return 0, false
	}
	n, err := strconv.ParseFloat(strings.Replace(m[1], ",", ".", 1), 64)
	return inYears(n, m[2]), err == nil && n > 0
}

// inYears converts n of the unit that starts with the same letter, in English or German.
func inYears(n float64, unit string) float64 {
	switch strings.ToLower(unit)[0] {
	case 'd', 't':
		return n / 365
	case 'w':
		return n * 7 / 365
	case 'm':
		return n / 12
	}
	return n
}

// underHeading converts n to years, from the unit that its heading names.
func underHeading(n float64, heading string) float64 {
	if unit := periodHeading.FindString(heading); unit != "" {
		return inYears(n, unit)
	}
	return n
}
