//go:build linux || darwin

package vec

import (
	"math/rand/v2"
	"os"
	"runtime/debug"
	"syscall"
	"testing"
	"unsafe"
)

// fence returns a function that copies values to the end of a page, after which comes one that may not be touched.
func fence(t *testing.T) func(values []float64) []float64 {
	size := os.Getpagesize()
	pages, err := syscall.Mmap(-1, 0, 2*size, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = syscall.Munmap(pages) })
	if err := syscall.Mprotect(pages[size:], syscall.PROT_NONE); err != nil {
		t.Fatal(err)
	}
	page := unsafe.Slice((*float64)(unsafe.Pointer(&pages[0])), size/8)
	return func(values []float64) []float64 {
		end := page[len(page)-len(values):]
		copy(end, values)
		return end
	}
}

func TestNoKernelReachesPastASlice(t *testing.T) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	r, fences := rand.New(rand.NewPCG(9, 10)), []func([]float64) []float64{fence(t), fence(t), fence(t)}
	fenced := func(i, n int) []float64 { return fences[i](awkward(r, n)) }
	eachLevel(func() {
		for n := 1; n < 70; n++ {
			try := func(name string, f func()) {
				defer func() {
					if fault := recover(); fault != nil {
						t.Fatalf("%s: %s on %d elements: %v", Kernels(), name, n, fault)
					}
				}()
				f()
			}
			for _, k := range elementwise {
				try(k.name, func() { k.f(fenced(0, n), fenced(1, n), fenced(2, n)) })
			}
			try("Lookup", func() { Lookup(fenced(0, n), fenced(1, n), fenced(2, 2+n%3), 0, 0.25) })
			try("Cubic", func() { Cubic(fenced(0, n), fenced(1, n), fenced(2, 4+n%3), 0, 0.25) })
			try("Convolve", func() { Convolve(fenced(0, n), fenced(1, n+4), fenced(2, 5)) })
			try("Sum", func() { Sum(fenced(0, n)) })
			try("Dot", func() { Dot(fenced(0, n), fenced(1, n)) })
			for rows := 1; rows <= 6; rows++ {
				try("MatMulAdd", func() { MatMulAdd(fenced(0, rows*n), fenced(1, rows*5), fenced(2, 5*n), rows, 5, n) })
			}
		}
	})
}
