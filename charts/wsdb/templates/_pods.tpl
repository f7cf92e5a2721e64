{{/* These take a dict of `root` and `component`. */}}

{{- define "wsdb.usesTerrain" -}}
{{- if and (not .root.Values.demo) (has .component (list "availability" "planning" "ingestion" "refresh" "terrain")) }}true{{ end -}}
{{- end -}}

{{- define "wsdb.pod" -}}
{{- $values := .root.Values -}}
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
nodeSelector: {{ toJson $values.nodeSelector }}
tolerations: {{ toJson $values.tolerations }}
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
    emptyDir: {}
    {{- end }}
  {{- end }}
  {{- with $values.kafka.caSecretName }}
  - name: kafka-ca
    secret: {secretName: {{ . | quote }}}
  {{- end }}
{{- end -}}

{{- define "wsdb.container" -}}
{{- $values := .root.Values -}}
image: "{{ $values.image.repository }}:{{ $values.image.tag | default .root.Chart.AppVersion }}"
imagePullPolicy: {{ $values.image.pullPolicy }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
resources: {{ toJson (get $values.services .component | default $values.jobs).resources }}
volumeMounts:
  - {name: data, mountPath: /data}
  - {name: tmp, mountPath: /tmp}
  {{- if include "wsdb.usesTerrain" . }}
  - {name: terrain, mountPath: /terrain, readOnly: {{ ne .component "terrain" }}}
  - {name: prepared-terrain, mountPath: /data/prepared-terrain}
  {{- end }}
  {{- if $values.kafka.caSecretName }}
  - {name: kafka-ca, mountPath: /etc/kafka-ca, readOnly: true}
  {{- end }}
{{- end -}}

{{/* Written out in each pod, because the migration runs before a ConfigMap would exist. */}}
{{- define "wsdb.env" -}}
{{- $values := .root.Values -}}
{{- $settings := dict
  "WSDB_DEMO" $values.demo
  "WSDB_REGISTRY_URL" (printf "http://%s-registry:8000" (include "wsdb.name" .root))
  "WSDB_TRUSTED_PROXIES" (join "," $values.trustedProxies)
  "WSDB_KAFKA_BROKERS" $values.kafka.brokers
  "WSDB_KAFKA_REPLICATION" (int $values.kafka.replication)
  "WSDB_KAFKA_TLS" $values.kafka.tls
  "WSDB_KAFKA_USERNAME" $values.kafka.username
  "WSDB_KAFKA_SASL_MECHANISM" $values.kafka.saslMechanism -}}
{{- if $values.kafka.caSecretName }}{{ $_ := set $settings "WSDB_KAFKA_CA_FILE" "/etc/kafka-ca/ca.crt" }}{{ end -}}
{{- if include "wsdb.usesTerrain" . }}{{ $_ := set $settings "WSDB_TERRAIN" "/terrain" }}{{ end -}}
{{- $secrets := dict
  "gateway" (list "otlpHeaders")
  "availability" (list "serviceToken" "redisUrl" "kafkaPassword" "otlpHeaders")
  "planning" (list "redisUrl" "kafkaPassword" "otlpHeaders")
  "registry" (list "databaseUrl" "serviceToken" "peerKey" "kafkaPassword" "otlpHeaders")
  "history" (list "databaseUrl" "serviceToken" "kafkaPassword" "otlpHeaders")
  "ingestion" (list "databaseUrl" "peerKey" "kafkaPassword" "otlpHeaders")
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
{{- end -}}
