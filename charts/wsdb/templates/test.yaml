{{- $own := dict "root" $ "component" "test" "annotations" (dict "helm.sh/hook" "test" "helm.sh/hook-delete-policy" "before-hook-creation") }}
apiVersion: v1
kind: Pod
metadata:
  name: {{ include "wsdb.name" $ }}-test
  {{- include "wsdb.podMetadata" $own | nindent 2 }}
spec:
  {{- include "wsdb.pod" $own | nindent 2 }}
  restartPolicy: Never
  containers:
    - name: test
      {{- include "wsdb.container" $own | nindent 6 }}
      {{- include "wsdb.env" $own | nindent 6 }}
      command:
        - sh
        - -ec
        - |
          WSDB_KEY=$(wsdb keys create --role admin --account helm-test)
          export WSDB_KEY
          trap 'wsdb keys revoke "$WSDB_KEY"' EXIT
          wsdb check --ask --url http://{{ include "wsdb.name" $ }}-gateway:8000
