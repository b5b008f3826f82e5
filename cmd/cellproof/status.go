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
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "cellproof", EnvVars: []string{"CELLPROOF_CONFIG"}, Usage: "the AMF's settings `FILE`, which names its statusSocket"},
			&cli.StringFlag{Name: "socket", Usage: "the status socket's `PATH`, in place of --cellproof"},
			&cli.BoolFlag{Name: "json", Usage: "print one JSON object"},
		},
		Before: cliutil.NoArguments,
		Action: showStatus,
	}
}

func showStatus(c *cli.Context) error {
	socket := c.String("socket")
	if file := c.String("cellproof"); socket == "" && file != "" {
		s, err := settings.LoadAMF(file)
		if err != nil {
			return err
		}
		socket = s.StatusSocket
	}
	if socket == "" {
		return errors.New("no status socket is named\nhint: set statusSocket in the AMF's settings and pass them with --cellproof FILE")
	}
	report, err := status.Read(socket)
	if err != nil {
		return fmt.Errorf("%w\nhint: is the AMF running, as this user?", err)
	}
	if c.Bool("json") {
		return cliutil.WriteJSON(c.App.Writer, report)
	}
	return writeStatus(c.App.Writer, &report, time.Now())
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
