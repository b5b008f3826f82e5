package models

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// verdicts maps the words of an expectation to ProVerif's result. It refutes the
// query "this never happens" with a trace, for an attack and an honest run alike.
var verdicts = map[string]string{"holds": "is true", "attack": "is false", "reachable": "is false"}

var (
	switchLine  = regexp.MustCompile(`(?m)^letfun (\w+) = true\.`)
	comment     = regexp.MustCompile(`(?s)\(\*.*?\*\)`)
	queryWord   = regexp.MustCompile(`\b(query|noninterf|weaksecret|lemma)\b`)
	namedQuery  = regexp.MustCompile(`\(\* ([a-z0-9-]+): ([^*]*) \*\)\nquery [^.]*\.`)
	expectation = regexp.MustCompile(`^(?:without ([\w ]+): )?(\w+)$`)
	resultLine  = regexp.MustCompile(`(?m)^RESULT [^(].* (is true|is false|cannot be proved)\.$`)
)

// model is one .pv file. A variant of it is named by the switches that it turns
// off, with spaces between; asBuilt turns off none.
type model struct {
	source   string
	queries  []query
	variants []string
}

const asBuilt = ""

type query struct {
	name, text string
	// expected has a key of verdicts for each variant that the query is put to.
	expected map[string]string
}

func parse(source string) (*model, error) {
	m := &model{source: source, variants: []string{asBuilt}}
	for _, match := range namedQuery.FindAllStringSubmatch(source, -1) {
		if err := m.addQuery(match[1], match[2], match[0]); err != nil {
			return nil, fmt.Errorf("query %s: %w", match[1], err)
		}
	}
	if all := len(queryWord.FindAllString(comment.ReplaceAllString(source, ""), -1)); all != len(m.queries) {
		return nil, fmt.Errorf("%d of %d queries have no expectation on the line above", all-len(m.queries), all)
	}
	if len(m.queries) == 0 {
		return nil, errors.New("it has no query")
	}
	used := strings.Fields(strings.Join(m.variants, " "))
	for _, match := range switchLine.FindAllStringSubmatch(source, -1) {
		if !slices.Contains(used, match[1]) {
			return nil, fmt.Errorf("no query is put without %s", match[1])
		}
	}
	return m, nil
}

func (m *model) addQuery(name, expectations, text string) error {
	if slices.ContainsFunc(m.queries, func(q query) bool { return q.name == name }) {
		return errors.New("the name is taken")
	}
	q := query{name: name, text: text, expected: map[string]string{}}
	for _, clause := range strings.Split(expectations, ";") {
		clause = strings.Join(strings.Fields(clause), " ")
		match := expectation.FindStringSubmatch(clause)
		if match == nil || verdicts[match[2]] == "" {
			return fmt.Errorf("%q is not [without SWITCH...:] holds, attack or reachable", clause)
		}
		variant := match[1]
		for _, off := range strings.Fields(variant) {
			if !strings.Contains(m.source, "\n"+setting(off, true)) {
				return fmt.Errorf("there is no switch %s", off)
			}
		}
		if q.expected[variant] != "" {
			return fmt.Errorf("%q is a second expectation for its variant", clause)
		}
		q.expected[variant] = match[2]
		if !slices.Contains(m.variants, variant) {
			m.variants = append(m.variants, variant)
		}
	}
	if q.expected[asBuilt] == "" {
		return errors.New("no expectation for the protocol as built")
	}
	m.queries = append(m.queries, q)
	return nil
}

func setting(name string, on bool) string { return fmt.Sprintf("letfun %s = %t.", name, on) }

// variant returns the source with these switches off, and the queries left in it.
func (m *model) variant(switches string) (source string, queries []query) {
	source = m.source
	for _, off := range strings.Fields(switches) {
		source = strings.Replace(source, "\n"+setting(off, true), "\n"+setting(off, false), 1)
	}
	for _, q := range m.queries {
		if q.expected[switches] == "" {
			// Blank lines keep the line numbers in ProVerif's errors right.
			source = strings.Replace(source, q.text, strings.Repeat("\n", strings.Count(q.text, "\n")), 1)
		} else {
			queries = append(queries, q)
		}
	}
	return source, queries
}

// judge compares ProVerif's output for a variant with what its queries expect,
// and returns a line for each.
func judge(variant string, queries []query, output string) (lines []string, err error) {
	results := resultLine.FindAllStringSubmatch(output, -1)
	if len(results) != len(queries) {
		return nil, fmt.Errorf("%d results for %d queries", len(results), len(queries))
	}
	for i, q := range queries {
		word, got, name := q.expected[variant], results[i][1], q.name
		if variant != asBuilt {
			name += " without " + variant
		}
		if got != verdicts[word] {
			err = errors.Join(err, fmt.Errorf("%s %s; expected: %s (%s)", name, got, word, verdicts[word]))
			word = "UNEXPECTED"
		}
		lines = append(lines, fmt.Sprintf("%-50s %s (%s)", name, word, got))
	}
	return lines, err
}
