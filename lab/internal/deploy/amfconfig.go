package deploy

import (
	"bytes"
	"cmp"
	_ "embed"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"text/template"

	"gopkg.in/yaml.v3"

	"github.com/free5gc/amf/cellproof/internal/settings"
	"github.com/free5gc/amf/cellproof/lab/internal/core"
	"github.com/free5gc/amf/cellproof/protocol/policy"
)

//go:embed amfcfg.yaml.tmpl
var amfcfg string

const firstN2Port = 38412

func amfName(i int) string {
	if i == 0 {
		return "amf"
	}
	return fmt.Sprintf("amf%d", i+1)
}

// newAMF writes the two files of AMF number i, which serves tracking area i+1.
func (d *Deployment) newAMF(plan *Plan, i int, sockets string) (*AMF, error) {
	name := amfName(i)
	a := &AMF{
		Name: name, ID: d.Keys.AMFs[i].ID, TAC: uint32(i + 1), program: cmp.Or(plan.Programs[i], plan.Program),
		Socket: filepath.Join(sockets, name+".n2"), SCTP: netip.AddrPortFrom(plan.Addr, firstN2Port+uint16(i)),
		Log: d.Keys.File(name + ".log"),
	}
	var err error
	if a.program == "" {
		if a.program, err = os.Executable(); err != nil {
			return nil, err
		}
	}
	ports, err := freePorts(core.Local(plan.Addr), 2)
	if err != nil {
		return nil, err
	}
	a.SBI = netip.AddrPortFrom(core.Local(plan.Addr), ports[0])
	registered, interAMF := a.SBI.Addr(), settings.DefaultAMF().InterAMF
	if d.Settings.Delay.SBI > 0 {
		interAMF.Port = ports[1]
		if registered, err = d.delayPorts(a.SBI.Addr(), ports); err != nil {
			return nil, err
		}
	}
	var nrfKey string
	if d.Settings.Core.OAuth {
		nrfKey = d.Keys.File(nrfKeyFile)
	}

	var config bytes.Buffer
	err = template.Must(template.New("").Parse(amfcfg)).Execute(&config, map[string]any{
		"Name": name, "ID": a.ID, "PLMN": plan.PLMN, "TAC": a.TAC, "Addr": plan.Addr, "N2Port": a.SCTP.Port(),
		"SBIAddr": a.SBI.Addr(), "SBIPort": a.SBI.Port(), "RegisterAddr": registered, "NRFKey": nrfKey,
		"NRF": d.Core.NRFURI(), "NASTimer": 6 * d.Settings.Baron.Timeout, "LogLevel": d.Settings.AMF.LogLevel, "Workers": d.Settings.AMF.Workers,
	})
	if err != nil {
		return nil, err
	}
	text := config.Bytes()
	if plan.EditAMF != nil {
		text = plan.EditAMF(text)
	}
	configFile := d.Keys.File(name + "cfg.yaml")
	a.arguments = []string{"amf", "-c", configFile, "--n2-socket", a.Socket}
	if err := os.WriteFile(configFile, text, 0o600); err != nil || slices.Contains(plan.Stock, i) {
		return a, err
	}

	a.StatusSocket, a.Issues = filepath.Join(sockets, name+".status"), d.Settings.SIB1.Policy != policy.Off
	file := settings.AMF{
		Version: settings.AMFVersion, Defences: d.Settings.Defences, StatusSocket: a.StatusSocket, InterAMF: interAMF,
		Keys: settings.Keys{
			PKG: []string{d.PKG.URL()}, Credential: filepath.Base(d.Keys.AMFFile(a.ID)), Enrolment: filepath.Base(d.Keys.EnrolmentFile()),
			CellLifetime: d.Settings.Keys.CellLifetime, MaxRate: d.Settings.Keys.MaxRate,
		},
	}
	if plan.EditSettings != nil {
		plan.EditSettings(i, &file)
	}
	ours, err := yaml.Marshal(file)
	if err != nil {
		return nil, err
	}
	a.SettingsFile = d.Keys.File(name + "-cellproof.yaml")
	a.arguments = append(a.arguments, "--cellproof", a.SettingsFile)
	return a, os.WriteFile(a.SettingsFile, ours, 0o600)
}

// freePorts needs an address that the core holds, so that no other lab takes them meanwhile.
func freePorts(addr netip.Addr, n int) (ports []uint16, _ error) {
	for range n {
		probe, err := net.Listen("tcp4", netip.AddrPortFrom(addr, 0).String())
		if err != nil {
			return nil, err
		}
		defer func() { _ = probe.Close() }()
		ports = append(ports, probe.Addr().(*net.TCPAddr).AddrPort().Port())
	}
	return ports, nil
}
