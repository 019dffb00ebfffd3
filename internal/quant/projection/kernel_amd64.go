package projection

import (
	"unsafe"

	"github.com/pannier-go/pannier/internal/quant/vec"
)

// The assembly cannot read the layout of a generic type.
//
//nolint:unused // the assembly reads them
const (
	sumsSize    = unsafe.Sizeof(sums[float32]{})
	sumsValues  = unsafe.Offsetof(sums[float32]{}.values)
	sumsInForce = unsafe.Offsetof(sums[float32]{}.inForce)
)

// project runs the kernel. A CPU with AVX-512 takes the AVX2 one too.
func project(f *frame) {
	if vec.Kernels() == "portable" {
		projectGo(f)
		return
	}
	projectAVX2(f)
}

//go:noescape
func projectAVX2(f *frame)
