// Package buildinfo identifies the running program and the machine under it.
package buildinfo

import (
	"bufio"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"os"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"

	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/internal/store/record"
)

// The Makefile sets these when it links.
var version, commit string

// Build describes the program. Its ID is the SHA-256 of the executable.
var Build = sync.OnceValue(func() record.Build {
	b := record.Build{Version: version, Commit: commit, Go: runtime.Version(), ID: executableHash()}
	if info, ok := debug.ReadBuildInfo(); ok {
		if b.Version == "" && info.Main.Version != "(devel)" {
			b.Version = info.Main.Version
		}
		for _, s := range info.Settings {
			if s.Key == "vcs.revision" && b.Commit == "" {
				b.Commit = s.Value
			}
		}
	}
	if b.Version == "" {
		b.Version = "devel"
	}
	return b
})

// CPU describes the machine.
var CPU = sync.OnceValue(func() record.CPU {
	return record.CPU{OS: runtime.GOOS, Arch: runtime.GOARCH, Model: cpuModel(), Kernels: vec.Kernels()}
})

// Executable opens the running program.
func Executable() (*os.File, error) {
	// /proc/self/exe stays the running program after an upgrade replaces the file.
	if f, err := os.Open("/proc/self/exe"); err == nil {
		return f, nil
	}
	name, err := os.Executable()
	if err != nil {
		return nil, err
	}
	return os.Open(name)
}

func executableHash() string {
	h := sha256.New()
	f, err := Executable()
	if err == nil {
		defer f.Close()
		_, err = io.Copy(h, f)
	}
	if err != nil {
		return "unknown-" + rand.Text() // a program that cannot be read must never pass for the same build as another
	}
	return hex.EncodeToString(h.Sum(nil))
}

// cpuModel returns the processor's name where the system lists it, else "".
func cpuModel() string {
	f, err := os.Open("/proc/cpuinfo")
	if err != nil {
		return ""
	}
	defer f.Close()
	for lines := bufio.NewScanner(f); lines.Scan(); {
		if key, value, ok := strings.Cut(lines.Text(), ":"); ok && strings.TrimSpace(key) == "model name" {
			return strings.TrimSpace(value)
		}
	}
	return ""
}
