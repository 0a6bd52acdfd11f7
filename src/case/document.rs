//! The TOML tree of a case, with its overrides, in which every value remembers where it was typed.

use super::hints;
use crate::error::{Error, Result};
use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use std::ops::Range;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// Setting one key of a group on the command line replaces any earlier choice among them.
const ALTERNATIVES: [(&str, &[&str]); 2] = [("time", &["step", "cfl", "tolerance"]), ("output", &["every", "times"])];

#[derive(Clone, Debug, Default)]
pub(super) struct Place {
    /// 0 is the file; then come the overrides.
    pub source: usize,
    pub span: Range<usize>,
}

#[derive(Clone, Debug)]
pub(super) enum Value {
    Integer(i64),
    Float(f64),
    Boolean(bool),
    Text(String),
    List(Vec<Item>),
    Table(Vec<Item>),
}

#[derive(Clone, Debug)]
pub(super) struct Item {
    /// Empty for the root and in lists.
    pub name: String,
    pub name_place: Place,
    pub value: Value,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(super) struct Document {
    /// The name and the text of each.
    sources: Vec<(String, String)>,
    pub root: Item,
}

impl Document {
    pub fn parse(file_name: &str, text: &str) -> Result<Self> {
        let root = Item::new(Value::Table(Vec::new()), Place::default());
        let mut document = Self { sources: vec![(file_name.into(), text.into())], root };
        let table = allow_any_letters(text, DeTable::parse_recoverable(text)).map_err(|error| {
            let span = error.span().unwrap_or_default();
            let line = text.get(..span.start).map_or(0, |before| before.rfind('\n').map_or(0, |end| end + 1));
            let remedy = hints::for_syntax(text[line..].lines().next().unwrap_or_default(), error.message());
            document.refuse(&Place { source: 0, span }, &format!("not valid TOML: {}", error.message()), remedy)
        })?;
        document.root.value = Item::convert(&DeValue::Table(table.into_inner()), Place::default(), 0).value;
        Ok(document)
    }

    /// Applies `key.path=value`, where the value is TOML or else a bare string.
    pub fn set(&mut self, assignment: &str) -> Result<()> {
        let source = self.sources.len();
        self.sources.push(("--set".into(), assignment.into()));
        let place = |span| Place { source, span };
        let (key, text) = assignment.split_once('=').unwrap_or_default();
        let path: Vec<&str> = key.split('.').map(|name| name.trim().trim_matches(['"', '\''])).collect();
        if path.contains(&"") || path.len() > 8 {
            let rule = format!("`--set {assignment}` does not have the form key=value");
            return Err(self.refuse(&place(0..assignment.len()), &rule, "write, for example, --set time.end=2"));
        }
        let (start, text) = (assignment.len() - text.trim_start().len(), text.trim());
        let whole = place(start..start + text.len());
        let mut item = match allow_any_letters(text, DeValue::parse_recoverable(text)) {
            Ok(value) => Item::convert(value.get_ref(), whole, start),
            Err(_) if text.contains(',') && text.split(',').all(|part| part.trim().parse::<i64>().is_ok()) => {
                let remedy = format!("write a list as [{text}], and decimals with a point");
                return Err(self.refuse(
                    &whole,
                    &format!("{} = {text}: is neither a number nor a list", key.trim()),
                    &remedy,
                ));
            }
            Err(_) => Item::new(Value::Text(text.into()), whole),
        };
        let mut parent = &mut self.root;
        for (depth, &name) in path.iter().enumerate() {
            if !matches!(parent.value, Value::Table(_)) {
                let rule = format!("`{}` is not a table, so it has no key `{name}`", path[..depth].join("."));
                return Err(self.refuse(&place(0..key.len()), &rule, "set it as a whole"));
            }
            let Value::Table(members) = &mut parent.value else { unreachable!("checked above") };
            for (_, group) in
                ALTERNATIVES.iter().filter(|(table, group)| path[..depth] == [*table] && group.contains(&name))
            {
                members.retain(|member| !group.contains(&member.name.as_str()));
            }
            let position = members.iter().position(|member| member.name == name).unwrap_or_else(|| {
                let table = Item::new(Value::Table(Vec::new()), place(0..key.len()));
                members.push(Item { name: name.into(), ..table });
                members.len() - 1
            });
            parent = &mut members[position];
        }
        std::mem::swap(&mut parent.value, &mut item.value);
        parent.place = item.place;
        Ok(())
    }

