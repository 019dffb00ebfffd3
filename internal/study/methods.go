package study

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
	"github.com/pannier-go/pannier/price/qmc"
)

// Method returns the simulation made of the given parts. An empty part means the default.
func Method(s qmc.Sequence, r qmc.Randomization, reduce price.Reduction, c price.Construction) price.Method {
	return price.Method{Engine: price.EngineSimulate, Sequence: s, Randomize: r, Reduce: reduce, Construction: c}
}

// Plain is pseudo-random simulation with no variance reduction, which every study compares with.
func Plain() price.Method { return Method(qmc.Random, "", price.ReduceNone, "") }

// Name lists the parts that m states.
func Name(m price.Method) string {
	parts := []string{string(m.Sequence), string(m.Randomize), string(m.Construction), ""}
	if m.Randomize == qmc.None {
		parts[1] = "not randomised"
	}
	if m.Reduce != price.ReduceNone {
		parts[3] = string(m.Reduce)
	}
	return strings.Join(slices.DeleteFunc(parts, func(s string) bool { return s == "" }), ", ")
}

func randomised(m price.Method) bool { return m.Randomize != qmc.None }

// usual returns every sequence with no reduction, and then every reduction on Sobol' points.
func usual() (all []price.Method) {
	for _, s := range qmc.Sequences() {
		all = append(all, Method(s, "", price.ReduceNone, ""))
	}
	for _, r := range []price.Reduction{
		price.ReduceAntithetic, price.ReduceVanilla, price.ReduceMean, price.ReduceGeometric, price.ReduceCurran, price.ReduceConditional, price.ReduceAuto,
	} {
		all = append(all, Method(qmc.Sobol, "", r, ""))
	}
	return all
}

// combinations returns each way to take one part from each of the lists.
func (o Options) combinations() (all []price.Method, err error) {
	for _, s := range or(o.Sequences, qmc.Sobol) {
		for _, r := range or(o.Randomizations, "") {
			for _, reduce := range or(o.Reductions, price.ReduceNone) {
				for _, c := range or(o.Constructions, "") {
					// A misspelt part is an error, where parts that do not go together are only left out.
					if err := cmp.Or(Method(s, "", reduce, c).Validate(), Method(qmc.Sobol, r, "", "").Validate()); err != nil {
						return nil, err
					}
					m := Method(cmp.Or(s, qmc.Sobol), r, cmp.Or(reduce, price.ReduceNone), c)
					if s == qmc.Random || s == qmc.LatinHypercube {
						m.Randomize = ""
					}
					all = append(all, m)
				}
			}
		}
	}
	return all, nil
}

func or[T any](list []T, otherwise T) []T {
	if len(list) == 0 {
		return []T{otherwise}
	}
	return list
}

// methods returns Plain and then each method asked for that has a meaning for every case.
func (o Options) methods(cases []Case) (kept []price.Method, findings []market.Finding, err error) {
	asked, severity := usual(), market.Note
	if len(o.Sequences)+len(o.Randomizations)+len(o.Reductions)+len(o.Constructions) > 0 {
		severity = market.Warning
		if asked, err = o.combinations(); err != nil {
			return nil, nil, err
		}
	}
	kept = []price.Method{Plain()}
	var refusals []error
	for _, m := range asked {
		if err := validFor(m, cases); err != nil {
			refusals = append(refusals, err)
			findings = append(findings, finding(severity, "method-left-out", "", "%s is left out: %v", Name(m), err))
		} else if !slices.ContainsFunc(kept, func(k price.Method) bool { return Name(k) == Name(m) }) {
			kept = append(kept, m)
		}
	}
	if len(refusals) == len(asked) {
		return nil, nil, errors.Join(refusals...)
	}
	return kept, findings, nil
}

func validFor(m price.Method, cases []Case) error {
	if err := m.Validate(); err != nil {
		return err
	}
	for _, c := range cases {
		if err := m.ValidateFor(c.Contract); err != nil {
			return fmt.Errorf("trade %q: %w", c.ID, err)
		}
	}
	return nil
}

func finding(severity market.Severity, code, contract, format string, args ...any) market.Finding {
	return market.Finding{Stage: "price", Severity: severity, Code: code, Contract: contract, Message: fmt.Sprintf(format, args...)}
}
