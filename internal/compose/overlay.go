package compose

import (
	"bytes"
	"cmp"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"text/template"

	"github.com/free5gc/amf/cellproof/internal/keyfile"
)

const (
	dirName = "cellproof"
	// imageUser is the user and the group of deploy/Dockerfile.
	imageUser = 65532
	pkgPort   = "8807"
	// signature starts an override that may be written over.
	signature = "# Written by `cellproof deploy compose`"
)

var pkgServices = []string{"cellproof-pkg-1", "cellproof-pkg-2"}

//go:embed templates
var templateFiles embed.FS

var templates = template.Must(template.New("").Funcs(template.FuncMap{"quote": strconv.Quote}).ParseFS(templateFiles, "templates/*"))

// PKGAddresses returns where the AMFs reach the PKG's replicas.
func PKGAddresses() (addresses []string) {
	for _, name := range pkgServices {
		addresses = append(addresses, name+":"+pkgPort)
	}
	return addresses
}

// Options are the choices that the project's own files do not make.
type Options struct {
	// Output is the override file. By default it is the one that Compose finds by itself.
	Output string
	// UDMProxy adds the proxy, which starts with Bound as its list of subscribers.
	UDMProxy bool
	Bound    []string
}

// Overlay is all that is to be added to a project. Its exported fields are for the
// templates.
type Overlay struct {
	Version, PKGPort string
	PKGs             []string
	// Networks are those of each of the PKGs.
	Networks map[string]attachments
	AMFs     []AMF
	Proxy    *proxy
	// UID and GID run the containers, and own what they mount.
	UID, GID int
	Output   string

	dir keyfile.Dir
}

// ProxySettings returns the path of the UDM proxy's file.
func (p *Project) ProxySettings() string {
	return filepath.Join(p.Dir(), "udm-proxy", "udm-proxy.yaml")
}

// Plan finds what would stand in the way, before anything is written.
func (p *Project) Plan(options Options) (_ *Overlay, err error) {
	extension := filepath.Ext(p.file)
	o := &Overlay{
		Version: p.version, PKGs: pkgServices, PKGPort: pkgPort, AMFs: p.AMFs, UID: os.Geteuid(), GID: os.Getegid(),
		Output: cmp.Or(options.Output, strings.TrimSuffix(p.file, extension)+".override"+extension), dir: keyfile.Dir(p.Dir()),
	}
	if o.UID == 0 {
		o.UID, o.GID = imageUser, imageUser
	}
	switch old, err := os.ReadFile(o.Output); {
	case err == nil && !bytes.HasPrefix(old, []byte(signature)):
		return nil, fmt.Errorf("%s exists, and this command did not write it\nhint: choose another name with --output, and give Compose each file with -f", o.Output)
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return nil, err
	}
	var services []string
	for _, amf := range p.AMFs {
		services = append(services, amf.Service)
	}
	o.Networks = map[string]attachments{}
	for _, pkg := range o.PKGs {
		if o.Networks[pkg], err = p.join(pkg, services...); err != nil {
			return nil, err
		}
	}
	if options.UDMProxy {
		if o.Proxy, err = p.planProxy(options.Bound); err != nil {
			return nil, fmt.Errorf("the UDM proxy: %w", err)
		}
	}
	return o, nil
}

// Identity is a party's secrets, by the name that each has in its container.
type Identity map[string][]byte

// Write gives each container a directory with only what it needs, and then writes
// the override. The key directory must exist. Settings that are there stay as they are.
func (o *Overlay) Write(pkg Identity, amfs map[string]Identity) error {
	err := errors.Join(
		keyfile.Replace(o.dir.File(".gitignore"), []byte("*\n")),
		o.share(o.dir.RootFile(), "pkg"), o.share(o.dir.EnrolmentFile(), "enrolment"), o.furnish("pkg", "pkg.yaml", pkg),
	)
	for _, amf := range o.AMFs {
		err = cmp.Or(err, o.furnish("amf-"+amf.ID.String(), "cellproof.yaml", amfs[amf.Service]))
	}
	if err == nil && o.Proxy != nil {
		// The copy holds the UDM's SUCI keys, so it stays out of the proxy's directory.
		err = errors.Join(o.furnish("udm-proxy", "udm-proxy.yaml", nil), keyfile.Replace(o.dir.File("udmcfg.yaml"), o.Proxy.udmFile))
	}
	if err != nil {
		return err
	}
	override, err := o.render("override.yaml")
	if err != nil {
		return err
	}
	return os.WriteFile(o.Output, override, 0o644)
}

func (o *Overlay) render(name string) ([]byte, error) {
	var text bytes.Buffer
	err := templates.ExecuteTemplate(&text, name+".tmpl", o)
	return text.Bytes(), err
}

func (o *Overlay) furnish(party, settingsName string, secrets Identity) error {
	dir := o.dir.File(party)
	settings, err := o.render(settingsName)
	if err := cmp.Or(err, os.MkdirAll(dir, 0o700)); err != nil {
		return err
	}
	if err := keyfile.Create(filepath.Join(dir, settingsName), settings); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	for name, content := range secrets {
		if err := keyfile.Replace(filepath.Join(dir, name), content); err != nil {
			return err
		}
	}
	return o.handOver(dir)
}

// share moves a file that `cellproof keys` changes into a directory that containers
// mount, and leaves a link, so that they see each change. A file that is mounted by
// itself would keep its old content.
func (o *Overlay) share(path, party string) error {
	if info, err := os.Lstat(path); err != nil || info.Mode().Type() == fs.ModeSymlink {
		return err
	}
	target := filepath.Join(party, filepath.Base(path))
	content, err := os.ReadFile(path)
	if err := cmp.Or(err, os.MkdirAll(o.dir.File(party), 0o700)); err != nil {
		return err
	}
	if err := keyfile.Replace(o.dir.File(target), content); err != nil {
		return err
	}
	link := path + ".link"
	if err := os.Symlink(target, link); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return errors.Join(o.handOver(o.dir.File(party)), os.Rename(link, path))
}

func (o *Overlay) handOver(dir string) error {
	return filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		return cmp.Or(err, os.Lchown(path, o.UID, o.GID))
	})
}