    pub fn text_at(&self, place: &Place) -> &str {
        self.sources[place.source].1.get(place.span.clone()).unwrap_or_default()
    }

    /// A message that shows the line and marks the place.
    pub fn refuse(&self, place: &Place, rule: &str, remedy: &str) -> Error {
        let (name, text) = &self.sources[place.source];
        let mut snippet = Snippet::source(text).path(name);
        if text.get(place.span.clone()).is_some() && place.span != (0..0) {
            snippet = snippet.annotation(AnnotationKind::Primary.span(place.span.clone()));
        }
        let report = Renderer::plain().render(&[Level::ERROR.primary_title(rule).element(snippet)]);
        Error::bad_input(format!(
            "{}\nhelp: {remedy}",
            report.trim_start_matches("error: ").trim_end_matches([' ', '|', '\n'])
        ))
    }
}

/// TOML wants quotes round a key such as κ, but the parser reads it all the same.
fn allow_any_letters<T>(
    text: &str,
    (parsed, errors): (T, Vec<toml::de::Error>),
) -> std::result::Result<T, toml::de::Error> {
    let is_a_letter = |error: &toml::de::Error| {
        let marked = error.span().and_then(|span| text.get(span.start..)).unwrap_or_default();
        error.message().contains("unquoted key") && marked.starts_with(char::is_alphanumeric)
    };
    errors.into_iter().find(|error| !is_a_letter(error)).map_or(Ok(parsed), Err)
}

impl Item {
    fn new(value: Value, place: Place) -> Self {
        Self { name: String::new(), name_place: place.clone(), value, place }
    }

    /// The parser's spans count from `offset` in the source.
    fn convert(value: &DeValue, place: Place, offset: usize) -> Self {
        let at = |span: Range<usize>| Place { source: place.source, span: offset + span.start..offset + span.end };
        let inner = |value: &Spanned<DeValue>| Self::convert(value.get_ref(), at(value.span()), offset);
        let float = |text: &str| Value::Float(text.parse().unwrap_or(f64::NAN));
        let value = match value {
            DeValue::Integer(n) => i64::from_str_radix(n.as_str(), n.radix()).map_or(float(n.as_str()), Value::Integer),
            DeValue::Float(x) => float(x.as_str()),
            DeValue::Boolean(truth) => Value::Boolean(*truth),
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Datetime(date) => Value::Text(date.to_string()),
            DeValue::Array(items) => Value::List(items.iter().map(inner).collect()),
            DeValue::Table(table) => {
                let member = |(name, value): (&Spanned<std::borrow::Cow<str>>, _)| Self {
                    name: name.get_ref().to_string(),
                    name_place: at(name.span()),
                    ..inner(value)
                };
                Value::Table(table.iter().map(member).collect())
            }
        };
        Self::new(value, place)
    }

    pub fn to_toml(&self) -> toml::Value {
        match &self.value {
            Value::Integer(n) => (*n).into(),
            Value::Float(x) => (*x).into(),
            Value::Boolean(truth) => (*truth).into(),
            Value::Text(text) => text.as_str().into(),
            Value::List(items) => toml::Value::Array(items.iter().map(Self::to_toml).collect()),
            Value::Table(items) => {
                toml::Value::Table(items.iter().map(|item| (item.name.clone(), item.to_toml())).collect())
            }
        }
    }
}
