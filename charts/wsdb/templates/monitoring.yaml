{{- /* Takes `root`, `component` and `labels`, which win over the chart's own. */}}
{{- define "wsdb.monitoringMetadata" -}}
{{- $metadata := include "wsdb.metadata" . | fromYaml -}}
{{- mergeOverwrite $metadata (dict "labels" (.labels | default dict)) | toYaml -}}
{{- end -}}

{{- /* `helm upgrade --reuse-values` from 0.2.0 brings none of the defaults under `monitoring`. */}}
{{- $monitoring := .Values.monitoring | default dict }}

{{- with $monitoring.serviceMonitor }}
{{- if .enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "wsdb.monitoringMetadata" (dict "root" $ "component" "metrics" "labels" .labels) | nindent 2 }}
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: wsdb
      app.kubernetes.io/instance: {{ $.Release.Name | quote }}
    matchExpressions:
      # The gateway's metrics are the other services', which would then count twice.
      - {key: app.kubernetes.io/component, operator: NotIn, values: [gateway]}
  endpoints:
    - port: http
      path: /metrics
      {{- range $name, $value := omit . "enabled" "labels" }}
      {{- if $value }}
      {{ $name }}: {{ toJson $value }}
      {{- end }}
      {{- end }}
{{- end }}
{{- end }}

{{- with $monitoring.prometheusRule }}
{{- if .enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "wsdb.monitoringMetadata" (dict "root" $ "component" "alerts" "labels" .labels) | nindent 2 }}
spec:
  {{- $.Files.Get "files/prometheus/alerts.yaml" | nindent 2 }}
{{- end }}
{{- end }}

{{- $dashboards := $monitoring.dashboards | default dict }}
{{- if $dashboards.enabled }}
{{- $labels := $dashboards.labels | default (dict "grafana_dashboard" "1") }}
{{- range $path, $_ := .Files.Glob "files/grafana/*.json" }}
{{- $component := base $path | trimSuffix ".json" | printf "dashboard-%s" }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "wsdb.monitoringMetadata" (dict "root" $ "component" $component "labels" $labels) | nindent 2 }}
  {{- with $dashboards.namespace }}
  namespace: {{ quote . }}
  {{- end }}
  {{- with $dashboards.annotations }}
  annotations: {{ toJson . }}
  {{- end }}
data:
  # The sidecar writes every chart's files into one folder.
  wsdb-{{ base $path }}: |
    {{- $.Files.Get $path | nindent 4 }}
{{- end }}
{{- end }}
