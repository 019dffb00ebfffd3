package risk_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/audit/diff"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
)

const (
	alderFund = "funds:\n  - {name: alder, weights: {ALDER: 1}, start: 2026-08-03, rebalance: never, dividends: paid-out}\n"
	typedBook = alderFund + `  - {name: cedar, weights: {CEDAR: 1}, start: 2026-08-03, rebalance: never, fee: 0.01, dividends: paid-out}
policy_types:
  - {name: yearly, every: annually, charge: 0.02, mortality: flat.csv, lapse: 0.2}
  - {name: ratchet, charge: 0.01, ratchet: true, mortality: flat.csv, lapse: 0.05,
     dynamic_lapse: {slope: 1.25, threshold: 1.1, floor: 0.5, cap: 1}}
  - {name: bare}
policies: policies.csv
policies_written: true
policy_tags: [region]
`
	typedHeader = "id,policy_type,fund,value,value_date,guarantee,death_guarantee,premium,withdrawal,issue_date,maturity,birth_date," +
		"count,region,exit_reason,exit_date\n"

	// ALDER's closes, and the flat rate, charge, mortality and lapses of the type yearly.
	onMonday, onWednesday, onFriday = 231.02, 237.07, 233.48
	rate, charge, q, lapse          = 0.03, 0.02, 0.1, 0.2
)

func insurer(t *testing.T, rows ...string) *desktest.Desk {
	d := desktest.New(t)
	d.Settings.Price.Tolerance = 1e-3
	d.Settings.Market.Compounding = "continuous"
	d.Write("market/rates.csv", "maturity,rate\n1,0.03\n30,0.03\n")
	table := "age,q\n"
	for age := range 121 {
		table += fmt.Sprintf("%d,%v\n", age, q)
	}
	d.Write("flat.csv", table)
	d.Write("book.yaml", typedBook)
	extract(d, rows...)
	return d
}

func extract(d *desktest.Desk, rows ...string) {
	d.Write("policies.csv", typedHeader+strings.Join(rows, "\n")+"\n")
}

// left returns a row that has no more than an id and an exit.
func left(id, reason, date string) string { return id + strings.Repeat(",", 14) + reason + "," + date }

func movesByID(e risk.Explained) map[string]risk.Move {
	moves := map[string]risk.Move{}
	for _, m := range e.Results {
		moves[m.ID] = m
	}
	return moves
}

