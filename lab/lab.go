// Package lab is the embedded network: a stand-in core for trials and tests,
// the real AMF as a process of its own, and gNBs, UEs and attackers on a
// simulated radio. It needs no root, database or kernel module.
//
// Its interface is its command line. The AMF is started as `PROGRAM amf …`,
// where PROGRAM is the running binary.
package lab

import (
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/internal/yamlfile"
)

// Commands returns the commands that run on the lab.
func Commands() []*cli.Command {
	return []*cli.Command{{
		Name:        "lab",
		Usage:       "run scenarios on the embedded network",
		Subcommands: []*cli.Command{listCommand(), runCommand(), demoCommand(), upCommand(), coreCommand()},
	}, compareCommand(), loadCommand()}
}

// settingsFlags are those of every command that starts a network.
func settingsFlags(more ...cli.Flag) []cli.Flag {
	return append([]cli.Flag{
		&cli.StringFlag{Name: "defences", Value: "on", Usage: "`on` or off"},
		&cli.StringSliceFlag{Name: "set", Usage: "change a setting, as `KEY=VALUE`, such as baron.mechanism=2 or policy=prefer"},
	}, more...)
}

func defencesOn(c *cli.Context) (bool, error) {
	on, err := yamlfile.Scalar[bool](c.String("defences"))
	if err != nil {
		return false, fmt.Errorf("--defences is %q, not on or off", c.String("defences"))
	}
	return on, nil
}
