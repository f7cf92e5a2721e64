"""Events that one replica acts on for all: new data versions, and plans for high sites."""
