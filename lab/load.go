package lab

import (
	"errors"
	"io"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/internal/cliutil"
	"github.com/free5gc/amf/cellproof/lab/internal/load"
)

const (
	defaultGNBs = 10
	// A gNB commonly has three sectors. A sweep needs enough cells to show.
	cellsPerGNB, sweptCellsPerGNB = 3, 1000
	maxSweptCells                 = 100_000
)

func loadCommand() *cli.Command {
	return &cli.Command{
		Name:  "load",
		Usage: "measure what the defences cost an AMF under handovers and key refresh",
		Flags: []cli.Flag{
			&cli.IntFlag{Name: "ues", Value: 200, Usage: "register `N` UEs"},
			&cli.IntFlag{Name: "gnbs", Value: defaultGNBs, Usage: "connect `N` gNBs"},
			&cli.IntFlag{Name: "cells", Usage: "keep keys for `N` cells in all", DefaultText: "3 for each gNB; 1000 in a sweep"},
			&cli.GenericFlag{Name: "key-lifetime", Value: &cliutil.Duration{Duration: 10 * time.Minute}, Usage: "issue cell keys that last `D`"},
			&cli.GenericFlag{Name: "duration", Value: &cliutil.Duration{Duration: 10 * time.Second}, Usage: "offer handovers for `D`"},
			&cli.Float64Flag{Name: "rate", Usage: "offer `N` handovers a second", DefaultText: "one for each UE, up to 200"},
			&cli.StringFlag{Name: "via", Value: string(load.Both), Usage: "hand over by n2, xn or `both`"},
			&cli.StringFlag{Name: "defences", Value: string(load.On), Usage: "`on`, off, or stock for the AMF without hooks"},
			&cli.StringSliceFlag{Name: "set", Usage: "change a setting, as `KEY=VALUE`, such as keys.maxRate=2000"},
			&cli.BoolFlag{Name: "storm", Usage: "end by restarting every gNB at once"},
			&cli.BoolFlag{Name: "sweep", Usage: "run keys of 1h, 10m and 1m with up to three cell counts, and then a storm"},
			&cli.BoolFlag{Name: "json", Usage: "print one JSON object in place of the table"},
			&cli.StringFlag{Name: "csv", Usage: "write a row for each run to `FILE`, or - for standard output"},
			&cli.StringFlag{Name: "report", Usage: "write a page with charts to `FILE`, or - for standard output"},
			&cli.StringFlag{Name: "dir", Usage: "keep the network's files and logs in the new directory `DIR`"},
			&cli.StringFlag{Name: "core", Usage: "load the running AMF that `FILE` describes"},
			&cli.IntFlag{Name: "amf-pid", Usage: "with --core, read the AMF's CPU and memory from process `PID`"},
		},
		Before: cliutil.NoArguments,
		Action: runLoad,
	}
}

func runLoad(c *cli.Context) error {
	if err := checkLoadFlags(c); err != nil {
		return err
	}
	config, offer := loadOptions(c)
	var results []*load.Result
	var object any
	var err error
	if c.Bool("sweep") {
		results, err = load.Sweep(c.Context, config, offer)
		object = map[string]any{"runs": results}
	} else {
		results = make([]*load.Result, 1)
		results[0], err = load.Run(c.Context, config, offer, c.Bool("storm"))
		object = results[0]
	}
	switch {
	case err != nil && c.Err() != nil:
		return errors.New("the run was stopped")
	case err != nil:
		return err
	case c.Bool("json"):
		err = cliutil.WriteJSON(c.App.Writer, object)
	default:
		err = load.WriteTable(summaryWriter(c, "csv", "report"), results)
	}
	return errors.Join(err,
		writeOutput(c, "csv", 0o644, func(w io.Writer) error { return load.WriteCSV(w, results) }),
		writeOutput(c, "report", 0o644, func(w io.Writer) error { return load.WriteReport(w, results) }))
}

func checkLoadFlags(c *cli.Context) error {
	switch {
	case c.IsSet("core") && (c.Bool("sweep") || c.IsSet("key-lifetime")):
		return errors.New("a running AMF has its own key lifetime, so --core cannot go with --key-lifetime or --sweep\n" +
			"hint: set keys.cellLifetime in that AMF's file")
	case c.Bool("sweep") && c.IsSet("key-lifetime"):
		return errors.New("--sweep chooses the key lifetimes, so it cannot go with --key-lifetime")
	}
	return checkOutputs(c, "csv", "report")
}

// loadOptions fills in the defaults that depend on other flags.
func loadOptions(c *cli.Context) (load.Config, load.Offer) {
	duration := func(flag string) time.Duration { return c.Generic(flag).(*cliutil.Duration).Duration }
	config := load.Config{
		Defences: load.Defences(strings.ToLower(c.String("defences"))), UEs: c.Int("ues"), GNBs: c.Int("gnbs"), Cells: c.Int("cells"),
		KeyLifetime: duration("key-lifetime"), Set: c.StringSlice("set"),
		Dir: c.String("dir"), Core: c.String("core"), PID: c.Int("amf-pid"), Progress: c.App.ErrWriter,
	}
	switch {
	case c.IsSet("cells") && !c.IsSet("gnbs"):
		config.GNBs = max(min(defaultGNBs, config.Cells), 2, config.Cells/sweptCellsPerGNB)
	case c.IsSet("cells"):
	case c.Bool("sweep"):
		config.Cells = min(sweptCellsPerGNB*config.GNBs, maxSweptCells)
	default:
		config.Cells = cellsPerGNB * config.GNBs
	}
	offer := load.Offer{Via: load.Via(strings.ToLower(c.String("via"))), Rate: c.Float64("rate"), Duration: duration("duration")}
	if !c.IsSet("rate") {
		offer.Rate = float64(min(max(config.UEs, 1), 200))
	}
	return config, offer
}
