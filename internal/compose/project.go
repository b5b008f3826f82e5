// Package compose adds Cellproof to a checkout of free5gc-compose. It reads that
// project's files and changes none: all that it writes is one override file and one
// directory.
package compose

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/free5gc/amf/cellproof/internal/yamlfile"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

// Project is what a Compose file, and the files that it mounts, say of a network.
type Project struct {
	PLMN ident.PLMN
	AMFs []AMF

	file     string
	version  string
	services map[string]service
	networks map[string]network
}

// AMF is one service that runs an AMF.
type AMF struct {
	Service string
	ID      ident.AMF
	// Built is set if Compose builds the service's image.
	Built bool
}

type service struct {
	Build       any         `yaml:"build"`
	Volumes     []mount     `yaml:"volumes"`
	Networks    attachments `yaml:"networks"`
	NetworkMode string      `yaml:"network_mode"`
}

type mount struct{ Source, Target string }

// UnmarshalYAML takes Compose's short syntax and its long one.
func (m *mount) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind == yaml.MappingNode {
		type long mount
		return node.Decode((*long)(m))
	}
	if parts := strings.Split(node.Value, ":"); len(parts) > 1 {
		m.Source, m.Target = parts[0], parts[1]
	}
	return nil
}

// function is a service that is known by the name of its configuration file.
type function struct {
	service string
	// file is on the host, and target is where the container has it.
	file, target string
}

// Read reads a Compose file, and the configuration of each AMF in it.
func Read(file string) (*Project, error) {
	var content struct {
		Version  string             `yaml:"version"`
		Services map[string]service `yaml:"services"`
		Networks map[string]network `yaml:"networks"`
	}
	if err := readForeign(file, &content); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w\nhint: run this in a checkout of free5gc-compose, or name its Compose file with --file", err)
	} else if err != nil {
		return nil, err
	}
	p := &Project{file: file, version: content.Version, services: content.Services, networks: content.Networks}
	for _, amf := range p.functions("amfcfg.yaml") {
		if err := p.addAMF(amf); err != nil {
			return nil, fmt.Errorf("service %q: %w", amf.service, err)
		}
	}
	if len(p.AMFs) == 0 {
		return nil, fmt.Errorf("%s has no AMF: no service mounts a file as amfcfg.yaml", file)
	}
	return p, nil
}

func (p *Project) addAMF(amf function) error {
	var config struct {
		Configuration struct {
			GUAMIs []struct {
				PLMN struct{ MCC, MNC string } `yaml:"plmnId"`
				ID   string                    `yaml:"amfId"`
			} `yaml:"servedGuamiList"`
		}
	}
	if err := readForeign(amf.file, &config); err != nil {
		return err
	}
	if len(config.Configuration.GUAMIs) == 0 {
		return fmt.Errorf("%s has no servedGuamiList", amf.file)
	}
	guami := config.Configuration.GUAMIs[0]
	plmn, plmnErr := ident.NewPLMN(guami.PLMN.MCC, guami.PLMN.MNC)
	id, idErr := yamlfile.Scalar[ident.AMF](guami.ID)
	switch err := errors.Join(plmnErr, idErr); {
	case err != nil:
		return fmt.Errorf("%s: servedGuamiList: %w", amf.file, err)
	case len(p.AMFs) > 0 && plmn != p.PLMN:
		return fmt.Errorf("it serves %v and %q serves %v, but one root is for one network", plmn, p.AMFs[0].Service, p.PLMN)
	case slices.ContainsFunc(p.AMFs, func(other AMF) bool { return other.ID == id }):
		return fmt.Errorf("another AMF has its amfId, %v", id)
	case p.services[amf.service].NetworkMode != "":
		return errors.New("with network_mode it could not find the PKG by name; put it on a Compose network")
	}
	p.PLMN, p.AMFs = plmn, append(p.AMFs, AMF{amf.service, id, p.services[amf.service].Build != nil})
	return nil
}

// GNBs returns those of the project's UERANSIM services.
func (p *Project) GNBs() (all []ident.GNB, err error) {
	for _, gnb := range p.functions("gnbcfg.yaml") {
		var config struct {
			NCI  string
			Bits uint8 `yaml:"idLength"`
		}
		if err := readForeign(gnb.file, &config); err != nil {
			return nil, err
		}
		nci, err := yamlfile.Scalar[uint64](config.NCI)
		if err != nil || nci>>ident.NCIBits != 0 {
			return nil, fmt.Errorf("%s: nci is %q, not a number of %d bits", gnb.file, config.NCI, ident.NCIBits)
		}
		id := ident.GNB{PLMN: p.PLMN, ID: uint32(nci >> (ident.NCIBits - config.Bits)), Bits: config.Bits}
		if err := id.Validate(); err != nil {
			return nil, fmt.Errorf("%s: idLength: %w", gnb.file, err)
		}
		if !slices.Contains(all, id) {
			all = append(all, id)
		}
	}
	return all, nil
}

func (p *Project) functions(configName string) (found []function) {
	for _, name := range slices.Sorted(maps.Keys(p.services)) {
		for _, m := range p.services[name].Volumes {
			if path.Base(m.Target) == configName {
				found = append(found, function{name, yamlfile.Resolve(p.file, m.Source), m.Target})
			}
		}
	}
	return found
}

// Dir returns the directory that holds the keys, and what each container mounts.
func (p *Project) Dir() string { return filepath.Join(filepath.Dir(p.file), dirName) }

// readForeign takes what it needs from a file of another project's.
func readForeign(file string, into any) error {
	opened, err := os.Open(file)
	if err != nil {
		return err
	}
	defer opened.Close() //nolint:errcheck // only read
	data, err := yamlfile.Read(opened)
	if err == nil {
		data, err = yamlfile.Text(file, data)
	}
	if err != nil {
		return err
	}
	if err := yaml.Unmarshal(data, into); err != nil {
		_, slip := yamlfile.Parse(file, data) // which explains the common ones
		return cmp.Or(slip, fmt.Errorf("%s: %w", file, err))
	}
	return nil
}
