package deploy

import (
	"errors"
	"fmt"
	"strings"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/internal/yamlfile"
	"github.com/free5gc/amf/cellproof/lab/internal/core"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
)

// CoreFile describes a running core, for the lab's gNBs and UEs to use.
type CoreFile struct {
	Version int `yaml:"version"`
	// Keys is the directory of `cellproof keys`, with the trust store and a
	// credential for each gNB that the lab may play.
	Keys string `yaml:"keys"`
	// GNBs are those that the lab may play, as `keys enrol --gnb` takes them.
	GNBs []string `yaml:"gnbs,omitempty,flow"`
	// N3 is the address, or the DNS name, at which the UPF reaches the lab's gNBs.
	N3          string           `yaml:"n3,omitempty"`
	AMFs        []CoreAMF        `yaml:"amfs"`
	HomeKeyID   uint8            `yaml:"homeKeyId,omitempty"`
	HomeKey     yamlfile.Hex     `yaml:"homeKey,omitempty"`
	Subscribers []CoreSubscriber `yaml:"subscribers"`
}

// CoreAMF is one AMF of a running core.
type CoreAMF struct {
	ID  yamlfile.Hex `yaml:"id"`
	TAC uint32       `yaml:"tac"`
	// Socket or SCTP, as host:port, is its N2.
	Socket       string `yaml:"socket,omitempty"`
	SCTP         string `yaml:"sctp,omitempty"`
	StatusSocket string `yaml:"statusSocket,omitempty"`

	Line yamlfile.Line `yaml:"-"`
}

// CoreSubscriber is one subscription that the running core has.
type CoreSubscriber struct {
	SUPI  string       `yaml:"supi"`
	K     yamlfile.Hex `yaml:"k"`
	OPc   yamlfile.Hex `yaml:"opc"`
	Bound bool         `yaml:"bound,omitempty"`

	Line yamlfile.Line `yaml:"-"`
}

const coreFileVersion = 1

func loadCoreFile(path string) (*CoreFile, error) {
	file := &CoreFile{Version: coreFileVersion}
	if err := yamlfile.Load(path, file); err != nil {
		return nil, err
	}
	if file.Version != coreFileVersion {
		return nil, &yamlfile.Error{File: path, Err: fmt.Errorf("version is %d, and this release reads version %d", file.Version, coreFileVersion)}
	}
	return file, nil
}

func (file *CoreFile) subscribers() (all []core.Subscriber, _ yamlfile.Line, _ error) {
	lines := map[string]yamlfile.Line{}
	for _, s := range file.Subscribers {
		if len(s.K) != 16 || len(s.OPc) != 16 {
			return nil, s.Line, errors.New("k and opc have 16 bytes each")
		}
		supi := "imsi-" + strings.TrimPrefix(strings.ToLower(s.SUPI), "imsi-")
		if first, twice := lines[supi]; twice {
			return nil, s.Line, fmt.Errorf("this supi is on line %d too", first)
		}
		lines[supi] = s.Line
		all = append(all, core.Subscriber{SUPI: supi, K: [16]byte(s.K), OPc: [16]byte(s.OPc), BoundAKA: s.Bound})
	}
	return all, 0, nil
}

// LoadSubscribers returns the subscribers of a CoreFile, for a core that is to serve them.
func LoadSubscribers(path string) ([]core.Subscriber, error) {
	file, err := loadCoreFile(path)
	if err != nil {
		return nil, err
	}
	subscribers, line, err := file.subscribers()
	switch {
	case err != nil:
	case len(subscribers) == 0:
		err = errors.New("the file has no subscribers")
	case file.HomeKey != nil:
		err = errors.New("homeKey is the public half of a key that this core does not have: leave it out")
	default:
		return subscribers, nil
	}
	return nil, &yamlfile.Error{File: path, Line: line, Err: err}
}

// Attach reads a CoreFile in place of starting a network.
func Attach(path string, plan Plan) (*Deployment, error) {
	if s := plan.Settings; s.Core.OAuth || s.Core.CloseIdle || s.Delay.SBI != 0 {
		return nil, errors.New("core.oauth, core.closeIdle and delay.sbi set up the lab's own core, and cannot change one that is running")
	}
	file, err := loadCoreFile(path)
	if err != nil {
		return nil, err
	}
	d := &Deployment{Settings: plan.Settings, HomeKeyID: file.HomeKeyID, HomeKey: file.HomeKey}
	if line, err := d.read(path, file, &plan); err != nil {
		return nil, &yamlfile.Error{File: path, Line: line, Err: err}
	}
	return d, nil
}

func (d *Deployment) read(path string, file *CoreFile, plan *Plan) (line yamlfile.Line, err error) {
	switch {
	case len(file.AMFs) < max(plan.AMFs, 1) || len(file.Subscribers) < plan.UEs:
		return 0, fmt.Errorf("this run needs %d AMFs and %d subscribers, and the file has %d and %d",
			max(plan.AMFs, 1), plan.UEs, len(file.AMFs), len(file.Subscribers))
	case file.N3 != "":
		if d.N3, err = Resolve(file.N3); err != nil {
			return 0, fmt.Errorf("n3: %w", err)
		}
	}
	for i, entry := range file.AMFs {
		if len(entry.ID) != len(ident.AMF{}) || (entry.Socket == "") == (entry.SCTP == "") {
			return entry.Line, errors.New("an AMF needs an id of 3 bytes, and either socket or sctp")
		}
		amf := &AMF{
			Name: amfName(i), ID: ident.AMF(entry.ID), TAC: entry.TAC, Issues: plan.Settings.SIB1.Policy != policy.Off,
			Socket: yamlfile.Resolve(path, entry.Socket), StatusSocket: yamlfile.Resolve(path, entry.StatusSocket),
		}
		if entry.SCTP != "" {
			if amf.SCTP, err = resolveWithPort(entry.SCTP); err != nil {
				return entry.Line, fmt.Errorf("sctp: %w", err)
			}
		}
		d.AMFs = append(d.AMFs, amf)
	}
	if d.Subscribers, line, err = file.subscribers(); err != nil {
		return line, err
	}
	d.Keys, err = readKeys(keyfile.Dir(yamlfile.Resolve(path, file.Keys)), file.GNBs, plan.GNBs)
	return 0, err
}

// Describe returns the CoreFile of a network that the lab started.
func (d *Deployment) Describe() CoreFile {
	file := CoreFile{Version: coreFileVersion, Keys: ".", HomeKeyID: d.HomeKeyID, HomeKey: d.HomeKey}
	if n := len(d.Keys.GNBs); n > 0 {
		file.GNBs = []string{fmt.Sprintf("1-%d/%d", n, GNBBits)}
	}
	for _, a := range d.AMFs {
		file.AMFs = append(file.AMFs, CoreAMF{ID: a.ID[:], TAC: a.TAC, Socket: a.Socket, StatusSocket: a.StatusSocket})
	}
	for _, s := range d.Subscribers {
		file.Subscribers = append(file.Subscribers, CoreSubscriber{SUPI: s.SUPI, K: s.K[:], OPc: s.OPc[:], Bound: s.BoundAKA})
	}
	return file
}
