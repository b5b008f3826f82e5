package yamlfile

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"reflect"
	"regexp"
	"strings"

	"gopkg.in/yaml.v3"
)

var (
	// reference has an escaping $, the name, an operator and its word, as in the shell.
	reference = regexp.MustCompile(`(\$?)\$\{([A-Za-z_]\w*)(?:(:?[-?])([^{}\n]*))?\}`)
	unbraced  = regexp.MustCompile(`^\$[A-Za-z_]\w*$`)

	// Between [ ] and { }, YAML takes a reference's braces for its own. Characters
	// for private use stand in for them while the file is parsed.
	mask   = strings.NewReplacer("{", "\ue000", "}", "\ue001", "?", "\ue002")
	unmask = strings.NewReplacer("\ue000", "{", "\ue001", "}", "\ue002", "?")
)

// maskReferences returns nil if there is nothing to mask.
func maskReferences(text []byte) []byte {
	if !bytes.Contains(text, []byte("${")) || bytes.ContainsAny(text, "\ue000\ue001\ue002") {
		return nil
	}
	return reference.ReplaceAllFunc(text, func(r []byte) []byte { return []byte(mask.Replace(string(r))) })
}

func unmaskReferences(n *yaml.Node) {
	n.Value = unmask.Replace(n.Value)
	for _, child := range n.Content {
		unmaskReferences(child)
	}
}

// setFromEnvironment is setScalar for text that may refer to variables. It comes
// after parsing, so no variable can change the file's structure. A variable may
// hold a secret, so errors quote the reference and never the value.
func setFromEnvironment(v reflect.Value, text, file string) error {
	if !strings.Contains(text, "${") || isExistingPath(file, text) {
		err := setScalar(v, text)
		if err != nil && unbraced.MatchString(text) {
			return fmt.Errorf("%w; a variable is written ${NAME}", err)
		}
		return err
	}
	value, err := expand(text)
	if err != nil {
		return err
	}
	if err = setScalar(v, value); err == nil || value == text {
		return err
	}
	value, stand := strings.TrimSpace(value), fmt.Sprintf("the value of %.60q", text)
	for _, quoted := range []string{fmt.Sprintf("%q", value), fmt.Sprintf("%.40q", value)} {
		if before, after, found := strings.Cut(err.Error(), quoted); found {
			return errors.New(before + stand + after)
		}
	}
	if isBytes(v.Type()) {
		return fmt.Errorf("%s %w", stand, err)
	}
	return fmt.Errorf("%s is not one that this key takes", stand)
}

// isExistingPath keeps the meaning of a path that really has "${" in a name.
func isExistingPath(file, text string) bool {
	start := strings.Index(text, "${")
	if length := strings.IndexByte(text[start:], '/'); length >= 0 {
		text = text[:start+length]
	}
	_, err := os.Lstat(Resolve(file, text))
	return err == nil
}

func expand(text string) (_ string, err error) {
	if strings.Contains(reference.ReplaceAllString(text, ""), "${") {
		return "", errors.New(`has a "${" that is not ${NAME} or ${NAME:-default}`)
	}
	text = reference.ReplaceAllStringFunc(text, func(r string) string {
		m := reference.FindStringSubmatch(r)
		escaped, name, operator, word := m[1] != "", m[2], m[3], m[4]
		value, set := os.LookupEnv(name)
		value = strings.TrimRight(value, "\r\n") // as a Secret made from a file ends
		missing := !set || value == "" && operator != "-" && operator != "?"
		switch {
		case escaped:
			return r[1:]
		case missing && strings.HasSuffix(operator, "-"):
			return word
		case missing:
			err = fmt.Errorf("the variable %s is empty or not set; set it, or write ${%[1]s:-default}", name)
		case strings.Contains(value, "\n"):
			err = fmt.Errorf("the variable %s has several lines; a setting takes one value, such as a file's path", name)
		}
		return value
	})
	return text, err
}
