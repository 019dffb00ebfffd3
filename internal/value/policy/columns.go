package policy

import (
	"regexp"
	"slices"

	"github.com/pannier-go/pannier/internal/input/table"
)

// terms holds the columns that state a policy. Stored runs that are read leniently rely on these very headings.
var terms = []table.Field{
	{Key: "id", Names: []string{"policy", "policy id", "policy number", "policy no"}, Required: true},
	{Key: "fund", Names: []string{"fund name"}, Required: true},
	{Key: "value", Names: []string{"fund value", "account value"}, Required: true},
	{Key: "value_date", Names: []string{"valuation date", "as of"}},
	{Key: "guarantee", Names: []string{"guaranteed amount", "guaranteed value"}, Required: true},
	{Key: "maturity", Names: []string{"maturity date"}, Required: true},
	{Key: "count", Names: []string{"policy count", "quantity"}},
}

// Fields returns the columns of a file of policies.
func Fields() []table.Field {
	fields := append(slices.Clone(terms), table.Field{Key: "currency"}, table.Comment)
	count := &fields[slices.IndexFunc(fields, func(f table.Field) bool { return f.Key == "count" })]
	count.Names = append(slices.Clone(count.Names), "number of policies", "no of policies", "# of policies", "num policies")
	return fields
}

const notValued = ", which is not valued: a policy is a single holding with a guarantee at maturity, so value this one elsewhere"

// endedCodes holds the initials of cancelled, dead, lapsed, matured, surrendered and terminated.
const endedCodes = "cdlmst"

// unvalued lists the columns that would change a policy's value, and that no field states.
var unvalued = append(table.StatusTerms(endedCodes), []table.Term{
	{
		Heading: regexp.MustCompile(`^(premium|prem|contribution|deposit|top ?up)s?$|^(jahres|monats)?(pr(ae|e)mie|beitrag)$`),
		Cause:   "states a premium" + notValued,
	},
	{
		Heading: regexp.MustCompile(`^prem(ium)? (frequency|freq|mode|type)$`),
		Neutral: []string{"", "single", "s", "sp"}, Refused: regexp.MustCompile(`month|quarter|annual|year|regular`),
		Cause: "states further premiums" + notValued,
	},
	{
		Heading: regexp.MustCompile(`^(guarantee|benefit) type$`),
		Neutral: []string{"gmmb", "gmab", "maturity"}, Refused: regexp.MustCompile(`gm[dwil]b|glwb|death|withdraw|income|ratchet`),
		Cause: "states a further benefit or term" + notValued,
	},
	{
		Heading: regexp.MustCompile(`gm[dwil]b|glwb|gmlwb|death|deceased|todes|sum (assured|insured)|face amount|ratchet|roll ?up|step ?up|` +
			`\block ?in|(withdrawal|income|living) benefit|guaranteed (withdrawal|income|annuity)|` +
			`^(db|dod|benefit|riders?|withdrawals?|drawdown|annuity|entnahme|reset|bonus|participation|cap|floor|loan( balance)?)$`),
		Cause: "states a further benefit or term" + notValued,
	},
	{
		Heading: regexp.MustCompile(`^(date of )?(lapsed?|surrender(ed)?|termination|mortality|survival|survivors|persistency|decrement|qx|` +
			`reinsured|ceded|quota share)( (date|probability|prob|share))?$`),
		Cause: "would change how many policies count, and is not applied: work it into count, and remove the column",
	},
	{
		Heading: regexp.MustCompile(`^((management|mgmt|admin|administration|fund|rider|guarantee|m e) )?(fees?|charges?)$|^(amc|ter|m e)$|` +
			`(gebuehr(en)?|kosten)$`),
		Cause: "states a charge, but only the fund's fee is taken: give such policies a fund with that fee, and remove the column",
	},
	{
		Heading: regexp.MustCompile(`^(weight|scale|scaling|multiplier)$`), Neutral: []string{"1"}, IsFactor: true,
		Cause: "would scale the policy, and is not applied: work it into count, and remove the column",
	},
	{
		Heading: regexp.MustCompile(`^(count|cnt|lives|policies|qty|anzahl)$|` +
			`\b(number|no|num|nb|n) (of )?(policies|pols|lives|contracts)\b|\b(pol|policies|lives) count\b`),
		Neutral: []string{"1"}, Key: "count",
		Cause: "would set how many policies the row stands for: give that in one column, headed count",
	},
	{
		Heading: regexp.MustCompile(`^((fund|account) )?value \w+$|^(fund|guarantee) \d|^gm[am]b$|^(second|additional) guarantee$`),
		Cause:   "may be a further holding or guarantee" + notValued,
	},
}...)

// rules describes a file of policies.
func rules() table.Rules {
	return table.Rules{
		Entries: "policies", Fields: Fields(), Amount: "value", Size: "count",
		Sums: []string{"value", "guarantee", "count"}, Weight: countOf, Terms: unvalued,
	}
}

// countOf returns the number of policies that a row stands for, or 1 if it does not say.
func countOf(s *table.Sheet, row *table.Row) float64 {
	if n, err := row.Number(s.Column("count")); err == nil {
		return n
	}
	return 1
}
