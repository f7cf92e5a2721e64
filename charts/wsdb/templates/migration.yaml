{{- $own := dict "root" $ "component" "migrate" }}
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "wsdb.metadata" $own | nindent 2 }}
  annotations:
    helm.sh/hook: pre-install,pre-upgrade
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  backoffLimit: 4
  template:
    metadata:
      labels:
        {{- include "wsdb.labels" $own | nindent 8 }}
    spec:
      {{- include "wsdb.pod" $own | nindent 6 }}
      restartPolicy: Never
      containers:
        - name: migrate
          {{- include "wsdb.container" $own | nindent 10 }}
          {{- include "wsdb.env" $own | nindent 10 }}
          args: [migrate]
