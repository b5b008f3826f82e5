package scenario

import (
	"bufio"
	"errors"
	"fmt"
	"io"
)

// lines returns a reader that keeps what it has read ahead, or nil for no input.
func lines(input io.Reader) *bufio.Scanner {
	if input == nil {
		return nil
	}
	return bufio.NewScanner(input)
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
	read := make(chan bool, 1)
	go func() { read <- r.input.Scan() }()
	select {
	case entered := <-read:
		if !entered {
			return errors.Join(errors.New("standard input ended before a line"), r.input.Err())
		}
		return nil
	case <-r.ctx.Done():
		return r.ctx.Err()
	}
}
