package book

import (
	"encoding/json"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/quant/life"
)

// PolicyType is the terms and the assumptions that many policies share, as a book states them.
type PolicyType struct {
	// Name is what a policy's policy_type column holds.
	Name string `json:"name" required:"true"`
	// Every is how often its events fall: monthly (the default), quarterly or annually.
	Every Frequency `json:"every,omitempty"`
	// Charge is the guarantee's price: continuous, yearly, as a fraction of the account.
	Charge float64 `json:"charge,omitempty"`
	// Rollup is the yearly compound growth of both guarantees, as a fraction.
	Rollup float64 `json:"rollup,omitempty"`
	// Ratchet raises each guarantee to the account on an anniversary.
	Ratchet bool `json:"ratchet,omitempty"`
	// Mortality is the path of a table, or {M: path, F: path}, relative to the book.
	Mortality MortalityFiles `json:"mortality,omitzero"`
	// MortalityScale multiplies the table's rates. It is 1 by default.
	MortalityScale *float64 `json:"mortality_scale,omitempty"`
	// MortalityImprovement lowers the table's rates with each calendar year.
	MortalityImprovement *Improvement `json:"mortality_improvement,omitempty"`
	// Lapse is a yearly rate, or one for each policy year, of which the last goes on.
	Lapse Lapses `json:"lapse,omitempty"`
	// DynamicLapse makes lapses depend on the guarantee over the account.
	DynamicLapse *life.DynamicLapse `json:"dynamic_lapse,omitempty"`
}

// Frequency is a period from one of a policy's events to the next.
type Frequency Period

// Improvement is a steady fall in mortality.
type Improvement struct {
	// Rate is the fraction by which the rates fall each year.
	Rate float64 `json:"rate" required:"true"`
	// BaseYear is the calendar year in which the table's own rates hold.
	BaseYear int `json:"base_year" required:"true"`
}

// Lapses are yearly rates by policy year.
type Lapses []float64

// UnmarshalNode reads a number or a list.
func (l *Lapses) UnmarshalNode(d *document.Decoder, n *document.Node) {
	if n.Kind == document.Scalar {
		*l = Lapses{0}
		d.Decode(n, &(*l)[0])
	} else if d.Decode(n, (*[]float64)(l)) && len(*l) == 0 {
		d.Faultf(n, "the list is empty: give a rate for each policy year, or remove the key")
	}
}

// MortalityFiles is the path of one table for all, or else those of a table for each sex.
type MortalityFiles struct {
	All string
	BySex
	line int
}

// BySex holds the paths of the tables that a policy's sex chooses between.
type BySex struct {
	// Male is for the policies whose sex is M.
	Male string `json:"M,omitempty"`
	// Female is for those whose sex is F.
	Female string `json:"F,omitempty"`
}

// MarshalJSON writes a path, or one for each sex.
func (m MortalityFiles) MarshalJSON() ([]byte, error) {
	if m.All != "" {
		return json.Marshal(m.All)
	}
	return json.Marshal(m.BySex)
}

// UnmarshalNode reads a path, or one for each sex.
func (m *MortalityFiles) UnmarshalNode(d *document.Decoder, n *document.Node) {
	const remedy = "give the path of a table, or {M: path, F: path}"
	m.line = n.Line
	isBlank := func(path document.Node) bool { return strings.TrimSpace(path.Text) == "" }
	switch _, isNumber := n.AsNumber(); {
	case isNumber || n.Kind == document.List:
		d.Faultf(n, "%s is not a path: %s", n, remedy)
	case n.Kind == document.Scalar && !isBlank(*n):
		m.All = n.Text
	case n.Kind == document.Map && !d.Decode(n, &m.BySex):
	case len(n.Items) == 0 || slices.ContainsFunc(n.Items, isBlank):
		d.Faultf(n, "a path is empty: %s", remedy)
	}
}

// policyKeys are the keys of a book or a request that concern its policies.
type policyKeys struct {
	Funds    []*document.Node `json:"funds"`
	Types    []*document.Node `json:"policy_types"`
	Policies string           `json:"policies"`
	Written  *bool            `json:"policies_written"`
	Tags     []string         `json:"policy_tags"`
}

