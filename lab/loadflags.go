package lab

import (
	"errors"
	"fmt"
	"slices"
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

// loadConflicts has the flags that another leaves no meaning, and why.
var loadConflicts = []struct {
	flag, because string
	others        []string
}{
	{"core", "loads an AMF that has its own key lifetime, keys.cellLifetime in its file", []string{"key-lifetime", "sweep"}},
	{"sweep", "chooses the runs and their key lifetimes", []string{"key-lifetime", "compare", "find-max", "start-at"}},
	{"compare", "starts three AMFs of its own, in turns", []string{"core", "defences", "find-max", "storm", "start-at"}},
	{"find-max", "makes runs until it has its answer", []string{"storm", "part", "start-at"}},
	{"part", "is one generator among several", []string{"storm"}},
	{"merge", "runs nothing", []string{
		"ues", "gnbs", "cells", "key-lifetime", "duration", "rate", "via", "defences", "set", "storm", "sweep", "compare", "find-max",
		"dir", "core", "amf-pid", "part", "start-at",
	}},
}

func checkLoadFlags(c *cli.Context) error {
	given := func(flag string) bool { return c.IsSet(flag) && c.String(flag) != "false" }
	for _, conflict := range loadConflicts {
		if at := slices.IndexFunc(conflict.others, given); at >= 0 && given(conflict.flag) {
			return fmt.Errorf("--%s %s, so it cannot go with --%s", conflict.flag, conflict.because, conflict.others[at])
		}
	}
	switch what := strings.ToLower(c.String("find-max")); {
	case given("find-max") && what != "rate" && what != "cells":
		return fmt.Errorf("--find-max is %q, not rate or cells", c.String("find-max"))
	case given("find-max") && !given("max-p99") && !given("max-in-core-p99"):
		return errors.New("--find-max needs a limit to stay within\nhint: add --max-p99 20ms, or --max-in-core-p99")
	case what == "cells" && !strings.EqualFold(c.String("defences"), string(load.On)):
		return errors.New("cells have keys only with the defences on, so --find-max cells needs them")
	case given("max-cpu-ratio") && !given("compare"):
		return errors.New("--max-cpu-ratio is a limit for --compare")
	case given("merge") && !c.Args().Present():
		return errors.New("--merge needs the files in which the parts' --json output was saved")
	case !given("merge") && c.Args().Present():
		return cliutil.NoArguments(c)
	}
	return checkOutputs(c, "csv", "report")
}

func durationOf(c *cli.Context, flag string) time.Duration {
	return c.Generic(flag).(*cliutil.Duration).Duration
}

// limitOf is nil unless the flag is given.
func limitOf[T time.Duration | int64 | float64](c *cli.Context, flag string, value T, err *error) *T {
	if !c.IsSet(flag) {
		return nil
	}
	if usable := value >= 0; !usable { // nor is NaN
		*err = fmt.Errorf("--%s is %v, not 0 or more", flag, value)
	}
	return &value
}

func loadLimits(c *cli.Context) (limits load.Limits, err error) {
	limits = load.Limits{
		P99:       limitOf(c, "max-p99", durationOf(c, "max-p99"), &err),
		InCoreP99: limitOf(c, "max-in-core-p99", durationOf(c, "max-in-core-p99"), &err),
		Failed:    limitOf(c, "max-failed", c.Int64("max-failed"), &err),
		Expired:   limitOf(c, "max-expired", c.Int64("max-expired"), &err),
		CPURatio:  limitOf(c, "max-cpu-ratio", c.Float64("max-cpu-ratio"), &err),
	}
	return limits, err
}

func gnbsFor(c *cli.Context, cells int) int {
	if c.IsSet("gnbs") {
		return c.Int("gnbs")
	}
	return max(min(defaultGNBs, cells), 2, cells/sweptCellsPerGNB)
}

// loadOptions fills in the defaults that depend on other flags.
func loadOptions(c *cli.Context) (config load.Config, offer load.Offer, err error) {
	config = load.Config{
		Defences: load.Defences(strings.ToLower(c.String("defences"))), UEs: c.Int("ues"), GNBs: c.Int("gnbs"), Cells: c.Int("cells"),
		KeyLifetime: durationOf(c, "key-lifetime"), Set: c.StringSlice("set"),
		Dir: c.String("dir"), Core: c.String("core"), PID: c.Int("amf-pid"), Progress: c.App.ErrWriter,
	}
	switch {
	case c.IsSet("cells"):
		config.GNBs = gnbsFor(c, config.Cells)
	case c.Bool("sweep") || strings.EqualFold(c.String("find-max"), "cells"):
		config.Cells = min(sweptCellsPerGNB*config.GNBs, maxSweptCells)
	default:
		config.Cells = cellsPerGNB * config.GNBs
	}
	if c.IsSet("part") {
		if err := config.Part.UnmarshalText([]byte(c.String("part"))); err != nil {
			return config, offer, fmt.Errorf("--part: %w", err)
		}
	}
	offer = load.Offer{Via: load.Via(strings.ToLower(c.String("via"))), Rate: c.Float64("rate"), Duration: durationOf(c, "duration")}
	if !c.IsSet("rate") {
		offer.Rate = float64(min(max(config.UEs, 1), 200))
	}
	if offer.Rate = config.Part.RateOf(offer.Rate); c.IsSet("start-at") {
		offer.Start, err = parseStart(c.String("start-at"), time.Now())
	}
	return config, offer, err
}

// parseStart takes a time of day to be today's.
func parseStart(text string, now time.Time) (time.Time, error) {
	today := now.Format(time.DateOnly) + "T"
	for _, whole := range []string{strings.Replace(text, " ", "T", 1), today + text, today + text + ":00"} {
		for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05"} {
			if start, err := time.ParseInLocation(layout, whole, now.Location()); err == nil && start.After(now) {
				return start, nil
			} else if err == nil {
				return start, fmt.Errorf("--start-at is %s, and it is %s already", text, now.Format(time.RFC3339))
			}
		}
	}
	return time.Time{}, fmt.Errorf("--start-at is %q, not a time such as 14:30:00 or %s", text, now.Format(time.RFC3339))
}
