package main

import (
	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/amfext"
	"github.com/free5gc/amf/cellproof/internal/cliutil"
)

func amfCommand() *cli.Command {
	return &cli.Command{
		Name:  "amf",
		Usage: "run free5GC's AMF with Cellproof's hooks",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "config", Aliases: []string{"c"}, Usage: "load free5GC's configuration from `FILE`"},
			&cli.StringSliceFlag{Name: "log", Aliases: []string{"l"}, Usage: "also log to `FILE`"},
			&cli.StringFlag{
				Name: "cellproof", EnvVars: []string{"CELLPROOF_CONFIG"},
				Usage: "load Cellproof's settings from `FILE`; without one, the AMF is stock",
			},
			&cli.StringFlag{Name: "n2-socket", Usage: "also take gNBs on the Unix socket `PATH`"},
			cliutil.HealthFlag(),
		},
		Action: func(c *cli.Context) error {
			if err := cliutil.NoArguments(c); err != nil {
				return err
			}
			return amfext.Run(c.Context, amfext.Options{
				Config: c.String("config"), Logs: c.StringSlice("log"),
				Settings: c.String("cellproof"), N2Socket: c.String("n2-socket"),
				Health: c.String("health"), Reloads: cliutil.Reloads(),
			})
		},
	}
}
