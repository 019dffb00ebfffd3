package putbank

import (
	"context"
	"slices"
)

// mostTogether bounds the funds that follow one drawing of the assets, and so the memory of their counts.
const mostTogether = 64

// banksOf returns each case's bank in a band, from the cache or else by drawing it.
// It has none for a case that cannot keep the base's grid.
func (p *Pricer) banksOf(ctx context.Context, band Band) []result {
	base := p.cases[0]
	family := familyOf(base, band, p.goal)
	release, err := p.Cache.hold(ctx, family)
	if err != nil {
		return slices.Repeat([]result{{err: err}}, len(p.cases))
	}
	defer release()

	build := builder{Pricer: p, band: band}
	found, missing := map[variant]result{}, []*subject(nil)
	for _, s := range p.cases {
		if _, repeated := found[s.variant]; repeated || !band.keeps(s, base) {
			continue
		}
		b := p.Cache.get(key{family, s.variant})
		found[s.variant] = result{bank: b}
		if b == nil {
			missing = append(missing, s)
		}
	}
	for len(missing) > 0 {
		var group []*subject
		group, missing = together(missing, base)
		var banks []*bank
		switch first := found[base.variant]; {
		case group[0] == base:
			banks = make([]*bank, 1)
			banks[0], err = build.drawBase(ctx)
		case first.err != nil:
			err = first.err
		default:
			banks, err = build.drawScenarios(ctx, first.bank, group)
		}
		for i, s := range group {
			if err != nil {
				found[s.variant] = result{err: err}
				continue
			}
			found[s.variant] = result{bank: banks[i]}
			p.Cache.put(key{family, s.variant}, banks[i])
		}
	}
	results := make([]result, len(p.cases))
	for i, s := range p.cases {
		if band.keeps(s, base) {
			results[i] = found[s.variant]
		}
	}
	return results
}

// together splits off the cases that are drawn with the first: the scenarios of its law, unless it is the base.
func together(cases []*subject, base *subject) (group, rest []*subject) {
	first := cases[0]
	for _, s := range cases {
		if s == first || first != base && s.law == first.law && s.elapsed == first.elapsed && len(group) < mostTogether {
			group = append(group, s)
		} else {
			rest = append(rest, s)
		}
	}
	return group, rest
}
