package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/config"
)

// The scripts hold every word, so that pressing Tab never runs a command.
// _cellproof_words takes the words before the cursor, and sets offer.
const completionShared = `_cellproof_words() {
	local word last= at=cellproof next= flags= valued=
	for word in "" "$@"; do
		case " $next " in *" $word "*) at="$at${word:+ $word}" ;; esac
		case $at in
%s		esac
		last=$word
	done
	offer="$next $flags"
	case " $valued " in *" ${last:-none} "*) offer= ;; esac
}
`

var completionScripts = map[string]string{
	"bash": completionShared + `
_cellproof() {
	local offer
	_cellproof_words "${COMP_WORDS[@]:1:COMP_CWORD-1}"
	mapfile -t COMPREPLY < <(compgen -W "$offer" -- "${COMP_WORDS[COMP_CWORD]}")
}

complete -o default -F _cellproof cellproof
`,
	"zsh": "#compdef cellproof\n\n" + completionShared + `
_cellproof() {
	local offer
	_cellproof_words "${(@)words[2,CURRENT-1]}"
	compadd -- ${=offer} || _files
}

if [[ $funcstack[1] == _cellproof ]]; then _cellproof; else compdef _cellproof cellproof; fi
`,
}

func completionCommand() *cli.Command {
	return &cli.Command{
		Name:      "completion",
		Usage:     "print the script that completes commands in a shell",
		ArgsUsage: "bash|zsh",
		Action: func(c *cli.Context) error {
			script, ok := completionScripts[c.Args().First()]
			if !ok || c.NArg() != 1 {
				return errors.New("name one shell: bash or zsh")
			}
			var cases strings.Builder
			writeCompletionCases(&cases, "cellproof", &cli.Command{Subcommands: c.App.Commands, Flags: c.App.Flags})
			_, err := fmt.Fprintf(c.App.Writer, script, &cases)
			return err
		},
	}
}

func writeCompletionCases(w io.Writer, at string, command *cli.Command) {
	// cli adds a help command to each command that it has run.
	below := slices.DeleteFunc(command.VisibleCommands(), func(c *cli.Command) bool { return c.Name == "help" })
	next := completionArguments(at)
	for _, sub := range below {
		next = append(next, sub.Name)
	}
	var flags, valued []string
	for _, flag := range command.VisibleFlags() {
		flags = append(flags, "--"+flag.Names()[0])
		if described, ok := flag.(cli.DocGenerationFlag); ok && described.TakesValue() {
			for _, name := range flag.Names() {
				valued = append(valued, "-"+name, "--"+name)
			}
		}
	}
	_, _ = fmt.Fprintf(w, "\t\t'%s') next='%s' flags='%s' valued='%s' ;;\n", at, strings.Join(next, " "), strings.Join(flags, " "), strings.Join(valued, " "))
	for _, sub := range below {
		writeCompletionCases(w, at+" "+sub.Name, sub)
	}
}

func completionArguments(at string) (words []string) {
	switch at {
	case "cellproof completion":
		return []string{"bash", "zsh"}
	case "cellproof lab run":
		files, _ := fs.Glob(config.Scenarios, "scenarios/*.yaml") // the pattern is well formed
		for _, file := range files {
			words = append(words, strings.TrimSuffix(path.Base(file), ".yaml"))
		}
	}
	return words
}
