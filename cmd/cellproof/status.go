package main

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/internal/cliutil"
	"github.com/free5gc/amf/cellproof/internal/settings"
	"github.com/free5gc/amf/cellproof/internal/status"
)

func statusCommand() *cli.Command {
	return &cli.Command{
		Name:  "status",
		Usage: "show a running AMF's gNBs, their keys, and where UEs met a rogue",
		Flags: statusSocketFlags(
			&cli.BoolFlag{Name: "json", Usage: "print one JSON object"},
			&cli.BoolFlag{Name: "check", Usage: "exit 1 unless the AMF is ready"},
		),
		Before: cliutil.NoArguments,
		Action: showStatus,
	}
}

func statusSocketFlags(more ...cli.Flag) []cli.Flag {
	return append([]cli.Flag{
		&cli.StringFlag{Name: "cellproof", EnvVars: []string{"CELLPROOF_CONFIG"}, Usage: "the AMF's settings `FILE`, which names its statusSocket"},
		&cli.StringFlag{Name: "socket", Usage: "the status socket's `PATH`, in place of --cellproof"},
	}, more...)
}

// askAMF returns the status socket that the flags name, and the AMF's report.
func askAMF(c *cli.Context) (socket string, report status.Report, err error) {
	socket = c.String("socket")
	if file := c.String("cellproof"); socket == "" && file != "" {
		s, err := settings.LoadAMF(file)
		if err != nil {
			return "", report, err
		}
		socket = s.StatusSocket
	}
	if socket == "" {
		return "", report, errors.New("no status socket is named\nhint: set statusSocket in the AMF's settings and pass them with --cellproof FILE")
	}
	if report, err = status.Read(socket); err != nil {
		err = fmt.Errorf("%w\nhint: is the AMF running, as this user?", err)
	}
	return socket, report, err
}

func showStatus(c *cli.Context) error {
	_, report, err := askAMF(c)
	if err != nil {
		return err
	}
	if c.Bool("json") {
		err = cliutil.WriteJSON(c.App.Writer, report)
	} else {
		err = writeStatus(c.App.Writer, &report, time.Now())
	}
	if unready := report.Ready(time.Now()); unready != nil && c.Bool("check") {
		return fmt.Errorf("not ready: %w\nhint: `cellproof doctor` looks for the cause", unready)
	}
	return err
}

func writeStatus(w io.Writer, r *status.Report, now time.Time) error {
	expiry := func(t time.Time) string {
		switch {
		case t.IsZero():
			return "none"
		case t.Before(now):
			return "EXPIRED"
		}
		return "ends in " + t.Sub(now).Round(time.Second).String()
	}
	var b strings.Builder
	fmt.Fprintf(&b, "Defences\t%s\nAMF key\t%s\n", r.Defences, expiry(r.KeyExpiry))
	if r.Policy != "" {
		fmt.Fprintf(&b, "Policy\t%s\n", r.Policy)
	}
	if r.ReloadError != "" {
		fmt.Fprintf(&b, "Last reload\trefused: %q\n", r.ReloadError)
	}
	if err := r.Ready(now); err != nil {
		fmt.Fprintf(&b, "Not ready\t%v\n", err)
	}
	fmt.Fprintf(&b, "UEs\t%d, with %d connections and %d N2 handovers in progress\n", r.UEs, r.Connections, r.Handovers)
	b.WriteString("\nGNB\tNAME\tANNOUNCED\tKEYS ISSUED\tLAST KEY\n")
	for _, g := range r.GNBs {
		fmt.Fprintf(&b, "%s\t%q\t%s\t%d\t%s\n", g.ID, g.Name, g.Defences, g.Keys, expiry(g.KeyExpiry))
	}
	b.WriteString("\nIMPERSONATED CELL\tREPORTED FROM\tREPORTS\tLAST\n")
	for _, s := range r.Suspects {
		fmt.Fprintf(&b, "%s\t%s\t%d\t%s ago\n", s.Cell, s.Near, s.Reports, now.Sub(s.Last).Round(time.Second))
	}
	b.WriteString("\nEVENT\tCOUNT\n")
	for _, name := range slices.Sorted(maps.Keys(r.Events)) {
		fmt.Fprintf(&b, "%s\t%d\n", name, r.Events[name])
	}
	return cliutil.WriteTable(w, b.String())
}
