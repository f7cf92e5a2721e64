apiVersion: v1
kind: Secret
metadata:
  name: wsdb-development
stringData:
  databaseUrl: postgresql://wsdb:{{ .Values.password }}@wsdb-postgres/wsdb
  serviceToken: {{ .Values.password }}
  redisUrl: redis://wsdb-redis:6379
{{- range $name, $server := .Values.servers }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: wsdb-{{ $name }}
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: wsdb-{{ $name }}}
  template:
    metadata:
      labels: {app.kubernetes.io/name: wsdb-{{ $name }}}
    spec:
      enableServiceLinks: false
      containers:
        - name: {{ $name }}
          image: {{ $server.image }}
          {{- with $server.env }}
          env:
            {{- range $variable, $value := . }}
            - {name: {{ $variable }}, value: {{ tpl $value $ | quote }}}
            {{- end }}
          {{- end }}
          readinessProbe:
            tcpSocket: {port: {{ $server.port }}}
            periodSeconds: 2
---
apiVersion: v1
kind: Service
metadata:
  name: wsdb-{{ $name }}
spec:
  selector: {app.kubernetes.io/name: wsdb-{{ $name }}}
  ports:
    - port: {{ $server.port }}
{{- end }}
