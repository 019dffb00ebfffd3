package program

// An Op is what an expression computes.
type Op string

// The operations. Those from OpAdd to OpMin take one or more arguments, and combine them from the left.
const (
	OpNumber      Op = "number"
	OpVariable    Op = "variable"
	OpPrice       Op = "price"        // of asset Index at the event
	OpTotalReturn Op = "total-return" // that price with the dividends since the valuation date reinvested
	OpAdd         Op = "add"
	OpSub         Op = "sub"
	OpMul         Op = "mul"
	OpDiv         Op = "div"
	OpMax         Op = "max"
	OpMin         Op = "min"
	OpExp         Op = "exp"
	OpLog         Op = "log"
	OpSelect      Op = "select" // the second argument where the first is 0 or more, else the third
)

// An Expr is a figure on each path. Each operation rounds once, in the order written.
type Expr struct {
	Op     Op      `json:"op"`
	Number float64 `json:"number,omitempty"`
	// Index is that of a variable or an asset.
	Index int    `json:"index,omitempty"`
	Args  []Expr `json:"args,omitempty"`
}

// Number returns a constant.
func Number(x float64) Expr { return Expr{Op: OpNumber, Number: x} }

// Price returns an asset's price at the event.
func Price(asset int) Expr { return Expr{Op: OpPrice, Index: asset} }

// TotalReturn returns the value at the event of one share held today, with its dividends reinvested.
func TotalReturn(asset int) Expr { return Expr{Op: OpTotalReturn, Index: asset} }

// Add returns the sum of its arguments.
func Add(terms ...Expr) Expr { return Expr{Op: OpAdd, Args: terms} }

// Sub returns x − y. As a margin, it says that x is at least y.
func Sub(x, y Expr) Expr { return Expr{Op: OpSub, Args: []Expr{x, y}} }

// Mul returns x·y.
func Mul(x, y Expr) Expr { return Expr{Op: OpMul, Args: []Expr{x, y}} }

// Div returns x/y.
func Div(x, y Expr) Expr { return Expr{Op: OpDiv, Args: []Expr{x, y}} }

// Max returns the largest of its arguments.
func Max(terms ...Expr) Expr { return Expr{Op: OpMax, Args: terms} }

// Min returns the smallest of its arguments.
func Min(terms ...Expr) Expr { return Expr{Op: OpMin, Args: terms} }

// Exp returns eˣ.
func Exp(x Expr) Expr { return Expr{Op: OpExp, Args: []Expr{x}} }

// Log returns ln x.
func Log(x Expr) Expr { return Expr{Op: OpLog, Args: []Expr{x}} }

// Select returns yes where the margin is 0 or more, and no elsewhere.
func Select(margin, yes, no Expr) Expr { return Expr{Op: OpSelect, Args: []Expr{margin, yes, no}} }

func (e *Expr) equals(o *Expr) bool {
	if e.Op != o.Op || e.Number != o.Number || e.Index != o.Index || len(e.Args) != len(o.Args) {
		return false
	}
	for i := range e.Args {
		if !e.Args[i].equals(&o.Args[i]) {
			return false
		}
	}
	return true
}

func (e *Expr) reads(variable int) bool {
	for i := range e.Args {
		if e.Args[i].reads(variable) {
			return true
		}
	}
	return e.Op == OpVariable && e.Index == variable
}
