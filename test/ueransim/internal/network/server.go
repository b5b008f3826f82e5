package network

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"runtime"

	"golang.org/x/sys/unix"
)

const (
	serverDevice = "dn0"
	// ServerAddress is the [Server]'s.
	ServerAddress = pingTarget
)

// Server is a host in the data network. It has a network namespace of its own,
// or the kernel would deliver a UE's packets without the radio.
type Server struct{ holder *Process }

func (n *Network) startServer() {
	n.t.Helper()
	n.Server = &Server{n.spawn("server", nil, "unshare", "--net", "sh", "-c", "echo ready && exec sleep infinity")}
	n.Server.holder.AwaitLog("ready")
	n.Run("ip", "link", "set", serverDevice, "netns", n.Server.pid())
	for _, args := range [][]string{
		{"ip", "address", "add", ServerAddress + "/24", "dev", serverDevice},
		{"ip", "link", "set", serverDevice, "up"},
		{"ip", "route", "add", "default", "dev", serverDevice},
	} {
		n.Run("nsenter", n.Server.inside(args...)...)
	}
}

func (s *Server) pid() string { return fmt.Sprint(s.holder.cmd.Process.Pid) }

// inside returns nsenter's arguments for a command.
func (s *Server) inside(command ...string) []string {
	return append([]string{"--net", "--target", s.pid()}, command...)
}

// Ping sends a UE one echo request, and reports whether it was answered in time.
func (s *Server) Ping(address string) bool {
	return exec.Command("nsenter", s.inside("ping", "-n", "-c", "1", "-W", fmt.Sprint(patience.Seconds()/2), address)...).Run() == nil
}

// Listen opens a TCP port at the server.
func (s *Server) Listen() net.Listener {
	n := s.holder.network
	n.t.Helper()
	space, err := os.Open("/proc/" + s.pid() + "/ns/net")
	n.must(err)
	defer space.Close() //nolint:errcheck // only read

	home, err := os.Open("/proc/thread-self/ns/net")
	n.must(err)
	defer home.Close() //nolint:errcheck // only read

	// The thread must come home and live on: its end would signal each process that it started.
	runtime.LockOSThread()
	n.must(unix.Setns(int(space.Fd()), unix.CLONE_NEWNET))
	listener, err := net.Listen("tcp", ServerAddress+":0")
	n.must(unix.Setns(int(home.Fd()), unix.CLONE_NEWNET))
	runtime.UnlockOSThread()
	n.must(err)
	n.t.Cleanup(func() { _ = listener.Close() })
	return listener
}

// Route sends all that is for the server through the UE's device.
func (u *UE) Route() {
	u.network.t.Helper()
	u.network.Run("ip", "route", "replace", ServerAddress, "dev", u.Device())
}
