package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/amfext/doctor"
	"github.com/free5gc/amf/cellproof/internal/cliutil"
)

func doctorCommand() *cli.Command {
	return &cli.Command{
		Name:        "doctor",
		Usage:       "check an AMF's set-up, and say how to mend it",
		Description: "Run it with the AMF's flags, as the AMF's user, in the AMF's directory. It exits 1 if a check fails.",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "config", Aliases: []string{"c"}, Usage: "free5GC's configuration `FILE`", DefaultText: "config/amfcfg.yaml"},
			&cli.StringFlag{Name: "cellproof", EnvVars: []string{"CELLPROOF_CONFIG"}, Usage: "Cellproof's settings `FILE`"},
			&cli.StringFlag{Name: "n2-socket", Usage: "the AMF takes gNBs on the Unix socket `PATH`, and can do without SCTP"},
			&cli.BoolFlag{Name: "json", Usage: "print one JSON object"},
		},
		Before: cliutil.NoArguments,
		Action: runDoctor,
	}
}

func runDoctor(c *cli.Context) (err error) {
	findings := doctor.Examine(c.Context, doctor.Options{
		Config: c.String("config"), Settings: c.String("cellproof"), N2Socket: c.String("n2-socket"),
	})
	failed := slices.ContainsFunc(findings, func(f doctor.Finding) bool { return f.Verdict == doctor.Fail })
	if c.Bool("json") {
		err = cliutil.WriteJSON(c.App.Writer, map[string]any{"ok": !failed, "findings": findings})
	} else {
		err = writeFindings(c.App.Writer, findings)
	}
	if err == nil && failed {
		return errors.New("the set-up needs mending")
	}
	return err
}

func writeFindings(w io.Writer, findings []doctor.Finding) error {
	var b strings.Builder
	for _, f := range findings {
		fmt.Fprintf(&b, "%s\t%s\t%s\n", f.Verdict, f.Check, oneLine(f.Detail))
		if f.Mend != "" {
			fmt.Fprintf(&b, "\t\tmend: %s\n", f.Mend)
		}
	}
	return cliutil.WriteTable(w, b.String())
}

// oneLine keeps text from a file or a peer from steering the terminal.
func oneLine(text string) string {
	text = strings.Join(strings.Fields(text), " ")
	if strings.ContainsFunc(text, unicode.IsControl) {
		return strconv.Quote(text)
	}
	return text
}
