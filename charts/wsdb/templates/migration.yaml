{{- $own := dict "root" $ "component" "migrate" "args" (list "migrate") }}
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
    {{- include "wsdb.commandPod" $own | nindent 4 }}
