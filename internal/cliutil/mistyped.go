package cliutil

import (
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/internal/suggest"
)

// ExplainMistakes answers a mistyped command or flag with the one that was likely
// meant, in place of a page of help.
func ExplainMistakes(app *cli.App) {
	app.OnUsageError = explainFlag
	if app.Action == nil {
		app.Action = chooseCommand(cli.ShowAppHelp)
	}
	walk(app.Commands, app.Name, func(command *cli.Command, _ string) {
		command.OnUsageError = explainFlag
		if command.Action == nil {
			command.Action = chooseCommand(cli.ShowSubcommandHelp)
		}
	})
}

// walk visits each command, with the words that come before its name.
func walk(commands []*cli.Command, before string, visit func(command *cli.Command, before string)) {
	for _, command := range commands {
		visit(command, before)
		if !command.HasName("help") { // the library makes it a command of its own
			walk(command.Subcommands, before+" "+command.Name, visit)
		}
	}
}

func chooseCommand(help cli.ActionFunc) cli.ActionFunc {
	return func(c *cli.Context) error {
		if !c.Args().Present() {
			return help(c)
		}
		word, here := c.Args().First(), c.Command.HelpName
		if meant := meantCommand(c, word); meant != "" {
			return fmt.Errorf("%s has no command %q\nhint: did you mean `%s`?", here, word, meant)
		}
		return fmt.Errorf("%s has no command %q\nhint: see `%[1]s --help`", here, word)
	}
}

// meantCommand looks in other groups too, as for `cellproof demo`.
func meantCommand(c *cli.Context, word string) string {
	var names []string
	lines := map[string]string{"version": c.App.Name + " --version"}
	add := func(command *cli.Command, before string) {
		if lines[command.Name] == "" {
			names, lines[command.Name] = append(names, command.Name), before+" "+command.Name
		}
	}
	for _, command := range c.Command.Subcommands {
		add(command, c.Command.HelpName)
	}
	walk(c.App.Commands, c.App.Name, add)
	return lines[suggest.Closest(word, append(names, "version"))]
}

func explainFlag(c *cli.Context, err error, _ bool) error {
	hint := fmt.Sprintf("see `%s --help`", c.Command.HelpName)
	if word, unknown := strings.CutPrefix(err.Error(), "flag provided but not defined: -"); unknown {
		var names []string
		for _, flag := range c.Command.Flags {
			names = slices.Concat(names, flag.Names()[:1])
		}
		if meant := suggest.Closest(word, names); meant != "" {
			hint = "did you mean --" + meant + "?"
		}
	}
	return fmt.Errorf("%w\nhint: %s", err, hint)
}