// With no vol, and only an anniversary left on the eve of its maturity, a policy's value and every line are known.
func TestAnalysisOfChangeInClosedForm(t *testing.T) {
	t.Parallel()
	row := func(id, maturity string, count int) string {
		return fmt.Sprintf("%s,yearly,alder,1000,2026-08-17,1300,1200,,,2025-11-19,%s,1960-01-01,%d,north,,", id, maturity, count)
	}
	const november, soon = "2026-11-20", "2026-08-19"
	const put = "put,,alder,1000,2026-08-17,1300,,,,,2026-08-19,,1,south,,"
	const drawer = "drawer,bare,alder,100,2026-08-17,5000,,,400,2026-07-19,2026-09-19,,1,south,,"
	d := insurer(t, row("stays", november, 1), row("dies", november, 1), row("lapses", november, 1), row("gone", november, 1),
		row("fewer", november, 3), row("matures", soon, 1), row("kept", soon, 1), row("said", soon, 1), put, drawer, left("old", "death", ""))
	d.Settings.Overrides = []calibrate.Override{{Symbol: "ALDER", Vol: new(1e-6), Dividend: new(0.0), Reason: "a test"}}
	before := d.Run(starter.FirstDay)
	extract(d, row("stays", november, 1), left("dies", "death", soon), left("lapses", "lapse", ""), row("fewer", november, 1),
		row("kept", soon, 1), left("said", "maturity", ""), drawer, left("old", "death", ""), row("new", november, 1))
	after := d.Run(starter.LastDay)
	e := explain(t, before, after)

	value := func(account, days float64) float64 {
		eve, last := (days-1)/365, 1-math.Pow(1-q, 1.0/365)
		dying, staying, charged := 1-math.Pow(1-q, eve), math.Pow((1-q)*(1-lapse), eve), account*math.Exp(-charge*eve)
		return charged - account + dying*(1200*math.Exp(-rate*eve)-charged) + staying*(math.Exp(-rate*days/365)*(1300-100*last)-charged)
	}
	// period returns the account after some days and a growth, the charges on it, and the share that was to die.
	period := func(days, growth float64) (account, charges, dying float64) {
		account = 1000 * growth * math.Exp(-charge*days/365)
		return account, 1000*growth - account, 1 - math.Pow(1-q, days/365)
	}
	held, heldCharges, dying := period(4, 1)
	lapsing := (1 - dying) * (1 - math.Pow(1-lapse, 4.0/365))
	account, charges, _ := period(4, onFriday/onMonday)
	early, earlyCharges, earlyDying := period(2, onWednesday/onMonday)
	one := value(account, 91)
	deaths := dying * (one - (1200 - account))
	matured := map[risk.Cause]float64{
		risk.Deaths: -earlyDying * (1200 - early), risk.Maturities: earlyDying * (1300 - early), risk.Claims: early - 1300, risk.Charges: earlyCharges,
	}
	moves := movesByID(e)
	for id, want := range map[string]map[risk.Cause]float64{
		"stays": {
			risk.Time:   (1-dying-lapsing)*value(held, 91) + dying*(1200-held) - heldCharges - value(1000, 95),
			risk.Deaths: deaths, risk.Lapses: lapsing * one, risk.Charges: charges,
		},
		"dies": {
			risk.Deaths: deaths + (1200 - early) - one + charges - earlyCharges, risk.Lapses: lapsing * one,
			risk.Charges: earlyCharges, risk.Claims: early - 1200,
		},
		"lapses":  {risk.Deaths: deaths, risk.Lapses: (lapsing - 1) * one, risk.Charges: charges},
		"gone":    {risk.Deaths: deaths, risk.Lapses: lapsing * one, risk.Charges: charges, risk.OtherExits: -one},
		"fewer":   {risk.Deaths: 3 * deaths, risk.Lapses: 3 * lapsing * one, risk.Charges: 3 * charges, risk.OtherExits: -2 * one},
		"matures": matured, "kept": matured, "said": matured,
		"put":    {risk.Claims: 1000*onWednesday/onMonday - 1300},
		"drawer": {risk.Claims: 100*onWednesday/onMonday - 400},
		"old":    {risk.Time: 0},
		"new":    {risk.NewBusiness: one},
	} {
		m := moves[id]
		for _, l := range m.Lines {
			if _, stated := want[l.Cause]; !stated && slices.Contains([]risk.Cause{risk.Time, risk.Fixings, risk.Spots}, l.Cause) {
				continue
			}
			if math.Abs(l.Value+want[l.Cause]) > 2e-3 { // the policies are written, and projected in single precision
				t.Errorf("%s: %s is %v, want %v", id, l.Cause, l.Value, -want[l.Cause])
			}
		}
		if cash := want[risk.Charges] + want[risk.Claims]; !near(m.Cash, cash) || !near(m.Profit, m.Change+cash) {
			t.Errorf("%s: cash %v and profit %v on a change of %v, want cash %v", id, m.Cash, m.Profit, m.Change, cash)
		}
	}

	putClaim, drawn := 1300-1000*onWednesday/onMonday, 400-100*onWednesday/onMonday
	want := [][2]float64{
		{7*dying + 3*earlyDying, 1}, {7 * lapsing, 1}, {3*(1-earlyDying) + 1, 4}, {0, 3},
		{7*dying*(1200-account) + 3*earlyDying*(1200-early), 1200 - early},
		{3*(1-earlyDying)*(1300-early) + putClaim, 3*(1300-early) + putClaim},
		{drawn, drawn}, {7*charges + 3*earlyCharges, 6*charges + 4*earlyCharges}, {0, 0}, {2 * account, 2 * account},
	}
	for i, row := range e.Experience.Rows() {
		expected, actual := want[i][0], want[i][1]
		if !near(row.Expected, expected) || !near(row.Actual, actual) || (row.Ratio == nil) != (expected == 0) ||
			row.Ratio != nil && !near(*row.Ratio, actual/expected) {
			t.Errorf("%s: %+v, want %v", row.Name, *row.Comparison, want[i])
		}
	}
	testkit.Found(t, e.Findings)

	// A bare exit stays in its earlier group.
	groups := testkit.Must(risk.Explain(t.Context(), valuation.Engine{}, before, after, "", nil, "region"))(t).Groups
	south := groups[slices.IndexFunc(groups, func(g risk.GroupMove) bool { return g.Tags["region"] == "south" })]
	north := groups[slices.IndexFunc(groups, func(g risk.GroupMove) bool { return g.Tags["region"] == "north" })]
	if !near(south.Cash, -putClaim-drawn) || !near(north.Change+south.Change, e.Book.Change) {
		t.Errorf("the groups are %+v and %+v", north.Attribution, south.Attribution)
	}
}

