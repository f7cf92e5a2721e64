{{/* These take a dict of `root` and `component`. */}}

{{- define "wsdb.usesTerrain" -}}
{{- if and (not .root.Values.demo) (has .component (list "availability" "planning" "ingestion" "refresh" "stations" "terrain")) }}true{{ end -}}
{{- end -}}

{{/* The values for every pod, with those of this service, or of the jobs, laid over them. */}}
{{- define "wsdb.options" -}}
{{- $own := get .root.Values.services .component | default .root.Values.jobs -}}
{{- mergeOverwrite (omit .root.Values "services" | deepCopy) (deepCopy $own) | toJson -}}
{{- end -}}

{{- define "wsdb.serviceAccount" -}}
{{- with .root.Values.serviceAccount -}}
{{- /* One that the chart makes does not yet exist for the first migration. */ -}}
{{- if not .create }}{{ .name }}{{ else if ne $.component "migrate" }}{{ .name | default (include "wsdb.name" $.root) }}{{ end -}}
{{- end -}}
{{- end -}}

{{- define "wsdb.podMetadata" -}}
{{- $options := include "wsdb.options" . | fromJson -}}
labels: {{ merge (include "wsdb.labels" . | fromYaml) ($options.podLabels | default dict) | toJson }}
annotations: {{ mergeOverwrite (.annotations | default dict) ($options.podAnnotations | default dict) | toJson }}
{{- end -}}

