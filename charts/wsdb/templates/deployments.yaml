{{- range $component, $service := .Values.services }}
{{- $own := dict "root" $ "component" $component }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "wsdb.metadata" $own | nindent 2 }}
spec:
  {{- if not $service.autoscaling }}
  replicas: {{ $service.replicas }}
  {{- end }}
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels:
      {{- include "wsdb.selector" $own | nindent 6 }}
  template:
    metadata:
      {{- /* Nothing may be scraped twice, and the gateway's metrics are the other services'. */}}
      {{- if not (or (eq $component "gateway") (($.Values.monitoring).serviceMonitor).enabled) }}
      {{- $_ := set $own "annotations" (dict "prometheus.io/scrape" "true" "prometheus.io/port" "8000") }}
      {{- end }}
      {{- include "wsdb.podMetadata" $own | nindent 6 }}
    spec:
      {{- include "wsdb.pod" $own | nindent 6 }}
      terminationGracePeriodSeconds: {{ add 30 (include "wsdb.drainS" $) }}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "wsdb.selector" $own | nindent 14 }}
      {{- if and (include "wsdb.usesTerrain" $own) (or $.Values.terrain.region (eq $component "ingestion")) }}
      initContainers:
        {{- if $.Values.terrain.region }}
        # A process lists the tiles once, as it starts.
        - name: wait-for-terrain
          {{- include "wsdb.container" $own | nindent 10 }}
          command: [sh, -c, "until [ -e {{ include "wsdb.terrainMarker" $ }} ]; do sleep 5; done"]
        {{- end }}
        {{- if eq $component "ingestion" }}
        # The others do this as they start. It would leave it to the first import.
        - name: prepare-terrain
          {{- include "wsdb.container" $own | nindent 10 }}
          {{- include "wsdb.env" $own | nindent 10 }}
          args: [terrain]
        {{- end }}
      {{- end }}
      containers:
        - name: {{ $component }}
          {{- include "wsdb.container" $own | nindent 10 }}
          {{- include "wsdb.env" $own | nindent 10 }}
          args:
            {{- if eq $component "gateway" }}
            - gateway
            {{- range without (keys $.Values.services | sortAlpha) "gateway" }}
            - {{ . }}=http://{{ include "wsdb.name" $ }}-{{ . }}:8000
            {{- end }}
            {{- else }}
            - service
            - {{ $component }}
            {{- if get $.Values.services (get (dict "availability" "planning" "registry" "history") $component) }}
            - --alone
            {{- end }}
            {{- end }}
            - --host=0.0.0.0
            - --port=8000
          ports:
            - {name: http, containerPort: 8000}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 1
            timeoutSeconds: 5
            {{- /* Preparing the country's terrain takes minutes, and longer on a slow disk. */}}
            failureThreshold: {{ include "wsdb.usesTerrain" $own | empty | ternary 180 7200 }}
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            {{- /* The gateway's /readyz fails with any one service, and the console should not. */}}
            httpGet: {path: {{ eq $component "gateway" | ternary "/healthz" "/readyz" }}, port: http}
            periodSeconds: 1
            timeoutSeconds: 5
            failureThreshold: 15
{{- end }}
