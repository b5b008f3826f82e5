package yamlfile

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/free5gc/amf/cellproof/internal/suggest"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

// place is where in which file a value stands.
type place struct {
	file, key string
	// variables lets a value refer to the environment.
	variables bool
}

func (p place) child(key string) place {
	if quoted := strconv.Quote(key); quoted[1:len(quoted)-1] != key {
		key = quoted
	}
	if p.key != "" {
		key = p.key + "." + key
	}
	return place{p.file, key, p.variables}
}

func (p place) fault(n *yaml.Node, err error) error {
	if err == nil {
		return nil
	}
	if p.file == "" {
		return &Error{Key: p.key, Err: err}
	}
	return &Error{p.file, Line(n.Line), p.key, err}
}

func (p place) decode(n *yaml.Node, v reflect.Value) error {
	n = resolved(n)
	switch into := v.Addr().Interface().(type) {
	case *yaml.Node:
		*into = *n
		return nil
	case yaml.Unmarshaler:
		return p.fault(n, into.UnmarshalYAML(n))
	case *any:
		return p.fault(n, n.Decode(into))
	case *Prose:
		p.variables = false
	case *ident.PLMN:
		if n.Kind == yaml.MappingNode {
			return p.decodePLMN(n, into)
		}
	}
	switch scalar := isScalar(v.Type()); {
	case scalar && isNull(n):
		return p.fault(n, errors.New("has no value; give one or remove the key"))
	case scalar && n.Kind != yaml.ScalarNode:
		return p.fault(n, errors.New("takes a single value, not a list or a section"))
	case scalar && p.variables:
		return p.fault(n, setFromEnvironment(v, n.Value, p.file))
	case scalar:
		return p.fault(n, setScalar(v, n.Value))
	case isNull(n): // a section whose lines are all commented out
		return nil
	case v.Kind() == reflect.Pointer:
		return p.decode(n, pointee(v))
	case v.Kind() == reflect.Slice || v.Kind() == reflect.Array:
		return p.decodeList(n, v)
	case n.Kind != yaml.MappingNode:
		return p.fault(n, errors.New(`takes "key: value" lines`))
	}
	return p.decodeMapping(n, v)
}

// decodePLMN reads free5GC's form of one.
func (p place) decodePLMN(n *yaml.Node, into *ident.PLMN) error {
	var parts struct{ MCC, MNC string }
	if err := p.decodeMapping(n, reflect.ValueOf(&parts).Elem()); err != nil {
		return err
	}
	plmn, err := ident.NewPLMN(parts.MCC, parts.MNC)
	if err != nil {
		return p.fault(n, errors.New("takes an mcc of 3 digits and an mnc of 2 or 3"))
	}
	*into = plmn
	return nil
}

// isOneEntry reports a value that stands for a list of only itself.
func isOneEntry(n *yaml.Node, of reflect.Type) bool {
	if isScalar(of) {
		return n.Kind == yaml.ScalarNode && n.Value != ""
	}
	return n.Kind == yaml.MappingNode && len(n.Content) > 0
}

func (p place) decodeList(n *yaml.Node, v reflect.Value) error {
	if v.Kind() == reflect.Slice && isOneEntry(n, v.Type().Elem()) {
		n = &yaml.Node{Kind: yaml.SequenceNode, Content: []*yaml.Node{n}}
	}
	switch {
	case n.Kind != yaml.SequenceNode:
		return p.fault(n, errors.New("takes a list, such as [a, b]"))
	case v.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), len(n.Content), len(n.Content)))
	case v.Len() != len(n.Content):
		return p.fault(n, fmt.Errorf("takes %d values, not %d", v.Len(), len(n.Content)))
	}
	for i, item := range n.Content {
		at := p.child(strconv.Itoa(i))
		if isNull(resolved(item)) {
			return at.fault(item, errors.New("the list entry is empty"))
		}
		v.Index(i).Set(fresh(v.Type().Elem()))
		if err := at.decode(item, v.Index(i)); err != nil {
			return err
		}
	}
	return nil
}

func (p place) decodeMapping(n *yaml.Node, v reflect.Value) error {
	if v.Kind() == reflect.Struct {
		for i := range v.NumField() {
			if f := v.Field(i); f.Type() == reflect.TypeFor[Line]() && f.CanSet() {
				f.SetInt(int64(n.Line))
			}
		}
	}
	all, at, err := entries(n)
	if err != nil {
		return p.fault(at, err)
	}
	seen := make(map[any]entry)
	for _, e := range all {
		key, value := e.key, e.value
		if key.Kind != yaml.ScalarNode {
			return p.fault(key, errors.New("a key must be plain text"))
		}
		m, err := member(v, key.Value)
		switch {
		case err == nil:
		case p.key == "" && holdsAnchors(key.Value):
			continue
		case p.key == "" && value.Anchor != "":
			return p.fault(key, fmt.Errorf(`%w (a key that only holds an anchor starts with "x-")`, err))
		default:
			return p.fault(key, err)
		}
		first, twice := seen[m.identity]
		if seen[m.identity] = e; twice && first.level == e.level {
			return p.fault(key, fmt.Errorf("duplicate key %q, first given on line %d", key.Value, first.key.Line))
		} else if twice {
			continue
		}
		if err := p.child(key.Value).decode(value, m.value); err != nil {
			return err
		}
		m.commit()
	}
	return nil
}

// slot is a struct's field, or a copy of a map's element that commit stores.
type slot struct {
	identity any
	value    reflect.Value
	commit   func()
}

func member(v reflect.Value, key string) (slot, error) {
	if v.Kind() == reflect.Struct {
		names, values := fields(v)
		if i := slices.Index(names, key); i >= 0 {
			return slot{key, values[i], func() {}}, nil
		}
		return slot{}, fmt.Errorf("unknown key %.40q; the keys here are %s%s", key, strings.Join(names, ", "), suggest.Question(key, names))
	}
	if v.Kind() != reflect.Map {
		return slot{}, fmt.Errorf("has no key %.40q below it", key)
	}
	k := reflect.New(v.Type().Key()).Elem()
	if err := setScalar(k, key); err != nil {
		return slot{}, err
	}
	if v.IsNil() {
		v.Set(reflect.MakeMap(v.Type()))
	}
	element := fresh(v.Type().Elem())
	if old := v.MapIndex(k); old.IsValid() {
		element.Set(old)
	}
	return slot{k.Interface(), element, func() { v.SetMapIndex(k, element) }}, nil
}

// fields lists a struct's keys by yaml.v3's rules for tags.
func fields(v reflect.Value) (names []string, values []reflect.Value) {
	for i := range v.NumField() {
		f := v.Type().Field(i)
		name, options, _ := strings.Cut(f.Tag.Get("yaml"), ",")
		switch {
		case strings.Contains(options, "inline") && f.Type.Kind() == reflect.Struct:
			innerNames, innerValues := fields(v.Field(i))
			names, values = append(names, innerNames...), append(values, innerValues...)
		case name == "-" || !f.IsExported():
		case name == "":
			names, values = append(names, strings.ToLower(f.Name)), append(values, v.Field(i))
		default:
			names, values = append(names, name), append(values, v.Field(i))
		}
	}
	return names, values
}

func fresh(t reflect.Type) reflect.Value {
	v := reflect.New(t)
	if d, ok := v.Interface().(interface{ SetDefaults() }); ok {
		d.SetDefaults()
	}
	return v.Elem()
}

func pointee(v reflect.Value) reflect.Value {
	if v.IsNil() {
		v.Set(fresh(v.Type().Elem()).Addr())
	}
	return v.Elem()
}
