package cliutil

import (
	"context"
	"os"
	"os/signal"
	"sync/atomic"
	"syscall"

	"github.com/urfave/cli/v2"
)

// HealthVariable names the health port, for a server and for its probe alike.
const HealthVariable = "CELLPROOF_HEALTH"

// HealthFlag is --health, which every long-running command takes.
func HealthFlag() cli.Flag {
	return &cli.StringFlag{Name: "health", EnvVars: []string{HealthVariable}, Usage: "answer /livez and /readyz in plain HTTP on `HOST:PORT`"}
}

var (
	reloads  = make(chan os.Signal, 1)
	isServer atomic.Bool
)

// Reloads makes the process a server, which outlives its terminal, and returns its
// SIGHUPs. One that came while the process was starting is kept.
func Reloads() <-chan os.Signal {
	isServer.Store(true)
	return reloads
}

// CatchHangups keeps SIGHUP from killing the process. Any command but a server
// ignores it, unless its terminal has really closed: the context then ends, so
// that the command stops in good order.
func CatchHangups(ctx context.Context) context.Context {
	ctx, stop := context.WithCancel(ctx)
	tied := !signal.Ignored(syscall.SIGHUP) && hasTerminal() // nohup unties it
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	go func() {
		defer stop()
		for hangup := range hangups {
			if tied && !isServer.Load() && !hasTerminal() {
				return
			}
			select {
			case reloads <- hangup:
			default:
			}
		}
	}()
	return ctx
}

func hasTerminal() bool {
	terminal, err := os.OpenFile("/dev/tty", os.O_RDONLY|syscall.O_NONBLOCK, 0)
	return err == nil && terminal.Close() == nil
}
