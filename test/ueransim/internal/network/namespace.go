package network

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

const (
	// insideVariable holds the ID of the user who made the namespaces.
	insideVariable = "CELLPROOF_IN_NAMESPACE"
	// procTable is where UERANSIM's nodes leave their names for nr-cli.
	procTable = "/tmp/UERANSIM.proc-table"
)

// Inside reports whether this process was started by [Isolated].
func Inside() bool { return os.Getenv(insideVariable) != "" }

// Isolated returns a command that runs this program again, with args, in network
// and mount namespaces of its own. Without root, it gets a user namespace too.
// With a running core, it stays in that core's network namespace.
func Isolated(args ...string) *exec.Cmd {
	cmd := exec.Command("/proc/self/exe", args...)
	cmd.Env = append(os.Environ(), fmt.Sprint(insideVariable, "=", os.Geteuid()))
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: unix.CLONE_NEWNS, Pdeathsig: unix.SIGTERM}
	if !RunningCore() {
		cmd.SysProcAttr.Cloneflags |= unix.CLONE_NEWNET
	}
	if os.Geteuid() != 0 {
		cmd.SysProcAttr.Cloneflags |= unix.CLONE_NEWUSER
		cmd.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		cmd.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}
	return cmd
}

// EnterCommand returns the shell command that joins this process's namespaces.
func EnterCommand() string {
	command := fmt.Sprintf("nsenter --target %d --net --mount --wd", os.Getpid())
	if os.Getenv(insideVariable) != "0" {
		command += " --user --preserve-credentials"
	}
	return command
}

// furnish makes new namespaces fit for UERANSIM.
func furnish() error {
	if !Inside() {
		return errors.New("a network runs only in namespaces of its own")
	}
	if err := unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""); err != nil {
		return fmt.Errorf("making mounts private: %w", err)
	}
	// Networks that run side by side have nodes of the same names.
	if err := os.MkdirAll(procTable, 0o777); err != nil {
		return err
	}
	if err := unix.Mount("tmpfs", procTable, "tmpfs", 0, ""); err != nil {
		return fmt.Errorf("mounting %s: %w", procTable, err)
	}
	if RunningCore() {
		return nil // the network namespace is not ours to change
	}
	if output, err := exec.Command("ip", "link", "set", "lo", "up").CombinedOutput(); err != nil {
		return fmt.Errorf("ip link set lo up: %w: %s", err, output)
	}
	return errors.Join(
		// UEs get no routes, and a reverse-path check would drop the replies to their pings.
		sysctl("ipv4/conf/all/rp_filter", "0"),
		sysctl("ipv4/conf/default/rp_filter", "0"),
		// Router solicitations would wake idle UEs.
		sysctl("ipv6/conf/default/disable_ipv6", "1"),
	)
}

// sysctl sets one of the network namespace's parameters, if the kernel has it.
func sysctl(name, value string) error {
	path := "/proc/sys/net/" + name
	if old, err := os.ReadFile(path); err != nil || strings.TrimSpace(string(old)) == value {
		return nil
	}
	return os.WriteFile(path, []byte(value), 0)
}
