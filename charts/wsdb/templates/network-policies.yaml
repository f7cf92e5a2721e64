{{- if .Values.networkPolicy.enabled }}
{{- $policy := .Values.networkPolicy }}
{{- $planning := hasKey .Values.services "planning" | ternary "planning" "availability" }}
{{- $ports := list }}
{{- range concat $policy.backingPorts (regexFindAll ":[0-9]+ *(,|$)" .Values.kafka.brokers -1) }}
{{- $ports = append $ports (toString . | trimAll ": ," | int) }}
{{- end }}
{{- range $component := concat (keys .Values.services | sortAlpha) (list "migrate" "refresh" "stations" "terrain" "backup" "restore" "test") }}
{{- $own := dict "root" $ "component" $component }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- if eq $component "migrate" }}
  {{- include "wsdb.metadata" (dict "root" $ "component" "migration") | nindent 2 }}
  # Made before the migration, so that a database which the pods could not reach fails the install.
  annotations:
    helm.sh/hook: pre-install,pre-upgrade
    helm.sh/hook-weight: "-1"
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
  {{- else }}
  {{- include "wsdb.metadata" $own | nindent 2 }}
  {{- end }}
spec:
  podSelector:
    matchLabels:
      {{- include "wsdb.selector" $own | nindent 6 }}
  policyTypes: [Ingress, Egress]
  {{- if hasKey $.Values.services $component }}
  ingress:
    - ports: [{port: 8000}]
      from:
        {{- range $policy.fromNamespaces }}
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: {{ . | quote }}}
        {{- end }}
        {{- range get (dict "registry" (list "gateway" "availability" "planning" "history") "ingestion" (list "gateway" $planning) "history" (list "gateway" $planning) "gateway" (list "test")) $component | default (list "gateway") }}
        - podSelector:
            matchLabels:
              {{- include "wsdb.selector" (dict "root" $ "component" .) | nindent 14 }}
        {{- end }}
  {{- end }}
  egress:
    - ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
        {{- range uniq $ports }}
        - {port: {{ . }}}
        {{- end }}
    {{- if has $component (list "gateway" "availability" "planning" "history" "test") }}
    - ports: [{port: 8000}]
      to:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: wsdb
              app.kubernetes.io/instance: {{ $.Release.Name | quote }}
    {{- end }}
    {{- if has $component (list "notification" "ingestion" "registry" "refresh" "stations" "terrain") }}
    - to:
        - ipBlock:
            cidr: 0.0.0.0/0
            except: [10.0.0.0/8, 100.64.0.0/10, 169.254.0.0/16, 172.16.0.0/12, 192.168.0.0/16]
        - ipBlock: {cidr: "2000::/3"}
    {{- range $policy.extraEgress }}
    - {{ toJson . }}
    {{- end }}
    {{- end }}
{{- end }}
{{- end }}
