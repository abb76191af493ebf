//! What TOML and JSON both parse to, and how typed values are read from it.

use std::borrow::Cow;

use super::error::{Fault, FileErrorKind};
use super::names::{same_word, suggestion};
use super::source::Place;
use crate::print::labels::shortened;
use crate::print::phrases::STAGE_GROUPS;
use crate::{AccessMask, Aspects, Format, Stages, Usage};

/// No table has nearly as many keys, so refusing more keeps every look-up short.
pub(super) const MOST_KEYS: usize = 64;

#[derive(Debug)]
pub(super) struct Node<'s> {
    pub at: Place,
    pub value: Value<'s>,
}

#[derive(Debug)]
pub(super) enum Value<'s> {
    /// JSON's `null`, which reads as an absent key.
    Null,
    Bool(bool),
    Unsigned(u64),
    Negative(i64),
    Float(f64),
    Text(Cow<'s, str>),
    List(Vec<Node<'s>>),
    Table(Vec<Entry<'s>>),
}

#[derive(Debug)]
pub(super) struct Entry<'s> {
    pub key: Cow<'s, str>,
    pub node: Node<'s>,
}

/// The value of one key, or one item of it.
#[derive(Clone, Copy)]
pub(super) struct Field<'t> {
    key: &'t str,
    node: &'t Node<'t>,
}

/// A table whose keys are all known, and are each stated once.
#[derive(Clone, Copy)]
pub(super) struct Table<'t> {
    pub at: Place,
    noun: &'static str,
    entries: &'t [Entry<'t>],
}

