package doctor

import (
	"fmt"
	"os"
	"reflect"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/free5gc/amf/cellproof/internal/suggest"
	"github.com/free5gc/amf/cellproof/internal/yamlfile"
	"github.com/free5gc/amf/pkg/factory"
)

// checkOverlooked finds what free5GC passes over in its file without a word: a key
// that is given twice, of which it takes the later, and a key that it does not know.
func (f *findings) checkOverlooked(path string) {
	data, err := os.ReadFile(path)
	if err == nil {
		data, err = yamlfile.Text(path, data)
	}
	var document yaml.Node
	if err == nil && yaml.Unmarshal(data, &document) == nil && len(document.Content) > 0 {
		f.checkKeysOf(path, document.Content[0], reflect.TypeFor[factory.Config]())
	}
}

func (f *findings) checkKeysOf(path string, n *yaml.Node, t reflect.Type) {
	for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice {
		t = t.Elem()
	}
	if n.Kind == yaml.SequenceNode {
		for _, item := range n.Content {
			f.checkKeysOf(path, item, t)
		}
	}
	if n.Kind != yaml.MappingNode || t.Kind() != reflect.Struct {
		return
	}
	names, types := keysOf(t)
	earlier := map[string]int{}
	for i := 0; i < len(n.Content); i += 2 {
		key, value := n.Content[i], n.Content[i+1]
		if at, twice := earlier[key.Value]; twice {
			f.doubled(path, n.Content[at], n.Content[at+1], key, value)
		}
		earlier[key.Value] = i
		if known := types[key.Value]; known != nil {
			f.checkKeysOf(path, value, known)
		} else if key.Tag != "!!merge" && value.Anchor == "" {
			f.warn("config", fmt.Sprintf("%s:%d: free5GC ignores %.40q here%s", path, key.Line, key.Value, suggest.Question(key.Value, names)),
				"correct its spelling or its indentation, or remove it")
		}
	}
}

// doubled only warns of a list that is given twice, as free5gc-helm's file has one.
func (f *findings) doubled(path string, firstKey, first, key, second *yaml.Node) {
	const mend = "make the two into one"
	err := fmt.Errorf("%s:%d: %.40q is on line %d too, and free5GC lets the later one overrule it", path, key.Line, key.Value, firstKey.Line)
	var a, b any
	if first.Kind == yaml.SequenceNode || first.Decode(&a) == nil && second.Decode(&b) == nil && reflect.DeepEqual(a, b) {
		f.warn("config", err.Error(), mend)
	} else {
		f.fail("config", err, mend)
	}
}

func keysOf(t reflect.Type) (names []string, types map[string]reflect.Type) {
	types = map[string]reflect.Type{}
	for field := range t.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("yaml"), ",")
		if name == "" {
			name = strings.ToLower(field.Name)
		}
		names, types[name] = append(names, name), field.Type
	}
	return names, types
}
