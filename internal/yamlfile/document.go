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

const (
	// maxMarks bounds the parser's tree, which takes some 200 bytes for a value that
	// takes two in the file. The longest scenario and enrolment list stay below it.
	maxMarks = 1_000_000
	// maxAliased bounds the values that aliases may add to those written out. A long
	// one counts once more for each valueSize bytes.
	maxAliased, valueSize = 100_000, 256
)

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
	if countMarks(text) > maxMarks {
		return nil, &Error{File: name, Err: fmt.Errorf("the file has too many values: more than %d keys, list entries and brackets", maxMarks)}
	}
	doc, err := parse(name, text)
	if err == nil {
		return doc, nil
	}
	if masked := maskReferences(text); masked != nil {
		if doc, err = parse(name, masked); err == nil && doc.root != nil {
			unmaskReferences(doc.root)
		}
	}
	return doc, err
}

// countMarks counts the characters that can start a key, an entry or a collection,
// each of which makes at most two values.
func countMarks(text []byte) (marks int) {
	for i, c := range text {
		switch c {
		case ',', ':', '?', '[', '{':
			marks++
		case '-':
			if i+1 == len(text) || text[i+1] <= ' ' || text[i+1] >= utf8.RuneSelf { // YAML has line breaks beyond ASCII
				marks++
			}
		}
	}
	return marks
}

func parse(name string, text []byte) (*Document, error) {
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
		all, _, _ := entries(d.root) // Decode reports a bad merge
		for _, e := range all {
			if e.key.Value == key {
				return e.value.Value, Line(e.key.Line)
			}
		}
	}
	return "", 0
}

// Decode fills the value that into points to. It takes "${" as it stands, so a file
// that is read this way and written back never gains the environment's values.
func (d *Document) Decode(into any) error { return d.decode(place{file: d.name}, into) }

func (d *Document) decode(top place, into any) error {
	v, err := target(into)
	if err != nil || d.root == nil {
		return err
	}
	return top.decode(d.root, v)
}

// withinBudget also ends an alias that contains itself.
func withinBudget(n *yaml.Node, aliased bool, budget *int) bool {
	if aliased {
		if *budget -= 1 + len(n.Value)/valueSize; *budget < 0 {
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
	var number Line
	for line := range bytes.Lines(data) {
		if number++; !utf8.Valid(line) || bytes.IndexByte(line, 0) >= 0 {
			return nil, &Error{name, number, "", errors.New("this is not UTF-8 or UTF-16 text; save the file as UTF-8")}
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
