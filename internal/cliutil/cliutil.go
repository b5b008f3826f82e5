// Package cliutil is what Cellproof's commands have in common.
package cliutil

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/urfave/cli/v2"
)

// NoArguments is a cli.BeforeFunc for a command that takes only flags.
func NoArguments(c *cli.Context) error {
	if c.Args().Present() {
		return fmt.Errorf("unexpected argument %q\nhint: see `%s --help`", c.Args().First(), c.Command.HelpName)
	}
	return nil
}

// WriteJSON writes one line.
func WriteJSON(w io.Writer, value any) error { return json.NewEncoder(w).Encode(value) }

// WriteTable aligns the tab-separated columns of text.
func WriteTable(w io.Writer, text string) error {
	table := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	if _, err := io.WriteString(table, text); err != nil {
		return err
	}
	return table.Flush()
}

// FlagsFirst moves a command's arguments behind its flags, so that both
// `lab run NAME --json` and `lab run --json NAME` work: urfave/cli stops reading
// flags at the first argument. args starts with the program's name.
func FlagsFirst(commands []*cli.Command, args []string) []string {
	var command *cli.Command
	depth := 1
	for ; depth < len(args); depth++ {
		at := slices.IndexFunc(commands, func(c *cli.Command) bool { return c.HasName(args[depth]) })
		if at < 0 {
			break
		}
		command, commands = commands[at], commands[at].Subcommands
	}
	if command == nil || len(commands) > 0 {
		return args
	}
	flags, arguments := slices.Clone(args[:depth]), []string{"--"}
	for rest := args[depth:]; len(rest) > 0; rest = rest[1:] {
		switch {
		case rest[0] == "--":
			return slices.Concat(flags, arguments, rest[1:])
		case rest[0] == "--generate-bash-completion":
			return args
		case !strings.HasPrefix(rest[0], "-") || rest[0] == "-":
			arguments = append(arguments, rest[0])
		case takesValue(command, rest[0]) && len(rest) == 1:
			return append(flags, rest[0]) // for the parser to say what is missing
		case takesValue(command, rest[0]):
			flags, rest = append(flags, rest[:2]...), rest[1:]
		default:
			flags = append(flags, rest[0])
		}
	}
	return append(flags, arguments...)
}

func takesValue(command *cli.Command, argument string) bool {
	return slices.ContainsFunc(command.Flags, func(f cli.Flag) bool {
		described, ok := f.(cli.DocGenerationFlag)
		return ok && described.TakesValue() && slices.Contains(f.Names(), strings.TrimLeft(argument, "-"))
	})
}
