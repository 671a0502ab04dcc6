# Prometheus rules, for a scrape job named sam-monitor.
groups:
  - name: sam-monitor
    rules:
      - alert: SamMonitorDown
        expr: up{job="sam-monitor"} == 0 or absent(up{job="sam-monitor"})
        for: 30s
        labels: {severity: critical}
        annotations: {summary: The daemon does not answer.}
      - alert: SamMonitorStalled
        expr: sam_monitor_status_age_seconds > 5
        labels: {severity: critical}
        annotations: {summary: The processing loop has stopped publishing.}
      - alert: SamMonitorPartitionUnserved  # for workers on NATS; 16 is the default of `partitions`
        expr: sum(sam_monitor_partitions) < 16
        for: 30s
        labels: {severity: critical}
        annotations: {summary: Some partitions have no worker.}
      - alert: SamMonitorNoInput
        expr: rate(sam_monitor_samples_accepted_total[2m]) == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: No sample has been accepted for minutes.}
      - alert: SamMonitorNothingUsable
        expr: sam_monitor_channels{state="ok"} == 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: No channel is ok.}
      # These two also catch an attack that ended between scrapes, and last 5 minutes beyond it.
      - alert: SamMonitorSpoofing
        expr: max_over_time(sam_monitor_diagnosis{diagnosis="spoofing"}[5m]) > 0 or increase(sam_monitor_diagnoses_total{diagnosis="spoofing"}[5m]) > 0
        labels: {severity: critical}
        annotations: {summary: "Receiver {{ $labels.receiver }} is spoofed or lately was."}
      - alert: SamMonitorJamming
        expr: max_over_time(sam_monitor_diagnosis{diagnosis="jamming"}[5m]) > 0 or increase(sam_monitor_diagnoses_total{diagnosis="jamming"}[5m]) > 0
        labels: {severity: warning}
        annotations: {summary: "Receiver {{ $labels.receiver }} is jammed or lately was."}
      - alert: SamMonitorSignalAlarm
        expr: increase(sam_monitor_alarms_total[5m]) > 0 or ignoring(state) sam_monitor_channels{state="alarm"} > 0
        labels: {severity: info}
        annotations: {summary: A channel is in alarm or lately was.}
      - alert: SamMonitorReceiverInTrouble
        expr: sam_monitor_receiver_trouble > 0
        labels: {severity: warning}
        annotations: {summary: "Receiver {{ $labels.receiver }} is {{ $labels.condition }}."}
      - alert: SamMonitorPositionNotOk  # only a receiver that sends positions counts
        expr: sum without (state) (sam_monitor_positions{state!="ok"}) > 0
        for: 1m
        labels: {severity: warning}
        annotations: {summary: A position is in alarm or unmonitored.}
      - alert: SamMonitorBehind
        expr: sam_monitor_input_age_seconds > 1
        for: 1m
        labels: {severity: warning}
        annotations: {summary: The daemon cannot keep up with its input.}
      - alert: SamMonitorRefusingInput
        expr: rate(sam_monitor_rejected_total[5m]) > 0.1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Input is being refused: {{ $labels.cause }}."}
      - alert: SamMonitorStorageFailing
        expr: increase(sam_monitor_storage_errors_total[5m]) > 0
        labels: {severity: warning}
        annotations: {summary: The journal or the state file cannot be written.}
      - alert: SamMonitorReloadRefused
        expr: sam_monitor_reload_ok == 0
        labels: {severity: warning}
        annotations: {summary: The configuration on disk was refused and would fail a restart.}
