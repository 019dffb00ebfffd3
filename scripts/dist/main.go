// Dist builds Pannier's release archives. Run it from the repository's root, through "make dist".
package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

func main() {
	out := flag.String("out", "dist", "folder for the archives")
	version := flag.String("version", "devel", "version in their names")
	ldflags := flag.String("ldflags", "", "flags for the linker")
	flag.Parse()
	log.SetFlags(0)
	if err := os.MkdirAll(*out, 0o777); err != nil {
		log.Fatal(err)
	}
	var sums []byte
	for _, platform := range flag.Args() {
		system, arch, _ := strings.Cut(platform, "/")
		name, archive, err := target{system, arch}.archive(*version, *ldflags)
		if err == nil {
			err = os.WriteFile(filepath.Join(*out, name), archive, 0o666)
		}
		if err != nil {
			log.Fatalf("%s: %v", platform, err)
		}
		sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(archive), name)
		log.Println(filepath.Join(*out, name))
	}
	if err := os.WriteFile(filepath.Join(*out, "SHA256SUMS"), sums, 0o666); err != nil {
		log.Fatal(err)
	}
}

const command = "./cmd/pannier"

type target struct{ system, arch string }

// run runs the go command for t, and returns what it prints.
func (t target) run(args ...string) (string, error) {
	cmd := exec.Command("go", args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+t.system, "GOARCH="+t.arch), os.Stderr
	out, err := cmd.Output()
	return strings.TrimSpace(string(out)), err
}

func (t target) archive(version, ldflags string) (name string, data []byte, err error) {
	stage, err := os.MkdirTemp("", "pannier-dist-")
	if err != nil {
		return "", nil, err
	}
	defer os.RemoveAll(stage)
	name = fmt.Sprintf("pannier-%s-%s-%s", version, t.system, t.arch)
	dir := filepath.Join(stage, name)
	if _, err := t.run("build", "-trimpath", "-ldflags", ldflags, "-o", dir+string(filepath.Separator), command); err != nil {
		return "", nil, err
	}
	notices, err := t.licences()
	if err != nil {
		return "", nil, err
	}
	err = errors.Join(os.WriteFile(filepath.Join(dir, "THIRD_PARTY_LICENSES.txt"), notices, 0o666), copyInto(dir, "LICENSE"), copyInto(dir, "README.md"),
		os.CopyFS(filepath.Join(dir, "docs"), os.DirFS("docs")), os.CopyFS(filepath.Join(dir, "deploy"), os.DirFS("deploy")))
	if err != nil {
		return "", nil, err
	}
	var packed bytes.Buffer
	if t.system == "windows" {
		w := zip.NewWriter(&packed)
		err = errors.Join(w.AddFS(os.DirFS(stage)), w.Close())
		return name + ".zip", packed.Bytes(), err
	}
	zipped := gzip.NewWriter(&packed)
	w := tar.NewWriter(zipped)
	err = errors.Join(w.AddFS(os.DirFS(stage)), w.Close(), zipped.Close())
	return name + ".tar.gz", packed.Bytes(), err
}

func copyInto(dir, name string) error {
	data, err := os.ReadFile(name)
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, name), data, 0o666)
}
