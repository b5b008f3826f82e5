// Package unixsock opens Unix sockets that only their owner can reach.
package unixsock

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"syscall"
)

// maxPath is the room in sockaddr_un, less the final zero.
const maxPath = len(syscall.RawSockaddrUnix{}.Path) - 1

// CheckPath reports a path at which no socket can be made, for its length or for the
// file that is there.
func CheckPath(path string) error {
	if len(path) > maxPath {
		return fmt.Errorf("socket path %q is longer than %d bytes", path, maxPath)
	}
	if info, err := os.Lstat(path); err == nil && info.Mode().Type() != fs.ModeSocket {
		return fmt.Errorf("%s exists and is not a socket", path)
	}
	return nil
}

// Listen takes over a socket that a killed process left behind, but never one
// that is in use, nor any other kind of file.
func Listen(network, path string) (*net.UnixListener, error) {
	if err := CheckPath(path); err != nil {
		return nil, err
	}
	if _, err := os.Lstat(path); err == nil {
		conn, err := net.Dial(network, path)
		if err == nil {
			_ = conn.Close()
		}
		if !errors.Is(err, syscall.ECONNREFUSED) {
			return nil, fmt.Errorf("another process is listening on %s", path)
		}
		if err := os.Remove(path); err != nil {
			return nil, err
		}
	}
	// Linux gives the file the mode of the unbound socket, so it is never open to others.
	config := net.ListenConfig{Control: func(_, _ string, c syscall.RawConn) error {
		var chmodErr error
		err := c.Control(func(fd uintptr) { chmodErr = syscall.Fchmod(int(fd), 0o600) })
		return errors.Join(err, chmodErr)
	}}
	listener, err := config.Listen(context.Background(), network, path)
	if err != nil {
		return nil, err
	}
	return listener.(*net.UnixListener), nil
}
