package docs

import (
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/free5gc/amf/cellproof/internal/testtool"
)

var (
	// A program is called at the start of a line, after its variables, or by another that ends its own flags.
	callOfCellproof = regexp.MustCompile(`(?:^|^bin/|\| | -- |exec [a-z0-9-]+ )cellproof (.*?)(?: \| | >| &|$)`)
	callOfMake      = regexp.MustCompile(`^(?:[A-Z_]+=\S+ )*make ([a-z][a-z0-9-]*)`)
	flagName        = regexp.MustCompile(`(?:^|[ \[])(--?[a-z][a-z0-9-]*)`)
	commandName     = regexp.MustCompile(`^[a-z][a-z-]*$`)

	helps sync.Map
)

// checkNames holds every call on a page, also those that cannot run here, against
// the program's commands and flags and the Makefile's targets.
func checkNames(t *testing.T, program string, p *page) {
	makefile, err := os.ReadFile(repository + "/Makefile")
	check(t, err)
	calls := block{text: strings.Join(p.spans, "\n")}.commands()
	for _, b := range p.blocks {
		calls = append(calls, b.commands()...)
	}
	for _, c := range calls {
		if call := callOfMake.FindStringSubmatch(string(c)); call != nil && !strings.Contains(string(makefile), "\n"+call[1]+":") {
			t.Errorf("%s: there is no such target", c)
		}
		if call := callOfCellproof.FindStringSubmatch(string(c)); call != nil {
			if unknown := unknownName(t, program, call[1]); unknown != "" {
				t.Errorf("%s: the program has no %s there", c, unknown)
			}
		}
	}
}

// unknownName returns the first command or flag in arguments that --help does not list.
func unknownName(t *testing.T, program, arguments string) string {
	lists := func(help, name string) bool {
		return regexp.MustCompile(`(?m)(^   |, )` + name + `[ ,]`).MatchString(help)
	}
	var path []string
	for word := range strings.FieldsSeq(arguments) {
		_, commands, _ := strings.Cut(help(t, program, path), "COMMANDS:")
		if commands == "" || !commandName.MatchString(word) {
			break
		}
		if !lists(commands, word) {
			return word
		}
		path = append(path, word)
	}
	_, options, _ := strings.Cut(help(t, program, path), "OPTIONS:")
	for _, flag := range flagName.FindAllStringSubmatch(arguments, -1) {
		if !lists(options, flag[1]) {
			return flag[1]
		}
	}
	return ""
}

func help(t *testing.T, program string, path []string) string {
	key := strings.Join(path, " ")
	text, known := helps.Load(key)
	if !known {
		text = testtool.Run(t, program, append(strings.Fields(key), "--help")...)
		helps.Store(key, text)
	}
	return text.(string)
}
