//! The keys of a case as a JSON Schema, with which an editor can complete and check a case file.

use super::keys::{self, Key, Need, Shape};
use serde_json::{Map, Value, json};

/// Draft 7, which is the one that TOML editors know best.
pub(crate) fn json_schema() -> String {
    let heading = json!({ "$schema": "http://json-schema.org/draft-07/schema#", "title": "A kernmpi case" });
    format!("{:#}", merged(heading, table(keys::TOP)))
}

fn schema(shape: &Shape) -> Value {
    match *shape {
        // A number is read as the text that was typed.
        Shape::Text | Shape::Formula => json!({ "type": ["string", "number"] }),
        Shape::Boolean => json!({ "type": "boolean" }),
        Shape::Positive | Shape::Duration => json!({ "type": ["string", "number"], "exclusiveMinimum": 0 }),
        Shape::Whole(least, most) => json!({ "type": ["string", "integer"], "minimum": least, "maximum": most }),
        Shape::Choice(names) => choice(names),
        Shape::List(item, 0, usize::MAX) => json!({ "type": "array", "items": schema(item) }),
        Shape::List(item, least, most) => {
            json!({ "type": "array", "items": schema(item), "minItems": least, "maxItems": most })
        }
        Shape::Table(keys) => table(keys),
        Shape::Named(member) => json!({ "type": "object", "additionalProperties": schema(member) }),
        Shape::Either(shapes) => json!({ "anyOf": shapes.iter().map(schema).collect::<Value>() }),
    }
}

fn table(keys: &[Key]) -> Value {
    let names = |need| keys.iter().filter(move |key| key.need == need).map(|key| key.name);
    let property = |key: &Key| (key.name.into(), merged(json!({ "description": key.description }), schema(&key.shape)));
    let mut table = json!({
        "type": "object",
        "properties": keys.iter().map(property).collect::<Map<_, _>>(),
        "required": names(Need::Required).collect::<Value>(),
        "additionalProperties": false,
    });
    let clashes: Vec<Value> = names(Need::Alternative)
        .enumerate()
        .flat_map(|(n, later)| names(Need::Alternative).take(n).map(move |first| json!({ "required": [first, later] })))
        .collect();
    if !clashes.is_empty() {
        table["not"] = json!({ "anyOf": clashes });
    }
    table
}

/// An editor offers the `enum`; the pattern admits the other spellings that the reader takes.
fn choice(names: &[&str]) -> Value {
    let any_form = |c: char| if c == '-' { "[-_ ]".into() } else { format!("[{c}{}]", c.to_ascii_uppercase()) };
    let spellings: Vec<String> = names.iter().map(|name| name.chars().map(any_form).collect()).collect();
    json!({ "type": "string", "anyOf": [{ "enum": names }, { "pattern": format!(r"^\s*({})\s*$", spellings.join("|")) }] })
}

fn merged(first: Value, second: Value) -> Value {
    [first, second].iter().filter_map(Value::as_object).flat_map(Map::clone).collect()
}
