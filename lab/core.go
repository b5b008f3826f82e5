package lab

import (
	"errors"
	"fmt"
	"log/slog"
	"net"

	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/internal/cliutil"
	"github.com/free5gc/amf/cellproof/internal/health"
	"github.com/free5gc/amf/cellproof/lab/internal/core"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
)

func coreCommand() *cli.Command {
	return &cli.Command{
		Name:      "core",
		Usage:     "run the stand-in core alone, for AMFs of your own and the subscribers of a core file",
		ArgsUsage: "FILE",
		Flags: []cli.Flag{
			&cli.StringFlag{
				Name: "listen", Value: "127.0.0.1:8000",
				Usage: "serve the NRF and the other functions at `HOST:PORT`, without authorisation, and N3 at HOST",
			},
			plmnFlag(),
			tunFlag(),
			cliutil.HealthFlag(),
		},
		Action: runCore,
	}
}

func runCore(c *cli.Context) (err error) {
	if c.NArg() != 1 {
		return errors.New("name one core file, which lists the subscribers")
	}
	config := core.Config{SBI: c.String("listen"), Log: slog.New(slog.NewTextHandler(c.App.ErrWriter, nil))}
	host, _, err := net.SplitHostPort(config.SBI)
	if err == nil {
		config.Addr, err = deploy.Resolve(host)
	}
	if err != nil {
		return fmt.Errorf("--listen: %w", err)
	}
	if err := config.PLMN.UnmarshalText([]byte(c.String("plmn"))); err != nil {
		return err
	}
	if config.Subscribers, err = deploy.LoadSubscribers(c.Args().First()); err != nil {
		return err
	}
	tun, err := openTUN(c)
	if err != nil {
		return err
	}
	defer tun.close()
	running, err := core.Start(config)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, running.Close()) }()
	tun.connect(running)
	stopHealth, err := health.Serve(c.String("health"), func() error { return nil })
	if err != nil {
		return err
	}
	defer stopHealth()
	err = cliutil.WriteTable(c.App.Writer, fmt.Sprintf("PLMN\t%s\nNRF\t%s\nN3\t%s\n%sThe core is up. Ctrl-C ends it.\n",
		config.PLMN, running.NRFURI(), config.Addr, tun.describe()))
	if err == nil {
		<-c.Done()
	}
	return err
}
