package yamlfile

import (
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"
)

// Set changes one value, as "--set baron.mechanism=2" asks. A number in the key
// picks a list's entry, counted from 0. A list or a section is given as YAML.
func Set(into any, dottedKey, value string) error {
	v, err := target(into)
	if err != nil {
		return err
	}
	return place{}.set(v, strings.Split(dottedKey, "."), value)
}

func (p place) set(v reflect.Value, path []string, value string) error {
	switch scalar := isScalar(v.Type()); {
	case v.Kind() == reflect.Pointer:
		return p.set(pointee(v), path, value)
	case scalar && len(path) == 0:
		return p.fault(nil, setScalar(v, value))
	case scalar:
		return p.fault(nil, fmt.Errorf("has no key %.40q below it", path[0]))
	case len(path) == 0:
		doc, err := Parse(p.key, []byte(value))
		if err != nil {
			return err
		}
		if doc.root == nil {
			return p.fault(nil, errors.New("has no value"))
		}
		return p.decode(doc.root, v)
	case v.Kind() == reflect.Slice || v.Kind() == reflect.Array:
		i, err := strconv.Atoi(path[0])
		if err != nil || i < 0 || i >= v.Len() {
			return p.fault(nil, fmt.Errorf("has %d entries, counted from 0, and no entry %.40q", v.Len(), path[0]))
		}
		return p.child(path[0]).set(v.Index(i), path[1:], value)
	}
	m, err := member(v, path[0])
	if err != nil {
		return p.fault(nil, err)
	}
	if err := p.child(path[0]).set(m.value, path[1:], value); err != nil {
		return err
	}
	m.commit()
	return nil
}
