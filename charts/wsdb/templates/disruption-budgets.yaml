{{- range $component, $_ := .Values.services }}
{{- $own := dict "root" $ "component" $component }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "wsdb.metadata" $own | nindent 2 }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      {{- include "wsdb.selector" $own | nindent 6 }}
{{- end }}
