//! A value of the document under its full key, read as the type that the key calls for.

use super::document::{Document, Item, Place, Value};
use super::keys::{self, Key, Need};
use super::other_tools::translation;
use crate::error::{Error, Result};
use crate::expr::{Expression, Mistake};
use crate::text::did_you_mean;

#[derive(Clone)]
pub(super) struct Entry<'a> {
    document: &'a Document,
    pub item: &'a Item,
    pub key: String,
}

/// A table whose keys are all known. One that the case leaves out is empty.
pub(super) struct Table<'a> {
    parent: Entry<'a>,
    key: String,
    known: &'static [Key],
    members: Vec<Entry<'a>>,
}

impl<'a> Entry<'a> {
    pub fn root(document: &'a Document) -> Self {
        Self { document, item: &document.root, key: String::new() }
    }

    pub fn name(&self) -> &'a str {
        &self.item.name
    }

    pub fn is_an_override(&self) -> bool {
        self.item.place.source > 0
    }

    /// The value as TOML, cut short if it is long.
    pub fn shown(&self) -> String {
        let text = match self.item.value {
            Value::Integer(_) | Value::Float(_) => self.document.text_at(&self.item.place).to_string(),
            _ => self.item.to_toml().to_string().split_whitespace().collect::<Vec<_>>().join(" "),
        };
        text.char_indices().nth(100).map_or(text.clone(), |(end, _)| format!("{}…", &text[..end]))
    }

    pub fn refuse(&self, rule: impl AsRef<str>, remedy: impl AsRef<str>) -> Error {
        self.refuse_at(&self.item.place, rule.as_ref(), remedy.as_ref())
    }

    pub fn refuse_name(&self, rule: impl AsRef<str>, remedy: impl AsRef<str>) -> Error {
        self.document.refuse(&self.item.name_place, rule.as_ref(), remedy.as_ref())
    }

    /// Points into the formula, unless escapes make its text differ from what was typed.
    pub fn refuse_formula(&self, mistake: Mistake) -> Error {
        let mut place = self.item.place.clone();
        if let Value::Text(text) = &self.item.value
            && let Some(offset) = self.document.text_at(&place).find(text.as_str())
        {
            let start = place.span.start + offset;
            place.span = start + mistake.span.start..start + mistake.span.end;
        }
        self.refuse_at(&place, &mistake.rule, &mistake.remedy)
    }

    fn refuse_at(&self, place: &Place, rule: &str, remedy: &str) -> Error {
        self.document.refuse(place, &format!("{} = {}: {rule}", self.key, self.shown()), remedy)
    }

    /// The members of a table whose keys the user chooses.
    pub fn members(&self) -> Result<Vec<Self>> {
        let Value::Table(items) = &self.item.value else {
            return Err(self.refuse("must be a table", super::hints::for_table(&self.key)));
        };
        Ok(items.iter().map(|item| Self { document: self.document, item, key: join(&self.key, &item.name) }).collect())
    }

    pub fn table(&self, known: &'static [Key]) -> Result<Table<'a>> {
        let members = self.members()?;
        match members.iter().find(|member| keys::find(known, member.name()).is_none()) {
            Some(stray) => {
                let remedy = self.remedy_for_key(stray.name(), known);
                Err(stray.refuse_name(format!("unknown key `{}`", stray.key), remedy))
            }
            None => Ok(Table { parent: self.clone(), key: self.key.clone(), known, members }),
        }
    }

    fn remedy_for_key(&self, name: &str, known: &'static [Key]) -> String {
        let is_a_parameter = || {
            let parameters =
                self.members().ok()?.into_iter().find(|table| table.key == "parameters")?.members().ok()?;
            parameters
                .iter()
                .find(|parameter| parameter.name() == name)
                .map(|parameter| format!("write `{}`", parameter.key))
        };
        // On a wall, `flux` is meant as a condition.
        let elsewhere = keys::belongs_elsewhere(name).filter(|_| keys::find(known, "inflow").is_none());
        let translated = is_a_parameter().or_else(|| translation(name));
        translated.or(elsewhere).unwrap_or_else(|| did_you_mean(name, known.iter().map(|key| key.name)))
    }

    pub fn list(&self) -> Option<Vec<Self>> {
        let Value::List(items) = &self.item.value else { return None };
        let entry = |(index, item)| Self { document: self.document, item, key: format!("{}[{index}]", self.key) };
        Some(items.iter().enumerate().map(entry).collect())
    }

    /// A list with a set number of entries; `example` shows one.
    pub fn list_of(&self, count: usize, what: &str, example: &str) -> Result<Vec<Self>> {
        let list = self.list().or_else(|| (count == 1).then(|| vec![self.clone()]));
        list.filter(|list| list.len() == count)
            .ok_or_else(|| self.refuse(format!("must be a list of {what}"), format!("write, for example, {example}")))
    }

    /// `~/` is the home directory, as in a shell.
    pub fn path(&self) -> Result<std::path::PathBuf> {
        let text = self.text()?;
        Ok(text.strip_prefix("~/").zip(std::env::home_dir()).map_or(text.into(), |(rest, home)| home.join(rest)))
    }

    pub fn text(&self) -> Result<&'a str> {
        match &self.item.value {
            Value::Text(text) if text.contains('\0') => Err(self.refuse("must not hold a null character", "remove it")),
            Value::Text(text) => Ok(text),
            Value::Integer(_) | Value::Float(_) => Ok(self.document.text_at(&self.item.place)),
            _ => Err(self.refuse("must be text", "put it in quotes")),
        }
    }

    pub fn boolean(&self) -> Option<bool> {
        if let Value::Boolean(truth) = self.item.value { Some(truth) } else { None }
    }

    /// One of the names of `T`, in any letter case.
    pub fn choice<T: std::str::FromStr + strum::VariantNames>(&self) -> Result<T> {
        let text = self.text().unwrap_or_default().trim().to_lowercase().replace(['_', ' '], "-");
        text.parse().map_err(|_| {
            self.refuse(
                format!("must be one of: {}", T::VARIANTS.join(", ")),
                did_you_mean(&text, T::VARIANTS.iter().copied()),
            )
        })
    }

    pub fn expression(&self) -> Result<Expression<'a>> {
        match &self.item.value {
            Value::Integer(n) => Ok(Expression::number(*n as f64)),
            Value::Float(x) => Ok(Expression::number(*x)),
            Value::Text(text) => Expression::parse(text).map_err(|mistake| self.refuse_formula(mistake)),
            _ => Err(self.refuse("must be a number or a formula", "write, for example, 0.5 or \"1 + sin(x)\"")),
        }
    }
}

