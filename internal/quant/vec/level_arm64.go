package vec

import "golang.org/x/sys/cpu"

const neon = portable + 1

var names = [...]string{"portable", "neon"}

// Every arm64 has NEON, but GODEBUG can turn it off.
func bestLevel() int {
	if cpu.ARM64.HasASIMD {
		return neon
	}
	return portable
}
