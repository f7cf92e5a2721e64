{{- if (.Values.serviceAccount).create }}
{{- $own := dict "root" $ "component" "service-account" }}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "wsdb.serviceAccount" $own | quote }}
  labels:
    {{- include "wsdb.labels" $own | nindent 4 }}
  annotations: {{ .Values.serviceAccount.annotations | default dict | toJson }}
automountServiceAccountToken: false
{{- end }}
