package main

import (
	"context"
	"crypto/tls"
	"fmt"
	"os"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/free5gc/amf/cellproof/internal/settings"
)

// pkgTLS is the PKG's end of TLS, which SIGHUP reads again. It holds nothing for a
// PKG in the clear.
type pkgTLS struct {
	files   settings.TLS
	current atomic.Pointer[tls.Config]
}

func (t *pkgTLS) read() error {
	config, err := t.files.Config()
	if config != nil {
		config.NextProtos = []string{"h2", "http/1.1"}
		t.current.Store(config)
	}
	return err
}

// config gives each new connection the files as they were last read.
func (t *pkgTLS) config() *tls.Config {
	if t.current.Load() == nil {
		return nil
	}
	return &tls.Config{GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) { return t.current.Load(), nil }}
}

func (t *pkgTLS) ready() error {
	if config := t.current.Load(); config != nil {
		if end := config.Certificates[0].Leaf.NotAfter; time.Now().After(end) {
			return fmt.Errorf("the TLS certificate ended at %s", utc(end))
		}
	}
	return nil
}

func (t *pkgTLS) follow(ctx context.Context, reloads <-chan os.Signal, log logrus.FieldLogger) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-reloads:
		}
		if err := t.read(); err != nil {
			log.WithError(err).Error("SIGHUP: the old TLS files stay in use")
		} else {
			log.Info("SIGHUP: the TLS files were read again")
		}
	}
}
