package namf

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strconv"
	"time"

	"github.com/free5gc/openapi/models"
	"golang.org/x/net/netutil"

	"github.com/free5gc/amf/cellproof/amfext/internal/sbiauth"
	amfcontext "github.com/free5gc/amf/internal/context"
	"github.com/free5gc/amf/internal/logger"
	"github.com/free5gc/amf/pkg/factory"
)

const (
	serviceName models.ServiceName = "namf-cellproof"

	contexts = factory.AmfCommResUriPrefix + "/ue-contexts/"
	// maxCalls is the most that are served at once.
	maxCalls = 1024
	// maxConnections leaves room for strangers, whom idleLimit or a refusal removes.
	maxConnections = 1024
	idleLimit      = 2 * time.Minute
)

// Operations are what a hooked AMF does for another. id is the SUPI, or for
// Transfer the 5G-GUTI, or for PassOn whatever the call names its UE by.
type Operations interface {
	CreateUEContext(ctx context.Context, id string, request *CreateRequest, parts Parts) (*CreateResponse, Parts, error)
	ReleaseUEContext(ctx context.Context, id string, request *ReleaseRequest, parts Parts) (*struct{}, Parts, error)
	N2InfoNotify(ctx context.Context, id string, request *NotifyRequest, parts Parts) (*NotifyResponse, Parts, error)
	UEContextTransfer(ctx context.Context, id string, request *TransferRequest, parts Parts) (*TransferResponse, Parts, error)
	RANStatusTransfer(ctx context.Context, id string, request *StatusRequest, parts Parts) (*struct{}, Parts, error)
	PassOn(ctx context.Context, id string, request *PassedCall, parts Parts) (*Answer, Parts, error)
}

// Server serves Operations on the SBI's address.
type Server struct {
	server   http.Server
	listener *listener
}

// Listen opens port, or any free one for 0, and adds it to the profile that the
// AMF is about to register.
func Listen(config *factory.Config, port int, trust *Trust, operations Operations) (*Server, error) {
	self := amfcontext.GetSelf()
	service, ok := self.NfService[models.ServiceName_NAMF_COMM]
	if !ok {
		return nil, errors.New("free5GC's serviceNameList lacks namf-comm")
	}
	var sbi *tls.Config
	if config.GetSbiScheme() == "https" {
		pair, err := tls.LoadX509KeyPair(config.GetCertPemPath(), config.GetCertKeyPath())
		if err != nil {
			return nil, fmt.Errorf("free5GC's sbi.tls: %w", err)
		}
		sbi = &tls.Config{Certificates: []tls.Certificate{pair}, NextProtos: []string{"h2"}}
	}
	socket, err := net.Listen("tcp", net.JoinHostPort(config.GetSbiBindingIP(), strconv.Itoa(port)))
	if err != nil {
		return nil, err
	}
	port = socket.Addr().(*net.TCPAddr).Port
	service.ServiceName, service.ServiceInstanceId = serviceName, string(serviceName)
	service.ApiPrefix = fmt.Sprintf("%s://%s", self.UriScheme, net.JoinHostPort(self.RegisterIPv4, strconv.Itoa(port)))
	service.IpEndPoints = []models.IpEndPoint{{Ipv4Address: self.RegisterIPv4, Transport: models.NrfNfManagementTransportProtocol_TCP, Port: int32(port)}}
	service.SupportedFeatures = trust.features().String()
	self.NfService[serviceName], ownRoot = service, service.ApiPrefix
	return newServer(socket, sbi, trust, operations), nil
}

func newServer(socket net.Listener, sbi *tls.Config, trust *Trust, operations Operations) *Server {
	s := &Server{listener: &listener{Listener: netutil.LimitListener(socket, maxConnections), sbi: sbi, trust: trust}}
	s.server = http.Server{
		Handler: trust.guard(Handler(operations)), ConnContext: withConnection,
		Protocols: new(http.Protocols), ReadTimeout: callLimit, IdleTimeout: idleLimit,
	}
	s.server.Protocols.SetUnencryptedHTTP2(true) // any TLS is the listener's
	return s
}

// ErrShut reports a port at which no caller could be told from a stranger.
var ErrShut = errors.New("the NRF has no OAuth and this AMF no credential and enrolment list, so no UE moves to or from another AMF: " +
	"set keys.credential and keys.enrolment, or interAmf.admitUnprovedAmfs")

// Start serves until Close. It must wait for the NRF's word on OAuth. After
// ErrShut the port is closed and out of the profile, which must be registered again.
func (s *Server) Start() error {
	if !s.listener.trust.believesAnyone() {
		s.Close()
		delete(amfcontext.GetSelf().NfService, serviceName)
		return ErrShut
	}
	go func() {
		if err := s.server.Serve(s.listener); !errors.Is(err, http.ErrServerClosed) {
			logger.SBILog.Errorf("Inter-AMF server: %v", err)
		}
	}()
	return nil
}

// Close stops at once: the other AMF's calls then fail, which it handles.
func (s *Server) Close() {
	_ = s.server.Close()
	_ = s.listener.Close()
}

// Handler authorises each call as the AMF does its own Namf_Communication.
func Handler(o Operations) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("PUT "+contexts+"{id}", serve(http.StatusCreated, o.CreateUEContext))
	mux.Handle("POST "+contexts+"{id}/release", serve(http.StatusNoContent, o.ReleaseUEContext))
	mux.Handle("POST "+contexts+"{id}/n2-info-notify", serve(http.StatusOK, o.N2InfoNotify))
	mux.Handle("POST "+contexts+"{id}/transfer", serve(http.StatusOK, o.UEContextTransfer))
	mux.Handle("POST "+contexts+"{id}/n1-n2-messages", serve(http.StatusNoContent, o.RANStatusTransfer))
	mux.Handle("POST "+contexts+"{id}/pass-on", serve(http.StatusOK, o.PassOn))
	calls := make(chan struct{}, maxCalls)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := sbiauth.Check(r.Header.Get("Authorization"), models.ServiceName_NAMF_COMM); err != nil {
			refuse(w, Refuse(http.StatusUnauthorized, "UNAUTHORIZED", "the access token is missing or not for namf-comm"))
			return
		}
		select {
		case calls <- struct{}{}:
			defer func() { <-calls }()
			mux.ServeHTTP(w, r)
		default:
			refuse(w, ErrCongested)
		}
	})
}

func serve[Request, Response any](status int, operation func(context.Context, string, *Request, Parts) (*Response, Parts, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var request Request
		parts, err := decode(r.Body, r.Header.Get("Content-Type"), &request)
		if err != nil {
			refuse(w, Refuse(http.StatusBadRequest, "INVALID_MSG_FORMAT", err.Error()))
			return
		}
		response, parts, err := operation(r.Context(), r.PathValue("id"), &request, parts)
		if err != nil {
			refuse(w, err)
			return
		}
		if status == http.StatusNoContent {
			w.WriteHeader(status)
			return
		}
		body, contentType, err := encode(response, parts)
		if err != nil {
			refuse(w, err)
			return
		}
		(&Answer{status, contentType, body}).Write(w)
	}
}

func refuse(w http.ResponseWriter, err error) {
	problem, ok := errors.AsType[*Problem](err)
	if !ok {
		problem = Refuse(http.StatusForbidden, "HANDOVER_FAILURE", err.Error())
	}
	problem.Answer().Write(w)
}
