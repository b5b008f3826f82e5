package lab

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/internal/cliutil"
	"github.com/free5gc/amf/cellproof/internal/yamlfile"
	"github.com/free5gc/amf/cellproof/lab/internal/load"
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
			&cli.BoolFlag{Name: "compare", Usage: "run the stock AMF, and the defences off and on, in turns, and print their ratios"},
			&cli.StringFlag{Name: "find-max", Usage: "find the highest `rate`, or the most cells, within --max-p99 or --max-in-core-p99"},
			&cli.GenericFlag{Name: "max-p99", Value: &cliutil.Duration{}, Usage: "fail if 1 % of the handovers take longer than `D`", DefaultText: "no limit"},
			&cli.GenericFlag{Name: "max-in-core-p99", Value: &cliutil.Duration{}, Usage: "fail if 1 % of the handovers spend over `D` in the core", DefaultText: "no limit"},
			&cli.Int64Flag{Name: "max-failed", Usage: "fail if over `N` handovers fail", DefaultText: "no limit; 0 with --find-max"},
			&cli.Int64Flag{Name: "max-expired", Usage: "fail if over `N` cell keys expire", DefaultText: "no limit; 0 with --find-max"},
			&cli.Float64Flag{Name: "max-cpu-ratio", Usage: "with --compare, fail if a handover's CPU, on against off, is over `X`", DefaultText: "no limit"},
			&cli.BoolFlag{Name: "json", Usage: "print one JSON object in place of the table"},
			&cli.StringFlag{Name: "csv", Usage: "write a row for each run to `FILE`, or - for standard output"},
			&cli.StringFlag{Name: "report", Usage: "write a page with charts to `FILE`, or - for standard output"},
			&cli.StringFlag{Name: "dir", Usage: "keep the network's files and logs in the new directory `DIR`"},
			&cli.StringFlag{Name: "core", Usage: "load the running AMF that `FILE` describes"},
			&cli.IntFlag{Name: "amf-pid", Usage: "with --core, read the AMF's CPU and memory from process `PID`"},
			&cli.StringFlag{Name: "part", Usage: "with --core, play only part `K/N` of the network, beside other generators"},
			&cli.StringFlag{Name: "start-at", Usage: "start to measure at `TIME`, as 14:30:00 or in RFC 3339, in step with other generators"},
			&cli.BoolFlag{Name: "merge", Usage: "run nothing, and merge the parts' --json output from the files that follow"},
		},
		ArgsUsage: "[with --merge: FILE...]",
		Action:    runLoad,
	}
}

func runLoad(c *cli.Context) error {
	if err := checkLoadFlags(c); err != nil {
		return err
	}
	limits, err := loadLimits(c)
	if err != nil {
		return err
	}
	load.CollectRarely()
	study, err := measure(c, limits)
	how := load.Circumstances{Origin: origin(c), Limits: limits, Err: err}
	if study.Interrupted = err != nil && c.Err() != nil; study.Interrupted {
		err = errors.New("the run was stopped")
	}
	if len(study.Runs) == 0 {
		return cmp.Or(err, errors.New(strings.Join(study.Exceeded, "\n")))
	}
	if study.Judge(limits); err == nil && study.Exceeded != nil {
		err = errors.New(strings.Join(study.Exceeded, "\n"))
	}
	return errors.Join(err, writeStudy(c, &study, how))
}

func measure(c *cli.Context, limits load.Limits) (study load.Study, err error) {
	config, offer, err := loadOptions(c)
	var result *load.Result
	switch {
	case err != nil:
	case c.Bool("sweep"):
		return load.Sweep(c.Context, config, offer)
	case c.Bool("compare"):
		return load.Compare(c.Context, config, offer)
	case strings.EqualFold(c.String("find-max"), "rate"):
		return load.FindRate(c.Context, config, offer, limits)
	case c.IsSet("find-max"):
		return load.FindCells(c.Context, config, offer, limits, func(cells int) int { return gnbsFor(c, max(cells, defaultGNBs)) })
	case c.Bool("merge"):
		result, err = mergeParts(c.Args().Slice())
	default:
		result, err = load.Run(c.Context, config, offer, c.Bool("storm"))
	}
	if result != nil {
		study.Runs = []*load.Result{result}
	}
	return study, err
}

func mergeParts(paths []string) (*load.Result, error) {
	var parts []*load.Result
	for _, path := range paths {
		text, err := readText(path)
		if err != nil {
			return nil, fmt.Errorf("--merge: %w", err)
		}
		part := &load.Result{}
		if err := json.Unmarshal(text, part); err != nil || part.Part.Of == 0 {
			return nil, fmt.Errorf("--merge: %s is not what `load --part K/N --json` prints: %w", path, cmp.Or(err, errors.New("it names no part")))
		}
		parts = append(parts, part)
	}
	result, err := load.Merge(parts)
	if err != nil {
		return nil, fmt.Errorf("--merge: %w", err)
	}
	return result, nil
}

func readText(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	data, err := yamlfile.Read(file)
	if err != nil {
		return nil, err
	}
	return yamlfile.Text(path, data)
}

func writeStudy(c *cli.Context, study *load.Study, how load.Circumstances) (err error) {
	switch {
	case !c.Bool("json"):
		err = load.WriteTable(summaryWriter(c, "csv", "report"), study)
	case c.Bool("sweep") || c.Bool("compare") || c.IsSet("find-max"):
		err = cliutil.WriteJSON(c.App.Writer, study)
	default:
		err = cliutil.WriteJSON(c.App.Writer, study.Runs[0])
	}
	return errors.Join(err,
		writeOutput(c, "csv", 0o644, func(w io.Writer) error { return load.WriteCSV(w, study.Runs) }),
		writeOutput(c, "report", 0o644, func(w io.Writer) error { return load.WriteReport(w, study, how) }))
}
