package main

import (
	"fmt"
	"go/types"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"

	"github.com/pannier-go/pannier/internal/testkit"
)

// A surface lists what another module can use, by structure. No line names an
// internal package or type, so that one may move, be renamed or become an alias.
type surface struct {
	// public gives the exported name of each of the module's types that has one, itself or by an alias.
	public map[*types.TypeName]string
	lines  []string
}

func goNames(t *testing.T) []string {
	all := testkit.Must(packages.Load(&packages.Config{Mode: packages.NeedName, Dir: testkit.Root()}, "./..."))(t)
	var paths []string
	for _, p := range all {
		if p.Name != "main" && !strings.Contains(p.PkgPath, "/internal/") {
			paths = append(paths, p.PkgPath)
		}
	}
	var exported []types.Object
	for _, p := range testkit.Must(packages.Load(&packages.Config{Mode: packages.NeedTypes, Dir: testkit.Root()}, paths...))(t) {
		for _, name := range p.Types.Scope().Names() {
			exported = append(exported, p.Types.Scope().Lookup(name))
		}
	}
	exported = slices.DeleteFunc(exported, func(o types.Object) bool { return !o.Exported() })

	s := surface{public: map[*types.TypeName]string{}}
	for _, o := range exported {
		_, isType := o.(*types.TypeName)
		if named, ok := types.Unalias(o.Type()).(*types.Named); ok && isType {
			s.public[named.Obj()] = qualified(o)
		}
	}
	for _, o := range exported {
		switch o := o.(type) {
		case *types.TypeName:
			s.add(qualified(o), "type "+s.spell(o.Type().Underlying()))
			s.members(qualified(o), o.Type())
			if types.Comparable(o.Type()) {
				s.add(qualified(o), "is comparable")
			}
		case *types.Const:
			s.add(qualified(o), fmt.Sprintf("const %s = %s", s.spell(o.Type()), o.Val()))
		default:
			s.add(qualified(o), s.spell(o.Type()))
		}
	}
	return s.lines
}

func qualified(o types.Object) string {
	return strings.TrimPrefix(o.Pkg().Path(), module+"/") + "." + o.Name()
}

func (s *surface) add(name, what string) { s.lines = append(s.lines, "go "+name+" "+what) }

// members lists a type's methods and fields, promoted ones too.
func (s *surface) members(name string, t types.Type) {
	receiver := t
	if !types.IsInterface(t) {
		receiver = types.NewPointer(t)
	}
	for method := range types.NewMethodSet(receiver).Methods() {
		if method.Obj().Exported() {
			s.add(name+"."+method.Obj().Name(), s.spell(method.Type()))
		}
	}
	s.fields(name, t)
}

func (s *surface) fields(name string, t types.Type) {
	structure, ok := t.Underlying().(*types.Struct)
	if !ok {
		return
	}
	for field := range structure.Fields() {
		inner := element(field.Type())
		if field.Exported() {
			s.add(name+"."+field.Name(), s.spell(field.Type()))
		}
		_, isStruct := field.Type().Underlying().(*types.Struct)
		if field.Exported() && isStruct && s.unnamed(field.Type()) && types.Comparable(field.Type()) {
			s.add(name+"."+field.Name(), "is comparable")
		}
		switch {
		case field.Embedded():
			s.fields(name, inner)
		case field.Exported() && s.unnamed(inner):
			s.members(name+"."+field.Name(), inner)
		}
	}
}

// element returns what a pointer, a slice or a map holds in the end.
func element(t types.Type) types.Type {
	for {
		container, ok := types.Unalias(t).(interface{ Elem() types.Type })
		if !ok {
			return types.Unalias(t)
		}
		t = container.Elem()
	}
}

// unnamed reports whether t is one of the module's own types that another module cannot name.
func (s *surface) unnamed(t types.Type) bool {
	named, ok := t.(*types.Named)
	return ok && s.public[named.Obj()] == "" && named.Obj().Pkg() != nil && strings.HasPrefix(named.Obj().Pkg().Path(), module)
}

// spell writes a type without the names of parameters, which may change.
func (s *surface) spell(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		if s.unnamed(t) {
			return "internal " + s.spell(t.Underlying())
		}
		if name := s.public[t.Obj()]; name != "" {
			return name
		}
		return t.String()
	case *types.Struct:
		return "struct"
	case *types.Interface:
		return fmt.Sprintf("interface of %d methods", t.NumMethods()) // one more would break those who implement it
	case *types.Pointer:
		return "*" + s.spell(t.Elem())
	case *types.Slice:
		return "[]" + s.spell(t.Elem())
	case *types.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), s.spell(t.Elem()))
	case *types.Map:
		return fmt.Sprintf("map[%s]%s", s.spell(t.Key()), s.spell(t.Elem()))
	case *types.Signature:
		return strings.TrimSuffix(fmt.Sprintf("func(%s) (%s)", s.list(t.Params(), t.Variadic()), s.list(t.Results(), false)), " ()")
	default:
		return t.String()
	}
}

func (s *surface) list(all *types.Tuple, variadic bool) string {
	var spelt []string
	for v := range all.Variables() {
		spelt = append(spelt, s.spell(v.Type()))
	}
	if last := len(spelt) - 1; variadic {
		spelt[last] = "..." + strings.TrimPrefix(spelt[last], "[]")
	}
	return strings.Join(spelt, ", ")
}
