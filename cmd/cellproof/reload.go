package main

import (
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/internal/cliutil"
	"github.com/free5gc/amf/cellproof/internal/status"
)

func reloadCommand() *cli.Command {
	return &cli.Command{
		Name:        "reload",
		Usage:       "have a running AMF take a change of policy, and exit 1 if it refuses",
		Description: "It sends the AMF SIGHUP, and needs no shell or process ID.",
		Flags:       statusSocketFlags(),
		Before:      cliutil.NoArguments,
		Action: func(c *cli.Context) error {
			socket, before, err := askAMF(c)
			if err != nil {
				return err
			}
			after, err := status.Reload(c.Context, socket, &before)
			switch {
			case err != nil:
				return err
			case after.ReloadError != "":
				return fmt.Errorf("the AMF keeps its settings: %s", after.ReloadError)
			case after.Policy == before.Policy:
				_, err = fmt.Fprintln(c.App.Writer, "reloaded; the policy is still", after.Policy)
			default:
				_, err = fmt.Fprintln(c.App.Writer, "reloaded; the policy is now", after.Policy)
			}
			return err
		},
	}
}
