package scenario

import (
	"bufio"
	"errors"
	"fmt"
	"io"
)

// lines returns a reader that keeps what it has read ahead, or nil for no input.
// Runs that share an input pass one such reader.
func lines(input io.Reader) *bufio.Reader {
	if input == nil {
		return nil
	}
	return bufio.NewReader(input)
}

// pause waits for a line, so that a person or a script can do something to the core
// while the gNBs and UEs stay as they are.
func (r *run) pause(Step) error {
	if r.input == nil {
		return errors.New("only `cellproof lab run` can pause")
	}
	if r.progress != nil {
		_, _ = fmt.Fprintln(r.progress, "Press Enter to go on.")
	}
	read := make(chan error, 1)
	go func() {
		_, tooLong, err := r.input.ReadLine()
		if tooLong {
			err = bufio.ErrTooLong
		}
		read <- err
	}()
	select {
	case err := <-read:
		if err != nil {
			return fmt.Errorf("standard input ended before a line: %w", err)
		}
		return nil
	case <-r.ctx.Done():
		return r.ctx.Err()
	}
}
