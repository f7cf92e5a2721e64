import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Restricts new topics as managed services do, by the words in a topic's prefix. */
public class ManagedPolicy implements CreateTopicPolicy {
    public void validate(RequestMetadata request) {
        String topic = request.topic();
        Map<String, String> configs = request.configs();
        int bytes = Integer.parseInt(configs.getOrDefault("max.message.bytes", "0"));
        refuseIf(topic.contains("capped") && bytes > 8 << 20, "messages may be 8 MiB at most");
        for (String name : new String[] {"segment.ms", "min.insync.replicas"}) {
            refuseIf(topic.contains("serverless") && configs.containsKey(name), name + " is fixed");
        }
        refuseIf(topic.contains("replicated") && request.replicationFactor() != 3, "keep 3 replicas");
    }

    private static void refuseIf(boolean isBroken, String rule) {
        if (isBroken) throw new PolicyViolationException(rule);
    }

    public void configure(Map<String, ?> configs) {}

    public void close() {}
}
