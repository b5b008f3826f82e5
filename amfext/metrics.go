package amfext

import (
	"crypto/tls"

	"github.com/free5gc/util/metrics"
	"github.com/free5gc/util/metrics/utils"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/free5gc/amf/internal/metrics/business"
	"github.com/free5gc/amf/pkg/factory"
)

// metricsOf describes the AMF's own metrics, and ours if there are hooks.
func metricsOf(config *factory.Config, ours prometheus.Collector) metrics.InitMetrics {
	namespace := config.GetMetricsNamespace()
	collectors := map[utils.MetricTypeEnabled][]prometheus.Collector{
		business.CM_STATE_METRICS:        business.GetUECMHandlerMetrics(namespace),
		business.HANDOVER_METRICS:        business.GetHandoverHandlerMetrics(namespace),
		business.PDU_METRICS:             business.GetPDUHandlerMetrics(namespace),
		business.GMM_STATE_METRICS:       business.GetGMMStatesHandlerMetrics(namespace),
		business.UE_CONNECTIVITY_METRICS: business.GetUEHandlerMetrics(namespace),
	}
	for _, enable := range []func(){
		business.EnableUeCmMetrics, business.EnableHandoverMetrics, business.EnablePduMetrics,
		business.EnableGmmStateMetrics, business.EnableUeConnectivityMetrics,
	} {
		enable()
	}
	if ours != nil {
		collectors["cellproof"] = []prometheus.Collector{ours}
	}
	server := metrics.Metrics{
		BindingIPv4: config.GetMetricsBindingAddr(),
		Scheme:      config.GetMetricsScheme(),
		Namespace:   namespace,
		Port:        config.GetMetricsPort(),
		Tls:         metricsTLS(config.GetMetricsCertPemPath(), config.GetMetricsCertKeyPath()),
	}
	common := map[utils.MetricTypeEnabled]bool{utils.SBI: true, utils.NAS: true, utils.NGAP: true}
	return metrics.NewInitMetrics(server, "amf", common, collectors)
}

// metricsTLS makes up for free5GC's metrics server, which reads its certificate
// from Key and its key from Pem. A file that has swapped them to suit the stock
// AMF keeps working.
func metricsTLS(pem, key string) metrics.Tls {
	if _, err := tls.LoadX509KeyPair(pem, key); err == nil {
		return metrics.Tls{Key: pem, Pem: key}
	}
	return metrics.Tls{Key: key, Pem: pem}
}
