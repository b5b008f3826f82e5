package yamlfile

import (
	"errors"
	"strings"

	"gopkg.in/yaml.v3"
)

// entry is one "key: value" of a mapping.
type entry struct {
	key, value *yaml.Node
	// level is 0 for a mapping's own entries, and differs for each mapping that is
	// merged into it. Of two entries with one key, the earlier level holds.
	level int
}

// entries lists a mapping's own entries, and then those that "<<" brings in
// (yaml.org/type/merge). With an error it returns the node at fault.
func entries(mapping *yaml.Node) (all []entry, fault *yaml.Node, err error) {
	levels := 0
	var add func(*yaml.Node)
	add = func(n *yaml.Node) {
		var merged []*yaml.Node
		level := levels
		levels++
		for i := 0; i < len(n.Content); i += 2 {
			switch key, value := resolved(n.Content[i]), resolved(n.Content[i+1]); {
			case key.Tag != "!!merge":
				all = append(all, entry{key, value, level})
			case merged != nil:
				fault, err = key, errors.New(`"<<" is given twice; write "<<: [*first, *second]"`)
			case value.Kind == yaml.SequenceNode:
				merged = value.Content
			default:
				merged = []*yaml.Node{value}
			}
		}
		for _, source := range merged {
			if resolved(source).Kind != yaml.MappingNode {
				fault, err = source, errors.New(`"<<" takes a section, such as *name, or a list of them`)
				return
			}
			add(resolved(source))
		}
	}
	add(mapping)
	return all, fault, err
}

func resolved(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

// holdsAnchors reports a top-level key that is only there to be referred to, named
// as in Compose's or GitLab's files.
func holdsAnchors(key string) bool {
	return strings.HasPrefix(key, "x-") || strings.HasPrefix(key, ".")
}
