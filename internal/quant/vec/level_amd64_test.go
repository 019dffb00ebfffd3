package vec

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
)

func TestGODEBUGSelectsALowerVersion(t *testing.T) {
	if os.Getenv("VEC_PRINT_KERNELS") != "" {
		fmt.Println("using", Kernels())
		return
	}
	for off, most := range map[string]int{"avx512f": avx2, "avx2": portable, "fma": portable} {
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), "VEC_PRINT_KERNELS=1", "GODEBUG="+os.Getenv("GODEBUG")+",cpu."+off+"=off")
		out, err := child.Output()
		if want := "using " + names[min(most, level)]; err != nil || !strings.Contains(string(out), want) {
			t.Errorf("with %s off: got %q and %v, want %q", off, out, err, want)
		}
	}
}
