//! Avro as JSON: unions without their wrappers, enums by name, and logical types spelled out.

use std::fmt;
use std::io::BufRead;

use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, VariantAccess, Visitor};
use serde_avro_fast::Schema;
use serde_avro_fast::de::DeserializerState;
use serde_avro_fast::schema::{LogicalType, RegularType, SchemaKey, SchemaMut};
use serde_avro_fast::ser::SerializerConfig;
use serde_json::{Value, json};

use crate::logical::{Logical, write_base64, write_decimal, write_float, write_uuid, write_value};
use crate::schemas::{check_limits, close};

pub struct AvroSchema {
    /// Without logical types, as the library knows only some, and decimals only to 28 digits.
    plain: Schema,
    nodes: SchemaMut,
    logical: Vec<Option<Logical>>,
}

impl AvroSchema {
    pub fn parse(text: &str, references: &[(String, String)]) -> Result<Self, String> {
        // As the fields of one record, each schema knows the names that those before it define.
        let mut fields = Vec::new();
        for text in references.iter().map(|(_, text)| text.as_str()).chain([text]) {
            let mut schema = serde_json::from_str(text).map_err(|error| error.to_string())?;
            adopt_connect_names(&mut schema);
            fields.push(json!({"name": format!("f{}", fields.len()), "type": schema}));
        }
        let all = json!({"type": "record", "name": "_References", "fields": fields}).to_string();
        let mut nodes = all.parse::<SchemaMut>().map_err(|error| error.to_string())?;
        let RegularType::Record(all) = &nodes.root().type_ else { unreachable!("it was made so") };
        let own = nodes[all.fields[references.len()].type_].clone();
        nodes.nodes_mut()[0] = own;
        let logical =
            Vec::from_iter(nodes.nodes_mut().iter_mut().map(
                |node| match node.logical_type.take()? {
                    LogicalType::Decimal(decimal) => Some(Logical::Decimal(decimal.scale.into())),
                    other => Logical::named(other.as_str()),
                },
            ));
        let plain = nodes.clone().freeze().map_err(|error| error.to_string())?;
        Ok(Self { plain, nodes, logical })
    }

    /// Writes the first value in `bytes`, and gives what follows it.
    pub fn write_json<'a>(&self, bytes: &'a [u8], out: &mut Vec<u8>) -> Result<&'a [u8], String> {
        let mut state = DeserializerState::from_slice(bytes, &self.plain);
        let writer = Writer { schema: self, node: SchemaKey::root(), depth: 0, out };
        writer.deserialize(state.deserializer()).map_err(|error| error.to_string())?;
        let left = state.into_reader().fill_buf().map_or(0, <[u8]>::len);
        Ok(&bytes[bytes.len() - left..])
    }

    pub fn encode(&self, json: &[u8]) -> Result<Vec<u8>, String> {
        let value: Value = serde_json::from_slice(json).map_err(|error| error.to_string())?;
        serde_avro_fast::to_datum_vec(&value, &mut SerializerConfig::new(&self.plain))
            .map_err(|error| error.to_string())
    }
}

/// Debezium's times have no `logicalType`, only a `connect.name`.
fn adopt_connect_names(schema: &mut Value) {
    match schema {
        Value::Array(items) => items.iter_mut().for_each(adopt_connect_names),
        Value::Object(members) => {
            if let Some(name) = members.get("connect.name").cloned()
                && name.as_str().and_then(Logical::named).is_some()
            {
                members.entry("logicalType").or_insert(name);
            }
            if members.get("logicalType").is_some_and(|name| name == "decimal") {
                members.entry("scale").or_insert(0.into());
            }
            members.values_mut().for_each(adopt_connect_names);
        }
        _ => {}
    }
}

struct Writer<'s, 'o> {
    schema: &'s AvroSchema,
    node: SchemaKey,
    depth: usize,
    out: &'o mut Vec<u8>,
}

impl<'s> Writer<'s, '_> {
    fn type_(&self) -> &'s RegularType {
        &self.schema.nodes[self.node].type_
    }

    fn inner(&mut self, node: SchemaKey) -> Writer<'s, '_> {
        Writer { schema: self.schema, node, depth: self.depth + 1, out: self.out }
    }

    fn write<E>(self, write: impl FnOnce(&mut Vec<u8>)) -> Result<(), E> {
        write(self.out);
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for Writer<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, avro: D) -> Result<(), D::Error> {
        check_limits(self.depth, self.out).map_err(de::Error::custom)?;
        match self.type_() {
            RegularType::Union(_) => avro.deserialize_enum("", &[], self),
            _ => avro.deserialize_any(self),
        }
    }
}

