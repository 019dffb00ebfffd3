package desktest

import "testing"

// Insurer returns a desk with a synthetic written book that has one policy of each kind: with a ratchet and premiums,
// for life in two funds, matured, plain, dead, lapsed, too young for its table, and unreadable.
// Some of its text looks like a formula or markup.
func Insurer(t testing.TB) *Desk {
	d := New(t)
	d.Settings.Price.Tolerance = 1e-3
	d.Write("q.csv", "age,q\n70,0.02\n71,0.03\n72,0.04\n73,0.05\n74,0.06\n75,1\n")
	d.Write("book.yaml", `trades: [{id: spare, product: cash, tags: {desk: hedge}}]
funds:
  - {name: f, weights: {ALDER: 1}, start: 2026-01-02, rebalance: never, dividends: reinvested}
  - {name: g, weights: {BIRCH: 1}, start: 2026-01-02, rebalance: never, dividends: reinvested}
policy_types: [{name: <b>a, charge: 0.01, ratchet: true, mortality: q.csv, lapse: [0.05]}]
policies: p.csv
policies_written: true
policy_tags: [region]
`)
	d.Write("p.csv", `id,policy_type,fund,value,value.g,value_date,guarantee,death_guarantee,premium,issue_date,maturity,birth_date,count,`+
		`exit_reason,region,=Agent,Code,Code
saver,<b>a,f,1000,,2026-07-31,1100,1100,50,2025-08-10,2029-08-10,1955-03-01,3,,north,=1+1,007,x
life,<b>a,f,600,400,2026-07-31,,1500,,2025-01-31,,1955-03-01,1,,<b>south,Ann,008,
matured,<b>a,f,1000,,2026-07-31,2000,,,2025-08-10,2026-08-10,1955-03-01,1,,north,,,
plain,,g,1000,,2026-07-31,1000,,,,2028-08-21,,2,,,,,
dead,<b>a,,,,,,,,,,,,death,north,Bob,,
gone,,g,1000,,2026-07-31,1000,,,,2028-08-21,,1,lapse,north,,,
young,<b>a,f,1000,,2026-07-31,1000,,,2025-08-10,2029-08-10,1995-03-01,1,,north,,,
unread,<b>a,f,1000,,2026-07-31,lots,,,2025-08-10,2029-08-10,1955-03-01,1,,north,Cy,,
`)
	return d
}
