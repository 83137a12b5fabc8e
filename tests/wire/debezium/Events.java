// Writes events.jsonl with Debezium's own Envelope and types, and Kafka Connect's JsonConverter.
// With io.debezium:debezium-core:2.7.4.Final and org.apache.kafka:connect-json:4.1.2 in jars/:
//   java -cp 'jars/*' Events.java | grep '^{' > events.jsonl
import io.debezium.data.Envelope;
import io.debezium.data.VariableScaleDecimal;
import io.debezium.time.*;
import java.math.BigDecimal;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import org.apache.kafka.connect.data.Decimal;
import org.apache.kafka.connect.data.Schema;
import org.apache.kafka.connect.data.SchemaBuilder;
import org.apache.kafka.connect.data.Struct;
import org.apache.kafka.connect.json.JsonConverter;

public class Events {
    public static void main(String[] arguments) {
        Instant nine = Instant.parse("2024-03-01T09:00:00Z");
        BigDecimal amount = new BigDecimal("120.50");
        Schema loose = VariableScaleDecimal.schema();
        Schema rows = SchemaBuilder.struct().name("bank.payments.Value").optional()
            .field("id", Schema.INT64_SCHEMA)
            .field("source", Schema.STRING_SCHEMA)
            .field("target", Schema.STRING_SCHEMA)
            .field("amount", Decimal.schema(2))
            .field("loose_amount", loose)
            .field("booked", MicroTimestamp.schema())
            .field("booked_ms", org.apache.kafka.connect.data.Timestamp.SCHEMA)
            .field("zoned", ZonedTimestamp.schema())
            .field("day", Date.schema())
            .field("clock", MicroTime.schema())
            .build();
        Struct row = new Struct(rows).put("id", 7L).put("source", "a").put("target", "b")
            .put("amount", amount)
            .put("loose_amount", VariableScaleDecimal.fromLogical(loose, amount))
            .put("booked", MicroTimestamp.toEpochMicros(java.time.LocalDateTime.of(2024, 3, 1, 9, 0), null))
            .put("booked_ms", java.util.Date.from(nine))
            .put("zoned", "2024-03-01T10:00:00+01:00")
            .put("day", Date.toEpochDay(java.time.LocalDate.of(2024, 3, 1), null))
            .put("clock", 9 * 3600_000_000L);
        Schema sources = SchemaBuilder.struct().field("table", Schema.STRING_SCHEMA).build();
        Struct source = new Struct(sources).put("table", "payments");
        Envelope envelope = Envelope.defineSchema().withName("bank.payments.Envelope")
            .withRecord(rows).withSource(sources).build();
        for (String decimals : List.of("BASE64", "NUMERIC")) {
            JsonConverter converter = new JsonConverter();
            converter.configure(Map.of("decimal.format", decimals), false);
            for (Struct value : List.of(row, envelope.create(row, source, nine),
                    envelope.read(row, source, nine), envelope.update(row, row, source, nine),
                    envelope.delete(row, source, nine))) {
                System.out.println(new String(converter.fromConnectData("t", value.schema(), value)));
            }
        }
    }
}