func TestPremiumsAndRatchetsInClosedForm(t *testing.T) {
	t.Parallel()
	d := insurer(t, "low,bare,alder,1000,2026-08-17,900,,100,,2025-08-19,2026-11-20,,1,,,",
		"high,bare,alder,1000,2026-08-17,1300,,100,,2025-08-19,2026-11-20,,1,,,")
	d.Edit("book.yaml", strings.NewReplacer("name: bare", "name: bare, every: annually, ratchet: true", "written: true", "written: false").Replace)
	d.Settings.Overrides = []calibrate.Override{{Symbol: "ALDER", Vol: new(1e-6), Dividend: new(0.0), Reason: "a test"}}
	moves := movesByID(explain(t, d.Run(starter.FirstDay), d.Run(starter.LastDay)))
	discount, anniversary := math.Exp(-rate*91/365), 1000*onWednesday/onMonday+100
	for id, want := range map[string][2]float64{
		// The ratchet is at Wednesday's close, and the account is still at Monday's spot.
		"low":  {0, anniversary * (discount - onMonday/onWednesday)},
		"high": {100 * (discount - 1), 0},
	} {
		premiums, ratchets := line(moves[id], risk.Premiums).Value, line(moves[id], risk.Ratchets).Value
		if math.Abs(premiums-want[0]) > 2e-3 || math.Abs(ratchets-want[1]) > 2e-3 {
			t.Errorf("%s: premiums are %v and ratchets %v, want %v", id, premiums, ratchets, want)
		}
	}
}

var mixed = []string{
	"A,yearly,alder,1000,2026-08-17,1300,1200,,,2020-11-20,2032-11-20,1960-01-01,1,north,,",
	"B,ratchet,cedar,1500,2026-08-17,1000,1000,50,,2024-08-19,2033-08-19,1970-01-01,2,south,,",
	"C,,alder,1000,2026-08-17,1100,,,,,2030-01-15,,5,south,,",
}

