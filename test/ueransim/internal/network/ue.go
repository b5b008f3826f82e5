package network

import (
	"fmt"
	"net"
	"os/exec"
	"regexp"
	"time"
)

// pingTarget is in TEST-NET-1. The lab's UPF answers for any address, or the [Server] has this one.
const pingTarget = "192.0.2.1"

// UE is a running UE.
type UE struct{ *Node }

// Status is part of the answer to nr-cli's status command.
type Status struct {
	CM      string `yaml:"cm-state"`
	RM      string `yaml:"rm-state"`
	Update  string `yaml:"5u-state"`
	SIMGood bool   `yaml:"sim-inserted"`
}

// LaunchUE starts the UE of a subscriber, in the Middle unless build says otherwise.
func (n *Network) LaunchUE(subscriber int, build Build) *UE {
	n.t.Helper()
	s := n.Subscribers[subscriber]
	search := []string{RogueAddress}
	for _, site := range Sites {
		search = append(search, site.Address)
	}
	slice := Map{"sst": 1, "sd": 0x010203}
	config := Map{
		"supi": s.SUPI, "mcc": n.PLMN.MCC(), "mnc": n.PLMN.MNC(), "protectionScheme": 0,
		"key": s.K, "op": s.OPc, "opType": "OPC", "amf": "8000", "imeiSv": "4370816125816151",
		"gnbSearchList": search, "tunNetmask": "255.255.255.255",
		"sessions":         []Map{{"type": "IPv4", "apn": "internet", "slice": slice}},
		"configured-nssai": []Map{slice},
		"integrity":        Map{"IA1": true, "IA2": true, "IA3": true},
		"ciphering":        Map{"EA1": true, "EA2": true, "EA3": true},
		"integrityMaxRate": Map{"uplink": "full", "downlink": "full"},
		"uacAic":           Map{"mps": false, "mcs": false},
		"uacAcc":           Map{"normalClass": 0, "class11": false, "class12": false, "class13": false, "class14": false, "class15": false},
	}
	// Processes that start together would race for the name of the first free device.
	if subscriber > 0 {
		config["tunName"] = fmt.Sprintf("ue%dtun", subscriber+1)
	}
	section := n.defaults(Middle)
	section["trust"], section["aka"] = n.Trust, Map{"bound": s.Bound}
	label := fmt.Sprint("ue", subscriber+1)
	program, file := n.configure("nr-ue", label, config, section, build)
	return &UE{&Node{n.spawn(label, nil, program, "-c", file, "--no-routing-config", "-n", fmt.Sprint(max(build.Count, 1))), s.SUPI}}
}

// StartUE is LaunchUE for a UE that must get service.
func (n *Network) StartUE(subscriber int, build Build) *UE {
	n.t.Helper()
	u := n.LaunchUE(subscriber, build)
	// A stock UE can miss the SIB1 with which a stock gNB greets it, and then
	// settles for limited service.
	for tries := 0; (build.Stock || build.Bare) && tries < 3; tries++ {
		n.Await(u.name+" to look for a cell", func() bool { return u.Count("Selected cell")+u.Count("no SI") > 0 })
		if u.Count("no SI") == 0 {
			break
		}
		u.Stop()
		u = n.LaunchUE(subscriber, build)
	}
	u.AwaitService()
	return u
}

var tunLine = regexp.MustCompile(`TUN interface\[(\w+), `)

// Devices returns the TUN devices of the PDU sessions that the process has had, oldest first.
func (u *UE) Devices() (devices []string) {
	for _, match := range tunLine.FindAllStringSubmatch(u.Log(), -1) {
		devices = append(devices, match[1])
	}
	return devices
}

// Device returns the TUN device of the UE's latest PDU session, if it had one.
func (u *UE) Device() string {
	devices := u.Devices()
	if devices == nil {
		return ""
	}
	return devices[len(devices)-1]
}

// Address returns the address that the kernel has on the UE's device.
func (u *UE) Address() string {
	u.network.t.Helper()
	return u.AddressOf(u.Device())
}

// AddressOf is [UE.Address] for any device.
func (u *UE) AddressOf(name string) string {
	u.network.t.Helper()
	device, err := net.InterfaceByName(name)
	u.network.must(err)
	addresses, err := device.Addrs()
	u.network.must(err)
	for _, address := range addresses {
		if ip := address.(*net.IPNet).IP.To4(); ip != nil {
			return ip.String()
		}
	}
	u.network.t.Fatalf("%s has no IPv4 address", device.Name)
	return ""
}

// Ping sends one echo request through the UE's device with ping(8), padded with
// pattern if there is one, and reports whether it was answered in time.
func (u *UE) Ping(wait time.Duration, pattern ...byte) bool {
	return Ping(u.Device(), wait, pattern...)
}

// Ping is [UE.Ping] through any device.
func Ping(device string, wait time.Duration, pattern ...byte) bool {
	args := []string{"-n", "-c", "1", "-W", fmt.Sprint(wait.Seconds()), "-I", device, pingTarget}
	if pattern != nil {
		args = append(args, "-p", fmt.Sprintf("%x", pattern))
	}
	return device != "" && exec.Command("ping", args...).Run() == nil
}

// AwaitService waits until a ping is answered.
func (u *UE) AwaitService() {
	u.network.t.Helper()
	u.network.Await(u.name+" to have a ping answered", func() bool { return u.Ping(300 * time.Millisecond) })
}

// Status returns the UE's NAS state.
func (u *UE) Status() (s Status) {
	u.network.t.Helper()
	u.ask("status", &s)
	return s
}

// Move takes the UE to another place.
func (u *UE) Move(to Position) {
	u.network.t.Helper()
	u.CLI("move %d %d %d", to[0], to[1], to[2])
}
