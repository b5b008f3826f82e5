package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"os"
	"time"

	"github.com/urfave/cli/v2"
	"golang.org/x/net/netutil"

	"github.com/free5gc/amf/cellproof/homeext"
	"github.com/free5gc/amf/cellproof/internal/cliutil"
	"github.com/free5gc/amf/cellproof/internal/health"
)

const (
	udmProxyMaxConnections = 256
	udmProxyMaxHeaderBytes = 16 << 10
	udmProxyTimeout        = 10 * time.Second
	udmProxyProbeTimeout   = 2 * time.Second
)

func udmProxyCommand() *cli.Command {
	return &cli.Command{
		Name:  "udm-proxy",
		Usage: "stand in front of the UDM and bind listed subscribers' 5G-AKA to the serving network",
		Description: "SIGHUP re-reads the list of bound subscribers. config/udm-proxy.yaml is a sample, and\n" +
			"docs/bound-aka.md says how to make the AUSF find the proxy.",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "config", Aliases: []string{"c"}, Usage: "read the settings from `FILE`", Required: true},
			&cli.BoolFlag{Name: "check", Usage: "read every file, print the settings and exit"},
			cliutil.HealthFlag(),
		},
		Action: func(c *cli.Context) error {
			if err := cliutil.NoArguments(c); err != nil {
				return err
			}
			if c.Bool("check") {
				return checkUDMProxy(c.App.Writer, c.String("config"))
			}
			service, err := startUDMProxy(c.String("config"), slog.New(slog.NewTextHandler(c.App.ErrWriter, nil)))
			if err != nil {
				return err
			}
			stopHealth, err := health.Serve(c.String("health"), service.ready)
			if err != nil {
				return err
			}
			defer stopHealth()
			return service.run(c.Context, cliutil.Reloads())
		},
	}
}

type udmProxyService struct {
	path     string
	log      *slog.Logger
	proxy    *homeext.UDMProxy
	server   *http.Server
	listener net.Listener
	udm      string // its API root
}

func checkUDMProxy(w io.Writer, path string) error {
	file, err := loadUDMProxyFile(path)
	if err != nil {
		return err
	}
	_, proxyErr := file.proxy(nil)
	_, tlsErr := file.serverTLS()
	_, listenErr := listenHost(file.Listen)
	if err := cmp.Or(proxyErr, tlsErr, listenErr); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	_, err = fmt.Fprintf(w, "listen %s, TLS %t, bound subscribers: %d\n", file.Listen, file.TLS != nil, len(file.Bound))
	return err
}

func startUDMProxy(path string, log *slog.Logger) (*udmProxyService, error) {
	file, err := loadUDMProxyFile(path)
	if err != nil {
		return nil, err
	}
	s := &udmProxyService{path: path, log: log, udm: file.UDM.URL}
	if s.proxy, err = file.proxy(log); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	s.server = &http.Server{
		Handler:        s.proxy,
		Protocols:      udmProxyProtocols(),
		ReadTimeout:    udmProxyTimeout,
		WriteTimeout:   udmProxyTimeout,
		IdleTimeout:    2 * time.Minute,
		MaxHeaderBytes: udmProxyMaxHeaderBytes,
		ErrorLog:       slog.NewLogLogger(log.Handler(), slog.LevelWarn),
	}
	if s.server.TLSConfig, err = file.serverTLS(); err != nil {
		return nil, fmt.Errorf("%s: tls: %w", path, err)
	}
	listener, err := net.Listen("tcp", file.Listen)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	s.listener = netutil.LimitListener(listener, udmProxyMaxConnections)
	log.Info("UDM proxy listening", "address", listener.Addr(), "tls", file.TLS != nil, "bound", len(file.Bound))
	return s, nil
}

// run serves until ctx ends, and then finishes the requests in progress.
func (s *udmProxyService) run(ctx context.Context, reload <-chan os.Signal) error {
	failed := make(chan error, 1)
	go func() {
		if s.server.TLSConfig != nil {
			failed <- s.server.ServeTLS(s.listener, "", "")
		} else {
			failed <- s.server.Serve(s.listener)
		}
	}()
	for {
		select {
		case err := <-failed:
			return err
		case <-reload:
			if err := s.reload(); err != nil {
				s.log.Error("the old list of bound subscribers still holds", "error", err)
			}
		case <-ctx.Done():
			grace, cancel := context.WithTimeout(context.Background(), udmProxyTimeout)
			defer cancel()
			return s.server.Shutdown(grace)
		}
	}
}

// ready asks whether the UDM can be reached. The UDR is left out, as subscribers who
// are not bound are served without it.
func (s *udmProxyService) ready() error {
	root, err := url.Parse(s.udm)
	if err != nil {
		return err
	}
	conn, err := net.DialTimeout("tcp", net.JoinHostPort(root.Hostname(), cmp.Or(root.Port(), root.Scheme)), udmProxyProbeTimeout)
	if err != nil {
		return fmt.Errorf("the UDM cannot be reached: %w", err)
	}
	return conn.Close()
}

func (s *udmProxyService) reload() error {
	file, err := loadUDMProxyFile(s.path)
	if err != nil {
		return err
	}
	if err := s.proxy.SetBound(file.Bound); err != nil {
		return err
	}
	s.log.Info("list of bound subscribers read again", "bound", len(file.Bound))
	return nil
}

// udmProxyProtocols is HTTP/2 alone, as on every service-based interface (TS 29.500 §5.2.1).
func udmProxyProtocols() *http.Protocols {
	var protocols http.Protocols
	protocols.SetHTTP2(true)
	protocols.SetUnencryptedHTTP2(true)
	return &protocols
}
