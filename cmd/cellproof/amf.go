package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/amfext"
	"github.com/free5gc/amf/cellproof/internal/cliutil"
	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/settings"
	"github.com/free5gc/amf/cellproof/internal/unixsock"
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
			&cli.BoolFlag{Name: "check", Usage: "read Cellproof's settings and the files that they name, and exit; doctor checks more"},
		},
		Action: func(c *cli.Context) error {
			if err := cliutil.NoArguments(c); err != nil {
				return err
			}
			if c.Bool("check") {
				return checkAMFSettings(c.App.Writer, c.String("cellproof"))
			}
			return amfext.Run(c.Context, amfext.Options{
				Config: c.String("config"), Logs: c.StringSlice("log"),
				Settings: c.String("cellproof"), N2Socket: c.String("n2-socket"),
				Health: c.String("health"), Reloads: cliutil.Reloads(),
			})
		},
	}
}

// checkAMFSettings calls no other process, so it can run where the AMF does not.
func checkAMFSettings(w io.Writer, path string) error {
	if path == "" {
		return errors.New("--check needs the settings\nhint: name them with --cellproof FILE")
	}
	s, err := settings.LoadAMF(path)
	if err != nil {
		return err
	}
	who := "no credential"
	_, err = s.Keys.TLS.Config()
	if s.Keys.Credential != "" {
		credential, loadErr := keyfile.LoadAMFCredential(s.Keys.Credential)
		who, err = credential.String(), cmp.Or(err, loadErr)
	}
	if s.Keys.Enrolment != "" {
		_, loadErr := keyfile.LoadEnrolment(s.Keys.Enrolment)
		err = cmp.Or(err, loadErr)
	}
	if err := cmp.Or(err, unixsock.CheckPath(s.StatusSocket)); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	_, err = fmt.Fprintf(w, "%s, PKG %v, inter-AMF port %d, defences %v\n", who, s.Keys.PKG, s.InterAMF.Port, s.Chosen())
	return err
}
