package projected

import (
	"errors"
	"fmt"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/quant/projection"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
	"github.com/pannier-go/pannier/price/qmc"
)

// goalOf returns the paths of a method. It refuses a setting that the projection would ignore.
func goalOf(m price.Method) (projection.Goal, error) {
	if err := m.Validate(); err != nil {
		return projection.Goal{}, err
	}
	refuse := func(key string, value string) (projection.Goal, error) {
		return projection.Goal{}, fmt.Errorf("%s: %s has no meaning for a projected policy, which takes plain paths from a shared bank: "+
			"remove the setting, or give it to the trades that need it", key, value)
	}
	switch {
	case m.Engine == price.EngineFourier || m.Engine == price.EngineHoldings:
		return refuse("engine", string(m.Engine))
	case m.Reduce != "" && m.Reduce != price.ReduceAuto && m.Reduce != price.ReduceNone:
		return refuse("reduce", string(m.Reduce))
	case m.Construction != "" && m.Construction != price.Bridge:
		return refuse("construction", string(m.Construction))
	case m.Normal == price.NormalMoro:
		return refuse("normal", string(m.Normal))
	case m.Randomize == qmc.None:
		return refuse("randomize", string(m.Randomize))
	}
	m = price.DefaultMethod().With(m)
	g := projection.NewGoal(m.Paths, m.MaxPaths, m.Tolerance)
	g.Seed, g.Sequence, g.Randomize = m.Seed, m.Sequence, m.Randomize
	return g, nil
}

// check refuses a policy whose dates do not fit its type or each other.
func check(p life.Policy, account float64, valueDate, today market.Date) error {
	if err := p.Check(); err != nil {
		return err
	}
	switch {
	case valueDate < p.Issue:
		return fmt.Errorf("its value is stated on %s, before its issue_date, %s: give a value_date on or after that", valueDate, p.Issue)
	case !p.Maturity.IsZero() && p.Maturity < valueDate:
		return fmt.Errorf("maturity %s is before value_date, %s: correct one of them, or write maturity under exit_reason", p.Maturity, valueDate)
	case p.Maturity == valueDate && account == 0 && p.Withdrawal == 0:
		return errors.New("the account is 0 on the day of its maturity, as if it had been paid out, so the claim is not known: " +
			"write maturity under exit_reason, or give the account before the payment")
	case p.Maturity.IsZero() && p.End() <= today:
		t := p.Mortality.Table(p.Sex)
		return fmt.Errorf("the age is %d, but %s ends at %d: correct birth_date, or extend the table", life.Age(p.Birth, today), t.Name, t.LastAge())
	}
	return p.CheckTerm(today)
}

var errHoldingOverflows = errors.New("the account's value overflows: check the closes of its funds' assets")

// Remarks returns what is worth saying of a policy that can be valued. They are the same for many rows.
func (f *Family) Remarks(p *Policy) (findings []market.Finding) {
	t := &f.Types[p.Type]
	say := func(severity market.Severity, code, format string, args ...any) {
		findings = append(findings, market.Finding{Stage: "price", Severity: severity, Code: code, Message: fmt.Sprintf(format, args...)})
	}
	if p.HasDeathGuarantee && t.Mortality == nil {
		say(market.Warning, "guarantee-never-paid",
			"a policy has a death_guarantee, but its type %q has no mortality, so nobody dies: give the type a table, or empty the cell", t.Name)
	}
	if !p.Maturity.IsZero() {
		return findings
	}
	if table := t.Mortality.Table(p.Sex); table.Ultimate[len(table.Ultimate)-1] < 1 {
		say(market.Note, "table-closed", "a policy runs for life, but the table %q ends at the age of %d with some still alive, "+
			"who are taken to die as soon as they outlive it", table.Name, table.LastAge())
	}
	return findings
}