func TestOneChangeOfPoliciesMovesOneLine(t *testing.T) {
	const file, book = "policies.csv", "book.yaml"
	for _, c := range []struct {
		name, file, old, replacement string
		causes                       []risk.Cause
		// differs is the first difference in the book or the policies.
		differs string
	}{
		{"nothing", file, "", "", nil, ""},
		{"tag", file, "north", "east", nil, "policy A tags.region north east"},
		{"guarantee", file, "1300", "1400", []risk.Cause{risk.ChangedTerms}, "policy A guarantee 1300 1400"},
		{"no death guarantee", file, "1200", "", []risk.Cause{risk.ChangedTerms}, "policy A death_guarantee 1200 (none)"},
		{"put's maturity", file, "2030-01-15", "2031-01-15", []risk.Cause{risk.ChangedTerms}, "policy C maturity 2030-01-15 2031-01-15"},
		{"type", file, "A,yearly", "A,ratchet", []risk.Cause{risk.ChangedTerms}, "policy A policy_type yearly ratchet"},
		{"more", file, ",2,south", ",3,south", []risk.Cause{risk.ChangedTerms}, "policy B count 2 3"},
		{"fewer", file, ",5,south", ",4,south", []risk.Cause{risk.OtherExits}, "policy C count 5 4"},
		{"dropped", file, mixed[0] + "\n", "", []risk.Cause{risk.OtherExits}, ""},
		{"new", file, "C,", "D,,alder,10,2026-08-17,11,,,,,2030-01-15,,5,south,,\nC,", []risk.Cause{risk.NewBusiness}, ""},
		{"lapse", file, mixed[0], left("A", "surrender", ""), []risk.Cause{risk.Lapses}, "policy A exit_reason (none) lapse"},
		{"death", file, mixed[0], left("A", "died", ""), []risk.Cause{risk.Deaths, risk.Claims}, "policy A exit_reason (none) death"},
		{"charge", book, "charge: 0.02", "charge: 0.03", []risk.Cause{risk.ChangedTerms}, "policy type yearly charge 0.02 0.03"},
		{"ratchet", book, "ratchet: true", "ratchet: false", []risk.Cause{risk.ChangedTerms}, "policy type ratchet ratchet true (none)"},
		{"fee", book, "fee: 0.01", "fee: 0.02", []risk.Cause{risk.ChangedTerms}, "fund cedar fee 0.01 0.02"},
		{"lapses", book, "lapse: 0.2", "lapse: 0.1", []risk.Cause{risk.ChangedAssumptions}, "policy type yearly lapse [0.2] [0.1]"},
		{"dynamic", book, "floor: 0.5", "floor: 1", []risk.Cause{risk.ChangedAssumptions}, "policy type ratchet dynamic_lapse.floor 0.5 1"},
		{"table", "flat.csv", "\n67,0.1", "\n67,0.2", []risk.Cause{risk.ChangedAssumptions}, "table flat.csv q at age 067 0.1 0.2"},
		{
			"both", book, "0.02, mortality", "0.03, mortality_scale: 2, mortality", []risk.Cause{risk.ChangedTerms, risk.ChangedAssumptions},
			"policy type yearly charge 0.02 0.03",
		},
		{"side", book, "written: true", "written: false", []risk.Cause{risk.Settings}, "policies_written true false"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			d := insurer(t, mixed...)
			before := d.Run(starter.LastDay)
			d.Edit(c.file, func(s string) string { return strings.Replace(s, c.old, c.replacement, 1) })
			after := d.Run(starter.LastDay)
			book := explain(t, before, after).Book
			for _, l := range book.Shown() {
				if (math.Abs(l.Value) > 1e-9) != slices.Contains(c.causes, l.Cause) || math.Abs(book.Noise.Value) > 1e-9 {
					t.Errorf("%s holds %v of a change of %v, with noise of %v", l.Cause, l.Value, book.Change, book.Noise.Value)
				}
			}
			report, differs := testkit.Must(diff.Runs(t.Context(), before, after, 0))(t), ""
			changes := report.Book.Items
			if report.Policies != nil {
				changes = append(changes, report.Policies.Terms.Items...)
			}
			if len(changes) > 0 {
				from, to := changes[0].Texts()
				differs = strings.TrimSpace(strings.Join([]string{changes[0].Subject, changes[0].Key, from, to}, " "))
			}
			if differs != c.differs {
				t.Errorf("diff says %q, want %q", differs, c.differs)
			}
		})
	}
}

