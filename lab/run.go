package lab

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/internal/cliutil"
	"github.com/free5gc/amf/cellproof/lab/internal/report"
	"github.com/free5gc/amf/cellproof/lab/internal/scenario"
)

func listCommand() *cli.Command {
	return &cli.Command{
		Name:   "list",
		Usage:  "list the built-in scenarios",
		Before: cliutil.NoArguments,
		Action: func(c *cli.Context) error {
			all, err := scenario.Builtin()
			if err != nil {
				return err
			}
			var b strings.Builder
			for _, s := range all {
				fmt.Fprintf(&b, "%s\t%s\n", s.Name, s.Summary)
			}
			return cliutil.WriteTable(c.App.Writer, b.String())
		},
	}
}

func runCommand() *cli.Command {
	return &cli.Command{
		Name:      "run",
		Usage:     "run one scenario, and exit 0 if its expectations hold",
		ArgsUsage: "NAME|FILE",
		Flags: settingsFlags(
			&cli.IntFlag{Name: "ues", Usage: "run `N` UEs", DefaultText: "the scenario's"},
			&cli.Uint64Flag{Name: "seed", Value: 1, Usage: "fix placement and timing, never keys, by `N`"},
			&cli.BoolFlag{Name: "compare", Usage: "run without the defences and then with them, and set the runs side by side"},
			&cli.BoolFlag{Name: "json", Usage: "print one JSON object of counted events"},
			&cli.StringFlag{Name: "pcap", Usage: "write the N2 traffic, as SCTP, to `FILE`, or - for standard output"},
			&cli.StringFlag{Name: "report", Usage: "write a page with the verdict, a timeline and the messages to `FILE`, or - for standard output"},
			&cli.StringFlag{Name: "dir", Usage: "keep the network's files and logs in the new directory `DIR`"},
			&cli.StringFlag{Name: "core", Usage: "use the running core that `FILE` describes"},
		),
		Action: runScenario,
	}
}

func runScenario(c *cli.Context) (err error) {
	if c.NArg() != 1 {
		return errors.New("name one scenario\nhint: see `cellproof lab list`")
	}
	on, err := defencesOn(c)
	if err != nil {
		return err
	}
	if c.IsSet("ues") && c.Int("ues") < 1 {
		return errors.New("--ues must be at least 1")
	}
	if err := checkComparison(c); err != nil {
		return err
	}
	name := c.Args().First()
	if name == standardStream {
		name = "/dev/stdin"
	}
	s, err := scenario.Load(name)
	if err != nil {
		return err
	}
	if err := checkOutputs(c, "pcap", "report"); err != nil {
		return err
	}
	options := scenario.Options{
		DefencesOff: !on, Set: c.StringSlice("set"), UEs: c.Int("ues"), Seed: c.Uint64("seed"),
		Dir: c.String("dir"), Core: c.String("core"), Progress: c.App.ErrWriter, Input: c.App.Reader,
		Trace: c.String("report") != "",
	}
	if c.Bool("compare") {
		return compareRuns(c, s, options)
	}
	// Files are written at the end, so a run that cannot start spoils no file.
	var capture bytes.Buffer
	if c.String("pcap") != "" {
		options.Pcap = &capture
	}
	result, err := s.Run(c.Context, options)
	if err != nil {
		return err
	}
	if c.Bool("json") {
		err = cliutil.WriteJSON(c.App.Writer, result)
	} else {
		err = writeResult(summaryWriter(c, "pcap", "report"), result)
	}
	return errors.Join(err,
		writeReport(c, report.Scenario{Runs: []*scenario.Result{result}}),
		// It holds K_gNB, as any capture of N2 does.
		writeOutput(c, "pcap", 0o600, func(w io.Writer) error { _, err := capture.WriteTo(w); return err }),
		failures(result))
}

func writeReport(c *cli.Context, scenarios ...report.Scenario) error {
	return writeOutput(c, "report", 0o644, func(w io.Writer) error { return report.Write(w, origin(c), scenarios...) })
}

func failures(r *scenario.Result) error {
	if r.OK {
		return nil
	}
	return fmt.Errorf("scenario %q did not go as expected:\n  %s", r.Scenario, strings.Join(r.Failures, "\n  "))
}

func writeResult(w io.Writer, r *scenario.Result) error {
	var b strings.Builder
	for _, row := range r.Rows() {
		fmt.Fprintf(&b, "%s\t%s\n", row[0], row[1])
	}
	return cliutil.WriteTable(w, b.String())
}
