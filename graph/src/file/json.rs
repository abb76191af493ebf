//! JSON text to a tree.
//!
//! serde_json reports no places for what it parses, but it lends out each key and string that has no
//! escape, and the address of that gives its place. Any other value has the place of the last of those.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use super::error::{Fault, FileErrorKind};
use super::source::{Place, look_alike};
use super::tree::{Entry, MOST_KEYS, Node, Value};

pub(super) fn parse(text: &str) -> Result<Node<'_>, Fault> {
    let mut parser = serde_json::Deserializer::from_str(text);
    let root = Reader { text, latest: &Cell::default() }.deserialize(&mut parser);
    root.and_then(|root| parser.end().map(|()| root)).map_err(|error| {
        let lines_before = text.split_inclusive('\n').take(error.line().saturating_sub(1));
        let at = lines_before.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
        let described = error.to_string();
        let problem = described.rsplit_once(" at line ").map_or(&*described, |parts| parts.0);
        let remedy = look_alike(text, Place::new(at)).unwrap_or_else(|| {
            match text.as_bytes().get(at) {
                _ if error.is_eof() => "check that the file was saved in full",
                Some(b'/' | b'#') => "JSON has no comments: remove this one, or use TOML",
                Some(b'\'') => "JSON takes only double quotation marks",
                Some(b'N' | b'I') => "JSON has no NaN or Infinity: write a number",
                _ if problem == "trailing comma" => "remove the comma before this bracket",
                _ => "correct the syntax here",
            }
            .to_owned()
        });
        let message = format!("invalid JSON: {problem}; {remedy}");
        Fault::new(FileErrorKind::Syntax, Place::new(at), message)
    })
}

#[derive(Clone, Copy)]
struct Reader<'s, 'r> {
    text: &'s str,
    latest: &'r Cell<Place>,
}

impl<'s> Reader<'s, '_> {
    fn node<E>(self, value: Value<'s>) -> Result<Node<'s>, E> {
        Ok(Node { at: self.latest.get(), value })
    }
}

impl<'s> DeserializeSeed<'s> for Reader<'s, '_> {
    type Value = Node<'s>;

    fn deserialize<D: Deserializer<'s>>(self, parser: D) -> Result<Node<'s>, D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'s> Visitor<'s> for Reader<'s, '_> {
    type Value = Node<'s>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any value")
    }

    fn visit_unit<E>(self) -> Result<Node<'s>, E> {
        self.node(Value::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Node<'s>, E> {
        self.node(Value::Bool(value))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Node<'s>, E> {
        self.node(Value::Unsigned(value))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Node<'s>, E> {
        self.node(Value::Negative(value))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Node<'s>, E> {
        self.node(Value::Float(value))
    }

    fn visit_str<E>(self, value: &str) -> Result<Node<'s>, E> {
        self.node(Value::Text(Cow::Owned(value.to_owned())))
    }

    fn visit_borrowed_str<E>(self, value: &'s str) -> Result<Node<'s>, E> {
        let opening_quote = value.as_ptr().addr().saturating_sub(self.text.as_ptr().addr() + 1);
        self.latest.set(Place::new(opening_quote));
        self.node(Value::Text(Cow::Borrowed(value)))
    }

    fn visit_seq<A: SeqAccess<'s>>(self, mut list: A) -> Result<Node<'s>, A::Error> {
        let (at, mut items) = (self.latest.get(), Vec::new());
        while let Some(item) = list.next_element_seed(self)? {
            items.push(item);
        }
        items.shrink_to_fit();
        Ok(Node { at, value: Value::List(items) })
    }

    fn visit_map<A: MapAccess<'s>>(self, mut map: A) -> Result<Node<'s>, A::Error> {
        let mut entries = Vec::new();
        let mut first = None;
        while let Some(Node { at, value: Value::Text(key) }) = map.next_key_seed(self)? {
            if entries.len() == MOST_KEYS {
                return Err(de::Error::custom("an object has too many keys"));
            }
            first.get_or_insert(at);
            entries.push(Entry { key, node: Node { at, ..map.next_value_seed(self)? } });
        }
        entries.shrink_to_fit();
        Ok(Node { at: first.unwrap_or(self.latest.get()), value: Value::Table(entries) })
    }
}
