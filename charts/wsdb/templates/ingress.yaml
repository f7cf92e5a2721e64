{{- if .Values.ingress.enabled }}
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  {{- include "wsdb.metadata" (dict "root" $ "component" "ingress") | nindent 2 }}
  annotations: {{ toJson .Values.ingress.annotations }}
spec:
  {{- with .Values.ingress.className }}
  ingressClassName: {{ . | quote }}
  {{- end }}
  tls:
    - hosts: [{{ .Values.ingress.host | quote }}]
      secretName: {{ .Values.ingress.tlsSecretName | quote }}
  rules:
    - host: {{ .Values.ingress.host | quote }}
      http:
        # Nothing else is routed, so /metrics and /internal stay inside the cluster.
        paths:
          - path: /
            pathType: Exact
            backend:
              service: {name: {{ include "wsdb.name" $ }}-gateway, port: {name: http}}
          {{- $hosts := dict "planning" "availability" "history" "registry" }}
          {{- range $component, $paths := .Files.Get "files/paths.yaml" | fromYaml }}
          {{- range $paths }}
          - path: {{ . }}
            {{- /* ingress-nginx 1.12 refuses a dot in a path of any other type. */}}
            pathType: {{ contains "." . | ternary "ImplementationSpecific" "Prefix" }}
            backend:
              service: {name: {{ include "wsdb.name" $ }}-{{ hasKey $.Values.services $component | ternary $component (get $hosts $component) }}, port: {name: http}}
          {{- end }}
          {{- end }}
{{- end }}
