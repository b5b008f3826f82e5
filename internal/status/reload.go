package status

import (
	"context"
	"errors"
	"fmt"
	"net"
	"syscall"
	"time"
)

const reloadPoll = 50 * time.Millisecond

// Reload sends SIGHUP to the AMF behind the socket at path, whose latest report is
// before, and returns its report once it has acted.
func Reload(ctx context.Context, path string, before *Report) (Report, error) {
	if before.Policy == "" {
		return Report{}, errors.New("this AMF is of a release that SIGHUP would kill\nhint: restart it to change its settings")
	}
	pid, err := listeningProcess(path)
	if err == nil {
		err = syscall.Kill(pid, syscall.SIGHUP)
	}
	if err != nil {
		return Report{}, fmt.Errorf("signalling the AMF: %w", err)
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	for {
		if after, err := Read(path); err != nil || after.Reloads > before.Reloads {
			return after, err
		}
		select {
		case <-ctx.Done():
			return Report{}, fmt.Errorf("waiting for the AMF to read its settings: %w", ctx.Err())
		case <-time.After(reloadPoll):
		}
	}
}

func listeningProcess(path string) (int, error) {
	conn, err := net.DialTimeout("unix", path, timeout)
	if err != nil {
		return 0, err
	}
	defer func() { _ = conn.Close() }()
	raw, err := conn.(*net.UnixConn).SyscallConn()
	if err != nil {
		return 0, err
	}
	var peer *syscall.Ucred
	controlErr := raw.Control(func(fd uintptr) {
		peer, err = syscall.GetsockoptUcred(int(fd), syscall.SOL_SOCKET, syscall.SO_PEERCRED)
	})
	if err := errors.Join(controlErr, err); err != nil {
		return 0, err
	}
	// Zero is a process in another PID namespace, and to kill(2) our whole group.
	if peer.Pid <= 0 {
		return 0, errors.New("it runs in another container; run this command there")
	}
	return int(peer.Pid), nil
}
