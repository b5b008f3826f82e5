// Package amfext runs free5GC's AMF, unmodified, with Cellproof's hooks around
// it. It is the only tree that imports the AMF's internal packages.
package amfext

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	loggerutil "github.com/free5gc/util/logger"
	"github.com/free5gc/util/version"

	"github.com/free5gc/amf/cellproof/amfext/internal/hooks"
	"github.com/free5gc/amf/cellproof/amfext/internal/n2server"
	"github.com/free5gc/amf/cellproof/amfext/internal/namf"
	"github.com/free5gc/amf/cellproof/internal/health"
	"github.com/free5gc/amf/cellproof/internal/n2link"
	"github.com/free5gc/amf/cellproof/internal/settings"
	"github.com/free5gc/amf/cellproof/internal/status"
	"github.com/free5gc/amf/cellproof/internal/unixsock"
	amfcontext "github.com/free5gc/amf/internal/context"
	"github.com/free5gc/amf/internal/logger"
	ngapservice "github.com/free5gc/amf/internal/ngap/service"
	"github.com/free5gc/amf/pkg/factory"
)

// Options are the AMF's command line.
type Options struct {
	// Config is free5GC's own configuration file. Empty is free5GC's default.
	Config string
	// Logs are files to log to, beside standard error.
	Logs []string
	// Settings is Cellproof's file. Without one, the AMF behaves as stock.
	Settings string
	// N2Socket is a Unix socket to listen on, beside kernel SCTP.
	N2Socket string
	// Health is the address of the health port, if there is one.
	Health string
	// Reloads has Settings read again each time it yields. It may be nil.
	Reloads <-chan os.Signal
}

// Run serves until ctx ends. The AMF's state is global, so a process can call
// it once.
func Run(ctx context.Context, options Options) error {
	keyLog, err := openLogs(options.Logs)
	if err != nil {
		return err
	}
	logger.MainLog.Infoln("AMF version: ", version.GetVersion())
	config, err := readConfig(options.Config)
	if err != nil {
		return err
	}
	app, err := newApp(ctx, config, keyLog)
	if err != nil {
		return err
	}

	stopHealth, err := health.Serve(options.Health, app.control.ready)
	if err != nil {
		return err
	}
	defer stopHealth()

	open := n2server.Stock
	if options.Settings != "" {
		h, stop, err := startHooks(app, options.Settings)
		if err != nil {
			return err
		}
		defer stop()
		go app.control.follow(app.CancelContext(), options.Reloads, options.Settings)
		open, app.collector = h.Open, h.Collector(config.GetMetricsNamespace())
	}
	listeners, err := listen(config, options.N2Socket)
	if err != nil {
		return err
	}
	app.n2 = n2server.New(config.GetNgapWorkerPoolSize(), config.GetNgapTaskBufferSize(), open)
	for _, listener := range listeners {
		app.n2.Serve(listener)
	}
	return app.run()
}

// openLogs returns where TLS keys are logged: beside the first log, as in free5GC.
func openLogs(paths []string) (keyLog string, err error) {
	for _, path := range paths {
		if err := loggerutil.LogFileHook(logger.Log, path); err != nil {
			return "", fmt.Errorf("log file: %w", err)
		}
	}
	if len(paths) == 0 {
		return "", nil
	}
	dir := filepath.Join(filepath.Dir(paths[0]), "key")
	return filepath.Join(dir, filepath.Base(factory.AmfDefaultTLSKeyLogPath)), os.MkdirAll(dir, 0o775)
}

func readConfig(path string) (config *factory.Config, err error) {
	// free5GC's validation panics on a file that lacks a whole section.
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("%s is not a complete free5GC AMF configuration: %v", path, p)
		}
	}()
	if config, err = factory.ReadConfig(path); err != nil {
		return nil, err
	}
	factory.AmfConfig = config
	amfcontext.InitAmfContext(amfcontext.GetSelf())
	return config, nil
}

func startHooks(app *app, path string) (h *hooks.Hooks, stop func(), err error) {
	s, err := settings.LoadAMF(path)
	if err != nil {
		return nil, nil, err
	}
	if h, err = hooks.Start(app.CancelContext(), s); err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	app.control.hooks.Store(h)
	app.mover = h.Mover()
	if s.InterAMF.Enable {
		if app.interAMF, err = namf.Listen(app.Config(), int(s.InterAMF.Port), app.mover.Trust(), app.mover); err != nil {
			return nil, nil, fmt.Errorf("%s: interAmf: %w", path, err)
		}
	}
	stop = func() {}
	if s.StatusSocket != "" {
		listener, err := unixsock.Listen("unix", s.StatusSocket)
		if err != nil {
			return nil, nil, fmt.Errorf("%s: statusSocket: %w", path, err)
		}
		go status.Serve(listener, app.control.report)
		stop = func() { _ = listener.Close() }
	}
	return h, stop, nil
}

// listen fails if the socket that was asked for cannot be had, or if the AMF
// would be deaf.
func listen(config *factory.Config, socket string) ([]n2link.Listener, error) {
	var listeners []n2link.Listener
	if socket != "" {
		listener, err := n2link.ListenUnix(socket)
		if err != nil {
			return nil, fmt.Errorf("--n2-socket: %w", err)
		}
		listeners = append(listeners, listener)
	}
	self := amfcontext.GetSelf()
	listener, err := n2link.ListenSCTP(ngapservice.NewSctpConfig(config.GetSctpConfig()), self.NgapIpList, self.NgapPort)
	switch {
	case err == nil:
		return append(listeners, listener), nil
	case socket != "":
		logger.NgapLog.Warnf("N2 is on %s only: %v", socket, err)
		return listeners, nil
	case n2link.CheckSCTP() != nil:
		return nil, errors.Join(fmt.Errorf("cannot listen for gNBs: %w", err),
			errors.New("hint: load SCTP with `sudo modprobe sctp`, or listen on a Unix socket with --n2-socket PATH"))
	}
	return nil, errors.Join(fmt.Errorf("cannot listen for gNBs: %w", err),
		errors.New("hint: check ngapIpList and ngapPort, or listen on a Unix socket with --n2-socket PATH"))
}
