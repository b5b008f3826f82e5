package main

import (
	"errors"
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/internal/cliutil"
	"github.com/free5gc/amf/cellproof/internal/health"
)

func healthCommand() *cli.Command {
	return &cli.Command{
		Name:        "health",
		Usage:       "exit 0 if a running AMF, PKG, UDM proxy or lab is ready",
		Description: "It is the health check of an image that has no shell.",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "health", EnvVars: []string{cliutil.HealthVariable}, Usage: "ask the process that was given this `HOST:PORT`"},
			&cli.BoolFlag{Name: "live", Usage: "ask only whether it is alive"},
		},
		Before: cliutil.NoArguments,
		Action: func(c *cli.Context) error {
			if c.String("health") == "" {
				return errors.New("no health port is named\nhint: give the server and this command the same --health HOST:PORT, or set " + cliutil.HealthVariable)
			}
			question, answer := health.Ready, "ready"
			if c.Bool("live") {
				question, answer = health.Live, "alive"
			}
			if err := health.Probe(c.Context, c.String("health"), question); err != nil {
				return err
			}
			_, err := fmt.Fprintln(c.App.Writer, answer)
			return err
		},
	}
}
