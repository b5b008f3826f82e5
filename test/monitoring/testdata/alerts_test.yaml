# Each alert is silent at first, and fires once its cause has come.
rule_files: [../../../config/prometheus/alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'free5gc_cellproof_events_total{event="recovery"}', values: 5x10 6x10}
    alert_rule_test:
      - {alertname: CellproofRogueCell, eval_time: 10m, exp_alerts: []}
      - alertname: CellproofRogueCell
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, event: recovery}
            exp_annotations:
              summary: A UE met a transmitter that could not prove its cell. `cellproof status` says where.

  - interval: 1m
    input_series:
      - {series: 'free5gc_cellproof_events_total{event="forged"}', values: 0x10 1x10}
    alert_rule_test:
      - {alertname: CellproofPeerMisbehaves, eval_time: 10m, exp_alerts: []}
      - alertname: CellproofPeerMisbehaves
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, event: forged}
            exp_annotations:
              summary: The AMF's log names the gNB, with event=forged.

  - interval: 1m
    input_series:
      - {series: 'free5gc_cellproof_events_total{event="key-refused"}', values: 0x10 1x10}
    alert_rule_test:
      - {alertname: CellproofPeerRefused, eval_time: 10m, exp_alerts: []}
      - alertname: CellproofPeerRefused
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, event: key-refused}
            exp_annotations:
              summary: A peer was refused. The AMF's log says why, with event=key-refused.

  - interval: 1m
    input_series:
      - {series: 'free5gc_cellproof_events_total{event="key-deferred"}', values: 0 100x20 100+1x30}
    alert_rule_test:
      - {alertname: CellproofKeyBacklog, eval_time: 18m, exp_alerts: []}
      - alertname: CellproofKeyBacklog
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, event: key-deferred}
            exp_annotations:
              summary: Key requests keep being put off. Look for a gNB that floods, or raise keys.maxRate.

  - interval: 1m
    input_series:
      - {series: 'free5gc_cellproof_amf_key_expiry_seconds', values: 86400-60x300}
    alert_rule_test:
      - {alertname: CellproofAMFKeyNotRenewed, eval_time: 60m, exp_alerts: []}
      - alertname: CellproofAMFKeyNotRenewed
        eval_time: 250m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: No PKG renews the AMF's key. Run `cellproof doctor`.

  - interval: 1m
    input_series:
      - {series: 'free5gc_cellproof_amf_key_expiry_seconds', values: 4200-60x20}
    alert_rule_test:
      - {alertname: CellproofAMFKeyEnding, eval_time: 9m, exp_alerts: []}
      - alertname: CellproofAMFKeyEnding
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: The AMF's key ends within the hour, or it has none. Cells cannot sign without it.

  - interval: 1m
    input_series:
      - {series: 'free5gc_cellproof_cell_key_expiry_seconds', values: 600-60x7 600-60x10}
    alert_rule_test:
      - {alertname: CellproofCellKeyEnding, eval_time: 15m, exp_alerts: []}
      - alertname: CellproofCellKeyEnding
        eval_time: 18m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: A gNB is not getting new keys. `cellproof status` says which.

  - interval: 1m
    input_series:
      - {series: 'free5gc_cellproof_events_total{event="recovery"}', values: 0x10 stale}
    alert_rule_test:
      - {alertname: CellproofAbsent, eval_time: 12m, exp_alerts: []}
      - alertname: CellproofAbsent
        eval_time: 18m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No AMF reports Cellproof's metrics. They are down, or run without their settings.
