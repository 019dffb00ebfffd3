package projection

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

// eachFrame hands the loaded frame of each of some policies to use, in place of the kernel.
func eachFrame(tb testing.TB, c Case, paths int64, all []held, use func(*frame, held)) {
	tb.Helper()
	batch, _ := batchOf(tb, 1, 1, all...)
	bank := NewBank([]Case{c}, true, goalOf(paths, 1))
	w := testkit.Must(bank.newWorker(tb.Context(), batch))(tb)
	defer w.release()
	w.observe = func(f *frame, c *claim, _ float64) { use(f, all[c.policy]) }
	d := w.docket(0, bank.goal.points)
	d.inFull()
	testkit.NoError(tb, w.settle(tb.Context(), d))
	for _, c := range d.claims {
		testkit.NoError(tb, c.err)
	}
}

func randomPolicies(seed uint64, n, years int) (all []held) {
	for r := rand.New(rand.NewPCG(seed, 2)); len(all) < n; {
		h := randomPolicy(r, len(everything().Funds), years)
		h.Key &^= 7 << 29 // few tiles
		all = append(all, h)
	}
	return all
}

func (f *frame) clone() *frame {
	twin := *f
	twin.paths, twin.holdings, twin.sums = new(*f.paths), slices.Clone(f.holdings), slices.Clone(f.sums)
	for k, h := range f.holdings {
		twin.holdings[k].units = new(*h.units)
	}
	return &twin
}

func TestTheKernelsGiveTheSameBits(t *testing.T) {
	var used uint32
	eachFrame(t, everything(), 80, randomPolicies(1, 200, 15), func(f *frame, h held) {
		twin := f.clone()
		project(f)
		projectGo(twin)
		if !reflect.DeepEqual(f.sums, twin.sums) || f.staying != twin.staying || f.account != twin.account {
			t.Fatalf("%+v, %+v: the sums differ", *h.Type, h.Terms)
		}
		for _, s := range f.steps {
			used |= s.does
		}
	})
	if used != 2*counts-1 {
		t.Errorf("only %b was tried", used)
	}
}

// completed returns the whole years from one day to another, by counting them.
func completed(from, to market.Date) (years int) {
	for from.AddMonths(12*(years+1)) <= to {
		years++
	}
	return years
}

// yearlyDeaths reads the table as the manual says.
func yearlyDeaths(h held, on market.Date) float64 {
	m := h.Mortality
	if m == nil {
		return 0
	}
	age, years := completed(h.Birth, on), completed(h.Issue, on)
	if age > 100 {
		return 1
	}
	q := m.All.Ultimate[age]
	if years < 5 {
		q = m.All.Select[completed(h.Birth, h.Issue)][years]
	}
	return min(q*m.Scale*math.Pow(1-m.Improvement, float64(on.Time().Year()-m.BaseYear)), 1)
}

// byTheBook follows the manual's eight steps on one of a frame's paths. It shares no code with the kernel, its schedule or package life.
func byTheBook(f *frame, h held, path int) (out life.Parts[float64]) {
	holdings, prices := slices.Clone(h.state.Holdings), slices.Repeat([]float64{1}, len(h.Funds))
	g, d, n, last, k := h.state.Guarantee, h.state.DeathGuarantee, 1.0, today, 0
	account := func() (sum float64) {
		for _, x := range holdings {
			sum += x
		}
		return sum
	}
	scale := func(by float64) {
		for j := range holdings {
			holdings[j] *= by
		}
	}
	for i := 0; n > 0 && last != h.Maturity; i++ {
		for h.Issue.AddMonths(k) <= last {
			k += h.Months
		}
		day := h.Issue.AddMonths(k)
		if h.Maturity != 0 {
			day = min(day, h.Maturity)
		}
		years, row := last.YearsTo(day), int((f.steps[i].position+f.rounding)>>fractionBits)*stride+path
		deflator := float64(f.deflators[row]) * float64(f.discounts[day-today])
		for j := range holdings {
			price := float64(f.holdings[j].rows[row]) * float64(f.holdings[j].prepaid[day-today]) / float64(f.discounts[day-today])
			holdings[j], prices[j] = holdings[j]*price/prices[j], price
		}
		out.Charges += deflator * n * account() * (1 - math.Exp(-h.Charge*years))
		scale(math.Exp(-h.Charge * years))
		g, d = g*math.Pow(1+h.Rollup, years), d*math.Pow(1+h.Rollup, years)
		deaths := n * (1 - math.Pow(1-yearlyDeaths(h, last), years))
		out.Death += deflator * deaths * max(d-account(), 0)
		n -= deaths
		if w, a := h.Withdrawal, account(); w > 0 {
			out.Withdrawal += deflator * n * max(w-a, 0)
			scale(max(1-w/a, 0))
			g, d = max(g-w, 0), max(d-w, 0)
		}
		if day == h.Maturity {
			out.Maturity = deflator * n * max(g-account(), 0)
		}
		n -= n * lapsing(h, last, years, g, account())
		holdings[0] += h.Premium
		if h.HasGuarantee {
			g = raised(h, g, account(), k)
		}
		if h.HasDeathGuarantee {
			d = raised(h, d, account(), k)
		}
		last = day
	}
	return out
}