func TestARestatedExtractHidesNoNoiseInChangedTerms(t *testing.T) {
	t.Parallel()
	d := insurer(t, mixed...)
	before := d.Run(starter.FirstDay)
	unchanged := d.Run(starter.LastDay)
	restate := func(row string, account float64) string {
		return strings.Replace(row, "1000,2026-08-17", fmt.Sprint(account, ",2026-08-21"), 1)
	}
	extract(d, restate(mixed[0], 1000*onFriday/onMonday*math.Exp(-charge*4/365)), mixed[1], restate(mixed[2], 1000*onFriday/onMonday))
	restated := d.Run(starter.LastDay)
	e := explain(t, before, restated)
	if terms, noise := line(e.Book, risk.ChangedTerms), e.Book.Noise.Value; math.Abs(terms.Value)+*terms.StdErr > 1e-4 || math.Abs(noise) < 0.01 {
		t.Errorf("changed terms are %v ± %v, and the noise is %v", terms.Value, *terms.StdErr, noise)
	}

	// New assumptions on top of that are worth what they add to the later run's own price.
	d.Edit("book.yaml", strings.NewReplacer("lapse: 0.2", "lapse: 0.19").Replace)
	reassumed := d.Run(starter.LastDay)
	book := explain(t, before, reassumed).Book
	got, want := line(book, risk.ChangedAssumptions), reassumed.Total.Price-unchanged.Total.Price
	if math.Abs(got.Value-want) > 1e-3 || *got.StdErr == 0 || *got.StdErr > 0.05*math.Abs(want) || math.Abs(line(book, risk.ChangedTerms).Value) > 1e-4 {
		t.Errorf("changed assumptions are %v ± %v, want %v, in %+v", got.Value, *got.StdErr, want, book.Lines)
	}

	// One death is listed before the accounts, which all differ.
	d.Edit("policies.csv", strings.NewReplacer(mixed[1], left("B", "death", "")).Replace)
	p := testkit.Must(diff.Runs(t.Context(), before, d.Run(starter.LastDay), 2))(t).Policies
	if got := fmt.Sprintf("%d %v %d %d", p.Changed, p.Keys, p.Terms.Count, len(p.Terms.Items)); got != "3 [{exit_reason 1} {value 2} {value_date 2}] 5 2" {
		t.Errorf("diff gives %s", got)
	}
}

func TestADroppedPutKeepsItsClaim(t *testing.T) {
	t.Parallel()
	const header, other = "id,fund,value,value_date,guarantee,maturity,count\n", "other,cedar,10,2026-08-17,10,2030-01-02,1\n"
	const cedar = "  - {name: cedar, weights: {CEDAR: 1}, start: 2026-08-03, rebalance: never, dividends: paid-out}\npolicies: policies.csv\n"
	d := desktest.New(t)
	d.Write("book.yaml", alderFund+cedar)
	d.Write("policies.csv", header+other+"put,alder,1000,2026-08-17,1300,2026-08-19,2\n")
	before := d.Run(starter.FirstDay)
	d.Write("policies.csv", header+other)
	e := explain(t, before, d.Run(starter.LastDay))
	if !near(e.Book.Cash, 2*(1300-1000*onWednesday/onMonday)) || line(e.Book, risk.Ended).Value != 0 || hasLine(e.Book, risk.Claims) || e.Experience != nil {
		t.Errorf("cash of %v, in %+v", e.Book.Cash, e.Book.Lines)
	}
	d.Write("book.yaml", "funds:\n"+cedar+"policies_written: true\n")
	e = explain(t, before, d.Run(starter.LastDay))
	testkit.Found(t, e.Findings, "side-changed", "claim-unknown")
	if other := movesByID(e)["other"]; line(other, risk.Changed).Value != 0 || !near(line(other, risk.Settings).Value, 2*other.To) {
		t.Errorf("a change of side is explained as %+v", other.Lines)
	}
}

