apiVersion: skaffold/v4beta13
kind: Config
metadata:
  name: wsdb
build:
  artifacts:
    - image: wsdb
deploy:
  helm:
    releases:
      - name: wsdb
        chartPath: charts/wsdb
        valuesFiles: [values.local.yaml]  # yours; start from deploy/values.example.yaml
        setValueTemplates:
          image.repository: "{{.IMAGE_REPO_wsdb}}"
          image.tag: "{{.IMAGE_TAG_wsdb}}@{{.IMAGE_DIGEST_wsdb}}"
profiles:
  - name: development
    activation:
      - command: dev
    deploy:
      helm:
        releases:
          # First, and waited for, because the chart's migration needs PostgreSQL.
          - name: wsdb-development
            chartPath: deploy/development
            wait: true
          - name: wsdb
            chartPath: charts/wsdb
            valuesFiles: [deploy/values.development.yaml]
            setValueTemplates:
              image.repository: "{{.IMAGE_REPO_wsdb}}"
              image.tag: "{{.IMAGE_TAG_wsdb}}@{{.IMAGE_DIGEST_wsdb}}"
    portForward:
      - resourceType: service
        resourceName: wsdb-gateway
        port: 8000
        localPort: 8000
