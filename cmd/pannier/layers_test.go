package main

import (
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"

	"github.com/pannier-go/pannier/internal/testkit"
)

// layers lists the groups under internal. A package imports only from its own and from later ones.
var layers = []string{"study", "output", "run", "store", "value", "input", "quant", "base"}

// records holds the plain types of what is stored, which every layer may fill in.
const records = module + "/internal/store/record"

func layerOf(path string) (group string, isInternal bool) {
	rest, isInternal := strings.CutPrefix(path, module+"/internal/")
	group, _, _ = strings.Cut(rest, "/")
	return group, isInternal
}

func TestImportsRunDownTheLayers(t *testing.T) {
	config := &packages.Config{Mode: packages.NeedName | packages.NeedImports, Dir: testkit.Root()}
	for _, p := range testkit.Must(packages.Load(config, "./internal/..."))(t) {
		group, _ := layerOf(p.PkgPath)
		if group == "testkit" || strings.HasSuffix(p.Name, "test") {
			continue
		}
		if !slices.Contains(layers, group) {
			t.Errorf("%s is in no layer", p.PkgPath)
		}
		for path := range p.Imports {
			other, isInternal := layerOf(path)
			if isInternal && (p.PkgPath == records || path != records && slices.Index(layers, other) < slices.Index(layers, group)) {
				t.Errorf("%s imports %s, which is above it", p.PkgPath, path)
			}
		}
	}
}

func TestSettingsNeedNeitherTheQueueNorTheLedger(t *testing.T) {
	config := &packages.Config{Mode: packages.NeedName | packages.NeedImports | packages.NeedDeps, Dir: testkit.Root()}
	for p := range packages.Postorder(testkit.Must(packages.Load(config, "./config"))(t)) {
		if group, _ := layerOf(p.PkgPath); group == "run" || group == "store" && p.PkgPath != records {
			t.Errorf("config depends on %s", p.PkgPath)
		}
	}
}
