package network

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/free5gc/amf/cellproof/internal/status"
)

// Operator runs a key hierarchy and an AMF by the commands of docs/keys.md, each
// as a process of its own. They take the place of the lab's.
type Operator struct {
	PKGs []*Process
	AMF  *Process

	network *Network
	config  string
}

// Hierarchy describes an operator's keys.
type Hierarchy struct {
	Replicas                  int
	AMFLifetime, CellLifetime string
}

func pkgAddress(replica int) string { return fmt.Sprint(coreAddress, ":", 8807+replica) }

// Operate goes from nothing to an AMF that issues cell keys, with TLS to the PKG.
func (n *Network) Operate(h Hierarchy) *Operator {
	n.t.Helper()
	const id = "cafd00"
	o := &Operator{network: n, config: filepath.Join(n.Dir, "amfcfg.yaml"), PKGs: make([]*Process, h.Replicas)}
	labConfig := filepath.Join(n.Keys, "amfcfg.yaml")

	n.useKeys(filepath.Join(n.Dir, "keys"))
	args := []string{"keys", "init", "--dir", n.Keys, "--plmn", n.PLMN.String(), "--amf", id}
	for site := range Sites {
		args = append(args, "--gnb", Sites[site].GNBFlag())
	}
	for replica := range h.Replicas {
		args = append(args, "--pkg", pkgAddress(replica))
	}
	n.Run(n.Cellproof(), args...)

	amf := AMF{TAC: n.AMFs[0].TAC, N2Socket: filepath.Join(n.Dir, "amf.n2"), StatusSocket: filepath.Join(n.Dir, "amf.status")}
	n.AMFs = []AMF{amf}
	pkgFile, amfFile := filepath.Join(n.Keys, "pkg.yaml"), filepath.Join(n.Keys, "cellproof.yaml")
	n.edit(pkgFile, pkgFile, Map{"amfLifetime": h.AMFLifetime})
	n.edit(amfFile, amfFile, Map{"keys.cellLifetime": h.CellLifetime, "statusSocket": amf.StatusSocket})
	n.edit(labConfig, o.config, Map{
		"configuration.ngapPort": 38413, "configuration.sbi.port": 8000,
		"configuration.servedGuamiList": []Map{{"plmnId": Map{"mcc": n.PLMN.MCC(), "mnc": n.PLMN.MNC()}, "amfId": id}},
	})

	for replica := range h.Replicas {
		o.StartPKG(replica)
	}
	o.StartAMF()
	return o
}

// edit copies a YAML file with changes, whose keys are paths with dots.
func (n *Network) edit(from, to string, changes Map) {
	n.t.Helper()
	text, err := os.ReadFile(from)
	n.must(err)
	var whole Map
	n.must(yaml.Unmarshal(text, &whole))
	for path, value := range changes {
		section, keys := whole, strings.Split(path, ".")
		for _, key := range keys[:len(keys)-1] {
			section = section[key].(Map)
		}
		section[keys[len(keys)-1]] = value
	}
	text, err = yaml.Marshal(whole)
	n.must(err)
	n.must(os.WriteFile(to, text, 0o600))
}

// StartPKG starts a replica, for the first time or again.
func (o *Operator) StartPKG(replica int) {
	n := o.network
	n.t.Helper()
	o.PKGs[replica] = n.spawn(fmt.Sprint("pkg", replica+1), nil,
		n.Cellproof(), "pkg", "-c", filepath.Join(n.Keys, "pkg.yaml"), "--listen", pkgAddress(replica))
	o.PKGs[replica].AwaitLog("PKG listening")
}

// StartAMF starts the AMF, for the first time or again.
func (o *Operator) StartAMF() {
	n, amf := o.network, &o.network.AMFs[0]
	n.t.Helper()
	o.AMF = n.spawn("amf", nil,
		n.Cellproof(), "amf", "-c", o.config, "--cellproof", filepath.Join(n.Keys, "cellproof.yaml"), "--n2-socket", amf.N2Socket)
	amf.Log = o.AMF.LogFile
	n.Await("the AMF to have its key", func() bool {
		report, err := status.Read(amf.StatusSocket)
		return err == nil && !report.KeyExpiry.IsZero()
	})
	o.AMF.AwaitLog("Start SBI server")
}
