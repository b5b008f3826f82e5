package namf

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strconv"
	"time"

	"github.com/free5gc/openapi/models"

	amfcontext "github.com/free5gc/amf/internal/context"
	"github.com/free5gc/amf/internal/logger"
	"github.com/free5gc/amf/pkg/factory"
)

const (
	serviceName models.ServiceName = "namf-cellproof"

	contexts = factory.AmfCommResUriPrefix + "/ue-contexts/"
	// maxCalls is the most that are served at once.
	maxCalls = 1024
)

// Operations are what a hooked AMF does for another. id is the SUPI, or for
// Transfer the 5G-GUTI.
type Operations interface {
	CreateUEContext(ctx context.Context, id string, request *CreateRequest, parts Parts) (*CreateResponse, Parts, error)
	ReleaseUEContext(ctx context.Context, id string, request *ReleaseRequest, parts Parts) (*struct{}, Parts, error)
	N2InfoNotify(ctx context.Context, id string, request *NotifyRequest, parts Parts) (*NotifyResponse, Parts, error)
	UEContextTransfer(ctx context.Context, id string, request *TransferRequest, parts Parts) (*TransferResponse, Parts, error)
}

// Server serves Operations on the SBI's address, scheme and certificate.
type Server struct {
	server   http.Server
	listener net.Listener
	config   *factory.Config
}

// Listen opens port, or any free one for 0, and adds it to the profile that the
// AMF is about to register.
func Listen(config *factory.Config, port int, operations Operations) (*Server, error) {
	self := amfcontext.GetSelf()
	service, ok := self.NfService[models.ServiceName_NAMF_COMM]
	if !ok {
		return nil, errors.New("free5GC's serviceNameList lacks namf-comm")
	}
	listener, err := net.Listen("tcp", net.JoinHostPort(config.GetSbiBindingIP(), strconv.Itoa(port)))
	if err != nil {
		return nil, err
	}
	port = listener.Addr().(*net.TCPAddr).Port
	service.ServiceName, service.ServiceInstanceId = serviceName, string(serviceName)
	service.ApiPrefix = fmt.Sprintf("%s://%s", self.UriScheme, net.JoinHostPort(self.RegisterIPv4, strconv.Itoa(port)))
	service.IpEndPoints = []models.IpEndPoint{{Ipv4Address: self.RegisterIPv4, Transport: models.NrfNfManagementTransportProtocol_TCP, Port: int32(port)}}
	self.NfService[serviceName] = service

	s := &Server{listener: listener, config: config}
	s.server = http.Server{Handler: Handler(operations), Protocols: new(http.Protocols), ReadTimeout: callLimit, IdleTimeout: time.Hour}
	s.server.Protocols.SetHTTP2(true)
	s.server.Protocols.SetUnencryptedHTTP2(true)
	return s, nil
}

// Serve runs until Close. It must wait for the NRF's word on OAuth.
func (s *Server) Serve() {
	var err error
	if s.config.GetSbiScheme() == "https" {
		err = s.server.ServeTLS(s.listener, s.config.GetCertPemPath(), s.config.GetCertKeyPath())
	} else {
		err = s.server.Serve(s.listener)
	}
	if !errors.Is(err, http.ErrServerClosed) {
		logger.SBILog.Errorf("Inter-AMF server: %v", err)
	}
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
	calls := make(chan struct{}, maxCalls)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := amfcontext.GetSelf().AuthorizationCheck(r.Header.Get("Authorization"), models.ServiceName_NAMF_COMM); err != nil {
			refuse(w, Refuse(http.StatusUnauthorized, "UNAUTHORIZED", "the access token is missing or not for namf-comm"))
			return
		}
		select {
		case calls <- struct{}{}:
			defer func() { <-calls }()
			mux.ServeHTTP(w, r)
		default:
			refuse(w, Refuse(http.StatusServiceUnavailable, "NF_CONGESTION", "too many calls at once"))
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
		answer(w, status, contentType, body)
	}
}

func refuse(w http.ResponseWriter, err error) {
	problem, ok := errors.AsType[*Problem](err)
	if !ok {
		problem = Refuse(http.StatusForbidden, "HANDOVER_FAILURE", err.Error())
	}
	body, _, _ := encode(problem, nil) // a ProblemDetails always encodes
	answer(w, int(problem.Status), typeProblem, body)
}

func answer(w http.ResponseWriter, status int, contentType string, body []byte) {
	w.Header().Set("Content-Type", contentType)
	w.WriteHeader(status)
	_, _ = w.Write(body) // a caller that has gone cannot be told
}
