"""Events: their topics and envelopes, the two buses, consumers, and replicas of topics."""
