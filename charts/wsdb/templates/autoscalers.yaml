{{- range $component, $service := .Values.services }}
{{- with $service.autoscaling }}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  {{- include "wsdb.metadata" (dict "root" $ "component" $component) | nindent 2 }}
spec:
  scaleTargetRef:
    apiVersion: apps/v1
    kind: Deployment
    name: {{ include "wsdb.name" $ }}-{{ $component }}
  minReplicas: {{ $service.replicas }}
  maxReplicas: {{ max .maxReplicas $service.replicas }}
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: {{ .cpuPercent }}}
  behavior:
    # Fleets poll by the hour, so a quiet few minutes say little.
    scaleDown: {stabilizationWindowSeconds: 3600}
{{- end }}
{{- end }}
