"""The bus of the cluster: aiokafka for outboxes and replicas, Faust for stream processing."""
