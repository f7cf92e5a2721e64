apiVersion: v2
name: wsdb-development
description: Throwaway Kafka, PostgreSQL and Redis for `skaffold dev`. They keep nothing, and guard nothing.
type: application
version: 0.1.0
