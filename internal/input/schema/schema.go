// Package schema holds the JSON Schemas by which an editor checks Pannier's files.
// They are made from the Go types and their comments: "make generate" renews them.
package schema

import "embed"

//go:embed files/*.json
var files embed.FS

// Names lists the kinds of file that have a schema.
var Names = []string{"settings", "book", "request", "scenarios"}

// Get returns the schema of one of the Names.
func Get(name string) ([]byte, error) { return files.ReadFile("files/" + name + ".json") }

// MethodChoices lists the values of each key of a method that takes a name.
var MethodChoices = []struct {
	Key    string
	Values []string
}{
	{"model", []string{"lognormal", "local-vol"}},
	{"engine", []string{"auto", "simulate", "holdings", "fourier", "general"}},
	{"sequence", []string{"sobol", "halton", "faure", "niederreiter", "lhs", "random"}},
	{"randomize", []string{"none", "shift", "permute", "linear", "owen", "faure-tezuka", "owen-faure-tezuka"}},
	{"reduce", []string{"auto", "none", "antithetic", "vanilla", "mean", "geometric", "curran", "conditional"}},
	{"construction", []string{"step", "bridge", "pca"}},
	{"normal", []string{"exact", "moro"}},
}
