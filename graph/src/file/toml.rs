//! TOML text to a tree.
//!
//! This listens to `toml_parser`, the parser under the `toml` crate, one statement at a time: that
//! crate's own tree takes over a kilobyte for each use. A key that stands twice is kept twice, and
//! is refused when its table is read.

use std::borrow::Cow;

use toml_parser::decoder::{Encoding, ScalarKind};
use toml_parser::lexer::TokenKind;
use toml_parser::parser::{EventReceiver, ValidateWhitespace, parse_document};
use toml_parser::{ErrorSink, Expected, ParseError, Raw, Source, Span};

use super::error::{Fault, FileErrorKind};
use super::source::{Place, look_alike};
use super::tree::{Entry, MOST_KEYS, Node, Value};

/// Bounds the parts of a dotted key and the nesting of values, and so every recursion.
const DEEPEST: usize = 16;

pub(super) fn parse(text: &str) -> Result<Node<'_>, Fault> {
    let source = Source::new(text);
    let root = Node { at: Place(0), value: Value::Table(Vec::new()) };
    let mut builder = Builder { text, root, header: Vec::new(), key: Vec::new(), open: Vec::new() };
    let (mut statement, mut depth) = (Vec::new(), 0isize);
    for token in source.lex() {
        statement.push(token);
        match token.kind() {
            TokenKind::LeftSquareBracket | TokenKind::LeftCurlyBracket => depth += 1,
            TokenKind::RightSquareBracket | TokenKind::RightCurlyBracket => depth -= 1,
            _ => {}
        }
        let ends = token.kind() == TokenKind::Newline && depth <= 0;
        if ends || token.kind() == TokenKind::Eof || depth > DEEPEST as isize {
            let mut error: Option<ParseError> = None;
            parse_document(
                &statement,
                &mut ValidateWhitespace::new(&mut builder, source),
                &mut error,
            );
            if let Some(error) = error {
                return Err(describe(text, &error, statement[0].span()));
            }
            statement.clear();
            depth = 0;
        }
    }
    Ok(builder.root)
}

fn describe(text: &str, error: &ParseError, statement: Span) -> Fault {
    let at = Place::new(error.unexpected().or(error.context()).unwrap_or(statement).start());
    let expected = error.expected().unwrap_or_default().iter().filter_map(|wanted| match wanted {
        Expected::Literal("\n") => Some("a new line".to_owned()),
        Expected::Literal(literal) => Some(format!("`{}`", literal.escape_debug())),
        Expected::Description(description) => Some((*description).to_owned()),
        _ => None,
    });
    let expected = expected.collect::<Vec<_>>().join(" or ").replace("\\\"", "\"");
    let remedy = look_alike(text, at).unwrap_or_else(|| {
        if expected.is_empty() {
            "correct the syntax here".into()
        } else {
            format!("expected {expected}")
        }
    });
    Fault::new(
        FileErrorKind::Syntax,
        at,
        format!("invalid TOML: {}; {remedy}", error.description()),
    )
}

/// The parts of a dotted key.
type Key<'s> = Vec<(Cow<'s, str>, Place)>;

struct Builder<'s> {
    text: &'s str,
    root: Node<'s>,
    /// The latest `[header]` or `[[header]]`.
    header: Key<'s>,
    /// The key whose value comes next.
    key: Key<'s>,
    /// The arrays and inline tables that have not closed, each with its own key.
    open: Vec<(Key<'s>, Node<'s>)>,
}

type Refusal = &'static str;

fn push<'s>(table: &mut Vec<Entry<'s>>, key: Cow<'s, str>, node: Node<'s>) -> Result<(), Refusal> {
    if table.len() == MOST_KEYS {
        return Err("a table has too many keys");
    }
    table.push(Entry { key, node });
    Ok(())
}

/// The table at `path`, which is made if need be. A list stands for its last table.
fn descend<'n, 'k, 's: 'n + 'k>(
    mut node: &'n mut Node<'s>,
    mut path: impl Iterator<Item = &'k (Cow<'s, str>, Place)>,
) -> Result<&'n mut Vec<Entry<'s>>, Refusal> {
    const TAKEN: Refusal = "this key already has a value that is not a table";
    loop {
        node = match &mut node.value {
            Value::List(items) => items.last_mut().ok_or(TAKEN)?,
            Value::Table(table) => {
                let Some((key, at)) = path.next() else { return Ok(table) };
                let known = table.iter().rposition(|entry| entry.key == *key);
                let index = known.unwrap_or(table.len());
                if known.is_none() {
                    push(table, key.clone(), Node { at: *at, value: Value::Table(Vec::new()) })?;
                }
                &mut table[index].node
            }
            _ => return Err(TAKEN),
        };
    }
}

fn report(result: Result<(), Refusal>, span: Span, errors: &mut dyn ErrorSink) {
    if let Err(refusal) = result {
        errors.report_error(ParseError::new(refusal).with_unexpected(span));
    }
}

