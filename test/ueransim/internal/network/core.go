package network

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/prometheus/procfs"
	"gopkg.in/yaml.v3"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/yamlfile"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

// Core is what `cellproof lab up --json` says of itself, or a core file does.
type Core struct {
	PLMN             ident.PLMN `yaml:"-"`
	Keys             string     `json:"dir"`
	Enrolment, Trust string
	SBI              string
	AMFs             []AMF
	GNBs             []struct{ Credential string }
	Subscribers      []Subscriber
}

// AMF is one of the core's AMFs.
type AMF struct {
	N2Socket          string `yaml:"socket"`
	StatusSocket, Log string
	TAC, PID          int
}

// Subscriber is what goes on a USIM.
type Subscriber struct {
	SUPI, K, OPc string
	Bound        bool
}

// coreVariable names the core file of a running core, as `lab up` writes one.
const coreVariable = "CELLPROOF_CORE"

// RunningCore reports whether networks use a running core, not one of their own.
func RunningCore() bool { return os.Getenv(coreVariable) != "" }

// attachCore expects the lab's PLMN, slice and gNB IDs, and the policy require.
func (n *Network) attachCore() {
	n.t.Helper()
	path, err := filepath.Abs(os.Getenv(coreVariable))
	n.must(err)
	text, err := os.ReadFile(path)
	n.must(err)
	n.must(yaml.Unmarshal(text, &n.Core))
	if len(n.AMFs) == 0 || len(n.Subscribers) == 0 {
		n.t.Fatalf("%s names no AMF or no subscriber", path)
	}
	n.AMFs = n.AMFs[:1]
	n.AMFs[0].N2Socket = yamlfile.Resolve(path, n.AMFs[0].N2Socket)
	n.useKeys(yamlfile.Resolve(path, n.Keys))
}

// useKeys takes the files for gNBs and UEs from a directory of `cellproof keys`.
func (n *Network) useKeys(dir string) {
	keys := keyfile.Dir(dir)
	n.Keys, n.Trust, n.Enrolment, n.GNBs = dir, keys.TrustFile(), keys.EnrolmentFile(), nil
	for _, site := range Sites {
		credential := keys.GNBFile(ident.GNB{ID: uint32(site.gnbID()), Bits: idLength})
		n.GNBs = append(n.GNBs, struct{ Credential string }{credential})
	}
}

// Credential returns the enrolment key of a site's gNB.
func (n *Network) Credential(site int) keyfile.GNBCredential {
	n.t.Helper()
	credential, err := keyfile.LoadGNBCredential(n.GNBs[site].Credential)
	n.must(err)
	return credential
}

func (n *Network) startCore(o Options) {
	n.t.Helper()
	args := []string{
		"lab", "up", "--json", "--dir", filepath.Join(n.Dir, "core"), "--plmn", n.PLMN.String(),
		"--gnbs", strconv.Itoa(len(Sites)), "--amfs", strconv.Itoa(max(o.AMFs, 1)),
		"--ues", strconv.Itoa(max(o.UEs, 1)), "--legacy-ues", strconv.Itoa(o.LegacyUEs),
	}
	if !o.AnyAddress {
		args = append(args, "--addr", coreAddress)
	}
	if o.SharedKey {
		args = append(args, "--shared-key")
	}
	if o.Routed {
		args = append(args, "--tun", serverDevice)
	}
	if n.policy == "off" {
		args = append(args, "--defences", "off")
	} else {
		args = append(args, "--set", "policy="+n.policy)
	}
	for _, setting := range o.Set {
		args = append(args, "--set", setting)
	}
	program := n.Cellproof()
	if o.ReleasedCore {
		program = filepath.Join(os.Getenv(ReleasedCellproofVariable), "cellproof")
	}
	core := n.spawn("core", nil, program, args...)
	n.Await("the core to be ready", func() bool {
		return slices.ContainsFunc(strings.Split(core.Log(), "\n"), func(line string) bool {
			return json.Unmarshal([]byte(line), &n.Core) == nil
		})
	})
}

// RestartAMF kills the first AMF, and starts it again with changes to its amfcfg.yaml.
func (n *Network) RestartAMF(changes Map) {
	n.t.Helper()
	amf := &n.AMFs[0]
	old, err := procfs.NewProc(amf.PID)
	n.must(err)
	command, err := old.CmdLine()
	n.must(err)
	n.must(syscall.Kill(amf.PID, syscall.SIGKILL))
	n.Await("the AMF to end", func() bool {
		stat, err := old.Stat()
		return err != nil || stat.State == "Z" && stat.NumThreads == 1
	})

	config := filepath.Join(n.Keys, "amfcfg.yaml")
	n.edit(config, config, changes)
	restarted := n.spawn("amf", nil, command[0], command[1:]...)
	amf.PID, amf.Log = restarted.cmd.Process.Pid, restarted.LogFile
	restarted.AwaitLog("Start SBI server")
}

// amfOf returns the AMF that serves a site.
func (n *Network) amfOf(site int) AMF {
	if site == len(Sites)-1 {
		return n.AMFs[len(n.AMFs)-1]
	}
	return n.AMFs[0]
}