impl<'t> Table<'t> {
    pub fn get(self, key: &'static str) -> Option<Field<'t>> {
        find(self.entries, key)
    }

    pub fn need(self, key: &'static str) -> Result<Field<'t>, Fault> {
        self.get(key).ok_or_else(|| {
            let message = format!("{} needs the key `{key}`; add it", self.noun);
            Fault::new(FileErrorKind::MissingKey, self.at, message)
        })
    }

    /// Reads a key that may be absent.
    pub fn optional<T>(
        self,
        key: &'static str,
        read: impl FnOnce(Field<'t>) -> Result<T, Fault>,
    ) -> Result<Option<T>, Fault> {
        self.get(key).map(read).transpose()
    }

    /// Reads a key whose absence means false, zero or empty.
    pub fn or_default<T: Default>(
        self,
        key: &'static str,
        read: impl FnOnce(Field<'t>) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        self.optional(key, read).map(Option::unwrap_or_default)
    }

    pub fn flag(self, key: &'static str) -> Result<bool, Fault> {
        self.or_default(key, Field::flag)
    }

    /// The [items](Field::items) of a key, or none.
    pub fn items(self, key: &'static str) -> impl ExactSizeIterator<Item = Field<'t>> + Clone {
        let nodes = self.get(key).map_or(&[][..], Field::nodes);
        nodes.iter().map(move |node| Field { key, node })
    }
}

fn find<'t>(entries: &'t [Entry<'t>], key: &'static str) -> Option<Field<'t>> {
    let entry = entries.iter().find(|entry| same_word(&entry.key, key))?;
    (!matches!(entry.node.value, Value::Null)).then_some(Field { key, node: &entry.node })
}

impl<'t> Field<'t> {
    pub fn root(node: &'t Node<'t>) -> Self {
        Self { key: "", node }
    }

    pub fn at(self) -> Place {
        self.node.at
    }

    pub fn value(self) -> &'t Value<'t> {
        &self.node.value
    }

    pub fn fault(self, kind: FileErrorKind, message: impl Into<String>) -> Fault {
        Fault::new(kind, self.node.at, message)
    }

    pub fn expected(self, wanted: &str) -> Fault {
        let found = match self.value() {
            Value::Null => "null".to_owned(),
            Value::Bool(value) => value.to_string(),
            Value::Unsigned(value) => value.to_string(),
            Value::Negative(value) => value.to_string(),
            Value::Float(value) => format!("{value:?}"),
            Value::Text(text) => format!("the text {:?}", shortened(text)),
            Value::List(items) => format!("a list of {}", items.len()),
            Value::Table(_) => "a table".to_owned(),
        };
        let subject =
            if self.key.is_empty() { "the file".into() } else { format!("`{}`", self.key) };
        self.fault(FileErrorKind::BadValue, format!("{subject} has {found}; write {wanted}"))
    }

    /// A key of a table that has not been checked yet.
    pub fn peek(self, key: &'static str) -> Option<Field<'t>> {
        if let Value::Table(entries) = self.value() { find(entries, key) } else { None }
    }

    pub fn peek_text(self, key: &'static str) -> Option<&'t str> {
        self.peek(key)?.text().ok()
    }

    /// The table that describes `noun`, such as "a pass", and has no keys but `keys`.
    pub fn table(self, noun: &'static str, keys: &[&'static str]) -> Result<Table<'t>, Fault> {
        let Value::Table(entries) = self.value() else {
            return Err(self.expected(&format!("a table that describes {noun}")));
        };
        let mut seen = 0u64;
        for Entry { key, node } in entries {
            let Some(index) = keys.iter().position(|known| same_word(key, known)) else {
                let remedy = word_remedy(key, keys.iter().copied());
                let message = format!("unknown key {:?} in {noun}; {remedy}", shortened(key));
                return Err(Fault::new(FileErrorKind::UnknownKey, node.at, message));
            };
            if seen & 1 << index != 0 {
                let message = format!("the key `{key}` stands twice in {noun}; remove one");
                return Err(Fault::new(FileErrorKind::Syntax, node.at, message));
            }
            seen |= 1 << index;
        }
        Ok(Table { at: self.node.at, noun, entries })
    }

    fn nodes(self) -> &'t [Node<'t>] {
        match self.value() {
            Value::List(items) => items,
            _ => std::slice::from_ref(self.node),
        }
    }

    /// The items of a list. Any other value is a list of one.
    pub fn items(self) -> impl ExactSizeIterator<Item = Field<'t>> {
        self.nodes().iter().map(move |node| Field { node, ..self })
    }

    /// A list of exactly `N` items, which looks like `shape`.
    pub fn array<T: Copy + Default, const N: usize>(
        self,
        shape: &str,
        read: impl Fn(Self) -> Result<T, Fault>,
    ) -> Result<[T; N], Fault> {
        if self.nodes().len() != N {
            return Err(self.expected(shape));
        }
        let mut values = [T::default(); N];
        for (value, item) in values.iter_mut().zip(self.items()) {
            *value = read(item)?;
        }
        Ok(values)
    }

    pub fn text(self) -> Result<&'t str, Fault> {
        match self.value() {
            Value::Text(text) => Ok(text),
            _ => Err(self.expected("text in quotation marks")),
        }
    }

    pub fn flag(self) -> Result<bool, Fault> {
        match self.value() {
            Value::Bool(value) => Ok(*value),
            _ => Err(self.expected("true or false, without quotation marks")),
        }
    }

    pub fn integer<T: Integer>(self) -> Result<T, Fault> {
        /// Past this, a floating-point number may not be the integer that was written.
        const EXACT: f64 = (1u64 << 53) as f64;
        let value = match *self.value() {
            Value::Unsigned(value) => Some(i128::from(value)),
            Value::Negative(value) => Some(i128::from(value)),
            Value::Float(value) if value.fract() == 0.0 && value.abs() < EXACT => {
                Some(value as i128)
            }
            _ => None,
        };
        value.and_then(|value| T::try_from(value).ok()).ok_or_else(|| {
            let bare = if self.text().is_ok() { ", without quotation marks" } else { "" };
            self.expected(&format!("a whole number from {} to {}{bare}", T::RANGE.0, T::RANGE.1))
        })
    }

    pub fn number(self) -> Result<f32, Fault> {
        match self.value() {
            Value::Unsigned(value) => Ok(*value as f32),
            Value::Negative(value) => Ok(*value as f32),
            Value::Float(value) => Ok(*value as f32),
            // JSON has no such numbers.
            Value::Text(text) if text == "nan" => Ok(f32::NAN),
            Value::Text(text) if text == "inf" => Ok(f32::INFINITY),
            Value::Text(text) if text == "-inf" => Ok(f32::NEG_INFINITY),
            _ => Err(self.expected("a number, without quotation marks")),
        }
    }

    /// One of `choices`, each of which is a `noun`.
    pub fn choice<T>(
        self,
        noun: &str,
        choices: impl Iterator<Item = (T, &'static str)> + Clone,
    ) -> Result<T, Fault> {
        let text = self.text()?.trim();
        let found = choices.clone().find(|(_, name)| same_word(text, name));
        found.map(|(value, _)| value).ok_or_else(|| {
            let remedy = word_remedy(text, choices.map(|(_, name)| name));
            let message =
                format!("unknown {noun} {:?} in `{}`; {remedy}", shortened(text), self.key);
            self.fault(FileErrorKind::BadValue, message)
        })
    }

    pub fn word<T: Word>(self) -> Result<T, Fault> {
        self.choice(T::NOUN, T::choices())
    }

    /// The union of one word, or of a list of them.
    pub fn set<T: Word + Default + std::ops::BitOr<Output = T>>(self) -> Result<T, Fault> {
        self.items().try_fold(T::default(), |all, item| Ok(all | item.word()?))
    }

    pub fn format(self) -> Result<Format, Fault> {
        let text = self.text()?.trim();
        Format::from_name(text).ok_or_else(|| {
            let upper = shortened(text).to_ascii_uppercase();
            let bare = upper.strip_prefix("VK_FORMAT_").unwrap_or(&upper);
            let nearest = suggestion(bare, Format::all().map(Format::name));
            let remedy = nearest.unwrap_or("write Vulkan's name, such as R8G8B8A8_UNORM".into());
            let message = format!("unknown format {:?}; {remedy}", shortened(text));
            self.fault(FileErrorKind::BadValue, message)
        })
    }
}

fn word_remedy<'w>(found: &str, known: impl Iterator<Item = &'w str> + Clone) -> String {
    suggestion(found, known.clone())
        .unwrap_or_else(|| format!("use one of {}", known.collect::<Vec<_>>().join(", ")))
}

pub(super) trait Integer: TryFrom<i128> {
    const RANGE: (i128, i128);
}

macro_rules! integers {
    ($($type:ty),*) => {$(
        impl Integer for $type {
            const RANGE: (i128, i128) = (<$type>::MIN as i128, <$type>::MAX as i128);
        }
    )*};
}

integers!(u8, u32, i32, u64);

/// A value that a file names with a word.
pub(super) trait Word: Sized {
    const NOUN: &str;
    fn choices() -> impl Iterator<Item = (Self, &'static str)> + Clone;
}

macro_rules! words {
    ($($type:ty, $noun:literal, $choices:expr;)*) => {$(
        impl Word for $type {
            const NOUN: &str = $noun;
            fn choices() -> impl Iterator<Item = (Self, &'static str)> + Clone {
                $choices
            }
        }
    )*};
    ($($type:ident: $noun:literal),*) => {
        words!($(crate::$type, $noun, Self::ALL.iter().map(|&value| (value, value.name()));)*);
    };
}

words!(
    Access: "use", Dimension: "dimension", Hazard: "hazard", Layout: "layout", Life: "life",
    LoadOp: "load op", Order: "order", PassKind: "kind of pass", Queue: "queue", StoreOp: "store op"
);
words! {
    AccessMask, "access", Self::NAMED.iter().copied();
    Aspects, "aspect", Self::NAMED.iter().copied();
    Stages, "stage", Self::NAMED.iter().chain(STAGE_GROUPS).copied();
    Usage, "usage", Self::NAMED.iter().copied();
}
