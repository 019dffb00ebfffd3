package policy

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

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

// The keys of the columns that are read only if the book has policy types.
const (
	typeKey           = "policy_type"
	issueKey          = "issue_date"
	birthKey          = "birth_date"
	sexKey            = "sex"
	deathGuaranteeKey = "death_guarantee"
	premiumKey        = "premium"
	withdrawalKey     = "withdrawal"
	exitReasonKey     = "exit_reason"
	exitDateKey       = "exit_date"
)

// typedTerms has no heading that may mean something else, as product, start date, death benefit and annual premium may.
var typedTerms = []table.Field{
	{Key: typeKey},
	{Key: issueKey, Names: []string{"date of issue", "policy issue date", "inception date", "inception", "commencement date"}},
	{Key: birthKey, Names: []string{"date of birth", "dob", "geburtsdatum"}},
	{Key: sexKey, Names: []string{"gender", "geschlecht"}},
	{Key: deathGuaranteeKey, Names: []string{"guaranteed death benefit", "guaranteed minimum death benefit", "gmdb amount", "gmdb"}},
	{Key: premiumKey, Names: []string{"premium amount"}},
	{Key: withdrawalKey, Names: []string{"withdrawal amount"}},
	{Key: exitReasonKey, Names: []string{"reason for exit", "cause of exit", "termination reason"}},
	{Key: exitDateKey, Names: []string{"date of exit"}},
}

// Fields returns the columns that a file of policies may have.
func Fields() []table.Field { return append(fields(true), table.Field{Key: "value" + table.AnyName}) }

func fields(hasTypes bool) []table.Field {
	fields := append(slices.Clone(terms), table.Field{Key: "currency"}, table.Comment)
	alias := func(key string, names ...string) {
		f := &fields[slices.IndexFunc(fields, func(f table.Field) bool { return f.Key == key })]
		f.Names = slices.Concat(f.Names, names)
	}
	alias("count", "number of policies", "no of policies", "# of policies", "num policies")
	if !hasTypes {
		return fields
	}
	alias("guarantee", "maturity guarantee", "gmmb")
	return append(fields, typedTerms...)
}

// endedCodes holds the initials of cancelled, dead, lapsed, matured, surrendered and terminated.
const endedCodes = "cdlmst"

// unvalued lists the columns that would change a policy's value, and that no field states.
func unvalued(hasTypes bool) []table.Term {
	// The remedy is policy types in a book without them, and else the key or column that states the term.
	remedy := func(typed string) string {
		if hasTypes {
			return ", and is not read: " + typed
		}
		return ", which a plain put does not have: add policy_types to the book, and give the row a policy_type"
	}
	const benefits = "a row states guarantee, death_guarantee and withdrawal, and its type ratchet and rollup"
	return append(table.StatusTerms(endedCodes), []table.Term{
		{
			Heading: regexp.MustCompile(`^(premium|prem|contribution|deposit|top ?up)s?$|^(jahres|monats)?(pr(ae|e)mie|beitrag)$`),
			Cause:   "states a premium" + remedy("give the amount at each of the type's events, in a column headed premium"),
		},
		{
			Heading: regexp.MustCompile(`^prem(ium)? (frequency|freq|mode|type)$`),
			Neutral: []string{"", "single", "s", "sp"}, Refused: regexp.MustCompile(`month|quarter|annual|year|regular`),
			Cause: "states further premiums" + remedy("premiums fall as the key every of the row's type says"),
		},
		{
			Heading: regexp.MustCompile(`^(guarantee|benefit) type$`),
			Neutral: []string{"gmmb", "gmab", "maturity"}, Refused: regexp.MustCompile(`gm[dwil]b|glwb|death|withdraw|income|ratchet`),
			Cause: "states a further benefit or term" + remedy(benefits),
		},
		{
			Heading: regexp.MustCompile(`gm[dwil]b|glwb|gmlwb|death|deceased|todes|sum (assured|insured)|face amount|ratchet|roll ?up|step ?up|` +
				`\block ?in|(withdrawal|income|living) benefit|guaranteed (withdrawal|income|annuity)|` +
				`^(db|dod|benefit|riders?|withdrawals?|drawdown|annuity|entnahme|reset|bonus|participation|cap|floor|loan( balance)?)$`),
			Cause: "states a further benefit or term" + remedy(benefits),
		},
		{
			Heading: regexp.MustCompile(`^(date of )?(lapsed?|surrender(ed)?|termination|mortality|survival|survivors|persistency|decrement|qx|` +
				`reinsured|ceded|quota share)( (date|probability|prob|share))?$`),
			Cause: "would change how many policies count, and is not applied: work it into count, " +
				"or state mortality and lapse in the book's policy_types, and remove the column",
		},
		{
			Heading: regexp.MustCompile(`^((management|mgmt|admin|administration|fund|rider|guarantee|m e) )?(fees?|charges?)$|^(amc|ter|m e)$|` +
				`(gebuehr(en)?|kosten)$`),
			Cause: "states a charge, which is not read from a row: give it as a fund's fee, or as a charge in the book's policy_types, " +
				"and remove the column",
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
			Cause:   "may be a further holding or guarantee" + remedy("head a holding value.NAME, with its fund's name, and keep one guarantee"),
		},
	}...)
}

// rules describes a file of policies.
func rules(hasTypes bool) table.Rules {
	r := table.Rules{
		Entries: "policies", Fields: fields(hasTypes), Amount: "value", Size: "count",
		Sums: []string{"value", "guarantee", "count"}, Weight: countOf, Terms: unvalued(hasTypes),
	}
	if hasTypes {
		r.Sums = append(r.Sums, deathGuaranteeKey, premiumKey, withdrawalKey)
		r.IsWhole, r.Lacks = isWhole, lostByTyped
	}
	return r
}

// isWhole recognises a policy that needs no guarantee or maturity: one with a type, or one that has left.
// A subtotal may name a type or a reason too, but has no date of issue.
func isWhole(cell func(key string) string) bool {
	hasType := cell(typeKey) != ""
	if hasType && strings.ContainsFunc(cell(issueKey), unicode.IsDigit) {
		return true
	}
	hasHolding := cell("fund") != "" && strings.ContainsFunc(cell("value"), unicode.IsDigit)
	hasTerms := hasType && hasHolding || exitReasons[table.Fold(cell(exitReasonKey))] != ""
	return hasTerms && cell("id") != "" && !table.NamesTotal(cell("id"))
}

// lostByTyped lets a header with a policy_type go without guarantee and maturity, even if no row stands under it.
func lostByTyped(has func(key string) bool) string {
	if has(typeKey) && has("id") && has("fund") {
		return "value"
	}
	return ""
}

// countOf returns the number of policies that a row stands for, or 1 if it does not say.
func countOf(s *table.Sheet, row *table.Row) float64 {
	if n, err := row.Number(s.Column("count")); err == nil {
		return n
	}
	return 1
}
