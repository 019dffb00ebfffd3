package mortality

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/internal/input/table"
)

// The Society of Actuaries' database describes its tables in the same words, whether it writes them as XTbML or as CSV.

var (
	ofDeaths    = regexp.MustCompile(`mortality|^csocet$|^grouplife$|^lifetable$`)
	ofOtherKind = regexp.MustCompile(`improvement|projection|scale|factor`)
)

// checkContent refuses a table of lapses, of improvements and the like. One that does not say passes.
func checkContent(content string) error {
	if kind := table.Fold(content); kind != "" && (!ofDeaths.MatchString(kind) || ofOtherKind.MatchString(kind)) {
		return fmt.Errorf("its content is %.60q, which is not mortality: name a table of the yearly chance of dying", content)
	}
	return nil
}

// checkAxes accepts a table by age, or by age and duration.
func checkAxes(axes []string) error {
	switch table.Fold(strings.Join(axes, " ")) {
	case "age", "attainedage", "ageduration", "issueageduration":
		return nil
	}
	return fmt.Errorf("its axes are %s: name a table by age, or a select one by age and duration", "["+table.List(axes)+"]")
}

// A scaling is the power of ten by which a table says that its rates have been multiplied: 3 is per thousand.
type scaling int

func parseScaling(text string) (scaling, error) {
	const highest = 9
	if text = strings.TrimSpace(text); text == "" {
		return 0, nil
	}
	power, err := strconv.ParseFloat(text, 64)
	if whole, ok := wholeYears(power); err == nil && ok && whole <= highest {
		return scaling(whole), nil
	}
	return 0, fmt.Errorf("the scaling factor %.60q is not a power of ten from 0 to %d: write 0 for fractions, or 3 for rates per thousand",
		text, highest)
}

// lowestRetiredRate is a twentieth of the best lives' rate at retirement.
const lowestRetiredRate = 5e-5

// addScaled refuses a rate that was a fraction before it was scaled.
func (r *rates) addScaled(c cell, s scaling) error {
	stated := c.q
	c.q /= math.Pow10(int(s))
	if s > 0 && c.attainedAge() >= retirementAge && c.q > 0 && c.q < lowestRetiredRate {
		return r.errorf(c.place, "with a scaling factor of %d, the %g for %s is a rate of %g, which is too low: correct the factor",
			s, stated, c.key, c.q)
	}
	return r.add(c)
}
