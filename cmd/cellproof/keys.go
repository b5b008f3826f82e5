package main

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/internal/cliutil"
	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/yamlfile"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

func keysCommand() *cli.Command {
	commands := []*cli.Command{
		keysInitCommand(), keysEnrolCommand(), keysRevokeCommand(), keysRotateCommand(),
		keysCertifyCommand(), keysExportCommand(), keysPKGCertCommand(), keysInspectCommand(),
	}
	for _, command := range commands {
		command.Before = cliutil.NoArguments
		if command.ArgsUsage != "" {
			command.Before = oneArgument
		}
		action := command.Action
		command.Action = func(c *cli.Context) error { return keysHint(action(c)) }
	}
	return &cli.Command{
		Name:        "keys",
		Usage:       "make, rotate and inspect the keys that sign SIB1",
		Description: "Start with `cellproof keys init`. docs/keys.md is the manual.",
		Subcommands: commands,
	}
}

func oneArgument(c *cli.Context) error {
	if c.NArg() != 1 {
		return fmt.Errorf("expected one %s, after any flags\nhint: see `%s --help`", c.Command.ArgsUsage, c.Command.HelpName)
	}
	return nil
}

// keysHint says what to do about the errors that operators meet most.
func keysHint(err error) error {
	for _, known := range []struct {
		cause error
		hint  string
	}{
		{fs.ErrExist, "nothing was changed; if that file is no longer needed, move it away and try again"},
		{fs.ErrNotExist, "check the path; `cellproof keys init` makes a network's files"},
		{keyfile.ErrEnrolled, "`cellproof keys enrol --replace` revokes its credential and gives it a new one"},
		{keyfile.ErrNotEnrolled, "`cellproof keys inspect` on enrolment.yaml lists who is"},
		{keyfile.ErrOverlap, "an ID is the leading bits of its cells' identities; check both lengths"},
	} {
		if errors.Is(err, known.cause) && !strings.Contains(err.Error(), "\nhint: ") {
			return fmt.Errorf("%w\nhint: %s", err, known.hint)
		}
	}
	return err
}

func keysDirFlag() cli.Flag {
	return &cli.StringFlag{Name: "dir", Aliases: []string{"d"}, Value: "keys", EnvVars: []string{"CELLPROOF_KEYS"}, Usage: "the network's files are in `DIR`"}
}

func keysDir(c *cli.Context) keyfile.Dir { return keyfile.Dir(c.String("dir")) }

func keysAMFFlag(defaults ...string) cli.Flag {
	return &cli.StringSliceFlag{Name: "amf", Value: cli.NewStringSlice(defaults...), Usage: "AMFs, each by the 6 hex digits of its `AMFID`, with commas between"}
}

func keysGNBFlag() cli.Flag {
	return &cli.StringSliceFlag{Name: "gnb", Usage: "gNBs, each as `ID[/BITS]`, such as 1,2,0x1f/24 or 1-9/24; of 32 bits unless stated"}
}

func rootLifetimeFlag() cli.Flag {
	return &cli.StringFlag{Name: "lifetime", Value: "1y", Usage: "the root issues keys for `DURATION`"}
}

// keysFlagValue reads a flag by the rules that hold in files.
func keysFlagValue[T any](name, text string) (value T, err error) {
	if value, err = yamlfile.Scalar[T](text); err != nil {
		return value, fmt.Errorf("--%s: %w", name, err)
	}
	return value, nil
}

// keysMembers reads every --amf and --gnb.
func keysMembers(c *cli.Context, plmn ident.PLMN) (amfs []ident.AMF, gnbs []ident.GNB, err error) {
	for _, text := range cliutil.List(c, "amf") {
		id, err := keysFlagValue[ident.AMF]("amf", text)
		if err != nil {
			return nil, nil, err
		}
		amfs = append(amfs, id)
	}
	for _, text := range cliutil.List(c, "gnb") {
		ids, err := keyfile.ParseGNBs(plmn, text)
		if err != nil {
			return nil, nil, fmt.Errorf("--gnb: %w", err)
		}
		gnbs = append(gnbs, ids...)
	}
	if len(amfs)+len(gnbs) == 0 {
		return nil, nil, errors.New("no AMF or gNB is named\nhint: add --amf cafe00 or --gnb 1/32")
	}
	return amfs, gnbs, nil
}

func printWritten(batch *keyfile.Batch) {
	for _, path := range batch.Paths() {
		fmt.Println("wrote", path)
	}
}

func utc(t time.Time) string { return t.UTC().Format(time.RFC3339) }