impl<'s> Builder<'s> {
    fn raw(&self, span: Span, encoding: Option<Encoding>) -> Raw<'s> {
        Raw::new_unchecked(self.text.get(span.start()..span.end()).unwrap_or(""), encoding, span)
    }

    fn start_table(&mut self, in_list: bool) -> Result<(), Refusal> {
        self.header = std::mem::take(&mut self.key);
        // The parser reports a missing key itself.
        let Some(((key, at), parents)) = self.header.split_last() else { return Ok(()) };
        let parent = descend(&mut self.root, parents.iter())?;
        let table = Node { at: *at, value: Value::Table(Vec::new()) };
        match parent.iter_mut().rfind(|entry| entry.key == *key).map(|entry| &mut entry.node.value)
        {
            Some(Value::List(items)) if in_list => {
                items.push(table);
                Ok(())
            }
            Some(_) => Err("this key stands twice, and only a table in `[[double brackets]]` may"),
            None if in_list => {
                push(parent, key.clone(), Node { at: *at, value: Value::List(vec![table]) })
            }
            None => push(parent, key.clone(), table),
        }
    }

    fn add(&mut self, node: Node<'s>) -> Result<(), Refusal> {
        let (parent, header) = match self.open.last_mut() {
            Some((_, Node { value: Value::List(items), .. })) => {
                items.push(node);
                return Ok(());
            }
            Some((_, table)) => (table, &[][..]),
            None => (&mut self.root, &self.header[..]),
        };
        let Some((key, at)) = self.key.pop() else { return Ok(()) };
        let table = descend(parent, header.iter().chain(&self.key))?;
        self.key.clear();
        push(table, key, Node { at, ..node })
    }

    fn open(&mut self, span: Span, value: Value<'s>, errors: &mut dyn ErrorSink) -> bool {
        self.open
            .push((std::mem::take(&mut self.key), Node { at: Place::new(span.start()), value }));
        let allowed = self.open.len() <= DEEPEST;
        report(allowed.then_some(()).ok_or("values are nested too deeply"), span, errors);
        allowed
    }

    fn close(&mut self, span: Span, errors: &mut dyn ErrorSink) {
        let Some((key, mut node)) = self.open.pop() else { return };
        match &mut node.value {
            Value::List(items) => items.shrink_to_fit(),
            Value::Table(entries) => entries.shrink_to_fit(),
            _ => {}
        }
        self.key = key;
        report(self.add(node), span, errors);
    }
}

impl EventReceiver for Builder<'_> {
    fn std_table_close(&mut self, span: Span, errors: &mut dyn ErrorSink) {
        report(self.start_table(false), span, errors);
    }

    fn array_table_close(&mut self, span: Span, errors: &mut dyn ErrorSink) {
        report(self.start_table(true), span, errors);
    }

    fn inline_table_open(&mut self, span: Span, errors: &mut dyn ErrorSink) -> bool {
        self.open(span, Value::Table(Vec::new()), errors)
    }

    fn inline_table_close(&mut self, span: Span, errors: &mut dyn ErrorSink) {
        self.close(span, errors);
    }

    fn array_open(&mut self, span: Span, errors: &mut dyn ErrorSink) -> bool {
        self.open(span, Value::List(Vec::new()), errors)
    }

    fn array_close(&mut self, span: Span, errors: &mut dyn ErrorSink) {
        self.close(span, errors);
    }

    fn simple_key(&mut self, span: Span, encoding: Option<Encoding>, errors: &mut dyn ErrorSink) {
        if self.key.len() == DEEPEST {
            return report(Err("a dotted key has too many parts"), span, errors);
        }
        let mut key = Cow::Borrowed("");
        self.raw(span, encoding).decode_key(&mut key, errors);
        self.key.push((key, Place::new(span.start())));
    }

    fn scalar(&mut self, span: Span, encoding: Option<Encoding>, errors: &mut dyn ErrorSink) {
        let mut text = Cow::Borrowed("");
        let value = match self.raw(span, encoding).decode_scalar(&mut text, errors) {
            ScalarKind::String => Ok(Value::Text(text)),
            ScalarKind::Boolean(value) => Ok(Value::Bool(value)),
            ScalarKind::DateTime => {
                Err("a date or time has no meaning here, and text needs quotation marks")
            }
            ScalarKind::Float => text.parse().map(Value::Float).or(Err("this is not a number")),
            ScalarKind::Integer(radix) => (u64::from_str_radix(&text, radix.value())
                .map(Value::Unsigned))
            .or_else(|_| i64::from_str_radix(&text, radix.value()).map(Value::Negative))
            // Whoever reads it then says which range it overflows.
            .or_else(|_| {
                text.parse().ok().filter(|_| radix.value() == 10).map(Value::Float).ok_or(())
            })
            .or(Err("this number does not fit in 64 bits")),
        };
        let at = Place::new(span.start());
        report(value.and_then(|value| self.add(Node { at, value })), span, errors);
    }
}
