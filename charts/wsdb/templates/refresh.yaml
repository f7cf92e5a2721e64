{{- if and .Values.refresh.enabled (not .Values.demo) }}
{{- $own := dict "root" $ "component" "refresh" }}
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
        metadata:
          labels:
            {{- include "wsdb.labels" $own | nindent 12 }}
        spec:
          {{- include "wsdb.pod" $own | nindent 10 }}
          restartPolicy: Never
          containers:
            - name: refresh
              {{- include "wsdb.container" $own | nindent 14 }}
              {{- include "wsdb.env" $own | nindent 14 }}
              args: [fetch]
{{- end }}
