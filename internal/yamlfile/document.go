package yamlfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"gopkg.in/yaml.v3"
)

// maxAliased bounds the values that aliases may add to those written out.
const maxAliased = 100_000

var (
	errTooLarge = fmt.Errorf("the file is larger than %d MiB", MaxSize>>20)
	syntaxLine  = regexp.MustCompile(`^line (\d+): `)

	// commonSlips are hard to see, and the parser's messages do not name them.
	commonSlips = []struct {
		pattern *regexp.Regexp
		advice  string
	}{
		{regexp.MustCompile("(?m)^```"), "is a Markdown fence; remove it"},
		{regexp.MustCompile(`(?m)^ *\t`), "has a tab; indent with spaces"},
		{regexp.MustCompile(`(?m)^[^#\n]*\x{a0}`), "has a no-break space; type a plain one"},
	}
)

// Document is a file that is well-formed YAML.
type Document struct {
	name string
	root *yaml.Node // nil if the file is empty
}

// Parse checks a file's encoding and syntax, for a caller that must see one key
// before it knows the type to decode into.
func Parse(name string, data []byte) (*Document, error) {
	if len(data) > MaxSize {
		return nil, &Error{File: name, Err: errTooLarge}
	}
	text, err := Text(name, data)
	if err != nil {
		return nil, err
	}
	doc := &Document{name: name}
	for parser := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var node yaml.Node
		switch err := parser.Decode(&node); {
		case errors.Is(err, io.EOF):
			return doc, nil
		case err != nil:
			return nil, syntaxError(name, text, err)
		case len(node.Content) == 0 || isNull(node.Content[0]):
			continue
		case doc.root != nil:
			return nil, &Error{name, Line(node.Line), "", errors.New("a second YAML document starts here; a file holds one")}
		}
		doc.root = node.Content[0]
		if budget := maxAliased; !withinBudget(doc.root, false, &budget) {
			return nil, &Error{File: name, Err: fmt.Errorf("aliases expand to more than %d values", maxAliased)}
		}
	}
}

// Lookup returns the text and line of a top-level key, or line 0 without it.
func (d *Document) Lookup(key string) (string, Line) {
	if d.root != nil && d.root.Kind == yaml.MappingNode {
		for i := 0; i < len(d.root.Content); i += 2 {
			if k := d.root.Content[i]; k.Value == key {
				return d.root.Content[i+1].Value, Line(k.Line)
			}
		}
	}
	return "", 0
}

// Decode fills the value that into points to.
func (d *Document) Decode(into any) error {
	v, err := target(into)
	if err != nil || d.root == nil {
		return err
	}
	return place{file: d.name}.decode(d.root, v)
}

// withinBudget also ends an alias that contains itself.
func withinBudget(n *yaml.Node, aliased bool, budget *int) bool {
	if aliased {
		if *budget--; *budget < 0 {
			return false
		}
	}
	if n.Kind == yaml.AliasNode {
		return withinBudget(n.Alias, true, budget)
	}
	for _, child := range n.Content {
		if !withinBudget(child, aliased, budget) {
			return false
		}
	}
	return true
}

// Text returns a text file as UTF-8. It goes by the byte-order mark or, without
// one, by the zero half of a first character that is ASCII (YAML 1.2 §5.2).
func Text(name string, data []byte) ([]byte, error) {
	if len(data) >= 2 {
		start := string(data[:2])
		little, big := start == "\xff\xfe" || data[1] == 0, start == "\xfe\xff" || data[0] == 0
		if little || big {
			text, err := unicode.UTF16(unicode.Endianness(little), unicode.UseBOM).NewDecoder().Bytes(data)
			if err != nil || len(data)%2 != 0 {
				return nil, &Error{File: name, Err: errors.New("the file starts as UTF-16 but is cut short or is not text")}
			}
			data = text
		}
	}
	data = bytes.TrimLeft(data, "\ufeff")
	for i, line := range bytes.Split(data, []byte("\n")) {
		if !utf8.Valid(line) || bytes.IndexByte(line, 0) >= 0 {
			return nil, &Error{name, Line(i + 1), "", errors.New("this is not UTF-8 or UTF-16 text; save the file as UTF-8")}
		}
	}
	return data, nil
}

func syntaxError(name string, text []byte, err error) error {
	cause, line := strings.TrimPrefix(err.Error(), "yaml: "), 0
	if m := syntaxLine.FindStringSubmatch(cause); m != nil {
		line, _ = strconv.Atoi(m[1])
		cause = cause[len(m[0]):]
	}
	for _, slip := range commonSlips {
		if at := slip.pattern.FindIndex(text); at != nil {
			cause += fmt.Sprintf(" (line %d %s)", 1+bytes.Count(text[:at[0]], []byte("\n")), slip.advice)
			break
		}
	}
	return &Error{name, Line(line), "", errors.New("not valid YAML: " + cause)}
}

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Tag == "!!null" }
