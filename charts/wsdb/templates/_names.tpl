{{- define "wsdb.name" -}}
{{- (contains "wsdb" .Release.Name | ternary .Release.Name (printf "%s-wsdb" .Release.Name)) | trunc 40 | trimSuffix "-" -}}
{{- end -}}

{{/* These take a dict of `root` and `component`. */}}
{{- define "wsdb.selector" -}}
app.kubernetes.io/name: wsdb
app.kubernetes.io/instance: {{ .root.Release.Name | quote }}
app.kubernetes.io/component: {{ .component }}
{{- end -}}

{{- define "wsdb.labels" -}}
{{ include "wsdb.selector" . }}
app.kubernetes.io/version: {{ .root.Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .root.Release.Service }}
{{- end -}}

{{- define "wsdb.metadata" -}}
name: {{ include "wsdb.name" .root }}-{{ .component }}
labels:
  {{- include "wsdb.labels" . | nindent 2 }}
{{- end -}}

{{/* For a Job, which cannot be changed, and so is made anew by each upgrade. */}}
{{- define "wsdb.revisionMetadata" -}}
name: {{ include "wsdb.name" .root }}-{{ .component }}-{{ .root.Release.Revision }}
labels:
  {{- include "wsdb.labels" . | nindent 2 }}
{{- end -}}
