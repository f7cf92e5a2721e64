{{- if .Values.networkPolicy.enabled }}
{{- $policy := .Values.networkPolicy }}
{{- range $component := concat (keys .Values.services | sortAlpha) (list "migrate" "refresh" "terrain") }}
{{- $own := dict "root" $ "component" $component }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "wsdb.metadata" $own | nindent 2 }}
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
        {{- range eq $component "registry" | ternary (list "gateway" "availability" "history") (list "gateway") }}
        - podSelector:
            matchLabels:
              {{- include "wsdb.selector" (dict "root" $ "component" .) | nindent 14 }}
        {{- end }}
  {{- end }}
  egress:
    - ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
        {{- range $policy.backingPorts }}
        - {port: {{ . }}}
        {{- end }}
    {{- if has $component (list "gateway" "availability" "history") }}
    - ports: [{port: 8000}]
      to:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: wsdb
              app.kubernetes.io/instance: {{ $.Release.Name | quote }}
    {{- end }}
    {{- if has $component (list "notification" "ingestion" "registry" "refresh" "terrain") }}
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