impl<'de> Visitor<'de> for Writer<'_, '_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a value of the schema")
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        self.write(|out| out.extend(b"null"))
    }

    fn visit_bool<E>(self, truth: bool) -> Result<(), E> {
        self.write(|out| write_value(&truth, out))
    }

    fn visit_i64<E>(self, number: i64) -> Result<(), E> {
        match self.schema.logical[self.node.idx()] {
            Some(logical) => self.write(|out| logical.write_integer(number, out)),
            None => self.write(|out| write_value(&number, out)),
        }
    }

    fn visit_f32<E>(self, number: f32) -> Result<(), E> {
        self.write(|out| write_float(number, out))
    }

    fn visit_f64<E>(self, number: f64) -> Result<(), E> {
        self.write(|out| write_float(number, out))
    }

    fn visit_str<E>(self, text: &str) -> Result<(), E> {
        self.write(|out| write_value(text, out))
    }

    fn visit_bytes<E: de::Error>(self, bytes: &[u8]) -> Result<(), E> {
        match (self.schema.logical[self.node.idx()], bytes.try_into()) {
            (Some(Logical::Decimal(scale)), _) => write_decimal(bytes, scale, self.out)
                .map_err(|why| E::custom(format_args!("a field {why}"))),
            (Some(Logical::Uuid), Ok(uuid)) => self.write(|out| write_uuid(uuid, out)),
            _ => self.write(|out| write_base64(bytes, out)),
        }
    }

    fn visit_seq<A: de::SeqAccess<'de>>(mut self, mut items: A) -> Result<(), A::Error> {
        let RegularType::Array(array) = self.type_() else {
            unreachable!("both follow the schema")
        };
        self.out.push(b'[');
        while items.next_element_seed(self.inner(array.items))?.is_some() {
            self.out.push(b',');
        }
        self.write(|out| close(b']', out))
    }

    fn visit_map<A: de::MapAccess<'de>>(mut self, mut members: A) -> Result<(), A::Error> {
        self.out.push(b'{');
        for index in 0.. {
            let (name, node) = match self.type_() {
                RegularType::Record(record) if members.next_key::<IgnoredAny>()?.is_some() => {
                    (record.fields[index].name.as_str(), record.fields[index].type_)
                }
                RegularType::Map(map) => match members.next_key()? {
                    Some(name) => (name, map.values),
                    None => break,
                },
                _ => break,
            };
            write_value(name, self.out);
            self.out.push(b':');
            members.next_value_seed(self.inner(node))?;
            self.out.push(b',');
        }
        self.write(|out| close(b'}', out))
    }

    fn visit_enum<A: de::EnumAccess<'de>>(self, union: A) -> Result<(), A::Error> {
        let (node, value) = union.variant_seed(Branch(self.schema, self.type_()))?;
        value.newtype_variant_seed(Writer { node, ..self })
    }
}

/// Finds a union's branch from the name that the library gives it.
struct Branch<'s>(&'s AvroSchema, &'s RegularType);

impl<'de> DeserializeSeed<'de> for Branch<'_> {
    type Value = SchemaKey;

    fn deserialize<D: Deserializer<'de>>(self, name: D) -> Result<SchemaKey, D::Error> {
        name.deserialize_identifier(self)
    }
}

impl Visitor<'_> for Branch<'_> {
    type Value = SchemaKey;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a branch of the union")
    }

    fn visit_str<E: de::Error>(self, name: &str) -> Result<SchemaKey, E> {
        let RegularType::Union(union) = self.1 else { unreachable!("both follow the schema") };
        let mut named =
            union.variants.iter().filter(|&&key| name_of(&self.0.nodes[key].type_) == name);
        match (named.next(), named.next()) {
            (Some(&key), None) => Ok(key),
            _ => Err(E::custom(format_args!("a union has more than one {name}"))),
        }
    }
}

fn name_of(type_: &RegularType) -> &str {
    match type_ {
        RegularType::Null => "Null",
        RegularType::Boolean => "Boolean",
        RegularType::Int => "Int",
        RegularType::Long => "Long",
        RegularType::Float => "Float",
        RegularType::Double => "Double",
        RegularType::Bytes => "Bytes",
        RegularType::String => "String",
        RegularType::Array(_) => "Array",
        RegularType::Map(_) => "Map",
        named => named.name().map_or("Union", |name| name.fully_qualified_name()),
    }
}
