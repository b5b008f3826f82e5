package cliutil

import (
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/urfave/cli/v2"
)

var errOutputClosed = errors.New("stopped, as the output was closed")

// StopWhenUnheard has commands stop in good order once the pipe or terminal that
// they write to has closed. Left alone, SIGPIPE ends a process before it cleans up.
func StopWhenUnheard(commands []*cli.Command) []*cli.Command {
	walk(commands, "", func(command *cli.Command, _ string) {
		action := command.Action
		if action == nil {
			return
		}
		command.Action = func(c *cli.Context) error {
			// The signal itself is no cue, as a socket raises it too.
			signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
			ctx, stop := context.WithCancelCause(c.Context)
			defer stop(nil)
			c.Context, c.App.Writer, c.App.ErrWriter = ctx, watched{c.App.Writer, stop}, watched{c.App.ErrWriter, stop}
			err := action(c)
			if err != nil && errors.Is(context.Cause(ctx), errOutputClosed) {
				return errOutputClosed
			}
			return err
		}
	})
	return commands
}

type watched struct {
	io.Writer
	stop context.CancelCauseFunc
}

func (w watched) Write(p []byte) (int, error) {
	n, err := w.Writer.Write(p)
	if errors.Is(err, syscall.EPIPE) || errors.Is(err, syscall.EIO) {
		w.stop(errOutputClosed)
	}
	return n, err
}
