package main

import (
	"cmp"
	"encoding"
	"encoding/json"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/alarm"
	"github.com/pannier-go/pannier/internal/audit/diff"
	"github.com/pannier-go/pannier/internal/audit/history"
	"github.com/pannier-go/pannier/internal/book"
	"github.com/pannier-go/pannier/internal/ledger"
	"github.com/pannier-go/pannier/internal/must"
	"github.com/pannier-go/pannier/internal/record"
	"github.com/pannier-go/pannier/internal/report"
	"github.com/pannier-go/pannier/internal/risk"
	"github.com/pannier-go/pannier/internal/scenario"
	"github.com/pannier-go/pannier/internal/show"
	"github.com/pannier-go/pannier/internal/site"
	"github.com/pannier-go/pannier/internal/snapshot"
	"github.com/pannier-go/pannier/internal/stored"
	"github.com/pannier-go/pannier/internal/study"
	"github.com/pannier-go/pannier/internal/testenv"
	"github.com/pannier-go/pannier/internal/weights"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/pipeline"
)

const (
	module   = "github.com/pannier-go/pannier"
	promised = "api.txt"
)

// TestGeneratedPromises holds every release to api.txt. "make generate" adds to that list, and never takes from it.
func TestGeneratedPromises(t *testing.T) {
	now := slices.Concat(goNames(t), commandNames(newRootCommand(&app{})), jsonNames(),
		reachable("go config.Settings.", reflect.TypeFor[config.Settings]()), reachable("go pipeline.Outcome.", reflect.TypeFor[pipeline.Outcome]()))
	for _, route := range site.Routes() {
		now = append(now, "route "+route)
	}
	before := strings.FieldsFunc(string(must.Get(os.ReadFile(testenv.Root(promised)))(t)), func(r rune) bool { return r == '\n' })
	for _, name := range before {
		if !slices.Contains(now, name) {
			t.Errorf("a release has promised %q, and it is gone", name)
		}
	}
	all := slices.Concat(before, now)
	slices.Sort(all)
	testenv.Generated(t, promised, []byte(strings.Join(slices.Compact(all), "\n")+"\n"))
}

func commandNames(cmd *cobra.Command) []string {
	names := []string{"command " + cmd.CommandPath()}
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
		names = append(names, fmt.Sprintf("flag %s --%s", cmd.CommandPath(), f.Name))
		if f.Shorthand != "" {
			names = append(names, fmt.Sprintf("flag %s -%s", cmd.CommandPath(), f.Shorthand))
		}
	})
	for _, sub := range cmd.Commands() {
		names = append(names, commandNames(sub)...)
	}
	return names
}

func jsonNames() (names []string) {
	for prefix, t := range documents {
		names = append(names, fields(prefix+" ", t)...)
	}
	return names
}

// fields lists the keys of a type's JSON. Inside a type that documents names, it gives only that name.
func fields(prefix string, t reflect.Type) (names []string) {
	for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice || t.Kind() == reflect.Array || t.Kind() == reflect.Map {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct || t.Implements(reflect.TypeFor[json.Marshaler]()) || t.Implements(reflect.TypeFor[encoding.TextMarshaler]()) {
		return nil
	}
	for name, known := range documents {
		if known == t && strings.HasSuffix(prefix, ".") {
			return []string{fmt.Sprintf("%s(%s)", prefix, name)}
		}
	}
	for f := range t.Fields() {
		switch key, _, _ := strings.Cut(f.Tag.Get("json"), ","); {
		case key == "-" || !f.IsExported() && !f.Anonymous:
		case key == "" && f.Anonymous:
			names = append(names, fields(prefix, f.Type)...)
		default:
			key = prefix + cmp.Or(key, f.Name)
			names = append(append(names, key), fields(key+".", f.Type)...)
		}
	}
	return names
}

// reachable lists the Go fields that a public struct exposes through types of internal packages.
func reachable(prefix string, t reflect.Type) (names []string) {
	for _, f := range reflect.VisibleFields(t) {
		inner := f.Type
		for inner.Kind() == reflect.Pointer || inner.Kind() == reflect.Slice {
			inner = inner.Elem()
		}
		if !f.IsExported() || f.Anonymous {
			continue
		}
		names = append(names, fmt.Sprintf("%s%s is a %s", prefix, f.Name, f.Type.Kind()))
		if inner.Kind() == reflect.Struct && (strings.Contains(inner.PkgPath(), "/internal/") || inner == reflect.TypeFor[config.Risk]()) {
			names = append(names, reachable(prefix+f.Name+".", inner)...)
		}
	}
	return names
}

// goNames lists what the packages outside internal and cmd export, with their types.
func goNames(t *testing.T) (names []string) {
	root := testenv.Root()
	must.Do(t, filepath.WalkDir(root, func(name string, e os.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case e.IsDir() && name != root && (slices.Contains([]string{"internal", "testdata"}, e.Name()) || e.Name()[0] == '.'):
			return filepath.SkipDir
		case !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.SkipObjectResolution)
		if err != nil || file.Name.Name == "main" || !ast.FileExports(file) {
			return err
		}
		for _, decl := range file.Decls {
			for _, exported := range declared(decl) {
				names = append(names, "go "+filepath.ToSlash(filepath.Dir(name)[len(root)+1:])+"."+exported)
			}
		}
		return nil
	}))
	return names
}

