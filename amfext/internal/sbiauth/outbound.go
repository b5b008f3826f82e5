package sbiauth

import (
	"context"
	"net/http"
	"net/http/httptrace"
	"sync"

	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/propagation"
	semconv "go.opentelemetry.io/otel/semconv/v1.20.0"
	"go.opentelemetry.io/otel/trace"
	"go.opentelemetry.io/otel/trace/noop"
)

// watchCalls uses the one opening in free5GC's private HTTP clients: they tell
// OpenTelemetry of each call and its answer, and let it add headers. The AMF itself
// sets no tracer and no propagator.
var watchCalls = sync.OnceFunc(func() {
	otel.SetTracerProvider(provider{})
	otel.SetTextMapPropagator(propagator{})
})

type provider struct{ noop.TracerProvider }

func (provider) Tracer(name string, _ ...trace.TracerOption) trace.Tracer {
	if name == otelhttp.ScopeName {
		return tracer{}
	}
	return noop.Tracer{}
}

type tracer struct{ noop.Tracer }

func (tracer) Start(ctx context.Context, _ string, _ ...trace.SpanStartOption) (context.Context, trace.Span) {
	c := &call{}
	ctx, c.cancel = context.WithCancel(untraced{ctx})
	return trace.ContextWithSpan(ctx, c), c
}

// untraced hides the callbacks that would describe every header to a tracer that nobody has.
type untraced struct{ context.Context }

func (u untraced) Value(key any) any {
	value := u.Context.Value(key)
	if _, traces := value.(*httptrace.ClientTrace); traces {
		return nil
	}
	return value
}

// call is one request and its answer.
type call struct {
	noop.Span
	cancel context.CancelFunc
	url    string
	// refused is nil if the call has no token of ours.
	refused func()
}

func (c *call) SetAttributes(attributes ...attribute.KeyValue) {
	for _, a := range attributes {
		switch {
		case a.Key == semconv.HTTPURLKey:
			c.url = a.Value.AsString()
		case a.Key == semconv.HTTPStatusCodeKey && a.Value.AsInt64() == http.StatusUnauthorized && c.refused != nil:
			c.refused()
		}
	}
}

func (c *call) End(...trace.SpanEndOption) { c.cancel() }

type propagator struct{}

// Inject runs on the goroutine that makes the call, just before it leaves.
func (propagator) Inject(ctx context.Context, headers propagation.TextMapCarrier) {
	c, ok := trace.SpanFromContext(ctx).(*call)
	if !ok || !takenOver.Load() {
		return
	}
	g, needed := grantFor(callingFunction(), c.url)
	if !needed {
		return
	}
	token, err := tokens.get(ctx, g)
	if err != nil {
		c.cancel() // as in the AMF, no call is made without its token
		return
	}
	headers.Set("Authorization", token.header)
	c.refused = func() { tokens.forget(g, token) }
}

func (propagator) Extract(ctx context.Context, _ propagation.TextMapCarrier) context.Context {
	return ctx
}

func (propagator) Fields() []string { return nil }
