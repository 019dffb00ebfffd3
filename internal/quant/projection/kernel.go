package projection

import "github.com/pannier-go/pannier/internal/quant/sim"

// The kernel takes one policy through all of its steps on up to 256 paths, whose state stays in the first-level cache.
//
// It works in single precision, which doubles the paths in a vector. So that rounding does not compound, a holding is kept
// as units of a price, and all that is certain (charges, roll-up, deaths) is worked out beforehand in double precision.
// Amounts are shares of the policy's size, and have the roll-up taken out, so that a guarantee stands still between events.

const (
	// tilePoints of each replicate make a tile. A row has the first point of every replicate, then the second, and so on.
	tilePoints = 16
	lanes      = tilePoints * sim.Replicates
	// stride is the values from one row to the next. With a power of two, the few paths of a scenario would crowd into a part of the cache.
	stride = lanes + 2*sim.Replicates
	// A position is a node of the grid, shifted left by fractionBits, plus the share of the way to the next.
	fractionBits = 16
)

// What a step does, besides growing the account, taking the charge and paying for deaths.
const (
	withdraws = 1 << iota
	matures
	lapses
	invests
	ratchets
	counts // the policies in force, at the end of a year
)

// A step holds what is the same on every path and in every market.
type step struct {
	// position and day say when it ends, and period is the entry of the sums that it adds to.
	position, day, period, does uint32
	// kept is the share of a fund's price that the charges so far have left.
	kept float32
	// These turn a mean over the paths into an amount: of the account, and of a shortfall on death and on any other claim.
	charged, dying, living float32
	// surviving is the share of the policies that deaths, and any lapses that are the same on all paths, leave after the step.
	surviving float32
	// lapse is the share that the table gives for the step.
	lapse               float32
	withdrawal, premium float32
}

// A holding is the policy's units of one fund.
type holding struct {
	// rows has the fund's value over its forward at each node, and prepaid has today's value of that forward on each day.
	rows, prepaid []float32
	units         *[lanes]float32
}

// The places of the parts, as [life.Parts.Each] has them.
const (
	maturityPart = iota
	deathPart
	withdrawalPart
	chargesPart
	parts
)

// sums holds those of one period, by replicate. An amount is a value before today's curve discounts it.
type sums[T float32 | float64] struct {
	amounts, values [parts][sim.Replicates]T
	inForce         [sim.Replicates]T
}

// paths holds the policy's state on each path. It has no pointer, so that Go's allocator starts it on a line of the cache.
type paths struct {
	// staying is the share of the policies that lapses have left.
	account, guarantee, deathGuarantee, staying, spare [lanes]float32
}

// A frame is the kernel's arguments and its working space.
type frame struct {
	*paths
	steps    []step
	holdings []holding
	// deflators has the deflator over the discount factor at each node, and discounts has that factor on each day.
	deflators, discounts []float32
	sums                 []sums[float32]
	// width is the paths in use, a multiple of the replicates. Rows start at the first of them.
	width int
	// rounding is added to each position, whose fraction is then dropped. periodMask is 0 to add all periods together.
	rounding, periodMask uint32
	// The factor on lapses is intercept − slope × guarantee/account, between floor and cap.
	intercept, slope, floor, cap float32
}
