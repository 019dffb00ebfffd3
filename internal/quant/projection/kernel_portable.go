package projection

import "github.com/pannier-go/pannier/internal/quant/sim"

// projectGo is the kernel on any CPU, and gives the bits of the vector one. The conversions forbid fused arithmetic.
func projectGo(f *frame) {
	for i := range f.steps {
		s := &f.steps[i]
		row := int((s.position+f.rounding)>>fractionBits) * stride
		e := event{f, s, row, f.deflators[row:][:f.width], &f.sums[s.period&f.periodMask]}
		e.accrue()
		if s.does&withdraws != 0 {
			e.withdraw()
		}
		if s.does&matures != 0 {
			e.mature()
		}
		if s.does&lapses != 0 {
			e.lapse()
		}
		if s.does&invests != 0 {
			e.invest()
		}
		if s.does&ratchets != 0 {
			e.ratchet()
		}
		if s.does&counts != 0 {
			e.count()
		}
	}
}

// An event is one step under way.
type event struct {
	f         *frame
	s         *step
	row       int
	deflators []float32
	sums      *sums[float32]
}

type byReplicate = [sim.Replicates]float32

// greater and lesser return y if x is not a number, as the vector instructions do.
func greater(x, y float32) float32 {
	if x > y {
		return x
	}
	return y
}

func lesser(x, y float32) float32 {
	if x < y {
		return x
	}
	return y
}

// price returns that of a holding's unit where its row is 1.
func (e event) price(h *holding) float32 {
	return h.prepaid[e.s.day] / e.f.discounts[e.s.day] * e.s.kept
}

func (e event) weight(path int) float32 { return e.f.staying[path] * e.deflators[path] }

func (e event) pay(part int, sum *byReplicate, scale float32) {
	discount := e.f.discounts[e.s.day]
	for r, x := range sum {
		amount := float32(x * scale)
		e.sums.amounts[part][r] += amount
		e.sums.values[part][r] += float32(amount * discount)
	}
}

func (e event) accrue() {
	f := e.f
	for k := range f.holdings {
		h := &f.holdings[k]
		scale := e.price(h)
		for i, x := range h.rows[e.row:][:f.width] {
			worth := float32(x * scale * h.units[i])
			if k > 0 {
				worth += f.account[i]
			}
			f.account[i] = worth
		}
	}
	var accounts, shortfalls byReplicate
	for i, account := range f.account[:f.width] {
		weight := e.weight(i)
		accounts[i%sim.Replicates] += float32(account * weight)
		shortfalls[i%sim.Replicates] += float32(greater(f.deathGuarantee[i]-account, 0) * weight)
	}
	e.pay(chargesPart, &accounts, e.s.charged)
	e.pay(deathPart, &shortfalls, e.s.dying)
}

func (e event) withdraw() {
	f, w := e.f, e.s.withdrawal
	var shortfalls byReplicate
	for i, account := range f.account[:f.width] {
		shortfalls[i%sim.Replicates] += float32(greater(w-account, 0) * e.weight(i))
		f.account[i] = greater(account-w, 0)
		f.spare[i] = f.account[i] / greater(account, w)
		f.guarantee[i], f.deathGuarantee[i] = greater(f.guarantee[i]-w, 0), greater(f.deathGuarantee[i]-w, 0)
	}
	for k := range f.holdings {
		for i, left := range f.spare[:f.width] {
			f.holdings[k].units[i] *= left
		}
	}
	e.pay(withdrawalPart, &shortfalls, e.s.living)
}

func (e event) mature() {
	var shortfalls byReplicate
	for i, account := range e.f.account[:e.f.width] {
		shortfalls[i%sim.Replicates] += float32(greater(e.f.guarantee[i]-account, 0) * e.weight(i))
	}
	e.pay(maturityPart, &shortfalls, e.s.living)
}

func (e event) lapse() {
	f, share := e.f, e.s.lapse
	intercept, slope, least, most := float32(f.intercept*share), f.slope*share, f.floor*share, lesser(f.cap*share, 1)
	for i, account := range f.account[:f.width] {
		if account > 0 {
			f.staying[i] -= float32(f.staying[i] * lesser(greater(intercept-float32(f.guarantee[i]/account*slope), least), most))
		}
	}
}

func (e event) invest() {
	f, h, premium := e.f, &e.f.holdings[0], e.s.premium
	units := premium / e.price(h)
	for i, x := range h.rows[e.row:][:f.width] {
		h.units[i] += units / x
		f.account[i] += premium
		f.guarantee[i] += premium
		f.deathGuarantee[i] += premium
	}
}

func (e event) ratchet() {
	f := e.f
	for i, account := range f.account[:f.width] {
		f.guarantee[i], f.deathGuarantee[i] = greater(account, f.guarantee[i]), greater(account, f.deathGuarantee[i])
	}
}

func (e event) count() {
	var staying byReplicate
	for i, x := range e.f.staying[:e.f.width] {
		staying[i%sim.Replicates] += x
	}
	for r, x := range staying {
		e.sums.inForce[r] += float32(x * e.s.surviving)
	}
}
