package lab

import (
	"errors"
	"fmt"
	"net/netip"
	"os"

	"github.com/urfave/cli/v2"
	"golang.org/x/sys/unix"

	"github.com/free5gc/amf/cellproof/lab/internal/core"
)

const (
	tunClone = "/dev/net/tun"
	// tunQueue is how many packets the kernel keeps for the UPF: a TCP window's worth.
	tunQueue = 4096
)

func tunFlag() cli.Flag {
	return &cli.StringFlag{Name: "tun", Usage: "make the TUN device `NAME`, and pass the UEs' packets through it"}
}

// tunDevice is the data network of `--tun`. Without that flag it has no file.
type tunDevice struct{ file *os.File }

// openTUN leaves addresses and routes to the user, who will often move the
// device to another network namespace first.
func openTUN(c *cli.Context) (tunDevice, error) {
	if !c.IsSet("tun") {
		return tunDevice{}, nil
	}
	name := c.String("tun")
	request, err := unix.NewIfreq(name)
	if err != nil || name == "" {
		return tunDevice{}, fmt.Errorf("--tun is %q, and a device's name has 1 to %d bytes", name, unix.IFNAMSIZ-1)
	}
	fd, err := unix.Open(tunClone, unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	if err != nil {
		return tunDevice{}, fmt.Errorf("--tun needs %s: %w", tunClone, err)
	}
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		hint := "choose a valid name that no other device has"
		if errors.Is(err, unix.EPERM) {
			hint = "this needs CAP_NET_ADMIN, or a device made with `ip tuntap add mode tun user USER name NAME`"
		}
		return tunDevice{}, errors.Join(fmt.Errorf("making the TUN device %q: %w\nhint: %s", name, err, hint), unix.Close(fd))
	}
	bringUp(request)
	return tunDevice{os.NewFile(uintptr(fd), request.Name())}, nil
}

// bringUp does what it may: a device that was made for an ordinary user is root's to set up.
func bringUp(device *unix.Ifreq) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return
	}
	defer func() { _ = unix.Close(fd) }()
	device.SetUint32(tunQueue)
	_ = unix.IoctlIfreq(fd, unix.SIOCSIFTXQLEN, device)
	if unix.IoctlIfreq(fd, unix.SIOCGIFFLAGS, device) == nil {
		device.SetUint16(device.Uint16() | unix.IFF_UP)
		_ = unix.IoctlIfreq(fd, unix.SIOCSIFFLAGS, device)
	}
}

// connect passes packets both ways until close, or until the device is deleted.
func (t tunDevice) connect(upf *core.Core) {
	if t.file == nil {
		return
	}
	upf.Connect(netip.PrefixFrom(netip.IPv4Unspecified(), 0), func(packet []byte) error {
		_, err := t.file.Write(packet)
		return err
	})
	go func() {
		for packet := make([]byte, 1<<16); ; {
			size, err := t.file.Read(packet)
			if err != nil {
				return
			}
			// Silence would make a server wait, say for a DNS query that its default route sends here.
			if answer := upf.Route(packet[:size]); answer != nil {
				_, _ = t.file.Write(answer) // ICMP may be lost
			}
		}
	}()
}

func (t tunDevice) close() {
	if t.file != nil {
		_ = t.file.Close() // nothing is buffered
	}
}

func (t tunDevice) name() string {
	if t.file == nil {
		return ""
	}
	return t.file.Name()
}

// describe returns a row of a table.
func (t tunDevice) describe() string {
	if t.file == nil {
		return "Data network\tnone: pings are answered, and other packets need --tun\n"
	}
	return fmt.Sprintf("Data network\t%s: give it an address, and route %v to it\n", t.name(), core.Pool)
}

// explainDrops tells the user of the drops that would else look like a fault of the radio.
func explainDrops(c *cli.Context) func(core.Drop, uint64) {
	explanations := map[core.Drop]string{
		core.DropNoDataNetwork: "there is no data network, so only unfragmented pings are answered; --tun NAME makes one",
		core.DropUndeliverable: "the TUN device or the N3 socket refused it; is the device up, and can the gNB's address be reached?",
		core.DropBufferFull:    "the buffer for an idle UE is full",
		core.DropUnreachable:   "an idle UE did not answer paging",
		core.DropForgedSource:  "its source address is not its session's",
	}
	return func(why core.Drop, total uint64) {
		if text, ok := explanations[why]; ok {
			_, _ = fmt.Fprintf(c.App.ErrWriter, "The UPF dropped a packet (%d so far): %s\n", total, text)
		}
	}
}