func lapsing(h held, from market.Date, years, guarantee, account float64) float64 {
	if h.Lapse == nil || account == 0 {
		return 0
	}
	factor := 1.0
	if l := h.Dynamic; l != nil {
		factor = min(max(1-l.Slope*(guarantee/account-l.Threshold), l.Floor), l.Cap)
	}
	return min(1, factor*(1-math.Pow(1-h.Lapse[min(completed(h.Issue, from), len(h.Lapse)-1)], years)))
}

func raised(h held, guarantee, account float64, months int) float64 {
	if h.Ratchet && months%12 == 0 {
		return max(guarantee+h.Premium, account)
	}
	return guarantee + h.Premium
}

func TestAPlainProjectionAgreesWithTheKernelPathByPath(t *testing.T) {
	var seen life.Parts[float64]
	eachFrame(t, everything(), 16, randomPolicies(2, 300, 15), func(f *frame, h held) {
		project(f)
		for path := 0; path < f.width; path += 5 {
			want := byTheBook(f, h, path)
			for part, w := range want.Each() {
				var got float64
				for _, year := range f.sums {
					got += h.Size * float64(year.values[part][path])
				}
				if !(math.Abs(got-*w) < 3e-6*(h.Size+*w)) {
					t.Fatalf("%+v, %+v: part %d is %v, but by the book %v", *h.Type, h.Terms, part, got, *w)
				}
				*seen.Each()[part] += *w
			}
		}
	})
	if min(seen.Maturity, seen.Death, seen.Withdrawal, seen.Charges) < 100 {
		t.Errorf("a part was hardly tried: %+v", seen)
	}
}

// ratchetAndLapses is monthly, with both guarantees, deaths, a ratchet and dynamic lapses.
func ratchetAndLapses(years int) held {
	h := put(0, 365*years, 100)
	h.Birth, h.HasDeathGuarantee, h.state.DeathGuarantee = today-365*55, true, 100
	h.Type = &life.Type{Months: 1, Charge: 0.008, Ratchet: true, Assumptions: life.Assumptions{
		Mortality: &life.Mortality{All: gompertz(), Scale: 1}, Lapse: []float64{0.08, 0.06, 0.04},
		Dynamic: &life.DynamicLapse{Slope: 1.25, Threshold: 1.1, Floor: 0.5, Cap: 1},
	}}
	return h
}

func reportRate(b *testing.B, pathMonths int) {
	b.ReportMetric(float64(b.N)*float64(pathMonths)/b.Elapsed().Seconds()/1e6, "M-policy-path-months/s")
}

func BenchmarkKernel(b *testing.B) {
	for _, bench := range []struct {
		name   string
		kernel func(*frame)
		paths  int64
	}{{"best", project, lanes}, {"a scenario's paths", project, lanes / scenarioShare}, {"portable", projectGo, lanes}} {
		b.Run(bench.name, func(b *testing.B) {
			eachFrame(b, everything(), bench.paths, []held{ratchetAndLapses(15)}, func(f *frame, _ held) {
				start := f.clone()
				for b.Loop() {
					f.guarantee, f.deathGuarantee, f.staying = start.guarantee, start.deathGuarantee, start.staying
					bench.kernel(f)
				}
				reportRate(b, len(f.steps)*f.width)
			})
		})
	}
}

// BenchmarkBatch counts all of a batch's work: the drawing of its paths, and each policy's schedule and sums.
func BenchmarkBatch(b *testing.B) {
	var all []held
	kind := ratchetAndLapses(15)
	for i := range 8192 {
		kind.Key, kind.Funds, kind.Issue = Key(i%8)<<26|Key(i)<<32, []int{i / 8 % 3}, today.AddDays(-i%1000)
		all = append(all, kind)
	}
	bank := NewBank([]Case{everything()}, true, goalOf(lanes, 1))
	value(b, bank, 1, all...)
	for b.Loop() {
		value(b, bank, 1, all...)
	}
	reportRate(b, len(all)*15*12*lanes)
}