impl<'a> Table<'a> {
    pub fn get(&self, name: &str) -> Option<&Entry<'a>> {
        self.members.iter().find(|member| member.name() == name)
    }

    pub fn optional<T>(&self, name: &str, read: impl FnOnce(&Entry<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get(name).map(read).transpose()
    }

    pub fn required(&self, name: &str, example: &str) -> Result<&Entry<'a>> {
        self.get(name).ok_or_else(|| {
            let rule = format!("`{}` is missing", join(&self.key, name));
            self.parent.refuse_name(rule, format!("under [{}], add a line such as `{name} = {example}`", self.key))
        })
    }

    pub fn table(&self, name: &str, known: &'static [Key]) -> Result<Self> {
        let absent =
            || Ok(Self { parent: self.parent.clone(), key: join(&self.key, name), known, members: Vec::new() });
        self.get(name).map_or_else(absent, |entry| entry.table(known))
    }

    pub fn members_of(&self, name: &str) -> Result<Vec<Entry<'a>>> {
        Ok(self.optional(name, Entry::members)?.unwrap_or_default())
    }

    /// The one of its alternative keys that is given, if any.
    pub fn alternative(&self) -> Result<Option<&Entry<'a>>> {
        let is_alternative = |name| keys::find(self.known, name).is_some_and(|key| key.need == Need::Alternative);
        let mut given = self.members.iter().filter(|member| is_alternative(member.name()));
        match (given.next(), given.next()) {
            (Some(first), Some(second)) => {
                Err(second.refuse(format!("cannot be given together with {}", first.key), "keep only one of them"))
            }
            (first, _) => Ok(first),
        }
    }
}

fn join(table: &str, name: &str) -> String {
    if table.is_empty() { name.into() } else { format!("{table}.{name}") }
}
