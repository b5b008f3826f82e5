package network

import (
	"context"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"gopkg.in/yaml.v3"
)

// The variables that name the directories of UERANSIM's binaries.
const (
	PatchedVariable  = "UERANSIM_BIN"
	StockVariable    = "UERANSIM_STOCK_BIN"
	ReleasedVariable = "UERANSIM_RELEASE_BIN"
)

// ReleasedCellproofVariable names the directory of the last release's cellproof and libcellproof.so.
const ReleasedCellproofVariable = "CELLPROOF_RELEASE_BIN"

// Map is a YAML mapping.
type Map = map[string]any

// Position is x, y and z. A level falls by one dB for each unit of distance.
type Position [3]int

// Build says which binary a node is, and what its cellproof section has beyond
// the network's defaults.
type Build struct {
	// Stock is UERANSIM without the patches. Bare has them, but no section.
	Stock, Bare bool
	// Released has the last release's patches. ReleasedLibrary loads that release's library.
	Released, ReleasedLibrary bool
	Section                   Map
	// Config replaces keys of UERANSIM's own.
	Config Map
	// Count is how many UEs one process runs, with consecutive SUPIs. It defaults to 1.
	Count int
}

// Node is a running gNB or UE.
type Node struct {
	*Process
	// Name is the node's name for nr-cli.
	Name string
}

// Protection is the answer to nr-cli's protection and ue-protection commands.
type Protection struct {
	State, Protection, Defences string
	NCI                         uint64
	NCC                         int
	KeyCheck                    string `yaml:"key-check"`
	NRIntegrity                 string `yaml:"nr-integrity"`
	Contexts                    int    `yaml:"ue-contexts"`
	InProgress                  int    `yaml:"procedures-in-progress"`
	Cells                       []struct {
		RootSerial int    `yaml:"root-serial"`
		KeyExpires string `yaml:"key-expires"`
	}
	Transmitters []Transmitter
	Events       map[string]int
}

// Transmitter is a sender that a UE hears.
type Transmitter struct{ Barred bool }

// defaults returns the keys that a gNB's and a UE's section share.
func (n *Network) defaults(position Position) Map {
	return Map{
		"library":  filepath.Join(n.root, "bin/libcellproof.so"),
		"position": position,
		"sib1":     Map{"policy": n.policy},
		"baron":    Map{"policy": n.policy},
		"xn":       Map{"policy": n.policy},
	}
}

// configure writes a node's YAML, and returns the paths of its program and that file.
func (n *Network) configure(program, label string, config, section Map, build Build) (string, string) {
	n.t.Helper()
	bin := os.Getenv(PatchedVariable)
	if build.Released {
		bin = os.Getenv(ReleasedVariable)
	}
	if build.ReleasedLibrary {
		section["library"] = filepath.Join(os.Getenv(ReleasedCellproofVariable), "libcellproof.so")
	}
	maps.Copy(config, build.Config)
	if build.Stock {
		bin = os.Getenv(StockVariable)
	} else if !build.Bare {
		maps.Copy(section, build.Section)
		config["cellproof"] = section
	}
	text, err := yaml.Marshal(config)
	n.must(err)
	file := filepath.Join(n.Dir, label+".yaml")
	n.must(os.WriteFile(file, text, 0o600))
	return filepath.Join(bin, program), file
}

// LaunchFile starts nr-gnb or nr-ue on a file of the caller's, with the library
// where the dynamic linker looks.
func (n *Network) LaunchFile(program, file, name string, args ...string) *Node {
	n.t.Helper()
	env := append(n.shimTo(n.AMFs[0].N2Socket), "LD_LIBRARY_PATH="+filepath.Join(n.root, "bin"))
	return &Node{n.spawn(program, env, filepath.Join(os.Getenv(PatchedVariable), program), append(args, "-c", file)...), name}
}

// TryCLI runs one nr-cli command.
func (d *Node) TryCLI(command string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	cli := filepath.Join(os.Getenv(PatchedVariable), "nr-cli")
	output, err := exec.CommandContext(ctx, cli, d.Name, "--exec", command).CombinedOutput()
	return strings.TrimSpace(string(output)), err
}

// CLI runs an nr-cli command that must succeed.
func (d *Node) CLI(format string, args ...any) string {
	d.network.t.Helper()
	command := fmt.Sprintf(format, args...)
	output, err := d.TryCLI(command)
	if err != nil {
		d.network.t.Fatalf("nr-cli %s: %s: %v: %s", d.Name, command, err, output)
	}
	return output
}

func (d *Node) ask(command string, answer any) {
	d.network.t.Helper()
	if err := d.query(command, answer); err != nil {
		d.network.t.Fatalf("%s: %s: %v", d.Name, command, err)
	}
}

// Protection returns the node's own account of itself.
func (d *Node) Protection() (p Protection) {
	d.network.t.Helper()
	d.ask("protection", &p)
	return p
}

// Events returns how often the node has counted an event.
func (d *Node) Events(name string) int {
	d.network.t.Helper()
	return d.Protection().Events[name]
}

// AwaitEvents waits until the node has counted an event so many times.
func (d *Node) AwaitEvents(name string, count int) {
	d.network.t.Helper()
	d.network.Await(fmt.Sprintf("%d × %s at %s", count, name, d.name), func() bool {
		// A node answers only once it has started.
		var p Protection
		return d.query("protection", &p) == nil && p.Events[name] >= count
	})
}
