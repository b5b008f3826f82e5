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
	// The core holds this address, so no other lab takes the port meanwhile.
	probe, err := net.Listen("tcp4", netip.AddrPortFrom(core.Local(plan.Addr), 0).String())
	if err != nil {
		return nil, err
	}
	a.SBI = probe.Addr().(*net.TCPAddr).AddrPort()
	if err := probe.Close(); err != nil {
		return nil, err
	}

	var config bytes.Buffer
	err = template.Must(template.New("").Parse(amfcfg)).Execute(&config, map[string]any{
		"Name": name, "ID": a.ID, "PLMN": plan.PLMN, "TAC": a.TAC, "Addr": plan.Addr, "N2Port": a.SCTP.Port(),
		"SBIAddr": a.SBI.Addr(), "SBIPort": a.SBI.Port(),
		"NRF": d.Core.NRFURI(), "NASTimer": 6 * d.Settings.Baron.Timeout, "LogLevel": d.Settings.AMF.LogLevel,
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
		Version: settings.AMFVersion, Defences: d.Settings.Defences, StatusSocket: a.StatusSocket, InterAMF: settings.DefaultAMF().InterAMF,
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