// read returns a book that has all but trades. The checker is at the document's root.
func (k policyKeys) read(c checker) Book {
	b := Book{
		Funds:       readNamed(c.Decoder, k.Funds, "fund", checker.fund),
		PolicyTypes: readNamed(c.Decoder, k.Types, "policy type", checker.policyType),
		Policies:    k.Policies, PoliciesWritten: k.Written, PolicyTags: k.Tags,
	}
	c.policyTags()
	if k.Policies != "" && len(k.Funds) == 0 {
		c.Faultf(c.node.At("policies"), "policies need funds: add the funds that they name")
	}
	needsPolicies := func(key string, stated bool) {
		if stated && k.Policies == "" {
			c.fault(key, "there are no policies for it to apply to: name their file under policies, or remove it")
		}
	}
	needsPolicies("policy_types", len(k.Types) > 0)
	needsPolicies("policies_written", k.Written != nil)
	needsPolicies("policy_tags", len(k.Tags) > 0)
	return b
}

// Figures from these up are taken for percentages.
const (
	// HighestYearly is for a fee, a charge or a roll-up, which are a few percent.
	HighestYearly = 0.2
	// highestImprovement is about twice the fastest that has been seen at any age.
	highestImprovement = 0.1
	// highestFactor is for a multiple of a table's rates, or of the account. Impaired lives are rated at up to 5.
	highestFactor = 20
)

func (c checker) policyType(t *PolicyType) {
	if name := strings.TrimSpace(t.Name); name != "" && (name != t.Name || strings.ContainsFunc(name, isControl)) {
		c.fault("name", "it has spaces around it or a control character, so no cell could name it: correct it")
	}
	choose(c, "every", &t.Every, Frequency(Monthly), Frequency(Quarterly), Frequency(Annually))
	c.fraction("charge", t.Charge, HighestYearly)
	c.fraction("rollup", t.Rollup, HighestYearly)
	c.mortality(*t)
	for _, rate := range t.Lapse {
		if !c.fraction("lapse", rate, math.Nextafter(1, 2)) {
			break
		}
	}
	if t.DynamicLapse != nil {
		c.dynamicLapse(*t)
	}
}

// fraction refuses a figure that is negative, or so high as to be a percentage, and reports whether it is neither.
func (c checker) fraction(key string, x, tooHigh float64) bool {
	switch {
	case x < 0:
		c.fault(key, "%g is negative: give 0 or more", x)
	case x >= tooHigh:
		c.fault(key, "%g is too high: is it a percentage? Write %[1]g%% as %.6g", x, x/100)
	default:
		return true
	}
	return false
}

func (c checker) mortality(t PolicyType) {
	for _, key := range []string{"mortality_scale", "mortality_improvement"} {
		if c.node.Get(key) != nil && c.node.Get("mortality") == nil {
			c.fault(key, "the type has no mortality for it to apply to: name a table under mortality, or remove it")
		}
	}
	if t.MortalityScale != nil {
		c.fraction("mortality_scale", *t.MortalityScale, highestFactor)
	}
	i := t.MortalityImprovement
	if i == nil {
		return
	}
	if math.Abs(i.Rate) >= highestImprovement {
		c.fault("mortality_improvement", "a rate of %g a year is too fast: is it a percentage? Write %[1]g%% as %.6g", i.Rate, i.Rate/100)
	}
	const earliest, latest = 1900, 2200
	if i.BaseYear < earliest || i.BaseYear > latest {
		c.fault("mortality_improvement", "base_year %d is not from %d to %d: give the table's year in full", i.BaseYear, earliest, latest)
	}
}

func (c checker) dynamicLapse(t PolicyType) {
	if len(t.Lapse) == 0 {
		c.fault("dynamic_lapse", "it scales the rates under lapse, and there are none: add lapse, or remove it")
	}
	d, inner := t.DynamicLapse, checker{c.Decoder, c.node.At("dynamic_lapse")}
	if d.Slope < 0 {
		inner.fault("slope", "%g is negative: give 0 or more, since the factor is 1 - slope × (guarantee/account - threshold)", d.Slope)
	}
	inner.fraction("threshold", d.Threshold, highestFactor)
	if inner.fraction("floor", d.Floor, highestFactor) && d.Floor > d.Cap {
		inner.fault("floor", "%g is above the cap, %g: correct one of them", d.Floor, d.Cap)
	}
}
