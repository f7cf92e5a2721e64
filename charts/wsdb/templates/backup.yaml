{{- if (.Values.backup).enabled }}
{{- /* `helm upgrade --reuse-values` brings no defaults for values that an earlier chart lacked. */}}
{{- $backup := merge (deepCopy .Values.backup) (dict "schedule" "43 7 * * *" "keep" 14 "size" "20Gi") }}
{{- $own := dict "root" $ "component" "backup" "args" (list "backup" "/backups" (printf "--keep=%d" (int $backup.keep))) }}
apiVersion: batch/v1
kind: CronJob
metadata:
  {{- include "wsdb.metadata" $own | nindent 2 }}
spec:
  schedule: {{ $backup.schedule | quote }}
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 2
      activeDeadlineSeconds: 14400  # or one that hangs would forbid all the rest
      template:
        {{- include "wsdb.commandPod" $own | nindent 8 }}
---
{{- $restore := dict "root" $ "component" "restore" "args" (list "restore" (printf "/backups/%s" ($backup.restoreFile | default ""))) }}
# It never runs by itself. It is the pattern for `kubectl create job --from`.
apiVersion: batch/v1
kind: CronJob
metadata:
  {{- include "wsdb.metadata" $restore | nindent 2 }}
spec:
  suspend: true
  schedule: "@yearly"
  jobTemplate:
    spec:
      backoffLimit: 0
      template:
        {{- include "wsdb.commandPod" $restore | nindent 8 }}
{{- if not $backup.existingClaim }}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  {{- include "wsdb.metadata" $own | nindent 2 }}
  annotations:
    helm.sh/resource-policy: keep
spec:
  accessModes: [ReadWriteOnce]
  {{- with $backup.storageClass }}
  storageClassName: {{ . | quote }}
  {{- end }}
  resources:
    requests: {storage: {{ $backup.size }}}
---
# Most storage classes bind a claim only once a pod uses it, and `helm --wait` waits for that.
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "wsdb.revisionMetadata" $own | nindent 2 }}
spec:
  template:
    metadata:
      {{- include "wsdb.podMetadata" $own | nindent 6 }}
    spec:
      {{- include "wsdb.pod" $own | nindent 6 }}
      restartPolicy: Never
      containers:
        - name: check-writable
          {{- include "wsdb.container" $own | nindent 10 }}
          command: [test, -w, /backups]
{{- end }}
{{- end }}
