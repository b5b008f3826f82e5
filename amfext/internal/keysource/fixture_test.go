package keysource

import (
	"context"
	"crypto/tls"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	logtest "github.com/sirupsen/logrus/hooks/test"

	"github.com/free5gc/amf/cellproof/homeext"
	"github.com/free5gc/amf/cellproof/internal/keyfile"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// bench runs real PKGs on loopback, under a clock that the test moves.
type bench struct {
	t       *testing.T
	network *keyfile.Network
	elapsed atomic.Int64
	log     *logtest.Hook
}

func newBench(t *testing.T) *bench {
	b := &bench{t: t}
	b.network = must(keyfile.Provision(t.TempDir(), keyfile.Plan{PLMN: ident.PLMN{0x02, 0xf8, 0x39}, AMFs: []ident.AMF{{1}}, Now: b.now()}))
	return b
}

func (b *bench) now() time.Time {
	return time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC).Add(time.Duration(b.elapsed.Load()))
}

func (b *bench) advance(d time.Duration) { b.elapsed.Add(int64(d)) }

func (b *bench) pkg(lifetime time.Duration) *homeext.PKG {
	quiet, _ := logtest.NewNullLogger()
	return must(homeext.NewPKG(homeext.PKGConfig{
		RootFile: b.network.RootFile(), EnrolmentFile: b.network.EnrolmentFile(),
		AMFLifetime: lifetime, Now: b.now, Log: logrus.NewEntry(quiet),
	}))
}

func (b *bench) replica(lifetime time.Duration, tlsConfig *tls.Config) (url string, stop func()) {
	listener, ended := must(net.Listen("tcp", "127.0.0.1:0")), make(chan error)
	ctx, cancel := context.WithCancel(context.Background())
	pkg := b.pkg(lifetime)
	go func() { ended <- pkg.Serve(ctx, listener, tlsConfig) }()
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-ended; err != nil {
			b.t.Error(err)
		}
	})
	b.t.Cleanup(stop)
	if tlsConfig != nil {
		return "https://" + listener.Addr().String(), stop
	}
	return "http://" + listener.Addr().String(), stop
}

func (b *bench) source(tlsConfig *tls.Config, urls ...string) *Source {
	logger, hook := logtest.NewNullLogger()
	b.log = hook
	return must(New(Config{URLs: urls, Credential: b.network.AMFs[0], TLS: tlsConfig, Log: logrus.NewEntry(logger), Now: b.now}))
}

// logged returns the log's text since the last call.
func (b *bench) logged() string {
	var text strings.Builder
	for _, entry := range b.log.AllEntries() {
		text.WriteString(must(entry.String()))
	}
	b.log.Reset()
	return text.String()
}
