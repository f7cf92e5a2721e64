{{- if and .Values.refresh.enabled (not .Values.demo) }}
{{- $own := dict "root" $ "component" "refresh" "args" (list "fetch") }}
apiVersion: batch/v1
kind: CronJob
metadata:
  {{- include "wsdb.metadata" $own | nindent 2 }}
spec:
  schedule: {{ .Values.refresh.schedule | quote }}
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 2
      activeDeadlineSeconds: 3600
      template:
        {{- include "wsdb.commandPod" $own | nindent 8 }}
{{- if not .Values.terrain.region }}
{{- $_ := set $own "component" "stations" }}
---
# Or there would be no stations until the first refresh. With a region, its own job brings them.
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "wsdb.revisionMetadata" $own | nindent 2 }}
spec:
  backoffLimit: 10
  template:
    {{- include "wsdb.commandPod" $own | nindent 4 }}
{{- end }}
{{- end }}
