{{- $own := dict "root" $ "component" "terrain" }}
{{- if not (or .Values.demo .Values.terrain.existingClaim) }}
{{- $_ := required "set terrain.region, terrain.existingClaim or demo" .Values.terrain.region }}
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  {{- include "wsdb.metadata" $own | nindent 2 }}
  annotations:
    helm.sh/resource-policy: keep
spec:
  accessModes: [{{ .Values.terrain.accessMode }}]
  {{- with .Values.terrain.storageClass }}
  storageClassName: {{ . | quote }}
  {{- end }}
  resources:
    requests: {storage: {{ include "wsdb.claimSize" . }}}
{{- end }}
{{- if and .Values.terrain.region (not .Values.demo) }}
---
# Not a hook: the pods wait for it, so `helm --wait` would never get as far as one.
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "wsdb.revisionMetadata" $own | nindent 2 }}
spec:
  backoffLimit: 10  # each try resumes the last
  template:
    metadata:
      {{- include "wsdb.podMetadata" $own | nindent 6 }}
    spec:
      {{- include "wsdb.pod" $own | nindent 6 }}
      restartPolicy: OnFailure
      initContainers:
        - name: terrain
          {{- include "wsdb.container" $own | nindent 10 }}
          {{- include "wsdb.env" $own | nindent 10 }}
          args: [fetch, --no-stations, {{ printf "--region=%s" .Values.terrain.region | quote }}]
        - name: mark-fetched
          {{- include "wsdb.container" $own | nindent 10 }}
          command: [touch, {{ include "wsdb.terrainMarker" $ }}]
      containers:
        - name: stations
          {{- include "wsdb.container" $own | nindent 10 }}
          {{- include "wsdb.env" $own | nindent 10 }}
          args: [fetch]
{{- end }}
