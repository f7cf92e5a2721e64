apiVersion: v2
name: wsdb
description: An open TV white space database, as services on Kafka
type: application
version: 0.3.0
appVersion: 0.3.0
kubeVersion: ">=1.30.0-0"
