package amfext

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/free5gc/openapi/models"
	"github.com/free5gc/util/metrics"
	"github.com/gin-gonic/gin"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/free5gc/amf/cellproof/amfext/internal/n2server"
	"github.com/free5gc/amf/cellproof/amfext/internal/namf"
	"github.com/free5gc/amf/cellproof/amfext/internal/relocation"
	"github.com/free5gc/amf/cellproof/amfext/internal/sbiauth"
	"github.com/free5gc/amf/cellproof/internal/unexported"
	amfcontext "github.com/free5gc/amf/internal/context"
	"github.com/free5gc/amf/internal/logger"
	ngapmessage "github.com/free5gc/amf/internal/ngap/message"
	"github.com/free5gc/amf/internal/sbi"
	callback "github.com/free5gc/amf/internal/sbi/processor/notifier"
	"github.com/free5gc/amf/pkg/factory"
	"github.com/free5gc/amf/pkg/service"
)

// patience is how long each step of the shutdown may wait for a peer.
const patience = 2 * time.Second

// app starts and stops the AMF's parts. The AMF's own Start cannot be used: it
// opens its own N2 listener, and its shutdown panics if that has failed.
type app struct {
	*service.AmfApp
	keyLog  string
	n2      *n2server.Server
	control *control
	// These three are nil without hooks, and interAMF if the settings turn it off.
	collector prometheus.Collector
	interAMF  *namf.Server
	mover     *relocation.Mover
}

func newApp(ctx context.Context, config *factory.Config, keyLog string) (*app, error) {
	// NewApp would keep its metrics server out of reach, so run makes that.
	enabled := config.Configuration.Metrics
	config.Configuration.Metrics = nil
	amf, err := service.NewApp(ctx, config, keyLog)
	config.Configuration.Metrics = enabled
	return &app{AmfApp: amf, keyLog: keyLog, control: newControl()}, err
}

func (a *app) run() error {
	defer logger.MainLog.Infof("AMF App is terminated")
	var servers sync.WaitGroup
	defer servers.Wait()
	defer a.n2.Close(patience)
	logger.InitLog.Infoln("Server started")

	if a.Config().AreMetricsEnabled() {
		server, err := metrics.NewServer(metricsOf(a.Config(), a.collector), a.keyLog, logger.InitLog)
		if err != nil {
			return fmt.Errorf("metrics server: %w", err)
		}
		server.Run(&servers)
		defer server.Stop()
	}
	server, err := sbi.NewServer(a.AmfApp, a.keyLog)
	if err != nil {
		return fmt.Errorf("SBI server: %w", err)
	}
	// Whether calls need OAuth is learnt from the NRF, so none is served before.
	a.control.enter(errUnregistered)
	if a.register() {
		defer within(patience, a.deregister)
		if a.interAMF != nil {
			defer a.interAMF.Close()
			a.serveOtherAMFs()
		}
		if a.mover != nil {
			if err := putInFront(server, a.mover.InFrontOf); err != nil {
				return fmt.Errorf("SBI server: %w", err)
			}
		}
		if err := server.Run(context.Background(), &servers); err != nil {
			return fmt.Errorf("SBI server: %w", err)
		}
		defer server.Stop()
		a.control.awaitSBI(a.CancelContext(), a.Config().GetSbiBindingAddr())
	}

	<-a.CancelContext().Done()
	a.control.enter(errStopping)
	logger.MainLog.Infof("Terminating AMF...")
	within(patience, a.warnGNBs)
	return nil
}

// serveOtherAMFs must wait for the NRF's word on OAuth.
func (a *app) serveOtherAMFs() {
	if err := a.interAMF.Start(); err != nil {
		logger.MainLog.Warnf("The inter-AMF port stays shut: %v", err)
		a.register()
	}
}

// putInFront has every call to the AMF's own services go through front, and then the
// check of its token. It reads the only two unexported fields that Cellproof needs: a
// second server in front would cost each call a hop, and leave the first one open.
func putInFront(own *sbi.Server, front func(http.Handler) http.Handler) error {
	server, hasServer := unexported.Pointer(own, "httpServer").(*http.Server)
	router, hasRouter := unexported.Pointer(own, "router").(*gin.Engine)
	if !hasServer || !hasRouter {
		return errors.New("this release of free5GC's AMF lacks the field httpServer or router")
	}
	// net/http takes over cleartext HTTP/2 from free5GC's handler, which would go round front.
	server.Handler, server.Protocols, server.IdleTimeout = front(sbiauth.Guard(router)), new(http.Protocols), time.Minute
	server.Protocols.SetHTTP1(true)
	server.Protocols.SetHTTP2(true)
	server.Protocols.SetUnencryptedHTTP2(true)
	return nil
}

// register retries until the NRF answers or the AMF is told to stop.
func (a *app) register() bool {
	self := a.Context()
	profile, err := a.Consumer().BuildNFInstance(self)
	if err != nil {
		logger.InitLog.Errorf("Build AMF Profile Error: %v", err)
	}
	_, id, err := a.Consumer().SendRegisterNFInstance(a.CancelContext(), self.NrfUri, self.NfId, &profile)
	if err != nil {
		logger.InitLog.Warnf("Send Register NF Instance failed: %v", err)
		return a.CancelContext().Err() == nil
	}
	if id != "" {
		self.NfId = id
	}
	// The condition is that under which run puts sbiauth's guard before the AMF's services.
	if a.mover != nil {
		sbiauth.TakeOver()
	}
	return true
}

// warnGNBs sends AMF Status Indication (TS 38.413 §8.7.6).
func (a *app) warnGNBs() {
	logger.MainLog.Infof("Send AMF Status Indication to Notify RANs due to AMF terminating")
	unavailable := ngapmessage.BuildUnavailableGUAMIList(a.Context().ServedGuamiList)
	for _, ran := range a.Context().AmfRanPool.Range {
		ngapmessage.SendAMFStatusIndication(ran.(*amfcontext.AmfRan), unavailable)
	}
}

func (a *app) deregister() {
	callback.SendAmfStatusChangeNotify(string(models.StatusChange_UNAVAILABLE), a.Context().ServedGuamiList)
	if problem, err := a.Consumer().SendDeregisterNFInstance(); problem != nil || err != nil {
		logger.MainLog.Errorf("Deregister NF instance failed: %+v %v", problem, err)
		return
	}
	logger.MainLog.Infof("[AMF] Deregister from NRF successfully")
}

// within gives up on step after limit, and leaves it to end with the process.
func within(limit time.Duration, step func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer n2server.Survive("the shutdown")
		step()
	}()
	select {
	case <-done:
	case <-time.After(limit):
		logger.MainLog.Warnf("A peer did not answer within %v; shutting down without it", limit)
	}
}
