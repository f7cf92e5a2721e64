"""`wsdb cluster`: real Kafka, Redis and PostgreSQL, and the five services, on one machine."""
