package deploy

import (
	"context"
	"crypto/rand"
	"io"
	"net"
	"net/netip"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/free5gc/amf/cellproof/homeext"
	"github.com/free5gc/amf/cellproof/internal/keyfile"
)

// PKG is the core PKG, in the lab's process and in the clear on loopback.
type PKG struct {
	config  homeext.PKGConfig
	address string
	stop    func() error
}

func startPKG(keys *keyfile.Network, addr netip.Addr, amfLifetime time.Duration, logTo io.Writer) (*PKG, error) {
	log := logrus.New()
	log.SetOutput(logTo)
	p := &PKG{address: netip.AddrPortFrom(addr, 0).String(), config: homeext.PKGConfig{
		RootFile: keys.RootFile(), EnrolmentFile: keys.EnrolmentFile(), AMFLifetime: amfLifetime,
		Now: time.Now, Random: rand.Reader, Log: logrus.NewEntry(log),
	}}
	return p, p.Start()
}

// URL returns the API root.
func (p *PKG) URL() string { return "http://" + p.address }

// Start serves, again at the same address after a Stop.
func (p *PKG) Start() error {
	if p.stop != nil {
		return nil
	}
	pkg, err := homeext.NewPKG(p.config)
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp4", p.address)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(context.Background())
	served := make(chan error, 1)
	go func() { served <- pkg.Serve(ctx, listener, nil) }()
	p.address, p.stop = listener.Addr().String(), func() error {
		cancel()
		return <-served
	}
	return nil
}

// Stop ends the PKG, if it is running.
func (p *PKG) Stop() (err error) {
	if p.stop != nil {
		err, p.stop = p.stop(), nil
	}
	return err
}