func TestDoubtfulExitsAreFindings(t *testing.T) {
	t.Parallel()
	d := insurer(t, mixed...)
	before := d.Run(starter.LastDay - 1)
	extract(d, left("A", "death", "2026-08-19"), left("B", "death", ""), left("C", "maturity", ""), left("Z", "death", ""))
	d.Edit("book.yaml", strings.NewReplacer("CEDAR", "ALDER").Replace)
	e := explain(t, before, d.Run(starter.LastDay))
	testkit.Found(t, e.Findings, "exit-reported-late", "claim-unknown", "maturity-early", "exit-unmatched")
	if late, want := movesByID(e)["A"], 1000*onWednesday/onMonday*math.Exp(-charge*2/365)-1200; !near(late.Cash, want) {
		t.Errorf("a death that is reported late brings %v, want %v", late.Cash, want)
	}
}

func TestRealInsurer(t *testing.T) {
	t.Parallel()
	d := desktest.Real(t, "euro.yaml")
	d.Settings.Book, d.Settings.Price.Tolerance = testkit.MarketData(t, "..", "desk", "insurer.yaml"), 5e-3
	var runs []*ledger.Run
	for date := market.NewDate(2026, 8, 19); len(runs) < 3; date++ {
		run := d.Run(date)
		if run.Status != record.OK {
			t.Fatalf("%s is %s", run.ID, run.Status)
		}
		runs = append(runs, run)
	}
	e := explain(t, runs[0], runs[1])
	raised := d.Results(runs[1])["P-2"].Underlying - 100_250 // what the ratchet adds to the guarantees
	for _, m := range e.Results {
		premium, ratchet := line(m, risk.Premiums).Value, line(m, risk.Ratchets).Value
		if m.ID != "P-2" && (premium != 0 || ratchet != 0) {
			t.Errorf("%s has no event, but premiums are %v and ratchets %v", m.ID, premium, ratchet)
		}
		if m.ID == "P-2" && (premium == 0 || math.Abs(premium) > 250 || ratchet < raised/50 || ratchet > raised) {
			t.Errorf("a premium of 250 is worth %v, and a ratchet of %v is worth %v", premium, raised, ratchet)
		}
	}
	if premiums := e.Experience.Premiums.Actual; premiums != 250 {
		t.Errorf("the premiums are %v", premiums)
	}
}

func TestAClaimThatTheLaterExtractChangesIsCountedOrReported(t *testing.T) {
	t.Parallel()
	due := func(id, value, count string) string {
		return id + ",bare,alder," + value + ",2026-08-17,1300,,,,2020-08-19,2026-08-19,," + count + ",,,"
	}
	d := insurer(t, due("near", "1000", "1"), due("far", "1000", "1"), due("more", "1000", "1"), left("revised", "lapse", ""))
	before := d.Run(starter.LastDay - 4)
	extract(d, due("near", "1040", "1"), due("far", "1060", "1"), due("more", "1000", "2"), left("revised", "death", ""), due("new", "1000", "1"))
	e := explain(t, before, d.Run(starter.LastDay))
	testkit.Found(t, e.Findings, "claim-restated", "exit-revised")
	if got := e.Findings[0].Message; !strings.HasSuffix(got, "(far, more)") {
		t.Error(got)
	}
	if got, want := movesByID(e)["new"].Cash, 1000*onWednesday/onMonday-1300; !near(got, want) {
		t.Errorf("a policy that came and matured brings %v, want %v", got, want)
	}
}

func TestAChangeThatCannotBeSplitIsAFinding(t *testing.T) {
	t.Parallel()
	const row = "A,bare,alder,1000,2026-08-17,,,,,2020-11-20,%s,1960-01-01,1,north,,"
	d := insurer(t, fmt.Sprintf(row, "2028-11-20"), mixed[1])
	before := d.Run(starter.LastDay - 1)
	extract(d, fmt.Sprintf(row, ""), left("B", "lapse", ""))
	d.Edit("book.yaml", strings.NewReplacer("CEDAR", "ALDER", "{name: bare}", "{name: bare, mortality: flat.csv}").Replace)
	testkit.Found(t, explain(t, before, d.Run(starter.LastDay)).Findings, "terms-not-separated", "policy-not-rolled")
}
