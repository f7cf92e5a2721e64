{{- range $component, $_ := .Values.services }}
{{- $own := dict "root" $ "component" $component }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "wsdb.metadata" $own | nindent 2 }}
spec:
  selector:
    {{- include "wsdb.selector" $own | nindent 4 }}
  ports:
    - {name: http, port: 8000, targetPort: http}
{{- end }}
