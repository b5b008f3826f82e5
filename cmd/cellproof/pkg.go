package main

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/urfave/cli/v2"

	"github.com/free5gc/amf/cellproof/homeext"
	"github.com/free5gc/amf/cellproof/internal/cliutil"
	"github.com/free5gc/amf/cellproof/internal/health"
	"github.com/free5gc/amf/cellproof/internal/pkgapi"
	"github.com/free5gc/amf/cellproof/internal/settings"
	"github.com/free5gc/amf/cellproof/internal/yamlfile"
)

const (
	pkgFileVersion    = 1
	defaultPKGAddress = "127.0.0.1:8807"
)

// pkgFile is the PKG's configuration. config/pkg.yaml explains the keys.
type pkgFile struct {
	Version     int           `yaml:"version"`
	Listen      string        `yaml:"listen"`
	Root        string        `yaml:"root"`
	Enrolment   string        `yaml:"enrolment"`
	AMFLifetime time.Duration `yaml:"amfLifetime"`
	TLS         settings.TLS  `yaml:"tls"`
	PlainHTTP   bool          `yaml:"plainHTTP"`
}

func pkgCommand() *cli.Command {
	return &cli.Command{
		Name:        "pkg",
		Usage:       "run the core PKG, which grants AMFs their keys",
		Description: "`cellproof keys init` writes the configuration. SIGHUP re-reads the TLS files. docs/keys.md is the manual.",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "config", Aliases: []string{"c"}, Usage: "read the settings from `FILE`", Required: true},
			&cli.StringFlag{Name: "listen", Usage: "listen on `HOST:PORT`, whatever the file says"},
			&cli.BoolFlag{Name: "check", Usage: "read every file, print the settings and exit"},
			cliutil.HealthFlag(),
		},
		Before: cliutil.NoArguments,
		Action: runPKG,
	}
}

func runPKG(c *cli.Context) error {
	path := c.String("config")
	file, err := loadPKGFile(path, c.String("listen"))
	if err != nil {
		return err
	}
	identity := &pkgTLS{files: file.TLS}
	if err := identity.read(); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	tlsConfig := identity.config()
	log := logrus.New()
	log.SetOutput(c.App.ErrWriter)
	pkg, err := homeext.NewPKG(homeext.PKGConfig{
		RootFile: file.Root, EnrolmentFile: file.Enrolment, AMFLifetime: file.AMFLifetime, Log: logrus.NewEntry(log),
	})
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	if c.Bool("check") {
		fmt.Printf("listen %s, TLS %t, AMF keys for %v\n", file.Listen, tlsConfig != nil, file.AMFLifetime)
		return nil
	}
	listener, err := net.Listen("tcp", file.Listen)
	if err != nil {
		return fmt.Errorf("%w\nhint: choose another address with --listen", err)
	}
	stopHealth, err := health.Serve(c.String("health"), func() error { return cmp.Or(pkg.Ready(), identity.ready()) })
	if err != nil {
		return err
	}
	defer stopHealth()
	go identity.follow(c.Context, cliutil.Reloads(), log)
	log.WithFields(logrus.Fields{"address": listener.Addr().String(), "tls": tlsConfig != nil}).Info("PKG listening")
	if err := pkg.Serve(c.Context, listener, tlsConfig); err != nil {
		return err
	}
	log.Info("PKG stopped")
	return nil
}

func loadPKGFile(path, listen string) (*pkgFile, error) {
	f := &pkgFile{Version: pkgFileVersion, Listen: defaultPKGAddress, AMFLifetime: homeext.DefaultAMFLifetime}
	if err := yamlfile.Load(path, f); err != nil {
		return nil, keysHint(err)
	}
	f.Listen = cmp.Or(listen, f.Listen)
	if err := f.validate(); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	f.Root, f.Enrolment = yamlfile.Resolve(path, f.Root), yamlfile.Resolve(path, f.Enrolment)
	f.TLS.Resolve(path)
	return f, nil
}

// listenHost returns the host of HOST:PORT, if there can be such a port.
func listenHost(address string) (string, error) {
	host, port, err := net.SplitHostPort(address)
	if err == nil {
		_, err = net.LookupPort("tcp", port)
	}
	return host, err
}

func (f *pkgFile) validate() error {
	host, err := listenHost(f.Listen)
	switch hasTLS := f.TLS != (settings.TLS{}); {
	case f.Version != pkgFileVersion:
		return fmt.Errorf("version is %d, and this release reads version %d", f.Version, pkgFileVersion)
	case err != nil:
		return fmt.Errorf("listen is %q, not HOST:PORT", f.Listen)
	case f.Root == "" || f.Enrolment == "":
		return errors.New("root and enrolment must both name a file\nhint: `cellproof keys init` makes them")
	case f.AMFLifetime <= 0:
		return errors.New("amfLifetime must be above zero")
	case hasTLS && f.PlainHTTP:
		return errors.New("tls and plainHTTP exclude each other")
	case !hasTLS && !f.PlainHTTP:
		return errors.New("tls is missing\nhint: name its ca, cert and key or, for a trial on loopback, set plainHTTP: true")
	case f.PlainHTTP && !pkgapi.IsLoopback(host):
		return fmt.Errorf("plainHTTP is for loopback only, and listen is %q", f.Listen)
	}
	return nil
}
