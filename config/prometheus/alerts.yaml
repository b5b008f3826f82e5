# Name this file under rule_files in prometheus.yml. It assumes free5GC's default
# metrics namespace, and the default key lifetimes of 24 hours and 10 minutes.
groups:
  - name: cellproof
    rules:
      - alert: CellproofRogueCell
        expr: increase(free5gc_cellproof_events_total{event="recovery"}[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: A UE met a transmitter that could not prove its cell. `cellproof status` says where.

      - alert: CellproofPeerMisbehaves
        expr: increase(free5gc_cellproof_events_total{event=~"forged|malformed|wrong-ue|capabilities-mismatch"}[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: The AMF's log names the gNB, with event={{ $labels.event }}.

      - alert: CellproofPeerRefused
        expr: increase(free5gc_cellproof_events_total{event=~"downgrade-refused|key-refused"}[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: A peer was refused. The AMF's log says why, with event={{ $labels.event }}.

      - alert: CellproofKeyBacklog
        expr: increase(free5gc_cellproof_events_total{event="key-deferred"}[5m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Key requests keep being put off. Look for a gNB that floods, or raise keys.maxRate.

      # A healthy key is renewed within the hour, and has 23 hours left.
      - alert: CellproofAMFKeyNotRenewed
        expr: free5gc_cellproof_amf_key_expiry_seconds < 20 * 3600
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: No PKG renews the AMF's key. Run `cellproof doctor`.

      - alert: CellproofAMFKeyEnding
        expr: free5gc_cellproof_amf_key_expiry_seconds < 3600
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The AMF's key ends within the hour, or it has none. Cells cannot sign without it.

      # A healthy key is renewed with at least 3 minutes left.
      - alert: CellproofCellKeyEnding
        expr: free5gc_cellproof_cell_key_expiry_seconds < 120
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: A gNB is not getting new keys. `cellproof status` says which.

      - alert: CellproofAbsent
        expr: absent(free5gc_cellproof_events_total)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No AMF reports Cellproof's metrics. They are down, or run without their settings.
