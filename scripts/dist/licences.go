package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

var licenceFile = regexp.MustCompile(`(?i)^(.*[-_.])?(licen[cs]e|copying|notice|patents|ofl)([-_.].*)?$`)

// licences gathers the notices of all that the program links or embeds: Go's own, and those in the
// folder of each package and in the folders above it, up to its module's. A module without any is an error.
func (t target) licences() ([]byte, error) {
	root, err := t.run("env", "GOROOT")
	if err != nil {
		return nil, err
	}
	packages, err := t.run("list", "-deps", "-f", "{{with .Module}}{{.Path}} {{.Version}}\t{{.Dir}}\t{{$.Dir}}{{end}}", command)
	if err != nil {
		return nil, err
	}
	var notices []byte
	visited, licensed := map[string]bool{}, map[string]bool{}
	for line := range strings.Lines("Go\t" + root + "\t" + root + "\n" + packages) {
		fields := strings.Split(strings.TrimSpace(line), "\t")
		if len(fields) != 3 {
			continue
		}
		module, top := strings.TrimSpace(fields[0]), fields[1]
		for dir := fields[2]; strings.HasPrefix(dir, top) && !visited[dir]; dir = filepath.Dir(dir) {
			visited[dir] = true
			entries, err := os.ReadDir(dir)
			if err != nil {
				return nil, err
			}
			for _, e := range entries {
				if e.IsDir() || !licenceFile.MatchString(e.Name()) || strings.HasSuffix(e.Name(), ".go") {
					continue
				}
				name := filepath.Join(dir, e.Name())
				text, err := os.ReadFile(name)
				if err != nil {
					return nil, err
				}
				licensed[module] = true
				notices = fmt.Appendf(notices, "======== %s: %s\n\n%s\n\n", module, filepath.ToSlash(name[len(top)+1:]), text)
			}
		}
		if !licensed[module] {
			return nil, fmt.Errorf("%s has no licence file", module)
		}
	}
	return notices, nil
}
