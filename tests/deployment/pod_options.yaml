backup: {enabled: true, keep: 3}
serviceAccount: {create: true}
priorityClassName: high
podLabels: {team: spectrum, app.kubernetes.io/component: stolen}
podAnnotations: {mesh: "on"}
affinity:
  nodeAffinity:
    requiredDuringSchedulingIgnoredDuringExecution:
      nodeSelectorTerms:
        - matchExpressions: [{key: disk, operator: In, values: [ssd]}]
extraEnv: [{name: WSDB_HISTORY_DAYS, value: "30"}]
extraVolumes: [{name: roots, secret: {secretName: roots}}]
extraVolumeMounts: [{name: roots, mountPath: /etc/roots}]
jobs:
  podAnnotations: {mesh: "off"}
services:
  availability:
    priorityClassName: highest