func declared(decl ast.Decl) (names []string) {
	if f, ok := decl.(*ast.FuncDecl); ok {
		if f.Recv == nil {
			return []string{f.Name.Name + " " + typeOf(f.Type)}
		}
		if receiver := strings.TrimPrefix(typeOf(f.Recv.List[0].Type), "*"); ast.IsExported(receiver) {
			return []string{receiver + "." + f.Name.Name + " " + typeOf(f.Type)}
		}
		return nil
	}
	for _, spec := range decl.(*ast.GenDecl).Specs {
		switch spec := spec.(type) {
		case *ast.ValueSpec:
			for _, name := range spec.Names {
				names = append(names, name.Name)
			}
		case *ast.TypeSpec:
			s, ok := spec.Type.(*ast.StructType)
			if !ok {
				names = append(names, spec.Name.Name+" "+typeOf(spec.Type))
				continue
			}
			names = append(names, spec.Name.Name+" struct")
			for _, f := range s.Fields.List {
				for _, name := range f.Names {
					names = append(names, spec.Name.Name+"."+name.Name+" "+typeOf(f.Type))
				}
				if f.Names == nil {
					names = append(names, spec.Name.Name+" embeds "+typeOf(f.Type))
				}
			}
		}
	}
	return names
}

// typeOf spells a type without the names of parameters, which may change.
func typeOf(e ast.Expr) string {
	ast.Inspect(e, func(n ast.Node) bool {
		if f, ok := n.(*ast.FuncType); ok {
			for _, list := range []*ast.FieldList{f.Params, f.Results} {
				if list == nil {
					continue
				}
				var bare []*ast.Field
				for _, field := range list.List {
					bare = append(bare, slices.Repeat([]*ast.Field{{Type: field.Type}}, max(len(field.Names), 1))...)
				}
				list.List = bare
			}
		}
		return true
	})
	return types.ExprString(e)
}

// documents names all that Pannier reads or writes as JSON or YAML.
var documents = map[string]reflect.Type{
	"setting":                 reflect.TypeFor[config.Settings](),
	"input book":              reflect.TypeFor[book.Book](),
	"input trade":             reflect.TypeFor[book.Trade](),
	"input request":           reflect.TypeFor[book.RequestForm](),
	"input scenario":          reflect.TypeFor[scenario.Form](),
	"json valuation":          reflect.TypeFor[show.Valuation](),
	"json result":             reflect.TypeFor[record.Result](),
	"json total":              reflect.TypeFor[record.Total](),
	"json greeks":             reflect.TypeFor[record.Greeks](),
	"json finding":            reflect.TypeFor[market.Finding](),
	"json manifest":           reflect.TypeFor[record.Run](),
	"json fit":                reflect.TypeFor[calibrate.Fit](),
	"json trace":              reflect.TypeFor[stored.Provenance](),
	"json calibrate":          reflect.TypeFor[stored.Calibration](),
	"json correlate":          reflect.TypeFor[correlate.Result](),
	"json weights":            reflect.TypeFor[weights.Result](),
	"json runs":               reflect.TypeFor[ledger.Summary](),
	"json replay":             reflect.TypeFor[pipeline.Replayed](),
	"json stress":             reflect.TypeFor[risk.Stressed](),
	"json explain":            reflect.TypeFor[risk.Explained](),
	"json diff":               reflect.TypeFor[diff.Report](),
	"json fetch":              reflect.TypeFor[snapshot.Snapshot](),
	"json webhook":            reflect.TypeFor[alarm.Message](),
	"json approve":            reflect.TypeFor[approveJSON](),
	"json closed":             reflect.TypeFor[closedJSON](),
	"json doctor":             reflect.TypeFor[doctorJSON](),
	"json export":             reflect.TypeFor[exportJSON](),
	"json schedule":           reflect.TypeFor[scheduleJSON](),
	"json verify":             reflect.TypeFor[verifyJSON](),
	"json version":            reflect.TypeFor[versionJSON](),
	"json history of a price": reflect.TypeFor[historyJSON[history.Price]](),
	"json history of a vol":   reflect.TypeFor[historyJSON[history.Vol]](),
	"json history of a pair":  reflect.TypeFor[historyJSON[history.Correlation]](),
	"json study":              reflect.TypeFor[study.Result](),
	"json serve":              reflect.TypeFor[serveJSON](),
	"json report":             reflect.TypeFor[reportJSON](),
	"json search":             reflect.TypeFor[report.Found](),
	"stored market":           reflect.TypeFor[book.Market](),
	"stored earlier":          reflect.TypeFor[stored.Earlier](),
}
