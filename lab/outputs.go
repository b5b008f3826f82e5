package lab

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/urfave/cli/v2"
	"golang.org/x/sys/unix"

	"github.com/free5gc/amf/cellproof/lab/internal/page"
)

// standardStream, for a file's name, is standard output or input.
const standardStream = "-"

// checkOutputs finds what would cost a long run its results: a flag whose file
// cannot be written, or is another flag's or one of the inputs. It changes no file.
func checkOutputs(c *cli.Context, flags ...string) error {
	type use struct{ path, by string }
	used, input := []use{{c.String("core"), "the core file"}}, "the scenario"
	if c.Bool("merge") {
		input = "one of the parts"
	}
	for _, argument := range c.Args().Slice() {
		if _, err := os.Stat(argument); err == nil { // or else it is a built-in scenario
			used = append(used, use{argument, input})
		}
	}
	if c.Bool("json") {
		used = append(used, use{standardStream, "taken by --json"})
	}
	for _, flag := range flags {
		path := c.String(flag)
		if path == "" {
			continue
		}
		for _, other := range used {
			if sameFile(path, other.path) {
				return fmt.Errorf("--%s: %s is %s", flag, path, other.by)
			}
		}
		used = append(used, use{path, "taken by --" + flag})
		if err := writable(path); err != nil && (!errors.Is(err, fs.ErrNotExist) || !isMadeWith(c.String("dir"), filepath.Dir(path))) {
			return fmt.Errorf("--%s: %w", flag, err)
		}
	}
	return nil
}

func absolute(path string) string {
	if whole, err := filepath.Abs(path); err == nil && path != standardStream {
		return whole
	}
	return path
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return infoA.Mode().IsRegular() && os.SameFile(infoA, infoB) // /dev/null serves any number
	}
	return b != "" && absolute(a) == absolute(b)
}

// isMadeWith reports whether making --dir makes the directory other too.
func isMadeWith(dir, other string) bool {
	return dir != "" && strings.HasPrefix(absolute(dir)+"/", absolute(other)+"/")
}

func writable(path string) error {
	info, err := os.Stat(path)
	switch {
	case path == standardStream:
		return nil
	case err == nil && info.Mode().Type() == fs.ModeNamedPipe: // to close it would end its reader
		return os.NewSyscallError(path, unix.Access(path, unix.W_OK))
	case err == nil:
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return file.Close()
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	switch {
	case errors.Is(err, fs.ErrExist): // a link to a file that is yet to be made
		return nil
	case err != nil:
		return err
	}
	return errors.Join(file.Close(), os.Remove(path))
}

// summaryWriter is standard output, unless one of the flags' files has taken that.
func summaryWriter(c *cli.Context, flags ...string) io.Writer {
	for _, flag := range flags {
		if c.String(flag) == standardStream {
			return c.App.ErrWriter
		}
	}
	return c.App.Writer
}

// writeOutput writes the flag's file, if it names one.
func writeOutput(c *cli.Context, flag string, mode fs.FileMode, write func(io.Writer) error) error {
	path := c.String(flag)
	if path == "" {
		return nil
	}
	var content bytes.Buffer
	err := write(&content)
	if err == nil && path == standardStream {
		_, err = content.WriteTo(c.App.Writer)
	} else if err == nil {
		err = os.WriteFile(path, content.Bytes(), mode)
	}
	if err != nil {
		return fmt.Errorf("--%s: %w", flag, err)
	}
	return nil
}

// origin is what a report says of its own making.
func origin(c *cli.Context) page.Origin {
	return page.Origin{Version: c.App.Version, Date: time.Now(), Args: os.Args}
}