{{- define "wsdb.pod" -}}
{{- $values := .root.Values -}}
{{- $options := include "wsdb.options" . | fromJson -}}
{{- with include "wsdb.serviceAccount" . -}}
serviceAccountName: {{ . | quote }}
{{ end -}}
automountServiceAccountToken: false
# Or Kubernetes would add variables whose names begin like our settings.
enableServiceLinks: false
securityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: {type: RuntimeDefault}
{{- with $values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ . | quote }}
  {{- end }}
{{- end }}
{{- range $name, $value := pick $options "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
{{- if $value }}
{{ $name }}: {{ toJson $value }}
{{- end }}
{{- end }}
volumes:
  - {name: data, emptyDir: {}}
  - {name: tmp, emptyDir: {}}
  {{- if include "wsdb.usesTerrain" . }}
  - name: terrain
    persistentVolumeClaim:
      claimName: {{ $values.terrain.existingClaim | default (printf "%s-terrain" (include "wsdb.name" .root)) | quote }}
  - name: prepared-terrain
    {{- with $values.terrain.preparedClaim }}
    persistentVolumeClaim: {claimName: {{ . | quote }}}
    {{- else }}
    emptyDir: {sizeLimit: {{ include "wsdb.preparedSize" .root | default (include "wsdb.countrysPreparedSize" .root) }}}
    {{- end }}
  {{- end }}
  {{- if has .component (list "backup" "restore") }}
  - name: backups
    persistentVolumeClaim:
      claimName: {{ $values.backup.existingClaim | default (printf "%s-backup" (include "wsdb.name" .root)) | quote }}
  {{- end }}
  {{- with $values.kafka.caSecretName }}
  - name: kafka-ca
    secret: {secretName: {{ . | quote }}}
  {{- end }}
  {{- range $options.extraVolumes }}
  - {{ toJson . }}
  {{- end }}
{{- end -}}

{{- define "wsdb.container" -}}
{{- $values := .root.Values -}}
{{- $options := include "wsdb.options" . | fromJson -}}
{{- $resources := $options.resources -}}
{{- /* So that the pod goes to a node that has room for its prepared terrain. */ -}}
{{- if and (include "wsdb.usesTerrain" .) (not $values.terrain.preparedClaim) -}}
{{- with dig "limits" "ephemeral-storage" (include "wsdb.preparedSize" .root) $resources -}}
{{- $_ := merge $resources.requests (dict "ephemeral-storage" .) -}}
{{- end -}}
{{- end -}}
image: "{{ $values.image.repository }}:{{ $values.image.tag | default .root.Chart.AppVersion }}"
imagePullPolicy: {{ $values.image.pullPolicy }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
resources: {{ toJson $resources }}
volumeMounts:
  - {name: data, mountPath: /data}
  - {name: tmp, mountPath: /tmp}
  {{- if include "wsdb.usesTerrain" . }}
  - {name: terrain, mountPath: /terrain, readOnly: {{ ne .component "terrain" }}}
  - {name: prepared-terrain, mountPath: /data/prepared-terrain}
  {{- end }}
  {{- if has .component (list "backup" "restore") }}
  - {name: backups, mountPath: /backups, readOnly: {{ eq .component "restore" }}}
  {{- end }}
  {{- if $values.kafka.caSecretName }}
  - {name: kafka-ca, mountPath: /etc/kafka-ca, readOnly: true}
  {{- end }}
  {{- range $options.extraVolumeMounts }}
  - {{ toJson . }}
  {{- end }}
{{- end -}}

{{/* Written out in each pod, because the migration runs before a ConfigMap would exist. */}}
{{- define "wsdb.env" -}}
{{- $values := .root.Values -}}
{{- $settings := dict
  "WSDB_DEMO" $values.demo
  "WSDB_DRAIN_S" (include "wsdb.drainS" .root)
  "WSDB_REGISTRY_URL" (printf "http://%s-registry:8000" (include "wsdb.name" .root))
  "WSDB_INGESTION_URL" (printf "http://%s-ingestion:8000" (include "wsdb.name" .root))
  "WSDB_TRUSTED_PROXIES" (join "," $values.trustedProxies)
  "WSDB_KAFKA_BROKERS" $values.kafka.brokers
  "WSDB_KAFKA_REPLICATION" (int $values.kafka.replication)
  "WSDB_KAFKA_TLS" $values.kafka.tls
  "WSDB_KAFKA_USERNAME" $values.kafka.username
  "WSDB_KAFKA_SASL_MECHANISM" $values.kafka.saslMechanism -}}
{{- if hasKey $values.services "history" }}{{ $_ := set $settings "WSDB_HISTORY_URL" (printf "http://%s-history:8000" (include "wsdb.name" .root)) }}{{ end -}}
{{- if $values.kafka.caSecretName }}{{ $_ := set $settings "WSDB_KAFKA_CA_FILE" "/etc/kafka-ca/ca.crt" }}{{ end -}}
{{- if include "wsdb.usesTerrain" . }}{{ $_ := set $settings "WSDB_TERRAIN" "/terrain" }}{{ end -}}
{{- $secrets := dict
  "gateway" (list "otlpHeaders")
  "availability" (list "serviceToken" "redisUrl" "kafkaPassword" "otlpHeaders")
  "planning" (list "serviceToken" "redisUrl" "kafkaPassword" "otlpHeaders")
  "registry" (list "databaseUrl" "serviceToken" "peerKey" "oidcClientSecret" "kafkaPassword" "otlpHeaders")
  "history" (list "databaseUrl" "serviceToken" "kafkaPassword" "otlpHeaders")
  "ingestion" (list "databaseUrl" "serviceToken" "peerKey" "kafkaPassword" "otlpHeaders")
  "notification" (list "databaseUrl" "smtpPassword" "kafkaPassword" "otlpHeaders") -}}
env:
  {{- range $name, $value := mergeOverwrite $settings $values.settings }}
  - {name: {{ $name }}, value: {{ kindIs "string" $value | ternary $value (toJson $value) | toJson }}}
  {{- end }}
  {{- range get $secrets .component | default (list "databaseUrl" "kafkaPassword" "otlpHeaders") }}
  - name: WSDB_{{ snakecase . | upper }}
    valueFrom:
      secretKeyRef:
        name: {{ $values.secretName | quote }}
        key: {{ . }}
        optional: {{ not (has . (list "databaseUrl" "serviceToken")) }}
  {{- end }}
  {{- range (include "wsdb.options" . | fromJson).extraEnv }}
  - {{ toJson . }}
  {{- end }}
{{- end -}}

{{/* The template of a pod that runs one wsdb command to its end. It also takes `args`. */}}
{{- define "wsdb.commandPod" -}}
metadata:
  {{- include "wsdb.podMetadata" . | nindent 2 }}
spec:
  {{- include "wsdb.pod" . | nindent 2 }}
  restartPolicy: Never
  containers:
    - name: {{ .component }}
      {{- include "wsdb.container" . | nindent 6 }}
      {{- include "wsdb.env" . | nindent 6 }}
      args: {{ toJson .args }}
{{- end -}}

{{/* Requests still arrive until every proxy has heard that a pod is going. This takes the root. */}}
{{- define "wsdb.drainS" -}}
{{- dig "WSDB_DRAIN_S" 8 .Values.settings -}}
{{- end -}}
